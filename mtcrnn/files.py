"""Writing files so that a failure never leaves half of one."""

import itertools
import os
import uuid
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from pathlib import Path

from mtcrnn.errors import UserError


@contextmanager
def atomic_path(path: Path) -> Iterator[Path]:
    """Yield a scratch path with the same suffix, which replaces `path` if the block succeeds."""
    if path.is_dir():
        raise UserError(f"cannot write {path}: it is a folder. Name a file instead.")
    scratch = path.with_name(f".partial-{uuid.uuid4().hex[:12]}{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        yield scratch
        with scratch.open("rb+") as file:
            os.fsync(file.fileno())
        scratch.replace(path)
    except OSError as error:
        raise UserError(
            f"cannot write {path}: {error.strerror or error}. "
            "Check the folder's permissions and free space, or choose another place."
        ) from error
    finally:
        with suppress(OSError):
            scratch.unlink()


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
