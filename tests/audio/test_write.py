import subprocess
import sys
import wave

import numpy as np
import pytest
import soundfile

from mtcrnn.audio import write
from mtcrnn.audio.write import check_output, write_audio
from mtcrnn.errors import UserError

SOUND = 0.5 * np.sin(np.arange(40_000) / [[9], [14]])


@pytest.mark.parametrize(("suffix", "tolerance"), [("wav", 2e-5), ("FLAC", 2e-5), ("ogg", 0.1)])
def test_arrays_and_streams_come_back(tmp_path, suffix, tolerance):
    path = tmp_path / "new" / f"é.{suffix}"
    write_audio(path, SOUND, 16000)
    np.testing.assert_allclose(soundfile.read(path)[0].T, SOUND, atol=tolerance)
    write_audio(path, iter(np.array_split(SOUND[0], 7)), 8000)
    audio, rate = soundfile.read(path)
    assert rate == 8000
    np.testing.assert_allclose(audio, SOUND[0], atol=tolerance)


def test_loud_samples_clip_in_a_wav_that_any_reader_opens(tmp_path):
    write_audio(tmp_path / "a.wav", np.array([1.0, 3.0, -3.0]), 8000)
    with wave.open(str(tmp_path / "a.wav")) as file:
        assert np.frombuffer(file.readframes(9), "<i2").tolist() == [32767, 32767, -32768]


def test_a_wav_past_the_riff_limit_becomes_rf64(tmp_path, monkeypatch):
    monkeypatch.setattr(write, "MAX_RIFF_BYTES", 1000)
    write_audio(tmp_path / "a.wav", iter(SOUND), 8000)
    assert soundfile.info(tmp_path / "a.wav").format == "RF64"
    np.testing.assert_allclose(soundfile.read(tmp_path / "a.wav")[0], SOUND.ravel(), atol=2e-5)


@pytest.mark.parametrize("suffix", write.SUFFIXES)
def test_a_failure_half_way_keeps_the_old_file(tmp_path, suffix):
    path = tmp_path / f"a{suffix}"
    path.write_text("old")
    with pytest.raises(UserError, match="NaN"):
        write_audio(path, iter([SOUND[0], np.array([np.nan])]), 8000)
    assert list(tmp_path.iterdir()) == [path] and path.read_text() == "old"


@pytest.mark.skipif(sys.platform == "win32", reason="needs a limit on file size")
def test_a_full_disk_is_an_error_and_leaves_nothing(tmp_path):
    script = """
import pathlib, resource, sys, numpy
from mtcrnn.audio.write import SUFFIXES, UserError, write_audio
resource.setrlimit(resource.RLIMIT_FSIZE, (9000, 9000))
noise = numpy.random.default_rng(0).uniform(-1, 1, 90000)
for suffix in SUFFIXES:
    try:
        write_audio(pathlib.Path(sys.argv[1], "a" + suffix), noise, 16000)
    except UserError as error:
        print(error)
"""
    result = subprocess.run(
        [sys.executable, "-c", script, tmp_path], capture_output=True, text=True
    )
    assert (result.stdout.count("free space"), result.stderr) == (3, "")
    assert not list(tmp_path.iterdir())


def test_check_output_fails_early_and_makes_nothing(tmp_path):
    (tmp_path / "file").touch()
    check_output(tmp_path / "new/a.wav")
    for name, cause in {"a.mp3": ".wav, .flac", "file/a.wav": "write to", "": "folder"}.items():
        with pytest.raises(UserError, match=cause):
            check_output(tmp_path / name)
    assert list(tmp_path.iterdir()) == [tmp_path / "file"]
