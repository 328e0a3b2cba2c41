"""Command-line overrides -> plain data, through Hydra. Nothing else imports Hydra."""

import itertools
import os
import re
from collections.abc import Sequence
from pathlib import Path
from typing import Any, cast

from hydra import compose, initialize_config_dir
from hydra.core.override_parser.overrides_parser import OverridesParser
from hydra.errors import HydraException
from omegaconf import OmegaConf
from omegaconf.errors import OmegaConfBaseException

from mtcrnn.errors import UserError, unknown
from mtcrnn.training.config import TrainConfig, parse_config

PACKAGE = Path(__file__).resolve().parent.parent
# A wheel holds the configs inside the package; a clone holds them beside it.
CONFIGS = PACKAGE / "configs" if (PACKAGE / "configs").is_dir() else PACKAGE.parent / "configs"
# These are taken as typed. Hydra's grammar would reject, split or interpolate many paths.
PATHS = ("dataset.path", "dataset.labels", "out", "init", "cache")
LITERALS = (*PATHS, "dataset.controls")
GROUPS = ("dataset", "model", "trainer")


def split(override: str) -> tuple[str, str]:
    key, equals, value = override.partition("=")
    if not equals and not key.startswith("~"):
        raise UserError(f"{override!r} is not a setting. Write NAME=VALUE, such as dataset=pop.")
    return key.lstrip("+"), value


def literal(key: str, text: str) -> str | list[str] | None:
    if text in ("", "null"):
        return None
    if key not in PATHS:
        return [name.strip().strip("'\"") for name in text.strip("[]").split(",") if name.strip()]
    if len(text) > 1 and text[0] == text[-1] and text[0] in "'\"" and not os.path.exists(text):
        text = text[1:-1]  # quoted for Hydra, out of habit
    return text if os.path.exists(text) else os.path.expanduser(text)


def compose_data(overrides: Sequence[str], config_dir: Path | None = None) -> dict[str, Any]:
    """`config_dir` may hold more files for the groups, such as dataset/mine.yaml."""
    folders = [CONFIGS] if config_dir is None else [CONFIGS, config_dir.resolve()]
    literals, others = {}, [f"hydra.searchpath=['file://{folder}']" for folder in folders[1:]]
    for override in overrides:
        key, value = split(override)
        if key in LITERALS:
            literals[key] = literal(key, value)
        elif key in GROUPS:
            choices = sorted(path.stem for top in folders for path in (top / key).glob("*.yaml"))
            if value not in choices:
                raise unknown(key, value, choices)
            others.append(f"{key}={value}")
        else:  # any key may be added here, since `parse_config` lists the ones that exist
            others.append(override if key.startswith("~") else f"++{key}={value}")
    try:
        with initialize_config_dir(str(CONFIGS), version_base="1.3"):
            composed = OmegaConf.to_container(compose("config", others), resolve=True)
    except (HydraException, OmegaConfBaseException) as error:
        cause = re.sub(r"\s+", " ", str(error).split("See https")[0]).strip()
        raise UserError(
            f"cannot apply these settings: {cause}\nWrite each as NAME=VALUE; --cfg job shows "
            "them all, and -m runs each value of a list such as seed=1,2."
        ) from error
    data = cast(dict[str, Any], composed)
    for key, given in literals.items():
        section, _, name = key.rpartition(".")
        (data[section] if section else data)[name] = given
    return data


def compose_config(overrides: Sequence[str], config_dir: Path | None = None) -> TrainConfig:
    return parse_config(compose_data(overrides, config_dir))


def expand_sweep(overrides: Sequence[str]) -> list[list[str]]:
    """Hydra's multirun: seed=1,2 tier1.units=range(32,97,32) -> every combination."""
    parser, options = OverridesParser.create(), []
    for override in overrides:
        key, _ = split(override)
        try:
            parsed = None if key in LITERALS else parser.parse_overrides([override])[0]
            swept = parsed is not None and parsed.is_sweep_override()
            values = list(parsed.sweep_string_iterator()) if parsed and swept else []
        except HydraException as error:
            raise UserError(f"cannot sweep {override!r}. List values, as in seed=1,2.") from error
        options.append([f"{key}={value}" for value in values] or [override])
    return [list(job) for job in itertools.product(*options)]


def to_yaml(data: dict[str, Any]) -> str:
    import yaml

    return yaml.safe_dump(data, sort_keys=False, allow_unicode=True)
