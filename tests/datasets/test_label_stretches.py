"""Stretches as editors export them, from the folder to the clips."""

import struct

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcrnn.datasets.labels.tables import read_labels
from mtcrnn.errors import UserError

RATE = 8000  # of the recordings
AUDITION = "Name\tStart\tDuration\tTime Format\tType\tDescription\n"
AUDITION += "surf\t{0}\t{1}\t{4}\tCue\t\ngulls\t{2}\t{3}\t{4}\tCue\tfar off\n"
LAYER = """<?xml version="1.0"?><!DOCTYPE sonic-visualiser><sv><data>
<model id="1" sampleRate="44100" type="sparse" dimensions="3" dataset="0" subtype="region"/>
<dataset id="0" dimensions="3"><point frame="44100" value="0" duration="110250" label="surf"/>
<point frame="264600" value="1" duration="88200" label="gulls"/></dataset></data></sv>"""
# In each, surf runs from 1 to 3.5 s and gulls from 6 to 8 s.
EXPORTS = {
    "audacity.txt": "1.000000\t3.500000\tsurf\n6.000000\t8.000000\tgulls\n",
    "frequencies.txt": "1.0\t3.5\tsurf\n\\\t-1.000000\t900.5\n6.0\t8.0\tgulls\n\\\t20.0\t80.0\n",
    "commas.txt": "1,000000\t3,500000\tsurf\r\n6,000000\t8,000000\tgulls\r\n",
    "point and blank.txt": "1\t3.5\tsurf\n2\t2\tclick\n4\t5.5\t\n6\t8\tgulls\n",
    "titled.txt": "North beach, at dawn\t\t\n# by ear\n1\t3.5\tsurf\n6\t8\tgulls\n",
    "numbered.csv": "#,start,end,label\n1,1,3.5,surf\n2,6,8,gulls\n",
    "numpy.csv": "# start,duration,label\n1,2.5,surf\n6,2,gulls\n",
    "spaces.lab": "1 3.5 surf\n6 8 gulls\n",
    "reaper.csv": "#,Name,Start,End,Length,Color\nM1,hit,0:00.500,,,\n"
    "R2,gulls,0:06.000,0:08.000,0:02.000,FF0000\nR1,surf,0:01.000,0:03.500,0:02.500,00FF00\n",
    "reaper timecode.csv": "#,Name,Start,End,Length\nR1,surf,00:00:01:00,00:00:03:15,00:00:02:15\n"
    "R2,gulls,00:00:06:00,00:00:08:00,00:00:02:00\n",
    "audition.csv": AUDITION.format("0:01.000", "0:02.500", "0:06.000", "0:02.000", "decimal"),
    "audition samples.csv": AUDITION.format(48000, 120000, 288000, 96000, "48000 Hz"),
    "audition frames.csv": AUDITION.format(
        "00:00:01:00", "00:00:02:12", "00:00:06:00", "00:00:02:00", "24 fps"
    ),
    "layer.csv": "TIME,VALUE,DURATION,LABEL\n1.0,3,2.5,surf\n6.0,7,2.0,gulls\n",
    "bare layer.csv": "1.000000000,0,2.500000000,surf\n6.000000000,1,2.000000000,gulls\n",
    "layer frames.csv": "FRAME,VALUE,DURATION,LABEL\n8000,0,20000,surf\n48000,1,16000,gulls\n",
    "layer.svl": LAYER,
    "bare boxes.csv": "1.000000000,3.500000000,200,900,surf\n6.000000000,8.000000000,50,70,gulls\n",
    "boxes.csv": "START,END,EXTENT START,EXTENT END,LABEL\n1,3.5,200,900,surf\n6,8,50,70,gulls\n",
    "box frames.csv": "STARTFRAME,ENDFRAME,EXTENT START,EXTENT END,LABEL\n"
    "8000,28000,200,900,surf\n48000,64000,50,70,gulls\n",
    "premiere.csv": "Marker Name\tDescription\tIn\tOut\tDuration\tMarker Type\t\n"
    "surf\t\t00:00:01:00\t00:00:03:15\t00:00:02:15\tComment\t\n"
    "gulls\t\t00:00:06:00\t00:00:08:00\t00:00:02:00\tChapter\t\n",
    "german.csv": "Anfang;Ende;Label\n1;3,5;surf\n6;8;gulls\n",
    "raven.txt": "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\t"
    "Avg Power Density (dB FS/Hz)\tlabel\n1\tSpectrogram 1\t1\t1\t3.5\t50\t-40\tsurf\n"
    "2\tSpectrogram 1\t1\t6\t8\t900\t-52\tgulls\n",
    "onsets.tsv": "label\tonset\toffset\nsurf\t1\t3.5\ngulls\t6\t8\n",
    "lengths.csv": "Start (ms);Length;Label\n1000;2500;surf\n6000;2000;gulls\n",
    "samples.csv": "start_sample,end_sample,label\n8000,28000,surf\n48000,64000,gulls\n",
    "typed.csv": "From,To,Label\n1 s,0m3.5s,surf\n0:06,0:00:08,gulls\n",
    "with files.csv": "file,start,end,label\nsurf.wav,1,3.5,surf\nsurf.wav,6,8,gulls\n",
}


@pytest.mark.parametrize("beside", [True, False])
@pytest.mark.parametrize("export", EXPORTS)
def test_every_editor_gives_the_same_stretches(takes, caplog, export, beside):
    takes.record("surf.wav")
    whole = takes.load(controls=()).clips[0].audio()
    name = "surf." + export.split(".")[1] if beside else f"../{export}"
    path = takes.write(name, EXPORTS[export])
    corpus = takes.load(labels=None if beside else path)
    assert takes.controls(corpus) == {"label": "gulls, surf"}
    assert takes.runs(corpus) == [[("surf", 2.5)], [("gulls", 2)]]
    np.testing.assert_array_equal(corpus.clips[1].audio(), whole[24000:32000])
    assert "s with no label is left out of surf.wav" in caplog.text
    assert "not read" not in caplog.text and path in map(str, corpus.files)


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("0\t10\train\n4\t4.5\tcar\n", [[("rain", 4), ("car", 0.5), ("rain", 5.5)]]),
        ("0\t3.98\ta\n4.02\t10\tb\n", [[("a", 4), ("b", 6)]]),
        ("0\t2\ta\n4\t4.5\tb\n6\t9\tc\n", [[("a", 2)], [("c", 3)]]),
        ("2\t2\ta\n7\t7\tb\n", [[("a", 5), ("b", 3)]]),
        ("2.000000000,a\n7.000000000,b\n", [[("a", 5), ("b", 3)]]),
        ("start,end,x\n0,,1\n4,,3\n", [[(1, 4), (3, 6)]]),
        (
            "0\t2\t800 rpm\n2\t4\t900 rpm\n6.00003\t9\t2000 rpm\n",
            [[(800, 2), (900, 2)], [(2000, 3)]],
        ),
        ("1.000000000,20,2.000000000\n5.000000000,40,3.000000000\n", [[(20, 2)], [(40, 3)]]),
        (
            "1.000000000,60,2.000000000,0.8,\n5.000000000,64,3.000000000,0.8,\n",
            [[(60, 2)], [(64, 3)]],
        ),
        ("TIME,HEIGHT,LABEL\n0,0.4,a\n4,0.7,b\n", [[("a", 4), ("b", 6)]]),
        ('0\t5\t"wet, cold\n5\t10\tstart\n', [[('"wet, cold', 5), ("start", 5)]]),
        ("0\t2\t1\n2\t5\t2\n5\t10\tidle\n", [[("1", 2), ("2", 3), ("idle", 5)]]),
        ("label,start,end\ntime,0,5\nstart,5,10\n", [[("time", 5), ("start", 5)]]),
    ],
)
def test_how_stretches_combine(takes, text, expected):
    takes.record("a.wav")
    assert takes.runs(takes.load(labels=takes.write("../x.txt", text))) == expected


@pytest.mark.parametrize(
    ("name", "text"),
    [
        (
            "a.srt",
            "1\n00:00:01,000 --> 00:00:03,500\nlow\nsurf\n\n2\n00:00:06,000 --> 00:00:08,000\n2",
        ),
        (
            "a.vtt",
            "WEBVTT\n\n00:01.000 --> 00:03.500 line:0\nlow surf\n\n00:06.000 --> 00:08.000\n2\n",
        ),
    ],
)
def test_subtitles_are_labels_only_when_named(takes, caplog, name, text):
    takes.record("a.wav")
    path = takes.write(name, text)
    assert takes.load(controls=()).seconds == 10 and "name it in dataset.labels" in caplog.text
    assert takes.runs(takes.load(labels=path)) == [[("low surf", 2.5)], [("2", 2)]]


def test_a_layers_default_names_are_no_class(takes):
    takes.record("a.wav")
    takes.write("a.csv", "TIME,VALUE,LABEL\n0,2,New Point\n4,3,peak\n9,7,New Point\n")
    assert takes.controls(takes.load()) == {"value": "2 to 7"}


def test_unnamed_regions_choose_the_sound_and_leave_the_controls_to_be_measured(takes):
    takes.record("a.wav")
    takes.write("a.txt", "1.000000\t3.000000\t\n5.000000\t9.000000\tRegion 2\n")
    corpus = takes.load(kind="field", channels=2)
    assert [clip.audio().shape for clip in corpus.clips] == [(8000, 2), (16000, 2)]
    assert corpus.derived == ("loudness", "brightness")


def test_one_table_gives_times_in_many_files(takes):
    takes.record("01.wav", "02.wav")
    takes.write("labels.csv", "id,start,end,label\n1,0,2,a\n2,1,5,b\n1,2,3,b\n")
    assert takes.runs(takes.load()) == [[("a", 2), ("b", 1)], [("b", 4)]]
    takes.write("labels.csv", "file,time,gear\n1,0,low\n1,4,high\n2,0,high\n")
    assert takes.runs(takes.load()) == [[("low", 4), ("high", 6)], [("high", 10)]]


def test_times_for_one_of_many_recordings_need_its_name(takes):
    takes.record("a.wav", "b.wav")
    assert takes.load(labels=takes.write("../b.txt", EXPORTS["audacity.txt"])).seconds == 4.5
    with pytest.raises(UserError, match="one recording, but there are 2"):
        takes.load(labels=takes.write("../x.txt", EXPORTS["audacity.txt"]))


def chunk(name, body):
    return name + struct.pack("<I", len(body)) + body + bytes(len(body) % 2)


def add_cues(path, *cues):
    points, texts = struct.pack("<I", len(cues)), b"adtl"
    for number, (start, seconds, text) in enumerate(cues, 7):
        points += struct.pack("<II4sIII", number, 0, b"data", 0, 0, int(start * RATE))
        texts += chunk(b"labl", struct.pack("<I", number) + text + b"\0")
        if seconds:
            texts += chunk(b"ltxt", struct.pack("<II4s8x", number, int(seconds * RATE), b"rgn "))
    path.write_bytes(
        chunk(b"RIFF", path.read_bytes()[8:] + chunk(b"cue ", points) + chunk(b"LIST", texts))
    )


@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_cue_regions_inside_a_wav(takes, caplog, encoding):
    takes.record("a.wav")
    add_cues(path := takes.path("a.wav"), (6, 2, "grêle".encode(encoding)), (1, 2.5, b"surf"))
    assert (
        takes.runs(takes.load())
        == takes.runs(takes.load(labels=str(path)))
        == [[("surf", 2.5)], [("grêle", 2)]]
    )
    takes.write("a.csv", "time,x\n0,0\n10,1\n")
    assert takes.load().seconds == 10 and "cues inside a.wav are not used" in caplog.text


@pytest.mark.parametrize(
    ("cues", "note"),
    [
        ([(2, 0, b"01"), (5, 0, b"02")], "cue markers"),
        ([(2, 3, b"Loop")], "never changes"),
        ([(2, 3, b"Marker 01"), (6, 3, b"")], "no names"),
        ([(1, 0.2, b"left"), (2, 0.2, b"right")], "short cue regions"),
        ([(1, 2, b"a"), (50, 2, b"b")], "do not fit"),
    ],
)
def test_cues_that_were_not_meant_as_labels_cost_no_sound(takes, caplog, cues, note):
    takes.record("a.wav")
    add_cues(takes.path("a.wav"), *cues)
    corpus = takes.load(kind="field")
    assert corpus.seconds == 10 and "label" not in takes.controls(corpus) and note in caplog.text


def test_cue_markers_can_be_asked_for(takes):
    takes.record("a.wav")
    add_cues(takes.path("a.wav"), (2, 0, b"calm"), (5, 0, b"gust"))
    assert takes.runs(takes.load(controls=("label",))) == [[("calm", 3), ("gust", 5)]]


@pytest.mark.parametrize("path", ["", "a.wav"])
def test_files_that_look_like_labels_are_mentioned(takes, caplog, path):
    takes.record("a.wav", seconds=1)
    takes.write("a.txt", "Recorded at dawn.\nStart time was 6, or so.\n3 gulls are heard.\n")
    takes.write("README.txt", "2024 was wet\n")
    takes.write("Track 1.txt", EXPORTS["audacity.txt"], "utf-16")
    for name in ["scores.csv", "sheet.xlsx", "a.TextGrid", "a.json"]:
        takes.write(name, "x")
    assert takes.load(path, controls=()).seconds == 1
    named = {m.split(" is not read")[0] for m in caplog.messages if "kHz is lost" not in m}
    expected = ["Track 1.txt", "scores.csv", "sheet.xlsx", "a.TextGrid", "a.json"]
    assert named == {str(takes.path(name)) for name in expected}


@pytest.mark.parametrize(
    "text",
    [
        "0:02 car passes\n0:07 dog\n",
        "Time\tEvent\n10:02\tstarted\n09:00\tarrived\n",
        "Marker file version: 1\nTime format: Time\nsurf\t00:00:01.000\t00:00:03.500\t\n",
        "a.wav\t1.0\t3.5\tsurf\n",
    ],
)
def test_a_field_note_is_mentioned_and_costs_no_sound(takes, caplog, text):
    takes.record("a.wav")
    takes.write("a.txt", text)
    assert takes.load(controls=()).seconds == 10 and "a.txt is not" in caplog.text


def test_a_class_may_share_its_name_with_the_recording(takes):
    takes.record("rain.wav")
    table = takes.write("../x.csv", "time,sky,mic\n0,rain,a\n2,hail,a\n5,rain,a\n")
    assert takes.runs(takes.load(labels=table)) == [[("rain", 2), ("hail", 3), ("rain", 5)]]


def test_a_label_file_that_another_overrides_is_mentioned(takes, caplog):
    takes.record("sub/a.wav")
    takes.write("sub/a.txt", EXPORTS["audacity.txt"])
    takes.load(labels=takes.write("../x.csv", "time,x\n0,0\n9,1\n"))
    assert "a.txt is not read" in caplog.text


@pytest.fixture(scope="module")
def scratch(tmp_path_factory):
    return tmp_path_factory.mktemp("labels")


@settings(derandomize=True, database=None, deadline=None, max_examples=300)
@given(
    st.sampled_from(sorted(EXPORTS)),
    st.integers(0, 300),
    st.integers(0, 9),
    st.text('019,;.\t\n"-:e#\\ %', max_size=4),
)
def test_a_damaged_export_gives_labels_or_a_message(scratch, export, at, removed, added):
    text, path = EXPORTS[export], scratch / export
    at %= len(text)
    path.write_text(text[:at] + added + text[at + removed :], encoding="utf-8")
    try:
        found, _ = read_labels(path, ["surf.wav"], lambda _: RATE)
    except UserError as error:
        assert export in str(error)
    else:
        for track in found["surf.wav"].labels.values():
            assert np.isfinite(track.times).all() and (np.diff(track.times) >= 0).all()
