"""The filter and the codebook's step alone."""

from dataclasses import replace

import numpy as np
import pytest

from mtcrnn.model.tier import learnt_tier
from mtcrnn.synthesis.field import filter as reference
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.codes import CodeStep
from mtcrnn.synthesis.field.stages import CodebookPlayer, CodebookStage, SubbandStage


@pytest.fixture(scope="module")
def tiers(model):
    """Without the playheads and the transposition around them."""
    return [learnt_tier(tier) for tier in model.tiers]


def played(tier, excitation_gain=1.0, boost_db=0.0, detail_db=0.0):
    """[frames, channels, hop], from the tier's mean features."""
    voice, rng = reference.Filter(tier, NumpyOps()), np.random.default_rng(0)
    frame, state, hops = voice.mean.copy(), voice.initial_state(), []
    frame[voice.where["bands"]] += boost_db
    frame[voice.where["detail"]] = detail_db
    for _ in range(40):
        excitation = excitation_gain * rng.standard_normal((voice.channels, voice.hop), np.float32)
        sound, state = voice(state, frame, excitation)
        hops.append(sound)
    return np.array(hops[10:])


def test_no_excitation_takes_a_frame_over_the_ceiling(tiers, monkeypatch):
    monkeypatch.setattr(reference, "FULL_SCALE", 1e9)  # no guard against clipping
    tier = tiers[0]
    power = np.square(played(tier, excitation_gain=100, boost_db=40)).mean()
    assert 0.1 < power / tier.weights["filter.ceiling"][0] < 1.1


def test_the_detail_sets_the_level(tiers):
    plain, dipped = (played(tiers[0], detail_db=db).std() for db in (0, -12))
    assert dipped < 0.5 * plain


@pytest.mark.parametrize("level", [2, 3])
def test_the_engine_draws_the_same_codes_and_joins_them_alike(tiers, level):
    tier = tiers[level - 1]
    conditioning = np.tile(tier.normalisation.conditioning_mean, (400, 1, 1))
    conditioning[..., tier.spec.input_width :] = np.nan
    engine, written, other = (CodebookStage(tier, [seed], "compiled") for seed in (0, 0, 1))
    written.players = [CodebookPlayer(tier, NumpyOps())]
    made, expected, unlike = (each.generate(conditioning, 1.3) for each in (engine, written, other))
    np.testing.assert_allclose(made, expected, rtol=1e-4, atol=1e-2)
    assert abs(unlike - expected).max() > 1
    assert np.count_nonzero(written.players[0].state.fatigue) > 3


def test_the_engine_holds_a_loud_frame_to_the_ceiling_as_torch_does(tiers):
    tier = tiers[0]
    conditioning = np.tile(tier.normalisation.conditioning_mean, (20, 1))
    conditioning[:, : tier.spec.inputs[0].size] += 40
    made, expected = (
        SubbandStage(tier, [0], backend).play(conditioning, 0, 1.0)
        for backend in ("compiled", "torch")
    )
    assert abs(made - expected).mean() < 0.01 * expected.std()


def test_the_top_tier_starts_phrases_near_the_home_of_a_set_control(tiers):
    """By Bayes' rule alone: the network never reads a measured control."""
    tier, ops = tiers[2], NumpyOps()
    step, homes, means = CodeStep(tier, ops), tier.weights["book.homes"][:, 0], []
    for value in 0.0, 1.0:
        found = []
        for uniform in np.random.default_rng(0).random((100, 2), np.float32):
            inputs = map(ops.array, ([value, 0.0], [2.0, 0.0], uniform, [1.0]))
            found.append(homes[step(step.initial_state(), *inputs)[1].code[0]])
        means.append(np.mean(found))
    assert means[1] - means[0] > 0.5 * homes.std()


def test_what_rings_on_after_a_jump_obeys_a_control(tiers):
    """Tier 2 draws the same codes at any loudness, so two takes differ only by the gain."""
    tier, ops, takes = tiers[1], NumpyOps(), []
    slow = {"book.release": np.full_like(tier.weights["book.release"], 0.99)}
    step = CodeStep(replace(tier, weights=tier.weights | slow), ops)
    conditioning = tier.normalisation.conditioning_mean.copy()
    given = ops.array(np.arange(len(conditioning)) <= tier.spec.input_width)
    is_down = np.arange(600) % 100 >= 50
    for loudness in np.full(600, 0.5), np.where(is_down, 0.0, 0.5):
        state, levels = step.initial_state(), []
        for value, uniform in zip(loudness, np.random.default_rng(0).random((600, 2)), strict=True):
            conditioning[tier.spec.input_width] = value
            inputs = map(ops.array, (conditioning, given, uniform, [1.0]))
            frame, state = step(state, *inputs)
            levels.append(frame[: step.envelope])
        takes.append(np.array(levels))
    assert (takes[1] - takes[0])[is_down].max() < -6
