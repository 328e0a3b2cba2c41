"""The order of imports, as the tables of docs/architecture.md give it."""

import ast
import re
import subprocess
import sys
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import pytest

import mtcrnn

ROOT = Path(__file__).parents[1]
PAGE = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
SOURCES = {
    ".".join(path.relative_to(ROOT).with_suffix("").parts): path.read_text(encoding="utf-8")
    for path in sorted((ROOT / "mtcrnn").rglob("*.py"))
    if path.parent.name != "mtcrnn" or not path.name.startswith("__")
}


def table(heading):
    """The first table under a heading, as rows of cells."""
    lines = re.search(r"(^\|.*\n)+", PAGE.split(f"# {heading}\n")[1], re.MULTILINE)[0].splitlines()
    return [[cell.strip() for cell in line.replace("`", "").split("|")[1:-1]] for line in lines[2:]]


ORDER = [name for row in table("Packages") for name in row[0].split(", ")]
EXCEPTIONS = {
    (low, high, form)
    for low, high, forms, _ in table("The order of imports")
    for form in forms.split(", ")
}


def imports(node, form="top"):
    """(dotted name, how it is imported), for all that a module names."""
    if isinstance(node, ast.Import):
        yield from ((alias.name, form) for alias in node.names)
    elif isinstance(node, ast.ImportFrom):
        assert not node.level, "imports are absolute"
        yield from ((f"{node.module}.{alias.name}", form) for alias in node.names)
    elif isinstance(node, ast.Attribute) and ast.unparse(node.value) == "mtcrnn":
        yield ast.unparse(node), form
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        if re.fullmatch(r"mtcrnn(\.\w+)+:\w+|mtcrnn(\.\w+){2,}", node.value):
            yield node.value.partition(":")[0], "string"
    elif isinstance(node, ast.FunctionDef | ast.AsyncFunctionDef) and form == "top":
        form = "function"
    elif isinstance(node, ast.If) and ast.unparse(node.test) == "TYPE_CHECKING":
        form = "annotation"
    for child in ast.iter_child_nodes(node):
        yield from imports(child, form)


def package(name):
    name = name.removeprefix("mtcrnn.")
    name = mtcrnn._MODULES.get(name, name)
    listed = [each for each in ORDER if f"{name}.".startswith(f"{each}.")]
    assert listed, f"{name} is not in the table of packages"
    return max(listed, key=len)


def upward(module, source):
    own = package(module)
    return {
        (own, package(name), form)
        for name, form in imports(ast.parse(source))
        if name.startswith("mtcrnn.")
        and not name.startswith("mtcrnn.__")
        and ORDER.index(package(name)) < ORDER.index(own)
    }


def test_imports_run_down_the_table_but_for_the_listed_exceptions():
    found = {module: upward(module, source) for module, source in SOURCES.items()}
    assert not {module: edges - EXCEPTIONS for module, edges in found.items() if edges - EXCEPTIONS}
    assert set().union(*found.values()) == EXCEPTIONS  # none is listed needlessly
    assert all(form != "top" for *_, form in EXCEPTIONS)


@pytest.mark.parametrize(
    ("source", "form"),
    [
        ("import mtcrnn.training.run", "top"),
        ("from mtcrnn import training", "top"),
        ("from mtcrnn import train", "top"),
        ("def f():\n from mtcrnn.training.run import run_training", "function"),
        ("def f():\n mtcrnn.train()", "function"),
        ("if TYPE_CHECKING:\n from mtcrnn.training.settings.config import Recipe", "annotation"),
        ("task = 'mtcrnn.training.tasks:Task'", "string"),
    ],
)
def test_an_upward_import_is_seen_in_each_form(source, form):
    assert upward("mtcrnn.audio.read", source) == {("audio", "training", form)}


def imported_modules(source):
    """By statements of any form. A head names its task in a string, and is allowed to."""
    for name, form in imports(ast.parse(source)):
        homes = name, f"{name}.__init__", (parent := name.rpartition(".")[0]), f"{parent}.__init__"
        if form != "string" and (found := [home for home in homes if home in SOURCES]):
            yield found[0]


def check_for_circles(sources):
    graph = {module: set(imported_modules(source)) for module, source in sources.items()}
    TopologicalSorter(graph).prepare()


def test_no_modules_import_each_other_in_a_circle():
    """Wherever the import stands. Only `heads` may reach up, as the table of exceptions says."""
    packages = "audio", "training", "synthesis", "networks", "export"
    check_for_circles({name: text for name, text in SOURCES.items() if package(name) in packages})


def test_a_circle_is_seen_even_through_an_annotation():
    back = "if TYPE_CHECKING:\n from mtcrnn.audio.features import Feature"
    features = "mtcrnn.audio.features"
    with pytest.raises(CycleError):
        check_for_circles({features: SOURCES[features], "mtcrnn.audio.band_features": back})


def test_the_parts_of_training_import_down_their_table():
    parts = [name for row in table("How a model is trained") for name in row[0].split(", ")]
    places = {
        module: parts.index(module.split(".")[2])
        for module in SOURCES
        if package(module) == "training" and module != "mtcrnn.training.__init__"
    }
    for module, place in places.items():
        above = [m for m in imported_modules(SOURCES[module]) if places.get(m, place) < place]
        assert not above, module


def test_the_whole_config_reaches_no_job():
    for module, source in SOURCES.items():
        if module.startswith(tuple(f"mtcrnn.training.{p}." for p in ("launch", "loop", "loading"))):
            assert "TrainConfig" not in source, module


def test_lightning_and_hydra_stay_in_training():
    def users(*libraries):
        return {
            module
            for module, source in SOURCES.items()
            if any(name.split(".")[0] in libraries for name, _ in imports(ast.parse(source)))
        }

    assert {package(module) for module in users("pytorch_lightning", "lightning")} == {"training"}
    assert users("hydra", "omegaconf") == {"mtcrnn.training.settings.compose"}


def loaded_by(code):
    command = [sys.executable, "-c", f"import sys; {code}; print(*sys.modules)"]
    return set(subprocess.check_output(command, text=True, cwd=ROOT).split())


def test_importing_mtcrnn_loads_only_errors_and_aliases():
    loaded = loaded_by("import mtcrnn")
    own = {name for name in loaded if name.startswith("mtcrnn.")}
    assert own == {"mtcrnn.errors", "mtcrnn.aliases"} and "numpy" not in loaded


def test_commands_and_heads_import_nothing_heavy():
    light = [name for name in SOURCES if package(name) in ("cli", "heads") and "__" not in name]
    heavy = {"torch", "numba", "librosa", "pytorch_lightning", "hydra"}
    assert not heavy & loaded_by(f"import {', '.join(light)}")
