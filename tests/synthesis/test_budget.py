from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import lfilter

from mtcrnn.model.budget import HEADROOM, credit_keep
from mtcrnn.model.spec import TAP_SCALE
from mtcrnn.model.tier import load_tier, save_tier
from mtcrnn.synthesis.stage import Stage
from mtcrnn.training.settings.compose import compose_config

TONE_HZ = 1000


@pytest.fixture
def resonator(random_tier):
    """resonator(radius, bounded): a tier whose taps are a pole pair, before a resonant filter."""

    def make(radius, bounded):
        tier = random_tier(
            1, "predictive", history=2, taps=2, levels=4096, emphasis_order=2, bounded=bounded
        )
        for weight in tier.weights.values():
            weight[:] = 0
        pair = 2 * np.cos(2 * np.pi * TONE_HZ / tier.spec.sample_rate)
        taps = np.array([radius * pair, -(radius**2)]) / TAP_SCALE
        tier.weights["head.project.bias"][:] = [0, 0, -6, *taps]
        tier.weights["steering.layers.0.bias"][-1] = -3
        tier.normalisation.emphasis[:] = [1, -0.9 * pair, 0.81]
        return tier

    return make


def asking(rmse):
    conditioning = np.zeros((len(rmse), 1, 5))
    conditioning[:, 0, 0] = np.log(rmse)
    return conditioning


def overshoot(tier, rmse, temperature=1.0):
    """The most that the smoothed power made is over the smoothed power asked for."""
    audio = Stage(tier, [0]).generate(asking(rmse), temperature)[:, 0]
    asked = np.maximum(rmse[:-1], rmse[1:]).repeat(tier.spec.hop_samples)
    made, wanted = (lfilter([1], [1, -credit_keep(tier.spec)], x**2) for x in (audio, asked))
    return (made / wanted).max()


@pytest.mark.parametrize("temperature", [1, 10])
@pytest.mark.parametrize("radius", [1.01, 1.5])
def test_unstable_taps_stay_within_the_budget(resonator, radius, temperature):
    rmse = 10 ** np.random.default_rng(0).uniform(-4, -1.5, 40).repeat(10)
    assert overshoot(resonator(radius, False), rmse, temperature) > 100
    assert 1 < overshoot(resonator(radius, True), rmse, temperature) < HEADROOM * 1.001


def test_the_oscillation_itself_is_damped_and_not_clipped(resonator):
    stage = Stage(resonator(1.01, True), [0])
    audio = stage.generate(asking(np.full(501, 0.05)))[-4000:, 0]
    power = np.abs(np.fft.rfft(audio * np.hanning(4000))) ** 2
    near = np.abs(np.fft.rfftfreq(4000, 1 / 8000) - TONE_HZ) < 100
    assert power[~near].sum() < 1e-3 * power.sum()
    assert np.abs(stage.runner.voices[0].memory).max() < 0.05  # undamped, it reaches full scale


def test_sound_at_the_level_asked_for_is_left_alone(resonator):
    def play(bounded, rmse):
        return Stage(resonator(0.5, bounded), [0]).generate(asking(np.full(501, rmse)))[800:, 0]

    free = play(False, 1)
    assert np.std(play(True, free.std()) - free) < 0.05 * free.std()


def test_torch_and_any_block_size_give_the_same_sound(random_tier):
    tier = random_tier(1, "predictive", history=8, taps=8, emphasis_order=3, bounded=True)
    conditioning = np.random.default_rng(0).normal(-5, 1, (9, 2, 5))

    def play(backend, *cuts):
        stage = Stage(tier, [1, 2], backend)
        stage.follow(conditioning[:3], np.full((32, 2), 0.01))
        return np.concatenate([stage.generate(conditioning[a : b + 1]) for a, b in cuts])

    whole = play("float32", (0, 8))
    np.testing.assert_array_equal(play("float32", (0, 1), (1, 5), (5, 8)), whole)
    np.testing.assert_allclose(play("torch", (0, 3), (3, 8)), whole, atol=1e-5)


def test_the_setting_is_stored_and_needs_an_rmse(resonator, tmp_path):
    save_tier(resonator(1, True), tmp_path / "t")
    spec = load_tier(tmp_path / "t").spec
    assert spec.head.is_bounded and not replace(spec, inputs=()).head.is_bounded


@pytest.mark.parametrize(("dataset", "bounded"), [("folder", True), ("pop", False)])
def test_folder_models_are_bounded(dataset, bounded):
    assert compose_config([f"dataset={dataset}"]).spec(1, ()).head.is_bounded == bounded
