import os
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from mtcrnn.audio import read
from mtcrnn.audio.read import find_audio, read_audio, read_blocks
from mtcrnn.errors import UserError

RATE = 16000
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs FFmpeg")


def tone(seconds=1.0, rate=RATE):
    return 0.5 * np.sin(2 * np.pi * 400 * np.arange(round(seconds * rate)) / rate)


def saved(path, audio, rate=RATE, **options):
    soundfile.write(path, audio, rate, **options)
    return path


@pytest.mark.parametrize(
    ("kind", "subtype", "tolerance"),
    [
        ("WAV", "PCM_U8", 1e-2),
        ("WAV", "PCM_16", 1e-4),
        ("WAVEX", "PCM_24", 1e-6),
        ("RF64", "PCM_32", 1e-6),
        ("WAV", "DOUBLE", 1e-6),
        ("AIFF", "PCM_24", 1e-6),
        ("FLAC", "PCM_16", 1e-4),
        ("OGG", "VORBIS", 0.1),
        ("OGG", "OPUS", 0.2),
        ("MP3", None, 0.1),
    ],
)
def test_formats_need_no_ffmpeg(tmp_path, monkeypatch, kind, subtype, tolerance):
    monkeypatch.setenv("PATH", "")
    audio, rate = read_audio(saved(tmp_path / "é [1], a=b.x", tone(), format=kind, subtype=subtype))
    assert (rate, audio.dtype) == (RATE, np.float32)
    np.testing.assert_allclose(audio[500:-500], tone()[500:-500], atol=tolerance)


@pytest.mark.parametrize("kind", ["WAV", "RF64", "W64", "AIFF", "FLAC", "OGG", "MP3"])
def test_a_truncated_file_is_refused(tmp_path, kind):
    noise = np.random.default_rng(0).uniform(-0.5, 0.5, 4 * RATE)
    path = saved(tmp_path / "cut", noise, format=kind)
    path.write_bytes(path.read_bytes()[: path.stat().st_size * 2 // 3])
    with pytest.raises(UserError, match=r"cut.*truncated"):
        read_audio(path)


def test_a_wav_written_to_a_pipe_is_not_truncated(tmp_path):
    path = saved(tmp_path / "a.wav", tone())
    data = path.read_bytes()
    path.write_bytes(data[:4] + b"\xff" * 4 + data[8:40] + b"\xff" * 4 + data[44:])
    assert len(read_audio(path)[0]) == RATE


@pytest.mark.parametrize(
    ("dtype", "bits", "scale"), [("<i8", 64, 2**63), ("<i4", 24, 2**23), ("<i4", 24, 2**31)]
)
def test_wide_and_padded_integers(tmp_path, monkeypatch, dtype, bits, scale):
    monkeypatch.setenv("PATH", "")
    data, width = (tone() * scale).astype(dtype).tobytes(), np.dtype(dtype).itemsize
    layout = struct.pack("<4sIHHIIHH", b"fmt ", 16, 1, 1, RATE, RATE * width, width, bits)
    body = b"WAVE" + layout + b"data" + struct.pack("<I", len(data)) + data
    (tmp_path / "a.wav").write_bytes(b"RIFF" + struct.pack("<I", len(body)) + body)
    np.testing.assert_allclose(read_audio(tmp_path / "a.wav")[0], tone(), atol=1e-6)


def test_resampling_in_blocks_keeps_time(tmp_path):
    blocks, rate = read_blocks(saved(tmp_path / "a.wav", tone(14, 44100), 44100), RATE)
    blocks = list(blocks)
    assert rate == RATE and len(blocks) > 2
    np.testing.assert_allclose(np.concatenate(blocks)[200:-200], tone(14)[200:-200], atol=1e-3)


def test_dc_goes_and_padding_stays_silent(tmp_path):
    audio, _ = read_audio(saved(tmp_path / "a.wav", np.r_[tone() + 0.3, np.zeros(RATE)]))
    np.testing.assert_allclose(audio[:RATE], tone(), atol=1e-4)
    assert not audio[RATE:].any()


def test_cancelling_channels_are_heard(tmp_path):
    path = saved(tmp_path / "a.wav", np.c_[tone(), -tone()])
    np.testing.assert_allclose(abs(read_audio(path)[0]), abs(tone()), atol=1e-4)
    np.testing.assert_allclose(read_audio(path, mono=False)[0], [tone(), -tone()], atol=1e-4)


def test_floats_past_one_are_scaled_and_not_clipped(tmp_path):
    audio, _ = read_audio(saved(tmp_path / "a.wav", 8 * tone(), subtype="FLOAT"))
    np.testing.assert_allclose(audio, 2 * tone(), atol=1e-5)


def test_each_bad_file_has_its_cause(tmp_path, monkeypatch):
    saved(tmp_path / "nan.wav", np.r_[tone(), np.nan], subtype="FLOAT")
    saved(tmp_path / "none.wav", np.zeros(0))
    saved(tmp_path / "slow.wav", tone(), rate=10)
    saved(tmp_path / "long.wav", tone(5))
    (tmp_path / "empty.wav").touch()
    (tmp_path / "other.m4a").write_text("words")
    monkeypatch.setenv("PATH", "")
    monkeypatch.setattr(read, "MAX_HOURS", 0.001)
    for name, cause in {
        "nan.wav": "NaN or infinite samples at 1.00 s",
        "none.wav": "no samples",
        "slow.wav": "10 Hz",
        "long.wav": "longer than",
        "empty.wav": "file is empty",
        "other.m4a": "FFmpeg, which is not installed",
        "absent.wav": "No such file",
        "": "folder",
    }.items():
        with pytest.raises(UserError, match=cause):
            read_audio(tmp_path / name)


@needs_ffmpeg
@pytest.mark.parametrize("kind", ["adts", "flac", "mp3", "ogg"])
def test_files_with_no_stated_length_are_read_to_the_end(tmp_path, kind):
    loud_then_quiet = np.r_[np.random.default_rng(0).uniform(-0.5, 0.5, RATE), tone(2) / 100]
    source = saved(tmp_path / "a.wav", loud_then_quiet)
    command = ["ffmpeg", "-v", "error", "-i", source, "-q:a", "3", "-f", kind, "-"]
    (tmp_path / "b").write_bytes(subprocess.run(command, capture_output=True, check=True).stdout)
    assert len(read_audio(tmp_path / "b", RATE)[0]) / RATE == pytest.approx(3, abs=0.2)


@pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")
def test_find_audio_skips_strays_and_survives_a_loop(tmp_path):
    for name in ["b/X.WAV", "a.flac", "._a.wav", ".DS_Store", "__MACOSX/c.wav", "notes.txt"]:
        (tmp_path / name).parent.mkdir(exist_ok=True)
        (tmp_path / name).touch()
    (tmp_path / "b/loop").symlink_to(tmp_path)
    assert find_audio(tmp_path) == [tmp_path / "a.flac", tmp_path / "b/X.WAV"]
    assert find_audio(tmp_path / "a.flac") == [tmp_path / "a.flac"]
