"""Every shipped model is played and measured."""

import numpy as np
import pytest
from scipy.signal import welch
from scipy.spatial.distance import cdist

import mtcrnn
from mtcrnn.controls.shapes import Constant
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.evaluation.events import event_rate, unevenness
from mtcrnn.evaluation.following import following
from mtcrnn.evaluation.fullband import tonality
from mtcrnn.evaluation.measures import spectrum_error, texture_ratio
from mtcrnn.evaluation.pitch import steady_pitch
from mtcrnn.model.folder import SHIPPED

SYNTHETIC = {"pop": 5.25, "geiger": 11.7, "engine": 0.54, "fire": 0.54}  # a value of the control
# What `describe` gives for each model's recording.
RECORDED = {
    "birds": (-25.28, 11.82, -0.05, 6.17, 5.86),
    "campfire": (-22.95, 10.64, 0.62, 1.59, 3.31),
    "rain": (-22.84, 11.36, 0.43, 1.84, 1.43),
}
LABELLED = "car", "steps"
TOLERANCES = 1.5, 0.25, 0.1, 0.4, 0.8


def describe(audio, rate):
    """Level in dB, log2 of the centroid, left-right correlation, tonality, and movement in dB."""
    hertz, power = welch(audio.T, rate, nperseg=2048)
    peaked, weights = tonality(audio, rate)
    frames = np.square(audio[: len(audio) // 512 * 512]).reshape(-1, 1024).mean(axis=1)
    return (
        10 * np.log10(frames.mean()),
        np.log2(np.average(hertz, weights=power.sum(axis=0))),
        np.corrcoef(audio.T)[0, 1],
        np.average(peaked, weights=np.sqrt(weights)),
        np.std(10 * np.log10(frames + 0.01 * frames.mean())),
    )


def test_none_is_left_out_or_over_3_mb():
    assert {folder.name for folder in SHIPPED.iterdir() if folder.is_dir()} == {
        *SYNTHETIC,
        *RECORDED,
        *LABELLED,
    }
    for name in *SYNTHETIC, *RECORDED, *LABELLED:
        assert sum(path.stat().st_size for path in (SHIPPED / name).iterdir()) < 3e6


@pytest.mark.parametrize(("name", "value"), SYNTHETIC.items())
def test_a_synthetic_model_is_like_its_synthesiser(name, value):
    model = mtcrnn.load(SHIPPED / name)
    rate, control = model.sample_rate, model.controls[0].name
    made = model.generate(15, {control: value})
    real = SYNTHESISERS[name].render(Constant(value), 15, rate, 1000)
    assert spectrum_error(real, made, rate) < 1.5 and texture_ratio(real, made, rate) < 0.3
    if name == "engine":
        assert steady_pitch(made, rate) == pytest.approx(firing_hz(np.array(value)), rel=0.03)
    elif name != "fire":
        assert event_rate(made, rate) == pytest.approx(value, rel=0.03 if name == "pop" else 0.2)
        assert unevenness(made, rate) == pytest.approx(int(name == "geiger"), abs=0.2)


@pytest.mark.parametrize("name", RECORDED)
def test_a_field_model_is_like_its_recording(name):
    def sine(seconds):
        return 0.5 - 0.5 * np.cos(2 * np.pi * seconds / 8)

    model = mtcrnn.load(SHIPPED / name)
    assert (model.sample_rate, model.channels) == (48000, 2)
    gaps = np.subtract(describe(model.generate(40), 48000), RECORDED[name])
    np.testing.assert_array_less(abs(gaps), TOLERANCES)
    assert following(model.generate(16, {"loudness": sine}), 48000, sine, "loudness") > 0.8


@pytest.mark.parametrize("rpm", [1500, 2550, 3900, 5400])
def test_the_car_fires_twice_a_turn_at_speeds_that_it_never_heard_too(rpm):
    model = mtcrnn.load(SHIPPED / "car")
    hertz, power = welch(model.generate(6, {"rpm": rpm}), model.sample_rate, nperseg=1 << 16)
    cents = 1200 * np.log2(hertz.clip(1) / (rpm / 30))
    assert power[abs(cents) < 25].max() > 4 * np.median(power[abs(cents) < 300])
    assert "ANSYS" in (SHIPPED / "car" / "NOTICE").read_text()


def test_each_step_is_new_and_snow_is_not_metal():
    model, spectra = mtcrnn.load(SHIPPED / "steps"), []
    for kind in "metal", "snow":
        steps = [model.one_shot({"class": kind}, seed) for seed in range(8)]
        assert len({len(step) for step in steps}) > 4
        assert min(abs(step).max() for step in steps) > 0.1
        spectra += [np.log(welch(step / step.std())[1][:64]) for step in steps]
    nearest = np.argsort(cdist(spectra, spectra))[:, 1]
    np.testing.assert_array_equal(nearest // 8, np.arange(16) // 8)


def test_pop_is_even_at_three_times_its_trained_rate():
    made = mtcrnn.load(SHIPPED / "pop").generate(8, {"rate": 24})
    assert event_rate(made, 16000) == pytest.approx(24, rel=0.15) and unevenness(made, 16000) < 0.15


def test_geigers_clicks_keep_pops_time():
    made = mtcrnn.load(SHIPPED / "geiger", {2: SHIPPED / "pop"}).generate(10, {"rate": 7})
    assert event_rate(made, 16000) == pytest.approx(7, rel=0.1) and unevenness(made, 16000) < 0.2
