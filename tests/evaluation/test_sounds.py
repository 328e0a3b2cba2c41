import numpy as np
import soundfile

from mtcrnn.evaluation.sounds import Sounds, common_sample_rate, read_sounds


def write(path, seconds, rate=4000):
    soundfile.write(path, np.random.default_rng(0).uniform(-0.5, 0.5, seconds * rate), rate)
    return path


def test_only_the_longest_files_are_cut_to_fit(tmp_path):
    for name, seconds in {"a": 20, "b": 1, "c": 9}.items():
        write(tmp_path / f"{name}.wav", seconds)
    assert [len(clip) / 4000 for clip in read_sounds(tmp_path, 4000, 11).clips] == [5, 1, 5]
    assert read_sounds(tmp_path, 4000, 30).seconds == 30


def test_a_damaged_file_in_a_folder_is_left_out(tmp_path, caplog):
    write(tmp_path / "good.wav", 2)
    (tmp_path / "bad.wav").write_bytes(b"")
    assert read_sounds(tmp_path, common_sample_rate(tmp_path)).seconds == 2
    assert "bad.wav" in caplog.text


def test_the_lower_sample_rate_is_used(tmp_path):
    paths = write(tmp_path / "a.wav", 1, 44100), write(tmp_path / "b.wav", 1, 8000)
    assert common_sample_rate(*paths) == 8000


def test_halves_alternate_between_clips_and_share_nothing():
    first, second = Sounds("", [np.full(2, n) for n in range(4)], 1).halves()
    assert (first.tolist(), second.tolist()) == ([0, 0, 2, 2], [1, 1, 3, 3])
    first, second = Sounds("", [np.arange(4)], 1).halves()
    assert (first.tolist(), second.tolist()) == ([0, 1], [2, 3])
