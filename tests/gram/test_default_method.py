"""What `bands` keeps of a recording besides its envelopes, and what it says that it drops."""

import logging

import numpy as np
import pytest
from scipy.signal import resample_poly

from mtcrnn.evaluation.fullband import width_error
from mtcrnn.gram.api import style, texture
from mtcrnn.gram.options import Options
from mtcrnn.gram.representations.tones import split_tones
from mtcrnn.gram.synthesis import synthesise_texture

RATE = 16000
QUICK = {"steps": 2, "filters": 4}


def test_width_is_kept_in_each_octave(sounds):
    low, middle = sounds.hiss(band=(100, 500)), sounds.hiss(band=(1000, 2000), seed=1)
    left, right = (sounds.hiss(band=(4000, 7000), seed=seed) for seed in (2, 3))
    clip = np.stack([low + middle + left, low - middle + right], axis=1)
    made = texture((clip, RATE), channels=2, steps=10, filters=8).audio
    assert width_error(clip, made, RATE) < 0.08


def test_events_keep_a_width_unlike_that_of_the_background(sounds):
    ticks = sounds.ticks([0.1, 0.23, 0.55, 0.7, 0.81], 1.0)
    clip = np.stack([ticks + 0.3 * sounds.hiss(band=(1000, 5000), seed=n) for n in (1, 2)], axis=1)
    made = texture((clip, RATE), channels=2, steps=60, filters=16).audio
    frames = made.reshape(-1, 160, 2)
    order = np.argsort(np.square(frames).sum((1, 2)))
    quiet, loud = (
        np.corrcoef(frames[part].reshape(-1, 2).T)[0, 1] for part in (order[:50], order[-5:])
    )
    assert quiet < 0.4 and loud > 0.8


def near_harmonics(audio, hz):
    """The share of the power within 1 Hz of a multiple of `hz`."""
    power = np.abs(np.fft.rfft(audio * np.hanning(len(audio)))) ** 2
    offsets = (np.fft.rfftfreq(len(audio), 1 / RATE) + hz / 2) % hz - hz / 2
    return power[np.abs(offsets) <= 1].sum() / power.sum()


@pytest.mark.parametrize(("clips", "loop"), [(1, False), (2, True)])
def test_hum_stays_on_its_harmonics(sounds, clips, loop):
    hums = [sounds.hum(2.0, 50.1) + 0.3 * sounds.hiss(2.0, seed=seed) for seed in range(clips)]
    made = synthesise_texture(hums, RATE, seconds=3, loop=loop, options=Options(steps=8, filters=4))
    assert near_harmonics(made.audio, 50.1) == pytest.approx(
        near_harmonics(hums[0], 50.1), abs=0.03
    )


def test_noise_a_beat_and_a_note_that_stops_hold_no_steady_tone(sounds):
    note = sounds.hum(3.0, 440) * (np.arange(3 * RATE) < RATE)
    clock = np.tile(sounds.ticks([0.01], 0.1), 30)
    for clip in sounds.hiss(3.0), clock, note + 0.1 * sounds.hiss(3.0):
        assert split_tones(clip[None], RATE)[0] == []


def test_dropped_octaves_and_channels_are_noted(sounds, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("mtcrnn"), "propagate", True)
    caplog.set_level(logging.INFO, "mtcrnn")

    def notes(make, *clips, **options):
        caplog.clear()
        make(*((clip, 48000) for clip in clips), **QUICK, **options)
        return caplog.text

    wide = np.stack([sounds.hiss(seed=seed) for seed in (1, 2)], axis=1)
    for text in notes(texture, wide), notes(style, wide, wide):
        assert "above 8 kHz" in text and "--sample-rate 48000" in text and "--channels 2" in text
    assert notes(texture, wide, sample_rate=16000, channels=1) == ""
    assert notes(texture, resample_poly(wide[:5000, [0, 0]], 3, 1)) == ""


def test_channels_that_would_cancel_are_mixed_down_whole(sounds):
    clip = sounds.hiss(0.3)
    made = texture((np.stack([clip, -clip], axis=1), RATE), **QUICK).audio
    assert made.ndim == 1 and made.std() == pytest.approx(clip.std(), rel=0.2)
