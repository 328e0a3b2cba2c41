"""Stereo and free controls, from the stream to files and the speaker."""

import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.controls.curves import is_release
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError
from mtcrnn.live.voice import Voice
from mtcrnn.synthesis import plot


def pitches(audio, rate):
    return list(np.abs(np.fft.rfft(audio, rate, axis=0)).argmax(axis=0))


def test_a_control_is_free_until_set_and_after_release(tones):
    stream = tones.stream(controls={"kind": "auto"})
    assert tones.free_controls and stream.chain.curves == [{}]
    free = tones.generate(0.3)
    assert free.shape == (14400, 2) and free.dtype == np.float32
    for release in lambda: stream.release("Loudness"), lambda: stream.read(0, {"loudness": None}):
        assert not stream.read(1000, {"loudness": 0}).any()
        release()
        at = stream.chain.position
        np.testing.assert_array_equal(stream.read(1000), free[at : at + 1000])
    with pytest.raises(UserError, match="unknown control"):
        stream.release("pitch")


def test_a_class_named_auto_is_a_class():
    assert not is_release("auto", Control("vehicle", classes=("bus", "Auto")))


def test_recordings_reach_the_chain_in_stereo(tones, tmp_path):
    pair = tones.generate(0.2)
    soundfile.write(tmp_path / "a.wav", pair, 48000)
    setup = tones.setup(tmp_path / "a.wav", pair[:, 0], None, "compiled")
    assert pitches(setup.like, 48000) == [440, 12000] and setup.prime.shape == pair.shape
    assert tones.setup((pair, 24000), pair, None, "compiled").like.shape == (19200, 2)
    with pytest.raises(UserError, match=r"\[samples, 2\]"):
        tones.setup(pair.T, None, None, "compiled")


@pytest.mark.parametrize("options", ["", "--loop --sample-rate 44100", "--backend torch"])
def test_takes_are_stereo(tones, tmp_path, options):
    words = f"generate --model second --seconds 1 --count 2 --control auto {options} --out"
    assert main([*words.split(), str(tmp_path / "a.flac")]) == 0
    audio, rate = soundfile.read(tmp_path / "a-2.flac")
    assert len(audio) == rate and pitches(audio, rate) == [440, 12000]
    assert sorted(path.name for path in tmp_path.iterdir()) == ["a-1.flac", "a-2.flac"]


def test_a_mix_down_and_the_plot_of_a_free_control(tones, tmp_path, monkeypatch):
    drawn = {}
    monkeypatch.setattr(plot, "draw_control", lambda _, c, *rest: drawn.update({c.name: rest}))
    words = ["generate", "--model", "second", "--seconds", "1", "--control", "pour", "--out"]
    assert main([*words, str(tmp_path / "a.wav"), "--plot"]) == 0
    seconds, values, is_free = drawn["loudness"]
    np.testing.assert_allclose(values, 0.5 + 0.2 * np.sin(3 * seconds), atol=1e-6)
    assert is_free and not drawn["kind"][2]
    assert main([*words, str(tmp_path / "b.wav"), "--channels", "1"]) == 0
    mono = soundfile.read(tmp_path / "b.wav")[0]
    np.testing.assert_allclose(mono, tones.generate(1).mean(axis=1), atol=1e-4)


def test_a_touch_glides_from_where_the_model_had_the_control(tones):
    voice = Voice(tones, 44100, 0)
    assert pitches(voice.read(22050), 44100) == [440, 12000]
    knob = voice.knobs["loudness"]
    voice.receive("loudness", 0)
    assert voice.value(knob) == pytest.approx(0.7, abs=0.01)
    assert 0.1 < knob.at(knob.curve.start_seconds + 0.008) < 0.6
    assert not voice.read(4000)[-100:].any()
    voice.receive("loudness", "auto")
    assert voice.read(4000)[-100:].any() and voice.value(knob) > 0.6


@pytest.mark.parametrize(("most", "shape"), [(8, (768, 2)), (1, (768,))])
def test_the_speaker_is_stereo_if_it_can_be(tones, monkeypatch, most, shape):
    write = MagicMock(side_effect=[None, KeyboardInterrupt])
    device = SimpleNamespace(
        PortAudioError=ZeroDivisionError,
        OutputStream=lambda **settings: MagicMock(write=write, **settings),
        query_devices=lambda kind: {"name": "box", "max_output_channels": most},
    )
    monkeypatch.setitem(sys.modules, "sounddevice", device)
    assert main(["play", "--model", "second", "--speaker", "--control", "0"]) == 0
    assert write.call_args[0][0].shape == shape and not write.call_args[0][0].any()
