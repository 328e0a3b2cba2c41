import json
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest
import soundfile

from mtcrnn.datasets import store
from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.datasets.load import describe_corpus, load_corpus
from mtcrnn.errors import UserError

RATE = 4000


def noise(seconds=2.0, seed=0):
    return np.random.default_rng(seed).uniform(-0.3, 0.3, round(seconds * RATE))


@pytest.fixture
def put(tmp_path):
    def put(name, content=None, **options):
        path = tmp_path / "takes" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        if isinstance(content, str):
            path.write_text(content, encoding="utf-8")
        else:
            audio = noise(seed=list(name.encode())) if content is None else content
            soundfile.write(path, audio, RATE, **options)
        return str(path)

    return put


@pytest.fixture
def load(tmp_path):
    def load(kind="folder", **settings):
        settings = {"path": str(tmp_path / "takes"), "sample_rate": RATE} | settings
        return load_corpus(DatasetConfig(kind, **settings), tmp_path / "cache")

    return load


def values(corpus, name, at=0.0):
    return [float(clip.curves[name](np.array([at]))[0]) for clip in corpus.clips]


def names(corpus):
    return [control.name for control in corpus.controls]


def test_one_unlabelled_file_gets_loudness_and_brightness(put, load):
    dull = np.convolve(noise(4), np.ones(8) / 4, "same")
    corpus = pickle.loads(pickle.dumps(load(path=put("my wind.WAV", np.r_[dull, noise(4) / 9]))))
    assert (corpus.name, names(corpus)) == ("my wind", ["loudness", "brightness"])
    assert [(control.low, control.high) for control in corpus.controls] == [(0, 1), (0, 1)]
    # The labels are slow, so they are read well away from the step at 4 s.
    assert values(corpus, "loudness", 0)[0] > 0.8 > 0.2 > values(corpus, "loudness", 8)[0]
    assert values(corpus, "brightness", 8)[0] > 0.8 > 0.2 > values(corpus, "brightness", 0)[0]


def test_bad_files_are_named_and_left_out(put, load):
    put("good.wav")
    put("silent.wav", np.full(3 * RATE, 0.25))
    put("short.wav", noise(0.2))
    put("nan.wav", np.r_[noise(), np.nan], subtype="FLOAT")
    put("\x1b[2Jempty.wav", "")
    summary = describe_corpus(load())
    for part in ["1 file,", "silent.wav: it is silent", "(0.2 s of sound", "nan.wav: it has NaN"]:
        assert part in summary
    assert "\\x1b[2Jempty.wav: the file is empty" in summary


def test_nothing_usable_is_an_error(put, load):
    put("notes.txt", "none")
    with pytest.raises(UserError, match="no sound files"):
        load()
    put("a.wav", noise(0.2))
    with pytest.raises(UserError, match=r"a\.wav: it is too short"):
        load()


def test_a_row_for_each_file(put, load):
    for name in ["a.wav", "b.flac", "unlabelled.wav"]:
        put(name)
    table = "File,Wet (mm),Roof,mic\nA.WAV,1.5,tin,3\nb,4,Tile,3\ngone.wav,9,tin,3\n"
    corpus = load(labels=put("../my labels.csv", table))
    assert [control.describe() for control in corpus.controls] == ["1.5 to 4 mm", "Tile, tin"]
    assert (values(corpus, "wet"), values(corpus, "roof")) == ([1.5, 4], [1, 0])
    assert "line 4" in corpus.left_out["gone.wav"]
    assert "no label" in corpus.left_out["unlabelled.wav"]


def test_long_silence_is_cut_and_labels_stay_aligned(put, load):
    put("a.wav", np.r_[noise(), np.zeros(RATE), noise(), np.zeros(10 * RATE), noise(5)])
    table = put("a.csv", "time,clock,half\n0,0,early\n16,,late\n20,20,\n")
    for corpus in [load(), load(labels=table)]:
        assert [clip.samples / RATE for clip in corpus.clips] == [5.5, 5.5]
        assert values(corpus, "clock", 1) == pytest.approx([1, 15.5])
        assert (values(corpus, "half", 1), values(corpus, "half", 2)) == ([0, 0], [0, 1])


def test_a_long_file_is_split_without_loss(put, load, monkeypatch):
    monkeypatch.setattr(store, "PIECE_SECONDS", 5)
    put("a.wav", noise(15.5) - noise(15.5).mean(), subtype="FLOAT")
    corpus = load()
    assert [clip.samples / RATE for clip in corpus.clips] == [5, 5, 5.5]
    joined = np.concatenate([clip.audio() for clip in corpus.clips])
    np.testing.assert_allclose(joined, noise(15.5) - noise(15.5).mean(), atol=1e-6)
    assert "1 file in 3 clips" in describe_corpus(corpus)


def test_params_in_a_parallel_folder(put, load, tmp_path):
    for index, name in enumerate(["a", "b", "gone"]):
        level = {"times": [0, 2], "values": [index, 5], "maxval": None}
        kind = {"times": [0], "values": [index], "units": "category"}
        put(f"../params/{name}.params", json.dumps({"meta": {}, "level": level, "kind": kind}))
    put("a.wav")
    put("b.wav")
    for corpus in [load(), load(labels=str(tmp_path / "params"))]:
        assert [control.describe() for control in corpus.controls] == ["0 to 5", "0, 1"]
        assert values(corpus, "level", 1) == [2.5, 3]
        assert list(corpus.left_out) == ["gone.params"]


def test_names_and_folders_are_labels_to_pick_among(put, load):
    put("all/dry/Pop--rate-00.50--center frequency-220.00--v-000.wav")
    put("all/wet/day 1/Pop--rate-00.50--center frequency-440.00--v-001.wav")
    corpus = load()
    assert names(corpus) == ["center frequency", "class"]
    assert corpus.controls[1].classes == ("dry", "wet")
    assert names(load(controls=("Class", "loudness"))) == ["class", "loudness"]
    assert names(load(controls=())) == []
    with pytest.raises(UserError, match="center frequency, class, loudness, brightness"):
        load(controls=("pitch",))


def test_folders_that_repeat_a_label_add_no_control(put, load):
    put("x/a.wav")
    put("y/b.wav")
    put("labels.csv", "file,kind\na,rain\nb,wind\n")
    assert names(load()) == ["kind"]


def test_a_bad_sidecar_costs_only_its_own_file(put, load):
    for name, last in [("a", "1"), ("b", "2"), ("c", "oops")]:
        put(f"{name}.wav")
        put(f"{name}.csv", f"time,x\n0,0\n1,{last}\n")
    corpus = load()
    assert values(corpus, "x", 1) == [1, 2] and "c.csv, line 3" in corpus.left_out["c.wav"]


def test_the_cache_follows_content_and_mends_itself(put, load, monkeypatch):
    put("a.wav")
    with ThreadPoolExecutor(2) as pool:
        first, second = (corpus.clips[0] for corpus in pool.map(lambda _: load(), range(2)))
    assert first.path == second.path != load(sample_rate=8000).clips[0].path
    first.path.write_bytes(b"cut short")
    assert len(load().clips[0].audio()) == 2 * RATE
    put("a.wav", noise(seed=5))
    changed = load().clips[0].path
    monkeypatch.delattr(store, "read_blocks")
    assert load().clips[0].path == changed != first.path


def test_fill_runs_across_the_pour_and_not_the_room_noise(put, load):
    put("pour.wav", np.r_[noise(2) / 30, noise(4), noise(1) / 100])
    corpus = load("fill")
    assert corpus.name == "fill" and corpus.seconds == pytest.approx(4, abs=0.05)
    assert [values(corpus, "fill", at)[0] for at in (0, 2, 4)] == pytest.approx(
        [0, 0.5, 1], abs=0.02
    )


@pytest.mark.parametrize(
    ("files", "containers"),
    [
        (["jug.wav"], None),
        (["jug.wav", "tall.glass.wav"], ("jug", "tall.glass")),
        (["jug/1.wav", "jug/2.wav", "mug/1.wav"], ("jug", "mug")),
        ([f"{take}.wav" for take in range(33)], None),
    ],
)
def test_a_pours_container_is_its_folder_or_its_file(put, load, files, containers):
    for name in files:
        put(name)
    classes = {control.name: control.classes for control in load("fill").controls}
    assert classes == {"fill": ()} | ({"container": containers} if containers else {})


def test_heartbeat_measures_each_rate(put, load):
    t = np.arange(6 * RATE) / RATE
    for name, period in [("murmur/a.wav", 0.6), ("normal/b.wav", 1.0)]:
        put(name, noise(6) * (0.02 + (t % period < 0.05) + ((t - 0.28) % period < 0.05)))
    put("normal/hiss.wav", noise(6))
    corpus = load("heartbeat")
    assert values(corpus, "rate") == pytest.approx([100, 60], rel=0.02)
    assert values(corpus, "class") == [0, 1]
    assert "no heart rate" in corpus.left_out["normal/hiss.wav"]


def test_a_synthesiser_cycles_over_its_range_with_fixed_seeds(load):
    corpus, again = (load("pop", path=None, clips=14, clip_seconds=1.0) for _ in range(2))
    assert values(corpus, "rate") == [*np.linspace(2, 8, 13), 2]
    paths = [clip.path for clip in corpus.clips]
    assert paths == [clip.path for clip in again.clips] and len(set(paths)) == 14


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"kind": "rain"}, "pop.*folder"),
        ({"kind": "pop"}, "takes no dataset.path"),
        ({"kind": "pop", "path": None, "clips": 0}, "dataset.clips"),
        ({"kind": "pop", "path": None, "clip_seconds": np.nan}, "dataset.clip_seconds"),
        ({"kind": "fill", "path": None}, "Add dataset.path"),
        ({"sample_rate": 100}, "4000 to 48000"),
        ({}, "no file or folder"),
    ],
)
def test_bad_settings(load, settings, cause):
    with pytest.raises(UserError, match=cause):
        load(**settings)
