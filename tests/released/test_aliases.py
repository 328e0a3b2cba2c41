"""The table of moved modules and names, and the hook that serves it."""

import pickle
import pkgutil
import sys
from importlib import import_module

import pytest

import mtcrnn
from mtcrnn.aliases import ALIASES

FILES = {
    "made_kept.py": "own = 1",
    "made_new/__init__.py": "",
    "made_new/part.py": "class Thing:\n    size = 3",
}
ROWS = {
    "made_old": "made_new",
    "made_kept:Left": "made_new.part:Thing",
    "made_gone:Left": "made_old.part:Thing",
    "made_gone:SIZE": "made_new.part:Thing.size",
    "made_old.part:Renamed": "made_new.part:Thing",
}


@pytest.mark.parametrize("old", ALIASES)
def test_each_row_leads_to_its_new_place(old):
    if (found := ALIASES[old]).startswith("export."):
        pytest.importorskip("onnxruntime")
    assert pkgutil.resolve_name(f"mtcrnn.{old}") is pkgutil.resolve_name(f"mtcrnn.{found}")


@pytest.fixture
def thing(tmp_path, monkeypatch):
    for name, text in FILES.items():
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).write_text(text)
    monkeypatch.setattr(mtcrnn, "__path__", [*mtcrnn.__path__, str(tmp_path)])
    monkeypatch.setattr("mtcrnn.aliases.ALIASES", ROWS)
    yield import_module("mtcrnn.made_new.part").Thing
    for name in [name for name in sys.modules if name.startswith("mtcrnn.made_")]:
        del sys.modules[name]
        vars(mtcrnn).pop(name.removeprefix("mtcrnn."), None)


def test_a_moved_package_is_the_new_one_and_not_a_copy(thing):
    assert import_module("mtcrnn.made_old.part") is sys.modules[thing.__module__]
    assert mtcrnn.made_old.part.__spec__.name == "mtcrnn.made_new.part"
    with pytest.raises(ModuleNotFoundError):
        import_module("mtcrnn.made_old.absent")


@pytest.mark.parametrize("old", ["made_kept:Left", "made_gone:Left", "made_old.part:Renamed"])
def test_a_moved_name_is_imported_and_unpickled(thing, old):
    module, name = old.split(":")
    assert pickle.loads(f"cmtcrnn.{module}\n{name}\n.".encode()) is thing
    exec(f"from mtcrnn.{module} import {name} as found", made := {})
    assert made["found"] is thing
    with pytest.raises(ImportError):
        exec(f"from mtcrnn.{module} import absent")


def test_a_module_keeps_its_own_names_and_a_star_takes_the_moved_ones(thing):
    exec("from mtcrnn.made_kept import own\nfrom mtcrnn.made_gone import *", made := {})
    assert (made["own"], made["Left"], made["SIZE"]) == (1, thing, 3)
