"""Settings that are taken as typed. Hydra's grammar would reject, split or expand many paths."""

import os
import re
from collections.abc import Callable, Sequence
from pathlib import Path

from mtcrnn.errors import UserError

PATH_DATASET = "field"  # what a bare path is trained as
PATHS = ("dataset.path", "dataset.labels", "out", "init", "cache")
LITERALS = (*PATHS, "dataset.controls", "dataset.skip", "dataset.log_offset", "imports")
PACKAGE = Path(__file__).resolve().parents[2]
# A wheel holds the configs inside the package; a clone holds them beside it.
CONFIGS = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"


def split(override: str) -> tuple[str, str]:
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise UserError(f"{override!r} is not a setting. Write NAME=VALUE, such as dataset=pop.")
    return key.lstrip("+"), value


def exists(text: str) -> bool:
    return os.path.exists(text) or os.path.exists(os.path.expanduser(text))


def literal(key: str, text: str) -> str | list[str] | None:
    if text in ("", "null"):
        return None
    if key not in PATHS:
        return [name.strip().strip("'\"") for name in text.strip("[]").split(",") if name.strip()]
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" and not os.path.exists(text):
        text = text[1:-1]  # quoted for Hydra, out of habit
    return text if os.path.exists(text) else os.path.expanduser(text)


def escape(text: str, is_reference: Callable[[str], bool]) -> str:
    """Make OmegaConf read `text` as it stands, but for each ${NAME} that is a reference."""

    def one(match: re.Match[str]) -> str:
        slashes, name = match.groups()
        return 2 * slashes + ("${" if name and is_reference(name) else "\\${")

    return re.sub(r"(\\*)\$\{(?=([^{}]*)\}|)", one, text)


def swept_paths(key: str, text: str) -> list[str]:
    """a.wav,b.wav is a sweep if it is not itself a path and one of its parts is."""
    from mtcrnn.model.folder import model_names

    parts = [str(literal(key, part)) for part in text.split(",") if part]
    known = model_names() if key == "init" else []
    listed = any(exists(part) or part in known for part in parts)
    return parts if listed and len(parts) > 1 and not exists(text) and key != "out" else []


def expand_path(words: Sequence[str]) -> list[str]:
    """A command's bare PATH -> dataset=... dataset.path=PATH. A dataset that is named wins."""
    is_setting = re.compile(r"\+*[\w./@]+=|~[\w.]+(=|$)").match
    bare = [word for word in words if not is_setting(word) or os.path.exists(word)]
    if not bare:
        return list(words)
    settings = [word for word in words if word not in bare]
    for word in bare:
        if not exists(word) and not swept_paths("dataset.path", word):
            shipped = word in (path.stem for path in (CONFIGS / "dataset").glob("*.yaml"))
            raise UserError(
                f"{word!r} is neither a file, a folder nor a setting. Check the path, or write "
                f"NAME=VALUE, such as dataset={word if shipped else 'pop'}."
            )
    keys = [split(word)[0] for word in settings]
    if len(bare) + keys.count("dataset.path") > 1:
        raise UserError(
            f"{bare[0]} is one of several paths. Give one file, or one folder that holds them all."
        )
    dataset = [] if "dataset" in keys else [f"dataset={PATH_DATASET}"]
    return [*dataset, f"dataset.path={bare[0]}", *settings]
