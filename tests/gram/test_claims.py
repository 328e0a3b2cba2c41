"""The papers' claims at a small size. benchmarks/gram_claims.py has them on real recordings."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from mtcrnn.evaluation.events import event_times, unevenness
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
from mtcrnn.gram.engine import optimise
from mtcrnn.gram.options import Options
from mtcrnn.gram.parts import Job
from mtcrnn.gram.presets import MULTISCALE
from mtcrnn.gram.representations.modulation import beat_period
from mtcrnn.gram.synthesis import synthesise_texture, transfer_style

RATE, LOW_RATE = 16000, 4000
COARSE = replace(MULTISCALE.representation, window_samples=96, hop_samples=48, griffin_lim_steps=8)


def multiscale(clip, first=None, **changes):
    options = Options(**{"steps": 60, "filters": 64, "precision": "float32"} | changes)
    method = options.applied_to(replace(MULTISCALE, representation=COARSE))
    sound = torch.from_numpy(clip / np.abs(clip).max())[None]
    first = None if first is None else torch.from_numpy(first)[None]
    job = Job([sound], LOW_RATE, len(clip), torch.Generator().manual_seed(0), True, first)
    return optimise(method, job, lambda audio: audio[0]).audio


def likeness_after(audio, seconds):
    envelope = np.abs(audio[: len(audio) // 64 * 64]).reshape(-1, 64).mean(axis=1)
    lag = round(seconds * LOW_RATE / 64)
    return np.corrcoef(envelope[:-lag], envelope[lag:])[0, 1]


def test_autocorrelation_keeps_a_clocks_rhythm_and_gram_alone_does_not(sounds):
    clock = sounds.ticks(np.arange(0.1, 2, 0.256), 2.048, band=(300, 1800))[::4]
    alone = multiscale(clock, kernel_width=4, autocorrelation_weight=0)
    both = multiscale(clock, kernel_width=4)
    assert likeness_after(alone, 0.256) < 0.25 < 0.45 < likeness_after(both, 0.256)


def test_the_default_keeps_rhythm_past_the_end_of_the_clip(sounds):
    clock = sounds.ticks(np.arange(0.1, 1.5, 0.31), 1.5)
    options = Options(steps=45, filters=24)
    audio = synthesise_texture([clock], RATE, seconds=2.4, options=options).audio
    assert np.median(np.diff(event_times(audio, RATE))) == pytest.approx(0.31, abs=0.01)
    assert unevenness(audio, RATE) < 0.1


def test_only_a_repeating_envelope_has_a_beat():
    time = torch.arange(250.0)[None, :, None]
    pulses = torch.exp(-(time % 20.4) / 3)
    noise = torch.randn(1, 250, 4, generator=torch.Generator().manual_seed(0))
    assert beat_period(pulses - pulses.mean()) == pytest.approx(20.4, abs=0.1)
    assert beat_period(noise) is None and beat_period(time - time.mean()) is None


@pytest.fixture(scope="module")
def tune():
    """Fourteen notes, which have a right order to copy."""
    rng, time = np.random.default_rng(0), np.arange(240) / LOW_RATE
    notes = np.sin(2 * np.pi * rng.uniform(200, 1800, (14, 1)) * time) * np.hanning(240)
    return (notes.ravel() + 0.003 * rng.standard_normal(notes.size)).astype(np.float32)


def test_more_diversity_weight_lowers_copying(tune):
    # Whether noise finds its way to a copy is luck at this size, so these start at a shifted one.
    shifted = np.roll(tune, 7 * 48)
    none, much = (
        multiscale(tune, shifted, start="content", kernel_width=4, diversity_weight=weight)
        for weight in (0, 100)
    )
    twice = np.tile(tune, 2)
    assert copying(twice, much, LOW_RATE) + 0.2 < copying(twice, none, LOW_RATE)


def test_few_filters_give_little_more_than_noise(tune):
    few, many = (multiscale(tune, filters=count, kernel_width=4) for count in (4, 96))
    assert texture_ratio(tune, few, LOW_RATE) > 0.75 > texture_ratio(tune, many, LOW_RATE)


def test_style_keeps_the_contents_onsets_and_takes_the_styles_spectrum(sounds):
    times = [0.15, 0.4, 0.9]
    content = sounds.ticks(times, 1.2, band=(3000, 6000))
    style = sounds.ticks([0.05, 0.3, 0.55, 0.7, 1.05], 1.2, band=(200, 900), seed=1)
    audio = transfer_style(content, [style], RATE, options=Options(steps=30, filters=96)).audio
    assert event_times(audio, RATE) == pytest.approx(times, abs=0.03)
    assert spectrum_error(style, audio, RATE) < 0.25 * spectrum_error(content, audio, RATE)


def test_two_ticks_in_silence_start_as_a_beat_in_near_silence(sounds):
    clock = sounds.ticks([0.1, 0.7], 1.25)
    clock[np.abs(clock) < 0.01] = 0
    audio = synthesise_texture([clock], RATE, seconds=2.4, options=Options(steps=1)).audio
    assert likeness_after(audio[::4], 0.6) > 0.7
    assert np.median(np.abs(audio)) < 0.003 * np.abs(audio).max()
