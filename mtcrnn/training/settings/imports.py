"""A user's own modules, which register heads or features, in this process and in its workers."""

import importlib
import importlib.util
import os
import pickle
import sys
from collections.abc import Iterable
from pathlib import Path
from typing import Any

from mtcrnn.errors import UserError

IMPORTED: list[str] = []  # so far: module names and absolute paths


def import_modules(names: Iterable[str]) -> None:
    """Each is a .py file or a module's name, and is run once."""
    for name in names:
        is_file = name.endswith(".py")
        name = os.path.abspath(os.path.expanduser(name)) if is_file else name
        if name in IMPORTED:
            continue
        try:
            import_file(Path(name)) if is_file else importlib.import_module(name)
        except (ImportError, OSError, SyntaxError) as error:
            raise UserError(
                f"cannot import {name}: {error}. "
                "Give imports=[...] the paths of .py files, or the names of installed modules."
            ) from error
        IMPORTED.append(name)


def import_file(path: Path) -> None:
    """Under the file's own name, which is how its classes are found again in a worker."""
    if (loaded := sys.modules.get(path.stem)) is not None:
        if Path(getattr(loaded, "__file__", None) or "").resolve() != path.resolve():
            raise ImportError(f"another module is named {path.stem}, so rename the file")
        return
    spec = importlib.util.spec_from_file_location(path.stem, path)
    assert spec and spec.loader
    sys.modules[path.stem] = module = importlib.util.module_from_spec(spec)
    try:
        spec.loader.exec_module(module)
    except BaseException:
        del sys.modules[path.stem]
        raise


def pack(value: object) -> tuple[list[str], bytes]:
    """`value` for another process, with the imports that must come before it."""
    return IMPORTED, pickle.dumps(value)


def unpack(imports: list[str], pickled: bytes) -> Any:
    import_modules(imports)
    return pickle.loads(pickled)
