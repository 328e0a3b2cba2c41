"""Defaults that changed after release 0.1.0, and the work that was begun under them."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.model.tier import save_tier
from mtcrnn.training.loop.module import TierModule
from mtcrnn.training.planning.earlier import CHANGED, with_earlier_defaults
from mtcrnn.training.settings.compose import compose_config

POURS = ["dataset=fill", "dataset.path=pours", "dataset.sample_rate=8000"]


@pytest.fixture
def pours(train):
    Path("pours").mkdir()
    for seed, name in enumerate(["jug", "mug"]):
        noise = np.random.default_rng(seed).normal(0, 0.1, 24000)
        soundfile.write(f"pours/{name}.wav", np.convolve(noise, np.ones(1 + 3 * seed) / 4), 8000)
    return lambda *words: train(*POURS, *words)


@pytest.mark.parametrize(("dataset", "level"), [("pop", 2), ("geiger", 1)])
def test_an_earlier_run_resumes_and_is_then_skipped(
    train, same_weights, monkeypatch, capsys, dataset, level
):
    changed, words = CHANGED[dataset, level], [f"dataset={dataset}", f"tier={level}"]
    recipe = compose_config(words).tiers[level].recipe
    assert all(getattr(recipe, key) == now for key, (_, now) in changed.items())
    tiny = "steps", "batch", "window"  # which `train` sets
    earlier = [f"tier{level}.{key}={then}" for key, (then, _) in changed.items() if key not in tiny]
    assert train(*words, *earlier, "out=unbroken") == 0

    real = TierModule.training_step

    def training_step(self, window, index):
        if self.global_step == 3:
            raise KeyboardInterrupt
        return real(self, window, index)

    with monkeypatch.context() as patch:
        patch.setattr(TierModule, "training_step", training_step)
        assert train(*words, *earlier, "out=broken") == 130
    for said in "resuming", "skipping":
        assert train(*words, "out=broken") == 0
        assert said in capsys.readouterr().err
    assert same_weights("broken", "unbroken", level)
    assert train(*words, "out=broken", "overwrite=true") == 0
    assert not same_weights("broken", "unbroken", level)


def test_an_earlier_field_model_keeps_its_step_counts(tmp_path):
    earlier, config = {1: 800, 2: 900, 3: 600}, compose_config(["dataset=field", "dataset.path=a"])
    for tier in mtcrnn.load(Path(__file__).parents[1] / "fixtures" / "format-2" / "field").tiers:
        settings = tier.training["settings"] | {"steps": earlier[tier.spec.level]}
        path = tmp_path / f"tier{tier.spec.level}.safetensors"
        save_tier(replace(tier, training={"settings": settings}), path)
    kept = with_earlier_defaults(config, tmp_path).tiers
    assert {level: tier.recipe.steps for level, tier in kept.items()} == earlier


def test_a_fill_model_with_no_container_is_finished_and_fine_tuned_without_one(pours):
    assert pours("tier=3", "dataset.controls=[fill]") == 0
    assert pours() == 0
    assert pours("init=runs/fill", "out=tuned") == 0
    assert [control.name for control in mtcrnn.load("tuned").controls] == ["fill"]
    data = mtcrnn.TextureDataModule("pours", 3, dataset="fill", sample_rate=8000, init="runs/fill")
    assert [control.name for control in data.plan.data.spec.controls] == ["fill"]


def test_the_seed_picks_a_container_unless_one_is_given(pours):
    assert pours() == 0
    model = mtcrnn.load("fill")
    for seed, picked, other in (0, "jug", "mug"), (1, "mug", "jug"):
        free = model.generate(0.1, seed=seed)
        np.testing.assert_array_equal(free, model.generate(0.1, {"container": picked}, seed))
        assert not np.array_equal(free, model.generate(0.1, {"container": other}, seed))
