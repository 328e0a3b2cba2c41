import numpy as np
import pytest

from mtcrnn.audio.tempo import beats_per_minute

RATE = 4000


def heart(bpm, second_sound=0.7, murmur=0.0, seconds=8):
    """(sound, its true rate). The beat wanders by 8% while the systole holds."""
    random = np.random.default_rng(bpm)
    t = np.arange(seconds * RATE) / RATE
    beats = np.cumsum(60 / bpm * random.uniform(0.92, 1.08, 40)) - 30 / bpm
    beats = beats[beats < seconds]
    systole = 0.14 + 11 / bpm
    since = t[:, None] - beats
    thumps = np.exp(-((since / 0.02) ** 2)) + second_sound * np.exp(
        -(((since - systole) / 0.02) ** 2)
    )
    hiss = 0.05 + 3 * murmur * ((since > 0) & (since < systole)).sum(axis=1)
    audio = thumps.sum(axis=1) * np.sin(2 * np.pi * 70 * t) + hiss * random.normal(size=len(t))
    return audio, 60 / np.diff(beats).mean()


@pytest.mark.parametrize("bpm", [45, 70, 100, 130, 150])
@pytest.mark.parametrize("form", [{"second_sound": 1}, {"second_sound": 0.3}, {"murmur": 0.5}])
def test_the_rate_is_not_halved_doubled_or_taken_from_the_systole(bpm, form):
    audio, truth = heart(bpm, **form)
    assert beats_per_minute(audio, RATE) == pytest.approx(truth, rel=0.03)


@pytest.mark.parametrize(
    "second_sound",
    [1, pytest.param(0.3, marks=pytest.mark.xfail(strict=True, reason="two beats pass for one"))],
)
def test_a_racing_heart(second_sound):
    audio, truth = heart(170, second_sound)
    assert beats_per_minute(audio, RATE) == pytest.approx(truth, rel=0.03)


def test_no_rate_is_told_where_there_is_none():
    noise = np.random.default_rng(0).normal(size=6 * RATE)
    for audio in [noise, np.zeros(3 * RATE), np.zeros(0), heart(60)[0][: int(1.2 * RATE)]]:
        assert np.isnan(beats_per_minute(audio, RATE))
