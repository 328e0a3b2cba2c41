"""The clock of a labelled rate, alone."""

from types import SimpleNamespace

import numpy as np
import pytest

from mtcrnn.controls.effect import Effect
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.clock import Clock, ClockState

FRAME_RATE_HZ = 62.5


def run(rate_hz, seconds, density=1.0, **timing):
    """-> the seconds of each tick, and the place in each frame."""
    weights = {"book.clock": np.array([0.5, 1000]), "book.places": np.zeros(1)}
    tier = SimpleNamespace(spec=SimpleNamespace(frame_rate_hz=FRAME_RATE_HZ), weights=weights)
    clock = Clock(tier, Effect("", "rate", (0, 1), (1, 2), **timing), NumpyOps())
    state, times, places = ClockState(*np.zeros((3, 1), "f")), [], []
    draws = np.random.default_rng(0).random((round(seconds * FRAME_RATE_HZ), 1), "f")
    for frame, uniform in enumerate(draws):
        ticks, place, state = clock(state, np.float32([rate_hz]), np.float32([density]), uniform)
        places.append(place[0])
        times += [frame / FRAME_RATE_HZ - state.since[0]] * int(ticks[0])
    return np.array(times), np.array(places)


@pytest.mark.parametrize("rate_hz", [0.1, 3.3, 20])
def test_even_ticks_fall_between_frames_and_keep_the_rate(rate_hz):
    gaps = np.diff(run(rate_hz, 4.5 / rate_hz)[0])
    np.testing.assert_allclose(gaps, [1 / rate_hz] * 4, rtol=1e-3)


@pytest.mark.parametrize("unevenness", [0.2, 0.6, 1])
def test_uneven_ticks_keep_the_rate_and_the_unevenness(unevenness):
    gaps = np.diff(run(6, 80, unevenness=unevenness)[0])
    assert 1 / gaps.mean() == pytest.approx(6, rel=0.12 * unevenness)
    assert gaps.std() / gaps.mean() == pytest.approx(unevenness, rel=0.12)


def test_density_multiplies_the_rate():
    assert [len(run(4, 3.9, density)[0]) for density in (0, 0.5, 1, 2)] == [0, 8, 16, 32]


def test_only_an_event_that_stretches_is_slower_at_a_lower_rate():
    slow, fast = (run(rate_hz, 0.9)[1] for rate_hz in (0.5, 1))
    np.testing.assert_allclose(slow, fast, atol=1e-3)
    slow, fast = (run(rate_hz, 0.8 / rate_hz, stretch=1)[1] for rate_hz in (0.5, 1))
    np.testing.assert_allclose(slow[1::2], fast, atol=1e-2)
