import numpy as np
import pytest

import mtcrnn
from mtcrnn.controls.spec import Control
from mtcrnn.live.knobs import GLIDE_SECONDS, Knob, Setting
from mtcrnn.live.resampler import Resampler
from mtcrnn.live.voice import Speedometer, Voice

RATE = Control("rate", 2, 8)
TIMES = np.arange(1, 41, 0.001)


def test_a_knob_glides_even_when_it_is_turned_again_on_the_way():
    knob = Knob(RATE, 0)
    knob.turn(Setting(8), 1.0)
    halfway = 1 + GLIDE_SECONDS / 2
    assert 5 < knob.at(1.004) < 7
    assert [knob.at(1), knob.at(halfway)] == pytest.approx([5, 6.5])
    knob.turn(Setting(2), halfway)
    assert [knob.at(halfway), knob.at(2)] == pytest.approx([6.5, 2])


def test_a_sine_swings_around_the_value_and_keeps_its_phase():
    knob = Knob(RATE, 0)
    knob.turn(Setting(4, "sine", 0.5, 2), 1.0)
    expected = 4 + 1.5 * np.sin(np.pi * (TIMES - 1))
    np.testing.assert_allclose(knob(TIMES)[100:], expected[100:])
    knob.turn(Setting(5, "sine", 0.5, 2), 1.3)
    np.testing.assert_allclose(knob(TIMES)[400:], expected[400:] + 1)


def test_a_walk_wanders_within_the_trained_range():
    knob = Knob(RATE, 0)
    knob.turn(Setting(7, "walk", 1, 0.5), 1.0)
    values = knob(TIMES)
    assert values.max() == 8 and 4 <= values.min() < 5
    assert np.abs(np.diff(values)).max() < 0.15


def test_a_modulated_class_visits_each_class_and_nothing_between():
    knob = Knob(Control("kind", classes=("a", "b", "c")), 0)
    knob.turn(Setting(0, "sine", 1), 1.0)
    assert set(knob(TIMES)) == {0, 1, 2}


@pytest.mark.parametrize(
    ("source", "target", "hertz", "gain"),
    [
        (16000, 44100, 6000, 1),
        (4000, 16000, 50, 1),
        (48000, 16000, 3000, 1),
        (48000, 16000, 9000, 0),
    ],
)
def test_resampling_keeps_a_tone_and_adds_no_other(source, target, hertz, gain):
    resampler, blocks = Resampler(source, target), []
    tone = np.sin(2 * np.pi * hertz * np.arange(source) / source)
    for size in (1, 1, 1, 353, 128) * 8:
        blocks.append(resampler.convert(tone[resampler.taken :][: resampler.needs(size)], size))
    played = np.concatenate(blocks)
    expected = gain * np.sin(2 * np.pi * hertz * np.arange(len(played)) / target)
    np.testing.assert_allclose(played[100:], expected[100:], atol=1e-3)


def test_another_sample_rate_gives_the_same_sound(in_workplace):
    model = mtcrnn.load("first")
    voice = Voice(model, 44100, seed=2)
    played = np.concatenate([voice.read(size) for size in (1, 353, 4096, 128) * 3])
    whole = Resampler(model.sample_rate, 44100)
    source = model.stream(seed=2).read(whole.needs(len(played)))
    np.testing.assert_array_equal(played, whole.convert(source, len(played)))
    assert voice.seconds - len(played) / 44100 < 0.003
    assert voice.features()["mfcc"].shape[1] == 3


def test_speed_is_told_after_a_second_of_sound_or_of_work():
    meter = Speedometer()
    meter.add(0.5, 0.1)
    assert meter.speed is None
    meter.add(0.5, 0.1)
    assert meter.speed == pytest.approx(5)
    meter.add(0.1, 2.0)
    assert meter.speed == pytest.approx(0.05)
