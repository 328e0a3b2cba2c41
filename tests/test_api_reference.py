"""docs/api.md against the code."""

import inspect
import re
from operator import attrgetter
from pathlib import Path

import pytest

import mtcrnn
import mtcrnn.heads

PAGE = (Path(__file__).parents[1] / "docs" / "api.md").read_text(encoding="utf-8")
SIGNATURES = dict(re.findall(r"^    ([\w.]+)(\(.*(?:\n {8}.*)*)", PAGE, re.MULTILINE))


@pytest.mark.parametrize("name", SIGNATURES)
def test_a_signature_is_the_real_one(name):
    parameters = inspect.signature(attrgetter(name)(mtcrnn)).parameters.values()
    bare = [p.replace(annotation=p.empty) for p in parameters if p.name != "self"]
    assert " ".join(SIGNATURES[name].split()) == str(inspect.Signature(bare))


def test_every_public_name_is_there():
    assert {name.split(".")[0] for name in SIGNATURES} >= set(mtcrnn.__all__) - {"UserError"}
    assert {f"Stream.{name}" for name in vars(mtcrnn.Stream) if name[0] != "_"} <= set(SIGNATURES)


def test_the_example_runs_and_the_model_has_the_listed_attributes(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    made = {}
    exec(re.search(r"```python\n(.*?)```", PAGE, re.DOTALL)[1], made)
    assert made["audio"].shape == (2 * made["model"].sample_rate,)
    assert made["block"].shape == (512,)
    rows = PAGE.split("| Attribute |")[1].split("\n\n")[0].splitlines()[2:]
    listed = {name for row in rows for name in re.findall(r"`(\w+)`", row.split("|")[1])}
    assert listed and listed <= set(dir(made["model"]))
