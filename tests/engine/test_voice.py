"""What the header promises a host."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.signal import welch

import mtcrnn

MODELS = ["predictive", "field long"]


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize("rate", [None, 44100, 5000])
def test_the_sound_does_not_depend_on_the_blocks(driver, tiny, name, rate):
    cut = [word for size in (1, 0, 127, 128, 3, 1741) for word in ("render", size)]
    whole = driver.play(tiny(name), "render", 2000, rate=rate)
    np.testing.assert_array_equal(driver.play(tiny(name), "warm", "warm", *cut, rate=rate), whole)
    assert whole.any()


@pytest.mark.parametrize("name", [*MODELS, "bounded", "categorical"])
def test_a_new_seed_gives_a_new_voice_with_the_same_settings(driver, tiny, name):
    settings = "set", tiny(name).controls[0].name, 0.9, "temperature", 0.8
    again = driver.play(tiny(name), *settings, "render", 777, "seed", 9, "render", 777, rate=48000)
    fresh = driver.play(tiny(name), *settings, "render", 777, rate=48000, seed=9)
    np.testing.assert_array_equal(again[len(fresh) :], fresh)
    assert not np.array_equal(again[: len(fresh)], fresh)


def test_channels(driver, tiny):
    def play(name, channels, how="render"):
        return driver.play(tiny(name), how, 500, channels=channels)

    mono, stereo = play("predictive", 1), play("field long", 2).reshape(-1, 2)
    np.testing.assert_array_equal(play("predictive", 3).reshape(-1, 3).T, [mono, mono, 0 * mono])
    np.testing.assert_array_equal(play("field long", 1), stereo.mean(axis=1))
    np.testing.assert_array_equal(play("field long", 2, "planar").reshape(2, -1), stereo.T)
    assert not np.array_equal(*stereo.T)


@pytest.mark.parametrize("rate", [48000, 44100, 22050, 8001, 6000, 4000, 192000])
def test_resampling_keeps_the_band_and_adds_nothing(driver, tiny, rate):
    """Against the ideal: a second of sound, resampled through its Fourier series."""
    own = driver.play(tiny("field"), "render", 8000)
    made = driver.play(tiny("field"), "render", rate, rate=rate)
    spectra = [np.fft.rfft(x * np.hanning(len(x) + 1)[:-1], norm="forward") for x in (own, made)]
    kept = int(0.41 * min(rate, 8000))
    power = np.mean(abs(spectra[0][:kept]) ** 2)
    assert np.mean(abs(spectra[1][:kept] - spectra[0][:kept]) ** 2) < 1e-6 * power
    if rate > 10000:
        hertz, density = welch(made, rate, "blackmanharris", rate // 20)
        assert density[hertz > 4100].max() < 1e-7 * density.max()


def test_a_released_control_rests(driver, tiny):
    def play(*steps):
        return driver.play(tiny("predictive"), *steps, "render", 300, "meters")

    np.testing.assert_array_equal(play("set", "rate", 3, "release", "rate"), play("set", "RATE", 5))
    assert not np.array_equal(play("set", "rate", 3)[:300], play()[:300])


def test_a_class_is_set_by_name_or_index(driver, tiny):
    def play(*steps):
        return driver.play(tiny("classes"), *steps, "render", 300)

    np.testing.assert_array_equal(play("class", "kind", "Hard"), play("set", "kind", 0.9))
    assert not np.array_equal(play("class", "kind", "hard"), play())


@pytest.mark.parametrize(
    "steps",
    [
        "set pace 1",
        "set rat 1",
        "set rate nan",
        "set rate inf",
        "set kind 2",
        "set kind -1",
        "class kind medium",
        "class rate soft",
        "class pace soft",
        "release pace",
        "temperature -1",
        "temperature 11",
        "temperature nan",
    ],
)
def test_bad_settings_are_refused(driver, tiny, steps):
    with pytest.raises(driver.Refused, match=steps.split()[0]):
        driver.play(tiny("classes"), *steps.split())


@pytest.mark.parametrize(
    "host", [{"rate": 3999}, {"rate": 1e6}, {"rate": "nan"}, {"channels": -1}, {"channels": 33}]
)
def test_bad_hosts_are_refused(driver, tiny, host):
    with pytest.raises(driver.Refused, match=next(iter(host))):
        driver.play(tiny("classes"), **host)


@pytest.mark.parametrize("name", ["periodic", "bounded", "categorical", "field long"])
@pytest.mark.parametrize(("value", "temperature"), [(3e38, 10), (-3e38, 0)])
def test_extremes_stay_within_full_scale(driver, tiny, name, value, temperature):
    steps = "set", tiny(name).controls[0].name, value, "temperature", temperature, "render", 9000
    sound = driver.play(tiny(name), *steps, rate=44100)
    assert 0 < abs(sound[-3000:]).max() <= abs(sound).max() <= 1


def test_the_resampler_does_not_overshoot_full_scale(driver, tiny):
    link, *above = tiny("categorical").links
    scales = replace(link.tier.normalisation, emphasis=link.tier.normalisation.emphasis / 8)
    loud = mtcrnn.Model(
        "loud", [replace(link, tier=replace(link.tier, normalisation=scales)), *above]
    )
    assert abs(driver.play(loud, "temperature", 10, "render", 9000, rate=44100)).max() == 1
