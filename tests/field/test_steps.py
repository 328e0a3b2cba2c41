"""The filter and the codebook's step alone, each as written and as compiled."""

from dataclasses import replace

import numpy as np
import pytest

from mtcrnn.synthesis.field import filter as reference
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.codes import CodeStep
from mtcrnn.synthesis.field.compiled_codes import CompiledCodeStep
from mtcrnn.synthesis.field.compiled_filter import CompiledFilter

FILTERS = [reference.Filter, CompiledFilter]


def played(kind, tier, excitation_gain=1.0, boost_db=0.0, detail_db=0.0):
    """[frames, channels, hop], from the tier's mean features."""
    voice, rng = kind(tier, NumpyOps()), np.random.default_rng(0)
    frame, state, hops = voice.mean.copy(), voice.initial_state(), []
    frame[voice.where["bands"]] += boost_db
    frame[voice.where["detail"]] = detail_db
    for _ in range(40):
        excitation = excitation_gain * rng.standard_normal((voice.channels, voice.hop), np.float32)
        sound, state = voice(state, frame, excitation)
        hops.append(sound)
    return np.array(hops[10:])


@pytest.mark.parametrize("kind", FILTERS)
def test_no_excitation_takes_a_frame_over_the_ceiling(model, monkeypatch, kind):
    monkeypatch.setattr(reference, "FULL_SCALE", 1e9)  # no guard against clipping
    tier = model.tiers[0]
    power = np.square(played(kind, tier, excitation_gain=100, boost_db=40)).mean()
    assert 0.1 < power / tier.weights["filter.ceiling"][0] < 1.1


@pytest.mark.parametrize("kind", FILTERS)
def test_the_detail_sets_the_level(model, kind):
    plain, dipped = (played(kind, model.tiers[0], detail_db=db).std() for db in (0, -12))
    assert dipped < 0.5 * plain


@pytest.mark.parametrize("level", [2, 3])
def test_the_compiled_step_draws_the_same_codes_and_joins_them_alike(model, level):
    tier, ops = model.tiers[level - 1], NumpyOps()
    conditioning = ops.array(tier.normalisation.conditioning_mean)
    given = ops.array(np.arange(len(conditioning)) < tier.spec.input_width)
    steps = [kind(tier, ops) for kind in (CodeStep, CompiledCodeStep)]
    state, jumps = steps[0].initial_state(), 0
    for uniform in np.random.default_rng(0).random((400, 2), np.float32):
        inputs = state, conditioning, given, uniform, ops.array([1.3])
        (frame, state), (compiled, its_state) = (step(*inputs) for step in steps)
        for ours, theirs in zip([frame, *state], [compiled, *its_state], strict=True):
            np.testing.assert_allclose(theirs, ours, rtol=1e-4, atol=1e-3)
        jumps += state.age[0] == 1
    assert jumps > 3


def test_the_top_tier_starts_phrases_near_the_home_of_a_set_control(model):
    """By Bayes' rule alone: the network never reads a measured control."""
    tier, ops = model.tiers[2], NumpyOps()
    step, homes, means = CodeStep(tier, ops), tier.weights["book.homes"][:, 0], []
    for value in 0.0, 1.0:
        found = []
        for uniform in np.random.default_rng(0).random((100, 2), np.float32):
            inputs = map(ops.array, ([value, 0.0], [2.0, 0.0], uniform, [1.0]))
            found.append(homes[step(step.initial_state(), *inputs)[1].code[0]])
        means.append(np.mean(found))
    assert means[1] - means[0] > 0.5 * homes.std()


def test_what_rings_on_after_a_jump_obeys_a_control(model):
    """Tier 2 draws the same codes at any loudness, so two takes differ only by the gain."""
    tier, ops, takes = model.tiers[1], NumpyOps(), []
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
