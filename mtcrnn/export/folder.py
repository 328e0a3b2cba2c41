"""Writing an export's folder, in which the user may keep and change files of their own."""

import hashlib
import json
from collections.abc import Mapping
from contextlib import ExitStack, suppress
from pathlib import Path

from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path, protect_inputs
from mtcrnn.synthesis.model import Model

MANIFEST = ".mtcrnn-export.json"
MANIFEST_VERSION = 1
LICENCE = "LICENSE-mtcrnn.txt"  # so that it does not meet the licence of the user's own project
NOTICE = "NOTICE"  # in a model's folder: what its recordings' licence asks to have passed on

Digests = dict[str, str]  # a file's name in the folder -> its SHA-256 when it was exported


def licence() -> dict[str, bytes]:
    """Ours, for an export that holds our code. A wheel has it inside the package."""
    package = Path(__file__).parents[1]
    path = package / "LICENSE" if (package / "LICENSE").is_file() else package.parent / "LICENSE"
    return {LICENCE: path.read_bytes()}


def notice(model: Model) -> dict[str, bytes]:
    """The notices of the folders that its tiers came from, as one file, if there are any."""
    paths = [path for link in model.links if (path := link.path.with_name(NOTICE)).is_file()]
    try:
        texts = dict.fromkeys(path.read_bytes() for path in paths)
    except OSError as error:
        raise UserError(
            f"cannot read {error.filename}: {error.strerror}. Check its permissions."
        ) from error
    return {NOTICE: b"\n".join(texts)} if texts else {}


def write_export(
    model: Model | None, folder: Path, kind: str, files: Mapping[str, bytes]
) -> list[Path]:
    """Write `files`, whose names may hold "/", as the export in the format `kind`.

    Our licence and the model's notice go with them.

    Nothing changes until all are written. Only what an export wrote, and nobody has changed since,
    is replaced, or is removed if the last export of this kind had it and this one does not.
    """
    files = {**files, **licence(), **(notice(model) if model else {})}
    links = model.links if model else ()
    protect_inputs([folder / name for name in (*files, MANIFEST)], links=links)
    exports = read_manifest(folder)
    digests = {name: hashlib.sha256(data).hexdigest() for name, data in files.items()}
    for name, digest in digests.items():
        ours = {digest, *(earlier[name] for earlier in exports.values() if name in earlier)}
        if digest_of(folder / name) not in (None, *ours):
            raise UserError(
                f"{folder / name} is not from an export, or has been changed since. "
                "Move it away, or choose another folder."
            )
    earlier, exports[kind] = exports.get(kind, {}), digests
    manifest = json.dumps({"format_version": MANIFEST_VERSION, "exports": exports}, indent=2)
    with ExitStack() as written:
        for name, data in {MANIFEST: manifest.encode(), **files}.items():
            written.enter_context(atomic_path(folder / name)).write_bytes(data)
    for name in set(earlier).difference(*exports.values()):
        with suppress(OSError, UserError):
            path = folder / name
            if path.resolve().is_relative_to(folder.resolve()) and digest_of(path) == earlier[name]:
                path.unlink()
    return [folder / name for name in files]


def check_notice(path: Path, text: bytes) -> None:
    """For an export that keeps no manifest: refuse to replace another notice."""
    if digest_of(path) not in (None, hashlib.sha256(text).hexdigest()):
        raise UserError(
            f"{path} is not this model's notice, which would replace it. "
            "Move it away, or choose another place."
        )


def digest_of(path: Path) -> str | None:
    try:
        return hashlib.sha256(path.read_bytes()).hexdigest()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise UserError(f"cannot write {path}: {error.strerror}. Choose another folder.") from error


def read_manifest(folder: Path) -> dict[str, Digests]:
    """What each kind of export has written here."""
    try:
        exports = json.loads((folder / MANIFEST).read_bytes())["exports"]
        return {kind: dict(digests.items()) for kind, digests in exports.items()}
    except FileNotFoundError:
        return {}
    except OSError as error:
        raise UserError(f"cannot write in {folder}: {error.strerror}. Name a folder.") from error
    except (ValueError, TypeError, KeyError, AttributeError) as error:
        raise UserError(
            f"{folder / MANIFEST} is not from an export. Delete it, or choose another folder."
        ) from error
