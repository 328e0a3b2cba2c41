"""Where released modules and names are now, and the import hook that keeps the old spellings."""

import sys
from collections.abc import Sequence
from functools import partial
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder, SourceFileLoader
from types import ModuleType
from typing import Any

# Old -> new, both under `mtcrnn.`. A row is one of these:
#     "a.module": "b.module"            the module, or a package with all that is in it, has moved
#     "a.module:Name": "b.module:Other" one name has moved, whether or not a.module is still there
# A new place may itself be an old one, and may end in an attribute, as in "module:Class.field".
ALIASES = {
    # Playing and exports
    "synthesis.render:ENVELOPE_SECONDS": "synthesis.splice:ENVELOPE_SECONDS",
    "synthesis.render:FADE_SECONDS": "synthesis.splice:FADE_SECONDS",
    "model.spec:LOG_LEVEL_RANGE": "model.spec:LOG_GAIN_RANGE",
    "model.tier:MOST_HEADER_BYTES": "tensor_files:MOST_HEADER_BYTES",
    "audio.write:wav_header": "audio.wav_chunks:header",
    # Training
}
PREFIX = "mtcrnn."


def current_module(module: str) -> str:
    """The name that a module has now."""
    for old, new in ALIASES.items():
        if f"{module}.".startswith(f"{PREFIX}{old}."):
            return current_module(PREFIX + new + module.removeprefix(PREFIX + old))
    return module


def old_names(module: str) -> dict[str, str]:
    """Name -> its new place, for those that have left `module` or a module that became it."""
    rows = ((*old.split(":"), new) for old, new in ALIASES.items() if ":" in old)
    return {name: new for home, name, new in rows if current_module(PREFIX + home) == module}


def find_name(module: str, names: dict[str, str], name: str) -> Any:
    from pkgutil import resolve_name

    if name not in names:
        raise AttributeError(f"module {module!r} has no attribute {name!r}")
    return resolve_name(PREFIX + names[name])


def with_old_names(name: str) -> ModuleType:
    module = ModuleType(name)
    vars(module)["__getattr__"] = partial(find_name, name, old_names(name))
    return module


class SourceLoader(SourceFileLoader):
    """For a module that is still there, but that some names have left."""

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return with_old_names(spec.name)


class Aliases:
    """Finds and loads the modules of `ALIASES`. A moved module is the new one, not a copy."""

    def find_spec(
        self, name: str, path: Sequence[str] | None, target: ModuleType | None = None
    ) -> ModuleSpec | None:
        if not name.startswith(PREFIX):
            return None
        if current_module(name) == name:
            if not old_names(name):
                return None
            if (spec := PathFinder.find_spec(name, path)) and spec.origin:
                if isinstance(spec.loader, SourceFileLoader):
                    spec.loader = SourceLoader(name, spec.origin)
                return spec
        return ModuleSpec(name, self)  # type: ignore[arg-type]

    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return with_old_names(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        name = module.__name__
        if (new := current_module(name)) != name:
            sys.modules[name] = import_module(new)
        else:
            vars(module)["__all__"] = list(old_names(name))


sys.meta_path.insert(0, Aliases())
