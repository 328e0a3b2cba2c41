import numpy as np
import pytest

from mtcrnn.controls.shapes import Constant
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.evaluation.events import event_rate, event_times, unevenness
from mtcrnn.evaluation.pitch import pitch_class_counts, pitch_following
from mtcrnn.evaluation.spectra import rms

RATE = 16000


def render(name, value, seconds=4.0, seed=0, rate=RATE):
    curve = value if callable(value) else Constant(value)
    return SYNTHESISERS[name].render(curve, seconds, rate, seed)


@pytest.mark.parametrize("name", SYNTHESISERS)
def test_a_seed_fixes_the_sound(name):
    first, again, other = (render(name, 3, 0.5, seed) for seed in (0, 0, 1))
    assert np.array_equal(first, again)
    assert not np.array_equal(first, other)


@pytest.mark.parametrize("name", SYNTHESISERS)
@pytest.mark.parametrize(("value", "rate"), [(-5, 4000), (0, 48000), (1e9, 4000)])
def test_any_value_gives_sound_under_full_scale(name, value, rate):
    audio = render(name, value, 0.25, rate=rate)
    assert audio.dtype == np.float32
    assert len(audio) == rate // 4
    assert 0 < np.abs(audio).max() < 1


def test_silence_holds_room_noise():
    assert 20 * np.log10(rms(render("pop", 0))) == pytest.approx(-65, abs=1)


@pytest.mark.parametrize("rate_hz", [2, 8, 24])
def test_pops_are_even(rate_hz):
    audio = render("pop", rate_hz, 10)
    assert event_rate(audio, RATE) == pytest.approx(rate_hz, abs=0.11)
    assert unevenness(audio, RATE) < 0.05


def test_pops_take_all_twelve_pitch_classes():
    assert pitch_class_counts(render("pop", 8, 15), RATE).min() > 0


def test_pops_follow_a_moving_rate():
    times = event_times(render("pop", lambda t: 2 + t, 6), RATE)
    assert 1 / np.diff(times) == pytest.approx(2 + (times[1:] + times[:-1]) / 2, rel=0.05)


def test_geiger_clicks_are_poisson():
    audio = render("geiger", 20, 30)
    assert event_rate(audio, RATE) == pytest.approx(20, rel=0.1)
    assert unevenness(audio, RATE) == pytest.approx(1, abs=0.12)


def test_engine_pitch_and_level_follow_the_revs():
    audio = render("engine", lambda t: t / 4)
    following = pitch_following(audio, RATE, lambda t: firing_hz(t / 4))
    assert following["frames_within_5_percent"] == 1
    assert rms(audio[-RATE:]) > 1.5 * rms(audio[:RATE])


def test_fire_crackles_more_with_the_control():
    low, middle, high = (event_rate(render("fire", value, 10), RATE) for value in (0, 0.5, 1))
    assert 0 < 2 * low < middle < high
