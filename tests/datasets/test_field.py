import logging
import tracemalloc

import numpy as np
import pytest
import soundfile

from mtcrnn.controls.spec import Control
from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.datasets.load import describe_corpus, load_corpus
from mtcrnn.errors import UserError


@pytest.fixture
def record(tmp_path):
    def record(name, rate=8000, channels=1, seconds=2, level=0.3, subtype="PCM_24"):
        rng = np.random.default_rng(list(name.encode()))
        audio = rng.uniform(-level, level, (round(seconds * rate), channels))
        (tmp_path / "takes").mkdir(exist_ok=True)
        soundfile.write(tmp_path / "takes" / name, audio, rate, subtype)
        return tmp_path / "takes" / name

    return record


@pytest.fixture
def load(tmp_path):
    def load(kind="field", **settings):
        own = {"sample_rate": None, "channels": None} if kind == "field" else {}
        settings = {"path": str(tmp_path / "takes")} | own | settings
        return load_corpus(DatasetConfig(kind, **settings), tmp_path / "cache")

    return load


def test_a_stereo_recording_is_kept_as_it_is(record, load):
    stored, _ = soundfile.read(record("a.wav", 44100, 2))
    corpus = load()
    assert (corpus.sample_rate, corpus.channels, corpus.seconds) == (44100, 2, 2)
    np.testing.assert_allclose(corpus.clips[0].audio(), stored - stored.mean(axis=0), atol=1e-6)
    assert load(channels=1).clips[0].audio().shape == (88200,)
    assert load(sample_rate=8000).clips[0].audio().shape == (16000, 2)


def test_the_format_is_the_highest_among_the_usable_files(record, load):
    record("a.wav", 2000)
    record("short.wav", 32000, 2, seconds=0.1)
    assert (load().sample_rate, load().channels) == (4000, 1)
    record("b.wav", 96000, 4)
    corpus = load()
    assert [clip.audio().shape for clip in corpus.clips] == [(96000, 2)] * 2
    for part in ["48000 Hz, stereo", "from 96000 Hz", "from 4 channels", "1 file mono, copied"]:
        assert part in describe_corpus(corpus)


def test_derived_controls_are_left_to_the_recipe(record, load):
    files = [record("a.wav"), record("b.wav", level=0.1)]
    corpus = load()
    assert corpus.controls == (Control("loudness"), Control("brightness"))
    assert corpus.derived == ("loudness", "brightness") and not corpus.clips[0].curves
    assert load("folder").derived == ()
    (table := files[0].with_name("labels.csv")).write_text("file,loudness\na,3\nb,7\n")
    corpus = load(controls=("loudness", "brightness"))
    assert corpus.derived == ("brightness",) and list(corpus.clips[0].curves) == ["loudness"]
    assert corpus.files == (*files, table)
    table.write_text("file,loudness\na,3\nb,3\n")
    assert load().derived == ("loudness", "brightness")


def test_memory_does_not_grow_with_length(record, load):
    def peak_bytes(minutes):
        path = record(f"{minutes}.wav", 16000, 2, 60 * minutes, subtype="PCM_16")
        tracemalloc.start()
        try:
            assert load(path=str(path)).seconds == 60 * minutes
            return tracemalloc.get_traced_memory()[1]
        finally:
            tracemalloc.stop()

    assert peak_bytes(5) < 1.5 * peak_bytes(1)


@pytest.mark.parametrize("kind", ["folder", "field"])
@pytest.mark.parametrize("subtype", ["PCM_24", "FLOAT"])
def test_a_very_quiet_recording_is_not_silent(record, load, kind, subtype):
    record("room.wav", seconds=5, level=10 ** (-100 / 20), subtype=subtype)
    record("dither.wav", level=2**-15, subtype="PCM_16")
    record("fine dither.wav", level=2**-23)
    corpus = load(kind, sample_rate=8000)
    assert corpus.seconds == 5 and list(corpus.left_out) == ["dither.wav", "fine dither.wav"]


def test_a_note_on_a_file_is_given_from_the_cache_too(record, load, caplog):
    caplog.set_level(logging.INFO, "mtcrnn")
    data = (path := record("a.wav", subtype="PCM_16")).read_bytes()
    path.write_bytes(data[:40] + bytes(4) + data[44:])
    assert load().seconds == load().seconds == 2
    assert caplog.text.count("a.wav: its header was never finished") == 2


@pytest.mark.parametrize(
    ("settings", "cause"),
    [
        ({"channels": 3}, "Give 1 or 2"),
        ({"kind": "folder", "channels": 2}, "use dataset=field"),
        ({"kind": "folder", "sample_rate": None}, "use dataset=field"),
    ],
)
def test_bad_settings(load, settings, cause):
    with pytest.raises(UserError, match=cause):
        load(**settings)


def test_a_codecs_silence_is_trimmed_from_the_ends_and_labels_keep_their_times(record, load):
    path = record("a.wav")
    audio, rate = soundfile.read(path)
    audio[:400] *= 1e-3
    audio[-160:] *= 1e-3
    soundfile.write(path, audio, rate, "FLOAT")
    path.with_suffix(".csv").write_text("time,force\n0,0\n2,2\n")
    (clip,) = load().clips
    assert clip.samples == len(audio) - 560
    assert clip.curves["force"](np.array([0.5])) == pytest.approx(0.55)
    assert load("folder", sample_rate=rate).clips[0].samples == len(audio)


def shaped(path, gain):
    """`gain` takes the seconds from the start and to the end."""
    audio, rate = soundfile.read(path)
    seconds = np.arange(len(audio)) / rate
    soundfile.write(path, audio * gain(seconds, seconds[::-1]).clip(0, 1), rate, "FLOAT")


def quietest_db(corpus):
    """The quietest tenth of a second, against the median one."""
    tenths = [c.audio()[: c.samples // 800 * 800].reshape(-1, 800) for c in corpus.clips]
    powers = np.square(np.concatenate(tenths)).mean(axis=1)
    return 10 * np.log10(powers.min() / np.median(powers))


@pytest.mark.parametrize("most", [None, 20])
def test_fades_are_left_out_with_a_note_and_never_become_an_excerpt(record, load, caplog, most):
    caplog.set_level(logging.INFO, "mtcrnn")
    path = record("a.wav", seconds=40)
    assert load().seconds == 40 and "fade" not in caplog.text
    shaped(path, lambda since, until: np.minimum(since**2, until / 3))
    corpus = load(max_seconds=most)
    assert quietest_db(corpus) > -1.5 and caplog.text.count("is left out") == 2
    assert most or 36 < corpus.seconds < 36.5


@pytest.mark.parametrize("cover", ["offset", "call"])
def test_a_fade_is_found_under_an_offset_or_a_call(record, load, cover):
    path = record("a.wav", seconds=30)
    audio, rate = soundfile.read(path)
    seconds, level = np.arange(len(audio)) / rate, audio.std()
    call = 10 * level * np.sin(2 * np.pi * 100 * seconds) * (seconds > 0.1) * (seconds < 2)
    audio = (audio + {"offset": level, "call": call}[cover]) * np.minimum(seconds / 2, 1)
    soundfile.write(path, 0.01 * audio / level, rate, "FLOAT")
    assert 27.9 < load().seconds < 28.4


def test_a_sound_that_swells_all_along_is_kept_with_a_warning(record, load, caplog):
    shaped(record("a.wav", seconds=30), lambda since, until: since / 30 + 0.002)
    assert load().seconds == 30 and "fades in or out" in caplog.text
