"""Ways to write a time, and times that do not fit their recording."""

import json

import pytest

from mtcrnn.datasets.labels.tables import read_timed_labels
from mtcrnn.errors import UserError


@pytest.mark.parametrize(
    ("heading", "cell", "seconds"),
    [
        ("start (25 fps)", "00:01:02:05", 62.2),
        ("start (25 fps)", "55", 2.2),
        ("start (29.97 fps)", "00:10:00:00", 600.6),
        ("start (29.97 fps drop)", "00:10:00:00", 17982 * 1.001 / 30),
        ("start", "00:01:00;02", 1800 * 1.001 / 30),
        ("start", "00:00:01:27", 1.9),
        ("start", "1:02:03.5", 3723.5),
        ("start", "2:1.5", 121.5),
        ("start", "1500 ms", 1.5),
        ("start_min", "1.5", 90),
    ],
)
def test_ways_to_write_a_time(takes, heading, cell, seconds):
    takes.write("a.csv", f"{heading},label\n{cell},x\n")
    assert read_timed_labels(takes.path("a.csv"))["label"].times == pytest.approx([seconds])


def test_a_frame_rate_is_worked_out_from_the_lengths_and_noted(takes, caplog):
    takes.write("a.csv", "#,Name,Start,End,Length\nR1,x,0:00:00:18,0:00:02:06,0:00:01:12\n")
    assert read_timed_labels(takes.path("a.csv"))["label"].spans.tolist() == [[0.75, 2.25]]
    assert "read at 24 fps" in caplog.text


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("time,x\n0,1\n9500,2\n", r"lasts 10 s.*milliseconds.*'time \(ms\)'"),
        ("start,end,x\n0,40000,a\n40000,80000,b\n", r"samples at 8000 Hz.*'start \(samples\)'"),
        ("time,x\n0,1\n441000,2\n", "samples at 44100 Hz"),
        ("#,Name,Start,End,Length\nR1,a,30,240,210\n", r"video frames.*'Start \(30 fps\)'"),
        ("time,x\n00:00:00,1\n00:09:00,2\n", "minutes:seconds"),
        ("start,end,x\n01:00:00:00,01:00:09:00,a\n", "after the end.*offset of up to 3600 s"),
        ("time,x\n5000,1\n5009,2\n", "dataset.log_offset=5000"),
        ("3600\t3604\ta\n3604\t3610\tb\n", "offset"),
        ("0\t5\ta\n5\t25\tb\n", "longer recording"),
        ("#,Name,Start,End,Length\nR1,a,1.1.00,3.1.00,2.0.00\n", "line 2.*bars and beats"),
        ("start,x\n2024-05-01 10:00:00,1\n", "line 2.*time of day"),
        ("start,end,x\n,2,a\n3,5,b\n", "line 2.*start is missing"),
        ("0\tNaN\ta\n3\t5\tb\n", "line 1.*not a number"),
        ("#REF!\t2\ta\n3\t5\tb\n", "line 1.*not a number"),
        ("start,end,x\n5,2,a\n", "line 2.*before it starts"),
        ("start (25 fps),x\n00:00:01:27,a\n", "not timecode at 25 fps"),
        ("0\t0.3\ta\n5\t5.5\tb\n", r"stretches are too short \(0.5 s"),
    ],
)
def test_times_that_do_not_fit(takes, text, cause):
    takes.record("a.wav")
    with pytest.raises(UserError, match=cause):
        takes.load(labels=takes.write("../x.csv", text))
    takes.write("a.csv", text)
    with pytest.raises(UserError, match=cause):
        takes.load()


@pytest.mark.parametrize(
    ("times", "note"),
    [([0, 10.6], "past its end"), ([0, 4, 8, 12], "past its end"), ([0, 0.16], "minutes")],
)
def test_times_that_nearly_fit_get_a_note(takes, caplog, times, note):
    takes.record("a.wav")
    takes.write("a.csv", "time,x\n" + "".join(f"{time},{time}\n" for time in times))
    assert list(takes.controls(takes.load())) == ["x"] and note in caplog.text


def test_params_in_the_wrong_unit_cost_only_their_own_file(takes):
    takes.record("a.wav", "b.wav")
    for name, end in ("a", 10), ("b", 10000):
        takes.write(f"{name}.params", json.dumps({"x": {"times": [0, end], "values": [0, 1]}}))
    assert "milliseconds" in takes.load().left_out["b.wav"]
