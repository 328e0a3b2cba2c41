import math

import numpy as np

import mtcrnn
from mtcrnn.evaluation.recitation import recitation

RATE = 8000


def pings(seed, seconds=16):
    """About six a second, each at its own time and pitch."""
    rng, times = np.random.default_rng(seed), np.arange(800) / RATE
    audio = rng.normal(0, 0.003, seconds * RATE)
    for start in rng.integers(len(audio) - len(times), size=6 * seconds):
        ping = np.sin(2 * np.pi * rng.uniform(400, 3000) * times) * np.exp(-50 * times)
        audio[start : start + len(times)] += 0.2 * ping
    return audio


def test_a_shuffle_is_recited_though_not_replayed_and_new_events_are_neither():
    real = pings(0)
    shuffle = np.random.default_rng(0).permutation(real.reshape(16, -1)).ravel()
    measures = mtcrnn.evaluate(real=(real, RATE), generated=(shuffle, RATE))["measures"]
    assert measures["recited"]["value"] > 0.8 and measures["replay"]["value"] < 0.3
    assert measures["recited"]["floor"] < 0.3 and recitation(real, pings(1), RATE) < 0.3


def test_silent_or_short_sound_gives_nan():
    for other in np.zeros(4 * RATE), pings(1, 2):
        assert math.isnan(recitation(pings(0, 4), other, RATE))
