"""Models whose label sets a pitch, a rate or an intensity."""

import json

import numpy as np
import pytest
from scipy.signal import butter, hilbert, sosfiltfilt

import mtcrnn
from mtcrnn.cli.main import main

HUM_HZ = 950


@pytest.fixture(scope="module")
def motor(learn, synth, folder_of):
    """Its lowest line is at ten times `speed`, and on the left. A hum stays put."""
    takes = {v: synth.motor(10 * v, 3, HUM_HZ, seed=v) for v in (11, 14, 18)}
    stereo = {v: np.stack([a, 0.5 * a + synth.noise(3, seed=99 + v)], 1) for v, a in takes.items()}
    return learn(folder_of(stereo, "speed"), tier2={"steps": 40})


@pytest.fixture(scope="module")
def knocks(learn, synth, folder_of):
    takes = {hz: synth.beat(hz, 6, seed=hz) for hz in (2, 4, 7)}
    return learn(folder_of(takes, "pace"), tier2={"steps": 150})


def folder(model):
    return str(model.links[0].path.parent)


def pitch_track(audio, rate, low_hz, high_hz):
    """-> the hertz and the amplitude, at each sample, of the one line in a band."""
    line = hilbert(sosfiltfilt(butter(6, [low_hz, high_hz], "band", fs=rate, output="sos"), audio))
    turns = np.unwrap(np.angle(line)) / (2 * np.pi)
    return np.convolve(np.gradient(turns) * rate, np.ones(80) / 80, "same"), abs(line)


@pytest.mark.parametrize("speed", [7, 11, 12.5, 16, 26])
def test_lines_follow_within_and_beyond_the_range_and_a_hum_stays(motor, synth, speed):
    left, right = motor.generate(1, {"speed": speed}).T
    for order, level in (1, 0.1), (3, 0.05):
        cents, size = synth.line(left, 10 * speed * order, 300)
        assert abs(cents) < 15 and size == pytest.approx(level, rel=0.3)
    assert synth.line(right, 10 * speed, 50)[1] == pytest.approx(0.05, rel=0.3)
    cents, size = synth.line(left, HUM_HZ, 60)
    assert abs(cents) < 15 and size > 0.01


def test_a_pitch_beyond_the_range_gets_the_usual_note(motor, caplog):
    motor.generate(0.1, {"speed": "ramp:11:26"})
    assert "outside the trained range" in caplog.text and "saturates" not in caplog.text


def test_between_two_takes_neither_is_heard(motor, synth):
    left = motor.generate(1, {"speed": 16})[:, 0]
    assert max(synth.line(left, hertz, 30)[1] for hertz in (140, 180)) < 0.003


def test_a_glide_has_no_steps_gaps_or_clicks(motor, synth):
    def speed(seconds):
        return 14.5 - 3 * np.cos(2 * np.pi * seconds)

    left, inner = motor.generate(3, {"speed": speed})[:, 0], slice(2000, -2000)
    hertz, sizes = pitch_track(left, synth.rate, 90, 200)
    assert abs(1200 * np.log2(hertz / (10 * speed(synth.times(3)))))[inner].max() < 50
    assert sizes[inner].min() > 0.6 * np.median(sizes)
    high = sosfiltfilt(butter(6, 1500, "high", fs=synth.rate, output="sos"), left)[inner]
    assert abs(high).max() < 6 * high.std()


def test_a_live_move_is_heard_within_50_ms(motor, synth):
    stream = motor.stream(controls={"speed": 12})
    stream.read(4321)
    moved = stream.read(synth.rate, {"speed": 17})[:, 0]
    assert abs(synth.line(moved[400:][:400], 170, 700)[0]) < 40
    hertz, _ = pitch_track(moved, synth.rate, 90, 220)
    assert hertz[400:4000].min() > 160


def test_pitch_moves_the_lines_and_the_hum_together(motor, synth):
    left = motor.generate(1, {"speed": 14, "pitch": 5})[:, 0]
    for hertz in 140, HUM_HZ:
        assert synth.line(left, hertz * 2 ** (5 / 12), 200)[0] == pytest.approx(0, abs=15)


def test_a_free_label_plays_the_recorded_pitches(motor, synth):
    parts = np.split(motor.generate(12)[:, 0], 48)
    hertz = np.array([140 * 2 ** (synth.line(part, 140, 600)[0] / 1200) for part in parts])
    assert hertz.min() > 105 and hertz.max() < 188 and np.ptp(hertz) > 25


def test_like_plays_the_recordings_lines_and_not_the_models(motor, synth):
    left = motor.generate(1, like=(synth.motor(400, 1).astype("f"), synth.rate))[:, 0]
    assert synth.line(left, 400, 50)[1] > 0.02 > 0.003 > synth.line(left, 140)[1]


@pytest.mark.parametrize("pace", [1, 3, 5.5, 11])
def test_knocks_keep_the_asked_rate_their_evenness_and_their_length(knocks, synth, pace):
    audio = knocks.generate(max(4, 12 / pace), {"pace": pace})
    onsets, real = synth.onsets(audio)[1:], synth.beat(3, 4)
    gaps = np.diff(onsets)
    assert 1 / gaps.mean() == pytest.approx(pace, rel=0.03)
    assert gaps.std() < max(0.05 * gaps.mean(), 0.008)  # which is a frame
    lengths = [np.sum(synth.levels(a) > 0.02) / len(synth.onsets(a)) for a in (audio, real)]
    assert lengths[0] == pytest.approx(lengths[1], rel=0.35)


def test_density_multiplies_a_labelled_rate(knocks, synth):
    counts = [len(synth.onsets(knocks.generate(5, {"pace": 4, "density": d}))) for d in (0, 0.5, 2)]
    assert counts == pytest.approx([0, 10, 40], rel=0.1)


def test_a_breath_fills_half_of_its_cycle_at_any_pace(learn, synth, folder_of):
    takes = {n: synth.breath(n / 60, 10, seed=n) for n in (40, 60, 90)}
    model = learn(folder_of(takes, "pace"), tier2={"steps": 150})
    for pace in 45, 80:
        audio, real = model.generate(12, {"pace": pace}), synth.breath(pace / 60, 12)
        made, wanted = (synth.levels(each, 0.02) for each in (audio, real))
        assert np.argmax(abs(np.fft.rfft(made - made.mean()))) == 12 * pace / 60
        assert np.mean(made > 0.03) == pytest.approx(np.mean(wanted > 0.03), abs=0.07)


def test_between_two_intensities_both_are_heard_at_once(learn, synth, folder_of):
    """The soft take is the same on both sides, and the loud one is wide."""
    wide = np.stack([synth.noise(3, 0.04, seed) for seed in (1, 2)], axis=1)
    takes = {1: np.outer(synth.noise(3, 0.02), [1, 1]), 3: wide}
    model = learn(folder_of(takes, "force"), tier2={"steps": 40})

    def correlations(force):
        parts = np.split(model.generate(8, {"force": force}), 16)
        return np.array([np.corrcoef(part.T)[0, 1] for part in parts])

    assert correlations(1).min() > 0.85 and correlations(3).max() < 0.15
    # Two thirds of the soft take and a third of the loud one make the level between, in dB.
    assert correlations(2) == pytest.approx([1 / 3] * 16, abs=0.15)
    model.tiers[1].weights["book.stops"][:] = -1
    assert np.ptp(correlations(2)) > 0.5


def test_info_says_what_was_found_in_units(motor, knocks, capsys):
    assert main(["info", folder(motor)]) == 0
    said = capsys.readouterr().out.split("sets the pitch: the main line goes from ")[1].split()
    assert [float(said[0]), float(said[2])] == pytest.approx([110, 180], rel=0.01)
    assert said[3] == "Hz"
    assert main(["info", folder(knocks), "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert info["findings"]["pace"] == ["sets the rate of events: from 2 to 7 a second"]
    assert [c.get("default") for c in info["controls"]][:3] == [None, 1, 0]


def test_evaluate_gives_errors_in_cents_and_events_a_second(motor, knocks):
    held = dict.fromkeys(["density", "pitch", "variation"], "auto")

    def points(model, **controls):
        scores = mtcrnn.evaluate(model=folder(model), seconds=4, steps=2, controls=held | controls)
        return [(p["off"], p["off_units"]) for p in scores["sweeps"][0]["points"]]

    assert points(motor) == [(pytest.approx(0, abs=10), "cents")] * 2
    assert points(motor, pitch=1) == [(pytest.approx(100, abs=10), "cents")] * 2
    assert points(knocks) == [(pytest.approx(0, abs=0.1), "events a second")] * 2
    assert points(knocks, density=1.2)[0][0] == pytest.approx(0.2 * 3.25, abs=0.1)
