"""Adding recordings, and classes, to a trained model."""

import re
import shlex
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import mtcrnn
from mtcrnn.controls.spec import Control
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.tier import Tier, weight_shapes
from mtcrnn.networks.tiers import load_network
from mtcrnn.training.planning.finetune import with_controls


def test_the_suggested_command_adds_a_class_and_can_be_repeated(train, swelling_noise, capsys):
    def add(name, seed, gain):
        Path("rain", name).mkdir(parents=True)
        soundfile.write(f"rain/{name}/a.wav", swelling_noise(seed, gain), 8000)

    add("light", 0, 0.002)
    add("medium", 1, 0.004)
    words = ["dataset=folder", "rain", "tiers=2"]
    assert train(*words) == 0
    before = mtcrnn.load("rain")
    add("heavy", 2, 0.2)
    assert train(*words) == 1
    words += shlex.split(re.search(r"add (\S*init=.*)\.\n", capsys.readouterr().err)[1])
    assert train(*words) == 0
    after = mtcrnn.load("rain")
    assert after.controls[0].classes == ("heavy", "light", "medium")
    # The new class is far louder, so the old limits would have cut it off.
    old, new = ([tier.normalisation for tier in model.tiers] for model in (before, after))
    assert new[0].emphasis[0] < old[0].emphasis[0] / 10
    assert new[1].output_bounds[1, 0] > old[1].output_bounds[1, 0] + 1
    capsys.readouterr()
    assert train(*words) == 0
    assert capsys.readouterr().err.count("already finished") == 2


@pytest.mark.parametrize(
    ("level", "head", "settings"),
    [
        (2, "mixture", {"carry": True, "history": 2, "knots": 2}),
        (1, "predictive", {"frame_units": 5}),
        (1, "categorical", {}),
    ],
)
def test_known_classes_are_unchanged_by_a_new_one(random_tier, level, head, settings):
    def controls(*classes):
        return Control("kind", 0, len(classes) - 1, classes=classes), Control("rate", 2, 8)

    rng = np.random.default_rng(0)
    spec = replace(random_tier(level, head, **settings).spec, controls=controls("b", "c", "gone"))
    scales = {n: rng.uniform(0.5, 1, s).astype("f") for n, s in Normalisation.shapes(spec).items()}
    scales["conditioning_mean"][:], scales["conditioning_floor"][:] = 0, 0
    weights = {n: rng.normal(0, 0.2, s).astype("f") for n, s in weight_shapes(spec).items()}
    old = Tier(spec, Normalisation(**scales), weights)

    def predict(tier, name):
        one_hot = [name == known for known in tier.spec.controls[0].classes]
        row = np.array([*range(spec.input_width), *one_hot, 3], "f")
        given = tier.normalisation.conditioning(np.tile(row, (1 + spec.is_audio, 1, 1)))
        network, steps = load_network(tier), spec.hop_samples if spec.is_audio else 1
        tape = torch.full((spec.memory + steps, 1, max(1, spec.output_width)), 0.1)
        conditioning = network.condition(torch.from_numpy(given), torch.zeros(1, 1))
        distribution, _ = network(tape[:-1], conditioning, network.initial_state(1))
        nll = distribution.nll(tape[spec.memory :]).detach().numpy()
        return np.append(nll, tier.normalisation.baseline(given))

    new = with_controls(old, controls("a", "b", "c", "d"))
    for name in "b", "c":
        np.testing.assert_allclose(predict(new, name), predict(old, name), rtol=1e-4, atol=1e-4)
    assert not np.allclose(predict(new, "b"), predict(new, "c"), rtol=1e-4, atol=1e-4)
