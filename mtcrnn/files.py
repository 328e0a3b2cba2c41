"""Writing files so that a failure never leaves half of one, and no input is lost."""

import itertools
import os
import re
import shutil
import time
import uuid
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mtcrnn.errors import UserError
from mtcrnn.provenance import StoredTier, training_use

# Windows refuses to rename while any program holds either file. A scanner soon lets go.
RETRY_SECONDS = (0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2)
MOST_NAME_BYTES = 100  # so that two such names and a suffix fit in one


class HeldFileError(UserError):
    """The finished file could not take its name, and lies at `kept`."""

    kept: Path


def protect_inputs(
    outputs: Iterable[Path | None], inputs: Iterable[object] = (), links: Iterable[StoredTier] = ()
) -> None:
    """Refuse to write over anything that a command reads. Call it before any work is done.

    Files are compared by identity, so symbolic and hard links count. Of `inputs`, whatever is not
    a path is skipped. `links` (`Model.links`) adds a model's tier files and its training data.
    """
    links = list(links)
    paths = [path for path in inputs if isinstance(path, str | os.PathLike)]
    read = {identity(path): path for path in (*paths, *(link.path for link in links))}
    for output in filter(None, outputs):
        if (key := identity(output)) is None:
            continue
        if key in read:
            raise UserError(
                f"writing {output} would overwrite the input {read[key]}. Name another file."
            )
        target = Path(os.path.realpath(output))
        if target.is_file() and (reason := training_use(target, links)):
            raise UserError(f"will not overwrite {output}: {reason}. Name another file.")


def identity(path: str | os.PathLike[str]) -> tuple[int, int] | str | None:
    """What every name of one file has in common, or None if there is no such file."""
    try:
        real = os.path.realpath(path)  # missing/../a.wav is a.wav, once its folder is made
        status = os.stat(real)
    except (OSError, ValueError):
        return None
    # Some network drives number every file 0.
    return (status.st_dev, status.st_ino) if status.st_ino else os.path.normcase(real)


def check_writable(path: Path) -> None:
    """Refuse a place that `atomic_path` would fail on, and leave nothing behind."""
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    probe = scratch_path(folder / path.name)
    try:
        probe.touch()  # on Windows, `tempfile` tries name after name in a folder that refuses
        probe.unlink()
        path.exists()  # raises if the name is too long
    except OSError as error:
        raise UserError(
            f"cannot write {path}: {error.strerror}. Choose a folder that you can write to."
        ) from error


def scratch_path(path: Path) -> Path:
    return path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    if path.is_dir():
        raise UserError(f"cannot write {path}: it is a folder. Name a file instead.")
    scratch, is_kept = scratch_path(path), False
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        yield scratch
        if refusal := move_into_place(scratch, path):
            held = keep_beside(scratch, path, refusal)
            is_kept = held.kept == scratch
            raise held from refusal
    except OSError as error:
        raise UserError(
            f"cannot write {path}: {error.strerror or error}. "
            "Check the folder's permissions and free space, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            if not is_kept:
                scratch.unlink()


def move_into_place(scratch: Path, path: Path) -> PermissionError | None:
    """The last refusal, if `path` could not be replaced within a few seconds."""
    for wait_seconds in (0, *RETRY_SECONDS):
        time.sleep(wait_seconds)
        try:
            with scratch.open("rb+") as file:
                os.fsync(file.fileno())
            scratch.replace(path)
        except PermissionError as error:
            refusal = error
        else:
            return None
    return refusal


def keep_beside(scratch: Path, path: Path, refusal: PermissionError) -> HeldFileError:
    names = (path.with_stem(f"{path.stem}-new{n if n > 1 else ''}") for n in itertools.count(1))
    kept = next(name for name in names if not os.path.lexists(name))
    try:
        shutil.move(scratch, kept)  # which copies, if the scratch file is the one that is held
    except OSError:
        if not (kept.is_file() and kept.stat().st_size == scratch.stat().st_size):
            kept = scratch
    error = HeldFileError(
        f"cannot replace {path}: {refusal.strerror or refusal}. Another program, such as a player "
        f"or a virus scanner, may have it open. The result is kept as {kept}. Close that program, "
        "then rename it."
    )
    error.kept = kept
    return error


def safe_name(text: str) -> str:
    """A name for one file or folder that every system takes as it is, and that is not hidden."""
    name = "".join(c if c.isprintable() and c not in '<>:"/\\|?*' else "_" for c in text)
    name = name.encode()[:MOST_NAME_BYTES].decode(errors="ignore").strip(". ") or "_"
    return f"_{name}" if re.match(r"(?i)(con|prn|aux|nul|com\d|lpt\d) *(\.|$)", name) else name


def numbered_paths(path: Path, count: int) -> list[Path]:
    """`path` itself for one file; name-1, name-2 and so on for several."""
    if count == 1:
        return [path]
    return [path.parent / f"{path.stem}-{n}{path.suffix}" for n in range(1, count + 1)]


def unused_paths(stem: str, suffix: str, count: int) -> list[Path]:
    """Names in the current folder for a user who gave none, so that nothing is overwritten."""
    names = itertools.chain([stem] * (count == 1), (f"{stem}-{n}" for n in itertools.count(1)))
    free = (
        name for name in names if not any(os.path.exists(name + end) for end in (suffix, ".png"))
    )
    return [Path(name + suffix) for name in itertools.islice(free, count)]
