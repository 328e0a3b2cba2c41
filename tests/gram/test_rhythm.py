"""Where the default's beat comes from: its start, and then its autocorrelation loss."""

import numpy as np
import pytest
import torch

from mtcrnn.gram.losses.rhythm import Rhythm
from mtcrnn.gram.options import Options
from mtcrnn.gram.parts import Features, Job, Target, View
from mtcrnn.gram.representations.modulation import beat_period
from mtcrnn.gram.synthesis import synthesise_texture

RATE = 16000


def likeness_after(audio, seconds):
    """The envelope's correlation with itself, at the best lag within 20 ms."""
    envelope = np.abs(audio[: len(audio) // 160 * 160]).reshape(-1, 160).mean(axis=1)
    envelope = np.convolve(envelope, np.ones(3), "same")
    lags = round(seconds * 100) + np.arange(-2, 3)
    return max(np.corrcoef(envelope[:-lag], envelope[lag:])[0, 1] for lag in lags)


def test_only_a_repeating_envelope_has_a_beat():
    time = torch.arange(250.0)[None, :, None]
    pulses = torch.exp(-(time % 20.4) / 3)
    noise = torch.randn(1, 250, 4, generator=torch.Generator().manual_seed(0))
    assert beat_period(pulses - pulses.mean()) == pytest.approx(20.4, abs=0.1)
    assert beat_period(noise) is None and beat_period(time - time.mean()) is None


@pytest.mark.parametrize("method", ["bands", "stacked"])
def test_two_ticks_in_silence_start_as_a_beat_in_near_silence(sounds, method):
    clock = sounds.ticks([0.1, 0.7], 1.25)
    clock[np.abs(clock) < 0.01] = 0
    options = Options(steps=1, filters=4)
    audio = synthesise_texture([clock], RATE, method=method, seconds=2.4, options=options).audio
    assert likeness_after(audio, 0.6) > 0.7
    assert np.median(np.abs(audio)) < 0.003 * np.abs(audio).max()


def test_the_beat_of_the_start_outlasts_the_clip_and_the_optimisation(sounds):
    clock, options = sounds.ticks(np.arange(0.1, 1.5, 0.31), 1.5), Options(steps=30, filters=24)
    audio = synthesise_texture([clock], RATE, seconds=3.4, options=options).audio
    assert likeness_after(audio, 0.31) > 0.8 and likeness_after(audio, 6 * 0.31) > 0.8


def pulses(*frames):
    since = torch.arange(600.0)[:, None] - torch.tensor(frames)
    envelope = (torch.exp(-since.abs() / 4) * (since >= 0)).sum(1)[None, :, None]
    return Features(View(envelope, 125.0), [envelope], [125.0])


@pytest.mark.parametrize(
    ("frames", "is_held"), [((60, 160, 260, 360, 460), True), ((60, 130, 290, 385, 510), False)]
)
def test_the_gaps_between_events_are_held_only_if_they_make_a_beat(frames, is_held):
    """Otherwise sparse calls come back in the order of the clip."""
    job = Job([], 125, 600, torch.Generator())
    loss = Rhythm().bind(Target([pulses(*frames)], None, job))(pulses(70, 210, 295, 410, 520))
    assert loss > 0.2 if is_held else loss < 1e-3
