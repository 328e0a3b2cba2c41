import queue
import socket
import sys
from types import SimpleNamespace
from unittest.mock import MagicMock

import numpy as np
import pytest

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.live.resampler import Resampler
from mtcrnn.live.voice import Speedometer

pytest.importorskip("uvicorn")
pytestmark = pytest.mark.usefixtures("in_workplace")


class PortAudioError(Exception):
    pass


@pytest.fixture
def device(monkeypatch):
    """A sounddevice that takes only `rates`, and is interrupted after 20 blocks."""

    def write(block):
        fake.blocks.append(block)
        if len(fake.blocks) == 20:
            raise KeyboardInterrupt

    def open_stream(samplerate, **settings):
        if samplerate not in fake.rates:
            raise PortAudioError("Invalid sample rate")
        return MagicMock(samplerate=samplerate, write=write)

    fake = SimpleNamespace(PortAudioError=PortAudioError, OutputStream=open_stream, blocks=[])
    fake.query_devices = lambda kind: {"name": "box", "default_samplerate": 48000.0}
    fake.rates = [8000]
    monkeypatch.setitem(sys.modules, "sounddevice", fake)
    return fake


@pytest.mark.parametrize("rate", [8000, 48000])
def test_the_speaker_plays_what_generate_gives(device, rate):
    device.rates = [rate]
    options = ["--control", "sine:2:8:0.1", "--temperature", "0.8", "--seed", "4"]
    assert main(["play", "--model", "first", "--speaker", *options]) == 0
    played = np.concatenate(device.blocks)
    expected = mtcrnn.load("first").generate(1, {"rate": "sine:2:8:0.1"}, 4, temperature=0.8)
    if rate != 8000:
        whole = Resampler(8000, rate)
        expected = whole.convert(expected[: whole.needs(len(played))], len(played))
    np.testing.assert_array_equal(played, expected[: len(played)])


def test_a_slow_model_says_so_once(device, monkeypatch, capsys):
    add = Speedometer.add
    monkeypatch.setattr(Speedometer, "add", lambda self, sound, work: add(self, sound, 10 * sound))
    assert main(["play", "--model", "first", "--speaker"]) == 0
    assert capsys.readouterr().err.count("too slow for real time") == 1


def test_a_device_that_is_missing_or_refuses(device, capsys):
    device.rates = []
    assert main(["play", "--model", "first", "--speaker"]) == 1
    assert "cannot play on box" in capsys.readouterr().err
    device.query_devices = MagicMock(side_effect=PortAudioError("Error querying device -1"))
    assert main(["play", "--model", "first", "--speaker"]) == 1
    assert "no sound device" in capsys.readouterr().err


def test_the_address_is_on_loopback_and_opens_in_the_browser(monkeypatch, capsys):
    opened = queue.Queue()
    monkeypatch.setattr("webbrowser.open", opened.put)
    monkeypatch.setattr("uvicorn.Server.run", MagicMock(side_effect=KeyboardInterrupt))
    assert main(["play", "--model", "./unlisted", "--port", "0", "--osc", "0"]) == 0
    address = capsys.readouterr().out.strip()
    assert address.startswith("http://127.0.0.1:") and opened.get(timeout=60) == address


@pytest.mark.parametrize(("options", "first"), [([], "birds"), (["--model", "pop"], "pop")])
def test_the_page_opens_on_a_recorded_model_unless_one_is_named(monkeypatch, options, first):
    monkeypatch.setattr("mtcrnn.live.server.build_server", build := MagicMock())
    assert main(["play", "--no-browser", "--port", "0", *options]) == 0
    assert build.call_args.args[0].catalogue.first == first


@pytest.mark.parametrize(
    ("options", "message"),
    [
        (["--model", "other"], "unknown model"),
        (["--model", "damaged"], "cannot open the tier"),
        (["--temperature", "0"], "goes with --speaker"),
        (["--certificate", "none.pem"], "cannot use the certificate"),
        (["--port", "TAKEN"], "another --port"),
    ],
)
def test_bad_options(options, message, capsys):
    with socket.create_server(("127.0.0.1", 0)) as taken:
        words = [word.replace("TAKEN", str(taken.getsockname()[1])) for word in options]
        assert main(["play", "--model", "first", "--no-browser", *words]) == 1
    assert message in capsys.readouterr().err


def test_portaudio_failing_at_import_is_explained(tmp_path, monkeypatch, capsys):
    (tmp_path / "sounddevice.py").write_text("raise Exception('Error initializing PortAudio')")
    monkeypatch.syspath_prepend(tmp_path)
    monkeypatch.delitem(sys.modules, "sounddevice", raising=False)
    assert main(["play", "--model", "first", "--speaker"]) == 1
    assert "PortAudio could not start" in capsys.readouterr().err
