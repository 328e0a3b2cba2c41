"""Density, pitch and variation, in models of sounds with no labels."""

import numpy as np
import pytest
from scipy.signal import butter, sosfiltfilt

from mtcrnn.cli.main import main
from mtcrnn.evaluation.recitation import recitation

HUM_HZ, SECONDS, EVENTS = 300, 24, 36


@pytest.fixture(scope="module")
def real(synth):
    """Pings at random times and pitches, over a hum and noise."""
    gaps = 0.2 + np.random.default_rng(0).exponential(1, EVENTS + 1)
    onsets = np.cumsum(gaps)[:-1] * SECONDS / gaps.sum()
    pings = synth.knocks(onsets, SECONDS, 1500, 0.4, decay_seconds=0.02)
    return pings + synth.tone(HUM_HZ, SECONDS, 0.01)


@pytest.fixture(scope="module")
def scene(learn, real, synth):
    return learn(real, synth.rate, tier2={"steps": 300, "units": 64}, tier3={"steps": 60})


@pytest.fixture(scope="module")
def takes(scene):
    return {density: scene.generate(60, {"density": density}) for density in (0, 0.3, 1, 2.5)}


def test_the_controls_come_last_and_rest_at_their_defaults(scene):
    names = [control.name for control in scene.controls]
    assert names == ["loudness", "brightness", "density", "pitch", "variation"]
    assert [*map(scene.can_be_free, scene.controls)] == [True, True, False, False, False]
    rests = {control.name: control.rest for control in scene.controls[2:]}
    np.testing.assert_array_equal(scene.generate(2, rests), scene.generate(2))


def test_density_multiplies_the_number_of_events(takes, synth):
    shares = {d: len(synth.onsets(audio)) / (60 * EVENTS / SECONDS) for d, audio in takes.items()}
    assert shares.pop(0) <= 0.02
    assert [*shares.values()] == pytest.approx([*shares], rel=0.3)


def test_density_leaves_the_background_and_the_events_as_they_are(takes, synth):
    lows = [sosfiltfilt(butter(6, 500, fs=synth.rate, output="sos"), a) for a in takes.values()]
    hums = [np.percentile(synth.levels(low, 0.05), [2, 30]) for low in lows]
    assert np.ptp(20 * np.log10(hums), axis=0).max() < 1
    sparse, usual = (
        np.sum(synth.levels(takes[d]) > 0.03) / len(synth.onsets(takes[d])) for d in (0.3, 1)
    )
    assert sparse == pytest.approx(usual, rel=0.25)


@pytest.mark.parametrize("semitones", [-7, 4])
def test_pitch_moves_everything_and_leaves_the_timing_alone(scene, takes, synth, semitones):
    plain, moved = takes[1][: 10 * synth.rate], scene.generate(10, {"pitch": semitones})
    ratio = 2 ** (semitones / 12)
    assert abs(synth.line(moved[: synth.rate], HUM_HZ * ratio)[0]) < 15
    envelopes = [synth.levels(audio, 0.02) for audio in (plain, moved)]
    assert np.corrcoef(envelopes)[0, 1] > 0.9
    spectra = map(synth.spectrum, (plain, moved))
    before, after = (np.average(hz, weights=sizes**2 * (hz > 500)) for hz, sizes in spectra)
    assert after / before == pytest.approx(ratio, rel=0.08)


def test_variation_departs_from_the_recorded_events(scene, real, synth):
    close, usual, far = (
        recitation(real, scene.generate(30, {"variation": value}), synth.rate)
        for value in (0, "auto", 1)
    )
    assert close > usual + 0.1 and close > far + 0.2


def test_a_steady_tone_stays_steady_under_any_variation(scene, synth):
    parts = np.split(scene.generate(10, {"variation": 1}), 40)
    cents, sizes = np.transpose([synth.line(part, HUM_HZ) for part in parts])
    assert np.percentile(abs(cents), 90) < 10 and sizes.std() < 0.2 * sizes.mean()


def test_a_beat_stays_even(learn, synth):
    model = learn(synth.beat(4, 12), synth.rate, tier2={"steps": 300, "units": 64})
    gaps = np.diff(synth.onsets(model.generate(15, {"variation": 1})))
    assert np.percentile(abs(gaps / 0.25 - 1), 90) < 0.08


def test_a_trigger_starts_one_of_the_recordings_events(scene, synth):
    times = [0.5, 1.2, 1.83, 3.0]
    audio = scene.generate(4, {"density": 0}, triggers=times)
    assert synth.onsets(audio) == pytest.approx(times, abs=0.015)


@pytest.mark.slow
def test_steady_noise_says_that_density_does_little(synth, folder_of, tmp_path, capsys):
    words = [f"tier{level}.steps=4" for level in (1, 2, 3)]
    words += ["tier1.voicing_seconds=0", "jobs=1", "dataset.jobs=1", "trainer.logger=false"]
    takes, out = folder_of({"a.wav": synth.noise(6, 0.05)}), tmp_path / "model"
    assert main(["train", str(takes), f"out={out}", f"cache={tmp_path}", *words]) == 0
    assert "density: does little" in capsys.readouterr().err
    assert main(["info", str(out)]) == 0
    assert "does little" in capsys.readouterr().out

    generate = ["generate", "--model", str(out), "--seconds", "1", "--out", f"{tmp_path}/a.wav"]
    assert main(generate) == 0 and "does little" not in capsys.readouterr().err
    assert main([*generate, "--control", "density=3"]) == 0
    assert capsys.readouterr().err.count("density does little") == 1
    assert main([*generate, "--trigger", "0.5"]) == 1
    assert "no events to trigger: its recording is steady" in capsys.readouterr().err


def test_a_label_takes_the_place_of_a_built_in_control(learn, synth, folder_of):
    takes = {value: synth.noise(2, 0.02 * value, seed=value) for value in (5, 9)}
    model = learn(folder_of(takes, "Density"))
    assert [(c.name.lower(), c.high) for c in model.controls] == [
        ("density", 9),
        ("pitch", 12),
        ("variation", 1),
    ]
    soft, loud = (model.generate(1, {"density": value}).std() for value in (5, 9))
    assert loud / soft == pytest.approx(9 / 5, rel=0.2)
