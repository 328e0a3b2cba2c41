"""What style transfer takes from each of its two sounds."""

import numpy as np
import pytest

from mtcrnn.evaluation.fullband import tonality_error
from mtcrnn.evaluation.measures import spectrum_error
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import transfer_style

RATE = 16000


def transferred(content, style, **changes):
    options = Options(**{"steps": 40, "filters": 128} | changes)
    return transfer_style(content, [style], RATE, options=options).audio


def levels_db(audio, samples):
    return 10 * np.log10(np.square(audio).reshape(-1, samples).mean(axis=1))


@pytest.fixture(scope="module")
def swells(sounds):
    time = np.arange(round(1.2 * RATE))[:, None] / RATE
    envelope = np.exp(-(((time - [0.2, 0.55, 1.0]) / 0.06) ** 2)).sum(axis=1) + 0.1
    return (sounds.hiss(1.2, (3000, 6000)) * envelope).astype(np.float32)


@pytest.fixture(scope="module")
def crackle(sounds):
    clicks = np.random.default_rng(0).random(round(1.2 * RATE)) < 30 / RATE
    envelope = np.convolve(clicks, np.exp(-np.arange(200) / 40), "same") + 0.05
    return (sounds.hiss(1.2, (300, 4000), seed=1) * envelope).astype(np.float32)


def test_only_the_gram_loss_brings_the_styles_fine_texture(swells):
    """A warble and noise with its spectrum differ only from moment to moment."""
    time = np.arange(RATE) / RATE
    warble = 0.1 * np.sin(2 * np.pi * 1500 * time + 100 * np.sin(2 * np.pi * 5 * time))
    warble += np.random.default_rng(0).normal(0, 0.003, RATE)
    start, without, result = (
        tonality_error(warble, transferred(swells, warble, **changes), RATE)
        for changes in ({"steps": 1}, {"gram_weight": 0}, {})
    )
    assert result < 0.6 * min(start, without)


def test_only_the_content_loss_brings_the_contents_events_to_noise(swells, crackle):
    without, result = (
        transferred(swells, crackle, start="noise", content_weight=w) for w in (0, None)
    )
    kept = [
        np.corrcoef(levels_db(swells, 800), levels_db(each, 800))[0, 1]
        for each in (without, result)
    ]
    assert kept[0] < 0.4 and kept[1] > 0.7
    assert spectrum_error(crackle, result, RATE) < 0.25 * spectrum_error(swells, result, RATE)


def test_narrow_band_content_leaves_no_burst_at_the_ends(sounds):
    time = np.arange(RATE, dtype=np.float32) / RATE
    beep = 0.1 * np.sin(2 * np.pi * 1003.3 * time + 1) * (1.3 - np.cos(4 * np.pi * time))
    levels = levels_db(transferred(beep, sounds.hiss(band=(100, 7000)), steps=15), 160)
    assert max(levels[:2].max(), levels[-2:].max()) < np.median(levels) + 3
