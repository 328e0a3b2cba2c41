"""Field models and runs of release 0.2.0, whose tier 2 is a plain codebook."""

import shutil
from pathlib import Path

import numpy as np
import pytest

import mtcrnn
from mtcrnn.cli.main import main

pytestmark = pytest.mark.slow
# Its takes have a label that sets a pitch, and three are short. It was stopped in tier 2.
RUN = Path(__file__).parents[1] / "fixtures" / "format-2" / "run"


@pytest.fixture
def train(tmp_path, monkeypatch):
    shutil.copytree(RUN, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["train", *(RUN / "overrides.txt").read_text().split(), *words])


def names(folder):
    return [control.name for control in mtcrnn.load(folder).controls]


def test_a_run_resumes_with_its_own_recipe_until_it_is_renewed(train, capsys):
    for said in "resuming tier 2", "tier 1 in model is already finished":
        assert train() == 0
        assert said in capsys.readouterr().err
    model = mtcrnn.load("model")
    assert names("model") == ["speed"] and not model.effects
    assert model.resolve_backend("compiled") == "compiled" and model.generate(0.2).std() > 0.01
    assert train("overwrite=true") == 0
    assert names("model") == ["speed", "density", "pitch", "variation"]


def test_a_run_that_stopped_after_tier_3_carries_on(train, capsys):
    shutil.rmtree("model/checkpoints")
    assert train() == 0
    assert "tier 3 in model is already finished" in capsys.readouterr().err


def test_a_new_run_that_stopped_after_tier_3_is_not_taken_for_an_earlier_one(train):
    assert train("out=new", "tier=3") == 0 and train("out=new") == 0
    assert "density" in names("new")


@pytest.mark.parametrize("more", [[], ["dataset.one_shots=false"]], ids=["one-shots", "pitch"])
def test_init_from_an_earlier_model_gives_a_new_one_with_its_weights(train, more):
    assert train() == 0 and train("init=model", "out=tuned", *more) == 0
    assert train("init=tuned", "out=again", *more) == 0
    old, tuned, again = map(mtcrnn.load, ["model", "tuned", "again"])
    assert "density" in names("tuned") and bool(tuned.effects) == bool(more)
    for tiers in zip(old.tiers, tuned.tiers, again.tiers, strict=True):
        assert np.corrcoef([t.weights["core.weight_hh_l0"].ravel() for t in tiers]).min() > 0.9
    assert tuned.generate(2).std() > 0.003


def test_tiers_swap_between_an_earlier_model_and_a_new_one(train):
    assert train() == 0 and train("out=new", "dataset.one_shots=false") == 0
    level = mtcrnn.load("model").generate(2).std()
    for own, other in ("model", "new"), ("new", "model"):
        for levels in (2,), (3,), (2, 3):
            made = mtcrnn.load(own, dict.fromkeys(levels, other)).generate(2)
            assert 0.3 * level < made.std() < 3 * level
