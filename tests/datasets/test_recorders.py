"""Files as recorders write them: many tracks, split sides, 32-bit floats, video and mishaps."""

import re
import shlex
import shutil
import struct
import subprocess

import numpy as np
import pytest
import soundfile

from mtcrnn.audio import decode
from mtcrnn.audio.read import read_audio
from mtcrnn.audio.wav_chunks import chunk, header
from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.datasets.load import describe_corpus, load_corpus
from mtcrnn.errors import UserError
from mtcrnn.training.settings.compose import compose_config

RATE = 8000
needs_ffmpeg = pytest.mark.skipif(not shutil.which("ffmpeg"), reason="needs FFmpeg")


def noise(seed=0, seconds=2.0, level=0.03, rate=RATE):
    audio = np.random.default_rng(seed).normal(0, level, round(seconds * rate))
    return audio - audio.mean()


A, B, C, D = (noise(seed) for seed in range(4))
SQUARE = 0.3 * np.repeat(np.tile([1, -1, 1, 1, -1, -1, 1, -1], RATE // 16), 4)


@pytest.fixture
def put(takes):
    def put(name, *channels, rate=RATE, chunks=b""):
        path = takes.path(name)
        form = "FLAC" if name.endswith("flac") else "WAV"
        subtype = "FLOAT" if form == "WAV" else "PCM_24"
        soundfile.write(path, np.transpose(channels), rate, subtype, format=form)
        path.write_bytes(path.read_bytes() + chunks)
        return path

    return put


@pytest.fixture
def load(takes, tmp_path):
    def load(*settings, **values):
        words = ["dataset=field", f"dataset.path={takes.root}", *settings]
        values = {f"dataset.{key}": value for key, value in values.items()}
        return load_corpus(compose_config(words, values=values).dataset, tmp_path / "cache")

    return load


def assert_holds(corpus, *channels):
    (clip,) = corpus.clips
    np.testing.assert_allclose(clip.audio().T.reshape(len(channels), -1), channels, atol=1e-5)


def bext(*names):
    rows = "".join(f"zTRK{n}={name}\r\n" for n, name in enumerate(names, 1))
    return chunk(b"bext", rows.encode().ljust(602, b"\0"))


def ixml(*names):
    track = "<TRACK><INTERLEAVE_INDEX>{}</INTERLEAVE_INDEX>\n<NAME>{}</NAME></TRACK>"
    return chunk(b"iXML", "".join(track.format(*pair) for pair in enumerate(names, 1)).encode())


AMBIX, FUMA = [A, -A, B / 9, C / 9], [A, B / 9, -np.sqrt(2) * A, C / 9]  # A is on the right


@pytest.mark.parametrize(
    ("name", "channels", "chunks", "settings"),
    [
        ("wood_AmbiX.flac", AMBIX, b"", []),
        ("wood (ACN-SN3D).wav", AMBIX + [D] * 5, b"", []),
        ("wood.amb", FUMA, b"", []),
        ("wood.wav", AMBIX, bext("W", "Y", "Z", "X"), []),
        ("wood.wav", [*FUMA, D, D], ixml("W", "X", "Y", "Z", "L", "R"), []),
        ("wood.wav", AMBIX, chunk(b"iXML", b"<NOTE>Rec Mode=AmbiX</NOTE>"), []),
        ("wood.wav", FUMA, b"", ["dataset.ambisonics=fuma"]),
        ("wood.wav", [D, *AMBIX], b"", ["dataset.ambisonics=ambix", "dataset.tracks=[2,3,4,5]"]),
    ],
)
def test_an_ambisonic_source_stays_on_its_side(put, load, name, channels, chunks, settings):
    put(name, *channels, chunks=chunks)
    assert_holds(load(*settings), 0 * A, A)
    assert_holds(load(*settings, channels=1), A)


def test_ambisonics_by_the_format_of_the_header(takes):
    soundfile.write(path := takes.path("a.wav"), np.transpose(FUMA), RATE, "FLOAT", format="WAVEX")
    usual, b_format = "00001000800000aa00389b71", "2107d3118644c8c1ca000000"
    path.write_bytes(path.read_bytes().replace(bytes.fromhex(usual), bytes.fromhex(b_format)))
    np.testing.assert_allclose(read_audio(path, channels=2)[0].T, [0 * A, A], atol=1e-5)


def test_four_channels_that_say_nothing_are_speakers_and_the_note_says_how(put, load):
    path = put("a.wav", A, B, C, D)
    assert_holds(corpus := load(), (A + C) / 2, (B + D) / 2)
    assert "dataset.ambisonics=ambix" in describe_corpus(corpus)
    path.rename(path.with_name("ambix.wav"))  # the cache must not answer for it
    assert_holds(load(), (A + B) / 2, (A - B) / 2)
    assert_holds(load("dataset.ambisonics=none"), (A + C) / 2, (B + D) / 2)


def test_tracks_pick_the_sound_and_leave_the_timecode(put, load, caplog):
    put("a.wav", 9 * SQUARE, A, B)
    assert "dataset.tracks=[1,2]" in describe_corpus(load())
    assert "track 1 is a square wave" in caplog.text and "dataset.tracks=[2,3]" in caplog.text
    caplog.clear()
    assert_holds(load("dataset.tracks=[3,2]"), B, A)
    assert_holds(load("dataset.tracks=2"), A)
    assert_holds(load("dataset=folder", "dataset.tracks=[2,3]", sample_rate=RATE), (A + B) / 2)
    assert not caplog.text


@pytest.mark.parametrize(
    ("setting", "cause"),
    [
        ("tracks=[0,1]", "counted from 1"),
        ("tracks=[1,1]", "each track once"),
        ("tracks=[]", "counted from 1"),
        ("tracks=[1,3]", "no track 3, only 2"),
        ("ambisonics=b", "ambix, fuma, none"),
        ("skip=1", "START-END"),
        ("skip=2-1", "START-END"),
        ("skip=b.wav@0-1", "matches 0 recordings"),
        ("skip=7-8", "lasts 2 s"),
        ("skip=0-", "covers all of it"),
    ],
)
def test_bad_settings(put, load, setting, cause):
    put("a.wav", A, B)
    with pytest.raises(UserError, match=cause):
        load(f"dataset.{setting}")


@pytest.mark.parametrize(
    "names",
    ["a.L.wav a.R.wav", "a_l.flac a_r.flac", "a(Left).wav a(Right).wav", "L-01.wav R-01.wav"],
)
def test_split_sides_are_one_take(put, load, names):
    left, right = names.split()
    files = put(left, A), put(right, B)
    assert_holds(corpus := load(), A, B)
    assert set(corpus.files) == set(files)
    put(right, C)
    assert_holds(load(), A, C)


@pytest.mark.parametrize(
    ("names", "seconds", "doubt"),
    [
        ("a.L.wav a.R.wav", 3, True),
        ("Z001_Tr1.wav Z001_Tr2.wav", 2, True),
        ("a_1.wav a_2.wav", 2, True),
        ("a_1.wav a_2.wav", 3, False),
        ("a_1.wav a_2.wav a_3.wav", 2, False),
        ("metal.wav metar.wav", 2, False),
    ],
)
def test_names_that_leave_doubt_get_a_note(put, load, caplog, names, seconds, doubt):
    for seed, name in enumerate(names.split()):
        put(name, noise(seed, seconds if seed else 2))
    corpus = load()
    assert (corpus.channels, len(corpus.clips)) == (1, len(names.split()))
    assert ("may be channels of one take" in caplog.text) == doubt


@pytest.mark.parametrize("kind", ["field", "folder"])
def test_floats_over_full_scale_share_one_gain(put, load, kind):
    gains = {"a.wav": 2, "b.wav": 20, "c.wav": 80}
    for name, gain in gains.items():
        put(name, gain * A)
    put("integers.wav", 2**15 * B)
    for _ in "decoded", "cached":
        *peaks, other = (
            abs(c.audio()).max() for c in load(f"dataset={kind}", sample_rate=RATE).clips
        )
        assert [*peaks, other] == pytest.approx([1 / 40, 1 / 4, 1, 1], rel=1e-3)


def skip_setting(caplog):
    (setting,) = shlex.split(re.search(r"add (\S*dataset\.skip=.*)", caplog.text)[1])
    caplog.clear()
    return setting


@pytest.mark.parametrize("names", [["a.wav"], ["it's, b.wav", "c.wav"]])
def test_a_lone_knock_is_named_and_can_be_left_out(put, load, caplog, names):
    for seed, name in enumerate(names):
        audio, t = noise(seed, 15), np.arange(RATE // 2) / RATE
        if not seed:
            audio[6 * RATE :][: len(t)] += 0.8 * np.sin(2 * np.pi * 70 * t) * np.exp(-t / 0.06)
        put(name, audio).with_suffix(".csv").write_text("time,force\n0,0\n15,15\n")
    load()
    assert "lone knock" in caplog.text and "at 6.0 to 6." in caplog.text
    corpus = load(skip_setting(caplog))
    assert max(abs(clip.audio()).max() for clip in corpus.clips) < 0.2 and not caplog.text
    assert corpus.seconds > 15 * len(names) - 1
    after = [clip for clip in corpus.clips if clip.source == names[0]][1]
    assert after.curves["force"](np.zeros(1)) == pytest.approx(15 - after.samples / RATE)


@pytest.mark.parametrize("depth", [0.05, 0])
def test_a_long_pause_is_named_and_can_be_left_out(put, load, caplog, depth):
    audio = noise(0, 20)
    audio[8 * RATE : 12 * RATE] *= depth
    put("a.wav", audio)
    load()
    assert "a pause in a steady sound at 8.0 to 12.0 s" in caplog.text
    assert 15.5 < load(skip_setting(caplog)).seconds < 16 and not caplog.text


def test_knocks_and_pauses_that_recur_are_the_sound(put, load, caplog):
    t = np.arange(30 * RATE) / RATE
    put("knocks.wav", noise(0, 30) * (0.3 + 6 * np.exp(-((t + 1) % 3) / 0.05)))
    put("breaths.wav", noise(1, 30) * np.where((t + 1) % 5 < 3, 1, 0.05))
    load()
    assert not caplog.text


@pytest.mark.parametrize(
    ("hz", "lost"), [(3000, ""), (40000, "above 24 kHz is lost: by power, 80%")]
)
def test_sound_above_the_kept_band(put, load, caplog, hz, lost):
    t = np.arange(2 * 96000) / 96000
    put("a.wav", 0.2 * np.sin(2 * np.pi * hz * t) + 0.1 * np.sin(2 * np.pi * 500 * t), rate=96000)
    load()
    assert lost in caplog.text and bool(lost) == bool(caplog.text)


@pytest.mark.parametrize(("lag", "note"), [(0, ""), (12, "a.wav (1.5 ms)"), (-4, "a.wav (0.5 ms)")])
def test_a_delay_between_the_sides(put, load, caplog, lag, note):
    put("a.wav", A + B / 2, np.roll(A, lag) + C / 2)
    load()
    assert note in caplog.text and bool(note) == bool(caplog.text)


@needs_ffmpeg
def test_video_is_read_or_listed(put, load, takes):
    sound = put("c.wav", A)
    for name, inputs in ("a.MKV", ["-i", sound]), ("b.avi", []), ("c.mov", ["-i", sound]):
        picture = ["-f", "lavfi", "-i", "color=s=16x16:d=2:r=2", *inputs, "-c:v", "mpeg4"]
        command = ["ffmpeg", "-v", "error", *picture, "-c:a", "pcm_s16le", takes.path(name)]
        subprocess.run(command, check=True)
    corpus = load()
    assert [clip.source for clip in corpus.clips] == ["a.MKV", "c.wav"]
    assert "no sound track" in corpus.left_out["b.avi"] and "c.wav" in corpus.left_out["c.mov"]


def test_a_length_past_the_limit_is_refused_from_the_header(takes, tmp_path, monkeypatch):
    size = 49 * 3600 * 1000
    with takes.path("a.wav").open("wb") as file:
        file.truncate(file.write(header(size, 1000, 1, bits=8)) + size)
    monkeypatch.setattr(decode.ForwardFile, "read", None)
    monkeypatch.setattr("hashlib.file_digest", None)
    with pytest.raises(UserError, match="longer than 48 hours"):
        read_audio(takes.path("a.wav"))
    with pytest.raises(UserError, match="longer than 48 hours"):
        load_corpus(DatasetConfig("folder", str(takes.root)), tmp_path / "cache")


@needs_ffmpeg
def test_ffmpeg_gives_the_length_in_a_header_too(put, takes):
    command = ["ffmpeg", "-v", "error", "-i", put("a.wav", A), "-c:a", "flac"]
    subprocess.run([*command, path := takes.path("a.mka")], check=True)
    real, stated = (b"\x44\x89\x88" + struct.pack(">d", ms) for ms in (2000, 49 * 3600e3))
    path.write_bytes(path.read_bytes().replace(real, stated))
    with pytest.raises(UserError, match="longer than 48 hours"):
        read_audio(path)
