import _thread
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr
from matplotlib.figure import Figure

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.model.saturation import saturation
from mtcrnn.synthesis import plot
from mtcrnn.synthesis.chain import Chain


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def generate(words):
    return main(["generate", *words.split()])


def test_rate_channels_and_bits():
    assert generate("--seconds 1.5 --sample-rate 44100 --channels 2 --bits 32 --out a.wav") == 0
    audio, rate = soundfile.read("a.wav")
    expected = soxr.resample(mtcrnn.load("pop").generate(2), 16000, 44100)[:66150]
    assert rate == 44100 and soundfile.info("a.wav").subtype == "FLOAT"
    np.testing.assert_allclose(audio, np.stack([expected, expected], axis=1), atol=1e-5)


def test_sixteen_bits_are_dithered_alike_each_time():
    for name in "ab":
        assert generate(f"--model engine --seconds 0.5 --channels 2 --out {name}.wav") == 0
    assert Path("a.wav").read_bytes() == Path("b.wav").read_bytes()
    left, right = soundfile.read("a.wav")[0].T
    error = left - mtcrnn.load("engine").generate(0.5)
    assert error.std() * 32768 == pytest.approx(0.5, abs=0.03) and (left == right).all()


def test_a_loop_has_its_points_at_the_rate_of_the_file():
    assert generate("--seconds 0.3 --sample-rate 48000 --loop --plot --out a.wav") == 0
    assert "End : 14399" in " ".join(soundfile.info("a.wav").extra_info.split())


@pytest.mark.parametrize("options", ["--out a.wav --plot", "--out a.flac --loop"])
def test_ctrl_c_keeps_what_was_made(options, ctrl_c, monkeypatch, capsys):
    expected, read = mtcrnn.load("pop").generate(3), Chain.read

    def interrupted(self, samples):
        if self.position <= 80_000 < self.position + samples:
            _thread.interrupt_main()  # as on Windows, it wakes no wait
        time.sleep(0.02 * (self.position > 80_000))
        return read(self, samples)

    monkeypatch.setattr(Chain, "read", interrupted)
    assert generate(f"--seconds 3000 {options}") == 130
    printed = capsys.readouterr().out.split()
    assert sorted(printed) == sorted(path.name for path in Path().iterdir())
    audio = soundfile.read(printed[0])[0]
    assert 3 * 16000 < len(audio) < 3000 * 16000
    if "--loop" in options:
        assert b"LOOPSTART" not in Path(printed[0]).read_bytes()
    else:
        np.testing.assert_allclose(audio[: len(expected)], expected, atol=1e-4)


def test_like_neither_takes_nor_plots_a_control_that_it_ignores(monkeypatch, capsys, caplog):
    soundfile.write("in.wav", np.random.default_rng(0).normal(0, 0.1, 4000), 16000)
    assert generate("--like in.wav --control rate=3 --out a.wav") == 1
    assert "no effect on rate" in capsys.readouterr().err and not Path("a.wav").exists()
    drawn = []
    monkeypatch.setattr(plot, "draw_control", lambda axis, control, *_: drawn.append(control.name))
    assert generate("--like in.wav --plot") == 0 and not drawn
    assert generate("--seconds 0.1 --plot") == 0 and drawn == ["rate"]
    mtcrnn.load("pop").generate(0.01, {"rate": 3}, like="in.wav")
    assert "rate has no effect" in caplog.text


def test_auto_is_rest_in_a_model_without_free_controls():
    model = mtcrnn.load("pop")
    stream = model.stream(controls={"rate": 8})
    stream.release("rate")
    np.testing.assert_array_equal(stream.read(8000), model.generate(0.5))
    assert generate("--control auto --seconds 0.5 --bits 32 --out a.wav") == 0
    np.testing.assert_array_equal(soundfile.read("a.wav")[0], model.generate(0.5))


def test_the_note_says_where_a_control_saturates(capsys):
    assert generate("--model engine --control rev=127 --seconds 0.3 --bits 32 --out a.wav") == 0
    limit = saturation(mtcrnn.load("engine").tiers)["rev"][1]
    assert f"It saturates at {limit:.4g}." in capsys.readouterr().err
    at_limit = mtcrnn.load("engine").generate(0.3, {"rev": limit})
    np.testing.assert_array_equal(soundfile.read("a.wav")[0], at_limit)
    assert generate("--control rate=9 --seconds 0.1") == 0
    notes = capsys.readouterr().err
    assert "outside the trained range" in notes and "saturates" not in notes


def test_resampling_asks_no_curve_for_a_time_past_the_end():
    assert generate("--control expr:3+sqrt(1-t) --seconds 1 --sample-rate 48000") == 0


def test_a_wide_feature_is_an_image_of_bounded_size():
    axis = Figure().subplots()
    values = np.random.default_rng(0).normal(size=(10_000, 300))
    plot.draw_feature(axis, "mfcc", np.arange(10_000) / 250, values)
    assert axis.images[0].get_array().shape == (300, 2000) and not axis.lines
