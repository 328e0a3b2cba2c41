"""Tier 1's filter alone, on features and excitation that no model would make."""

import numpy as np
import pytest

from mtcrnn.synthesis.field import filter as reference
from mtcrnn.synthesis.field.arrays import NumpyOps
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
