"""Values over time as loggers write them, and detectors' tables under their own names."""

import numpy as np
import pytest
import soundfile

from mtcrnn.controls.timeline import read_timeline
from mtcrnn.errors import UserError


def log(head, time, seconds=10, step=0.5, mark=","):
    """rpm is 1000 + 100 t. `time` is a function of t, or a format of t and its whole part."""
    write = time if callable(time) else lambda t: time.format(t=t, s=int(t), ms=int(1000 * t))
    times = np.arange(0, seconds + step / 2, step)
    return head + "\n" + "".join(f"{write(t)}{mark}{1000 + 100 * t:g}\n" for t in times)


def rpm_at(corpus, *seconds):
    assert [control.name for control in corpus.controls] == ["rpm"]
    return pytest.approx(list(corpus.clips[0].curves["rpm"](np.array(seconds))), abs=1)


PREAMBLE = "Logger,mk 2\nTime,9:15 AM\nRate,2\nDriver,none\n\n"
STAMPED = {
    "iso": log("timestamp,rpm", "2025-06-30T14:05:{t:06.3f}+02:00"),
    "any heading": log("when,rpm", "30/06/2025 14:05:{t:04.1f}"),
    "time of day": log("Clock,rpm", "14:05:{t:04.1f}"),
    "whole seconds": log("time,rpm", "14:05:{s:02d}", 10.75, 0.25),
    "date apart": log("Date,Time,rpm", "6/30/25,2:05:{t:04.1f} PM"),
    "two clocks": log("Time,Phone Time,rpm", "Mon Jun 30 14:05:{s:02d} CEST 2025,14:05:{t:04.1f}"),
    "midnight": log("time,rpm", lambda t: f"23:59:{56 + t}" if t < 4 else f"00:00:{t - 4:04.1f}"),
    "new year": log(
        "Datum/Zeit;rpm",
        lambda t: f"31.12.24 23:59:{56 + t}" if t < 4 else f"01.01.25 00:00:{t - 4:04.1f}",
        mark=";",
    ),
    "no marks": log("stamp,rpm", "20250630T1405{t:06.3f}"),
    "dashes": log("time,rpm", "2025-06-30_14-05-{t:04.1f}"),
    "points": log("Aika;rpm", "30.6.2025 14.05.{s:02d}", step=1, mark=";"),
    "ms after a colon": log("Log Time,rpm", lambda t: f"14:05:{t:06.3f}".replace(".", ":")),
    "and a date": log("time,rpm", lambda t: f"2025/06/30 14:05:{t:06.3f}".replace(".", ":")),
    "epoch": log("unix_time,rpm", lambda t: 1751292300 + t),
    "epoch ms": log("ts,rpm", lambda t: int(1751292300e3 + 1e3 * t)),
    "epoch ns": log("time,rpm", lambda t: 1751292300 * 10**9 + int(1e9 * t)),
}
COUNTED = {
    **{h: log(f"{h},rpm", "{t}") for h in ("Elapsed", "SessionTime", "Zeit [s]", "Czas (s)")},
    **{
        h: log(f"{h},rpm", "{ms}")
        for h in ("TimeMS", "millis", "Run time (ms)", "t\uff08ms\uff09", "t_ms")
    },
    "units": log("Time,RPM\nms,1/min", "{ms}"),
    "units like a heading": log("Time\tRPM\n[sec]\t[rpm]\n\tECU", "{t}", mark="\t"),
    "preamble": log(PREAMBLE + "Log Time,RPM", "0:00:{t:04.1f}"),
    "zone in the preamble": log("Zone,UTC\nRate,2\nTime,Monday\nElapsed,RPM", "{t}"),
    "units in words": log("time,lap,RPM\nlog time,,rpm\n,,calc", "{t},1"),
    "known by its unit": log("[Channels]\n0,12\nOffset,RPM\ns,rpm\n\n[Data]", "{t}"),
    "a counter": log("Record,time,rpm", lambda t: f"{2 * t:g},{t}"),
    "long preamble": log("Setting,1\n" * 70 + PREAMBLE + "Time,RPM\nsec,rpm", "{t}"),
    "longer": log("time,rpm", "{t}", 31),
    "far longer": log("time,rpm", "{t}", 900),
    "far longer, each second": log("time,rpm", "{s}", 700, 1),
}


@pytest.mark.parametrize("suffix", ["csv", "txt"])
@pytest.mark.parametrize("name", STAMPED | COUNTED)
def test_every_log_gives_the_same_curve(takes, caplog, name, suffix):
    takes.record("a.wav")
    takes.write(f"a.{suffix}", (STAMPED | COUNTED)[name])
    corpus = takes.load()
    assert rpm_at(corpus, 0, 2.25, 7.5, 10) == [1000, 1225, 1750, 2000]
    assert corpus.controls[0].high == pytest.approx(2000)
    assert ("taken to start at its first row" in caplog.text) == (name in STAMPED)
    assert "longer" not in name or "past its end is not used" in caplog.text


@pytest.mark.parametrize("name", STAMPED | COUNTED)
def test_a_log_is_a_curve_to_play_too(takes, name):
    takes.write("a.csv", (STAMPED | COUNTED)[name])
    times, columns = read_timeline(takes.path("a.csv"))
    values = [columns[-1].number(row) for row in range(len(times))]
    assert values == pytest.approx(1000 + 100 * times)


def test_a_spreadsheets_days_are_no_curve(takes):
    takes.write("a.csv", log("time,rpm", lambda t: 45838.6 + t / 86400))
    with pytest.raises(UserError, match="spreadsheet's days"):
        read_timeline(takes.path("a.csv"))


def test_a_row_of_units_names_the_units(takes):
    takes.record("a.wav")
    takes.write("a.csv", COUNTED["units"])
    assert takes.controls(takes.load()) == {"rpm": "1000 to 2000 1/min"}


@pytest.mark.parametrize(
    ("text", "offset", "expected"),
    [
        (log("time,rpm", "{t}", 400), "300", [31000, 31500]),
        (log("time,rpm", "{t}"), "-2", [1000, 1300]),
        (log("uptime,rpm", lambda t: 5000 + t), "a.wav@5001", [1100, 1600]),
        (STAMPED["iso"], "1.5", [1150, 1650]),
        (STAMPED["time of day"], "14:05:03", [1300, 1800]),
        (STAMPED["epoch ms"], "1751292302", [1200, 1700]),
    ],
    ids=range(6),
)
def test_an_offset_lines_the_log_up(takes, caplog, text, offset, expected):
    takes.record("a.wav")
    takes.write("a.csv", text)
    assert rpm_at(takes.load(log_offset=(offset,)), 0, 5) == expected
    assert "s after its first row" in caplog.text


@pytest.mark.parametrize(
    ("text", "offset", "cause"),
    [
        (log("Elapsed,rpm", "{ms}"), "", "milliseconds"),
        (log("time (s),rpm", "{ms}", step=0.02), "", "milliseconds"),
        (log("time,rpm", "{ms}", step=0.001), "", "milliseconds"),
        (log("time,rpm", "{ms}", 40, 0.004), "", "past the end"),
        (log("time,rpm", lambda t: round(30 * t), step=1 / 30), "", "video frames"),
        (log("time,rpm", "{ms}"), "2", "milliseconds"),
        (log("Date Time,rpm", lambda t: 45838.6 + t / 86400), "", "spreadsheet's days"),
        (log("time,rpm", lambda t: t - 1), "", "-1.0 is before the start"),
        (COUNTED["Elapsed"] + "Total,5\n", "", "line 23.*'Total' is not a number"),
        (STAMPED["iso"] + "soon,5\n", "", "line 23.*not written as"),
        (STAMPED["iso"], "soon", "seconds into the log"),
        (STAMPED["iso"], "60", "before the recording starts"),
    ],
    ids=range(12),
)
def test_wrong_units_and_offsets_are_still_caught(takes, text, offset, cause):
    takes.record("a.wav")
    with pytest.raises(UserError, match=cause):
        takes.load(labels=takes.write("../x.csv", text), log_offset=(offset,))


def test_names_in_a_comment_stand_over_their_own_columns(takes):
    takes.record("a.wav")
    takes.write("a.csv", log("# run 2\n# time rpm", "{t}", mark=" "))
    assert rpm_at(takes.load(), 0, 5) == [1000, 1500]


def test_two_sensors_of_one_name_are_numbered(takes):
    takes.record("a.wav")
    takes.write("a.csv", "time,speed,speed\ns,m/s,km/h\n,100: gps,200: obd\n0,0,0\n10,5,18\n")
    assert takes.controls(takes.load()) == {"speed": "0 to 5 m/s", "speed 2": "0 to 18 km/h"}


def test_a_label_with_time_in_its_name_is_no_clock(takes):
    takes.record("a.wav", "b.wav")
    takes.write("labels.csv", "label,decay time\na,1\nb,2\n")
    assert takes.controls(takes.load()) == {"decay time": "1 to 2"}
    table = takes.write("../x.csv", "time,decay time\n0,1\n5,2\n5,3\n")
    assert takes.controls(takes.load("a.wav", labels=table)) == {"decay time": "1 to 3"}


@pytest.mark.parametrize("heading", ["hour", "duration", "length (s)", "site_id", "take", "time"])
def test_a_sheets_only_label_is_kept(takes, heading):
    takes.record("a.wav", "b.wav", seconds=1)
    takes.write("labels.csv", f"file,{heading}\na,3\nb,7\n")
    assert takes.runs(takes.load()) == [[(3, 1)], [(7, 1)]]


CALLS = [(0, 3, "Wren", 0.9), (0, 3, "Crow", 0.2), (3, 6, "Crow", 0.8)]
RAVEN = "Selection\tView\tChannel\tBegin Time (s)\tEnd Time (s)\tLow Freq (Hz)\t"
DETECTIONS = {
    "Table.1.selections.txt": (
        RAVEN + "Peak Time (s)\tEnergy (dB FS)\tBegin File\tBegin Path\tScore\tSpecies",
        "1\tSpectrogram 1\t1\t{0}\t{1}\t9{0}\t{1}\t-2{0}\t{4}.wav\tC:\\{4}.wav\t{3}\t{2}",
    ),
    "BirdNET.selection.table.txt": (
        RAVEN + "Common Name\tSpecies Code\tConfidence\tBegin Path\tFile Offset (s)",
        "1\tSpectrogram 1\t1\t{0}\t{1}\t0\t{2}\t{2}1\t{3}\t/old/{4}.wav\t{0}",
    ),
    "BirdNET.results.csv": (
        "Start (s),End (s),Scientific name,Common name,Confidence,File",
        "{0},{1},{2}us,{2},{3},/old/was {4}.wav",
    ),
    "BirdNET.results.txt": ("", "{0}.0\t{1}.0\t{2}\t{3}"),
}


@pytest.mark.parametrize("ending", DETECTIONS)
def test_detections_are_found_by_their_own_names_and_give_one_class(takes, ending):
    head, row = DETECTIONS[ending]
    for stem in "dawn", "dawn.2":
        takes.record(f"{stem}.wav")
        takes.write(f"{stem}.{ending}", "\n".join([head, *(row.format(*c, stem) for c in CALLS)]))
    corpus = takes.load()
    assert len(corpus.controls) == 1 and not corpus.left_out
    assert takes.runs(corpus) == [[("Wren", 3), ("Crow", 3)]] * 2


@pytest.mark.parametrize("spelling", ["{}", "{}.L", "{}.R"])
def test_the_labels_of_a_split_take_may_name_either_side_or_neither(takes, spelling):
    for name in "a.L", "a.R", "b.L", "b.R":
        audio = np.random.default_rng(list(name.encode())).uniform(-0.3, 0.3, 16000)
        soundfile.write(takes.path(f"{name}.wav"), audio, 8000)
    a, b = map(spelling.format, "ab")
    takes.write("labels.csv", f"file,x\n{a},1\n{b}.wav,2\n")
    for stem in a, b:
        takes.write(f"{stem}.csv", "time,y\n0,0\n2,5\n")
    corpus = takes.load()
    assert takes.controls(corpus) == {"x": "1 to 2", "y": "0 to 5"} and not corpus.left_out
