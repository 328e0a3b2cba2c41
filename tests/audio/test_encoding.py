import json
import shutil
import subprocess

import numpy as np
import pytest
import soundfile
from scipy.io import wavfile

from mtcrnn.audio.read import read_sound
from mtcrnn.audio.write import Encoding, write_audio
from mtcrnn.errors import UserError

SOUND = 0.5 * np.sin(np.arange(40_001) / [[9], [14]])


@pytest.mark.parametrize("sound", [SOUND, SOUND[0]], ids=["stereo", "mono"])
@pytest.mark.parametrize(
    ("name", "bits", "subtype"),
    [("a.wav", 24, "PCM_24"), ("a.wav", 32, "FLOAT"), ("a.flac", 24, "PCM_24")],
)
def test_deep_files_keep_what_16_bits_lose(tmp_path, sound, name, bits, subtype, caplog):
    path = tmp_path / name
    write_audio(path, iter(np.array_split(sound, 3, -1)), 48000, Encoding(bits, 0, 40_001))
    assert soundfile.info(path).subtype == subtype
    np.testing.assert_allclose(soundfile.read(path)[0].T, sound, atol=1e-7, rtol=0)
    assert len(read_sound(path)[0]) == 40_001 and not caplog.text
    if name == "a.wav":
        with pytest.warns(wavfile.WavFileWarning, match="not understood"):  # the loop points
            assert wavfile.read(path)[1].shape == sound.T.shape


@pytest.mark.parametrize(("name", "bits"), [("a.flac", 32), ("a.ogg", 24)])
def test_a_depth_that_the_format_lacks_is_refused(tmp_path, name, bits):
    with pytest.raises(UserError, match="Change --bits"):
        write_audio(tmp_path / name, SOUND, 8000, Encoding(bits))


@pytest.mark.parametrize("name", ["a.wav", "a.flac"])
def test_dither_carries_a_tone_under_one_step_and_spares_silence(tmp_path, name, caplog):
    tone = 0.4 / 32768 * np.sin(np.arange(80_000) / 5)
    write_audio(tmp_path / name, np.append(tone, np.zeros(99)), 8000, Encoding(dither_seed=1))
    back = soundfile.read(tmp_path / name)[0]
    assert back[:-99] @ tone / (tone @ tone) == pytest.approx(1, abs=0.03)
    assert np.std(back[:-99] - tone) * 32768 == pytest.approx(0.5, abs=0.01)
    assert not back[-99:].any() and "too quiet for 16 bits" in caplog.text


def test_only_what_is_lost_is_noted(tmp_path, caplog):
    write_audio(tmp_path / "a.wav", SOUND, 8000)
    write_audio(tmp_path / "a.wav", SOUND * 1e-4, 8000, Encoding(24))
    assert not caplog.text
    write_audio(tmp_path / "a.wav", np.array([0, 1, -2, 0.5]), 8000)
    assert "clips: 2 of its samples (50%)" in caplog.text
    write_audio(tmp_path / "a.wav", SOUND * 1e-4, 8000)
    assert "too quiet for 16 bits" in caplog.text


@pytest.mark.parametrize("bits", [16, 24, 32])
def test_libsndfile_reads_the_loop_points_of_a_wav(tmp_path, bits):
    write_audio(tmp_path / "a.wav", SOUND[0], 8000, Encoding(bits, loop_samples=40_001))
    log = " ".join(soundfile.info(tmp_path / "a.wav").extra_info.split())
    assert "Loop Count : 1" in log and "Type : 0 Start : 0 End : 40000" in log
    assert "(should be" not in log


@pytest.mark.skipif(not shutil.which("ffprobe"), reason="no ffprobe on PATH")
@pytest.mark.parametrize("name", ["a.ogg", "a.flac"])
@pytest.mark.parametrize("is_whole", [True, False])
def test_ffprobe_reads_the_loop_tags(tmp_path, name, is_whole):
    path = tmp_path / name
    write_audio(path, SOUND, 44100, Encoding(loop_samples=40_001 if is_whole else 50_000))
    command = ["ffprobe", "-v", "warning", "-of", "json", "-show_format", "-show_streams", path]
    result = subprocess.run(command, capture_output=True, text=True, check=True)
    found = json.loads(result.stdout)
    tags = found["format"].get("tags") or found["streams"][0]["tags"]
    points = {
        name: value for name, value in tags.items() if name.lower() not in ("encoder", "software")
    }
    assert points == ({"LOOPSTART": "0", "LOOPLENGTH": "40001"} if is_whole else {})
    assert not result.stderr
    np.testing.assert_allclose(soundfile.read(path)[0].T, SOUND, atol=0.1)
