import numpy as np
import pytest

from mtcrnn.audio.descriptors import brightness_octaves, loudness_db


@pytest.mark.parametrize("rate", [4000, 22050])
def test_a_step_in_level_and_pitch_is_measured_where_it_happens(rate):
    t = np.arange(16 * rate) / rate
    audio = np.where(t < 8, 0.1 * np.sin(2 * np.pi * 256 * t), np.sin(2 * np.pi * 1024 * t))
    times, level = loudness_db(audio, rate)
    np.testing.assert_allclose(np.interp([0, 7, 9, 16], times, level), [-23, -23, -3, -3], atol=0.1)
    assert np.interp(8, times, level) == pytest.approx(-6, abs=0.3)
    times, octaves = brightness_octaves(audio, rate)
    np.testing.assert_allclose(np.interp([0, 7, 9, 16], times, octaves), [8, 8, 10, 10], atol=0.05)


@pytest.mark.parametrize("measure", [loudness_db, brightness_octaves])
@pytest.mark.parametrize(
    "audio", [np.zeros(0), np.zeros(9000), np.r_[np.zeros(20000), 1, -1, [0] * 300]]
)
def test_silence_gives_finite_values(measure, audio):
    times, values = measure(audio, 4000)
    assert len(times) == len(values) > 0 and np.isfinite(values).all()
