"""What `bands` keeps between neighbouring bands: the grain of a spectrum, and glides."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.ndimage import uniform_filter1d
from scipy.signal import stft

from mtcrnn.gram import presets
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture

RATE = 16000


@pytest.fixture
def made_with(monkeypatch):
    def made(clip, seconds, steps, **network):
        method = replace(presets.BANDS, network=replace(presets.BANDS.network, **network))
        monkeypatch.setitem(presets.TEXTURES["bands"], "default", method)
        return synthesise_texture([clip], RATE, seconds=seconds, options=Options(steps=steps)).audio

    return made


def grain(audio):
    """The deviation in dB of a fine spectrum between 200 Hz and 2 kHz, about its smooth shape."""
    decibels = 20 * np.log10(abs(stft(audio, nperseg=2048, boundary=None, padded=False)[2]))
    bands = uniform_filter1d(decibels, 3, axis=0)
    return (bands - uniform_filter1d(bands, 15, axis=0))[25:250].std()


def test_a_short_result_keeps_the_grain_of_a_long_clip(sounds, made_with):
    clip = sounds.hiss(12.0, band=(100, 4000))
    grouped, whole = (
        grain(made_with(clip, 2, 40, filters=8, patterns=(), **network)) / grain(clip)
        for network in ({}, {"fine_views": ()})
    )
    assert grouped > 0.9 and whole < 0.8


def test_a_result_as_long_as_the_clip_relates_all_of_its_bands(sounds, made_with):
    clip = sounds.hiss(1.0)
    default = made_with(clip, 1, 3, filters=8)
    assert np.array_equal(default, made_with(clip, 1, 3, filters=8, fine_views=()))


def rise(audio):
    """How much more a spectrum is like the last one moved up, than that moved down."""
    sizes = abs(stft(audio, nperseg=512, noverlap=384)[2]) ** 0.5
    sizes -= uniform_filter1d(sizes, 15, axis=0)
    up, down = (np.mean(sizes[:, 3:] * np.roll(sizes, bins, 0)[:, :-3]) for bins in (4, -4))
    return (up - down) / np.mean(sizes**2)


def test_patterns_alone_keep_the_direction_of_glides(sounds, made_with):
    rng, times = np.random.default_rng(0), np.arange(RATE // 8) / RATE
    clip = 0.05 * sounds.hiss(6.0, band=(200, 6000))
    for start in rng.integers(len(clip) - len(times), size=60):
        turns = rng.uniform(500, 2500) * times + 2600 * times**2
        clip[start : start + len(times)] += 0.1 * np.hanning(len(times)) * np.sin(2 * np.pi * turns)
    with_patterns, without = (
        rise(made_with(clip, 1.5, 60, filters=96, kernels=(), **network)) / rise(clip)
        for network in ({}, {"patterns": ()})
    )
    assert with_patterns > 0.2 and without < 0.12
