"""The papers' claims at a small size. benchmarks/gram_claims.py has them on real recordings."""

from dataclasses import replace

import numpy as np
import pytest
import torch

from mtcrnn.evaluation.measures import copying, texture_ratio
from mtcrnn.gram.engine import optimise
from mtcrnn.gram.options import Options
from mtcrnn.gram.parts import Job
from mtcrnn.gram.presets import ANTOGNINI

LOW_RATE = 4000
COARSE = replace(ANTOGNINI.representation, window_samples=96, hop_samples=48, griffin_lim_steps=8)


def multiscale(clip, first=None, **changes):
    """The paper's method, made small. It starts from a flat random picture, with no beat in it."""
    options = Options(**{"steps": 130, "filters": 64, "kernel_width": 4} | changes)
    method = options.applied_to(replace(ANTOGNINI, representation=COARSE))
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
    start, alone, both = (
        likeness_after(multiscale(clock, **changes), 0.256)
        for changes in ({"steps": 1}, {"autocorrelation_weight": 0}, {})
    )
    assert max(start, alone) < 0.25 < 0.45 < both


@pytest.fixture(scope="module")
def tune():
    """Fourteen notes, which have a right order to copy."""
    rng, time = np.random.default_rng(0), np.arange(240) / LOW_RATE
    notes = np.sin(2 * np.pi * rng.uniform(200, 1800, (14, 1)) * time) * np.hanning(240)
    return (notes.ravel() + 0.003 * rng.standard_normal(notes.size)).astype(np.float32)


def test_the_presets_autocorrelation_weight_leaves_the_gram_loss_its_say(tune):
    preset, swamped = (multiscale(tune, autocorrelation_weight=weight) for weight in (None, 1e3))
    assert texture_ratio(tune, preset, LOW_RATE) + 0.1 < texture_ratio(tune, swamped, LOW_RATE)


def test_more_diversity_weight_lowers_copying(tune):
    # Whether noise finds its way to a copy is luck at this size, so these start at a shifted one.
    shifted = np.roll(tune, 7 * 48)
    none, much = (
        multiscale(tune, shifted, start="content", steps=60, diversity_weight=weight)
        for weight in (0, 100)
    )
    twice = np.tile(tune, 2)
    assert copying(twice, much, LOW_RATE) + 0.2 < copying(twice, none, LOW_RATE)


def test_few_filters_give_little_more_than_noise(tune):
    few, many = (multiscale(tune, filters=count, autocorrelation_weight=0) for count in (4, 96))
    assert texture_ratio(tune, few, LOW_RATE) > 0.75 > texture_ratio(tune, many, LOW_RATE)
