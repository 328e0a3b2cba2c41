"""Spreadsheets with a row for each recording."""

import pytest

from mtcrnn.errors import UserError


def sheet(takes, heading, cells, **settings):
    takes.record("001.wav", "002.wav", "003.wav", seconds=1)
    rows = zip(cells.split("|"), (1, 2, 3), (4, 8, 6), strict=True)
    text = "".join(f'"{cell}",00{file}.wav,{flow}\n' for cell, file, flow in rows)
    takes.write("labels.csv", f"{heading},file,flow\n{text}")
    return takes.load(**settings)


@pytest.mark.parametrize(
    ("heading", "cells", "described"),
    [
        ("x", "10%|55 %|100%", "10 to 100 %"),
        ("x", "%10|%55|%100", "10 to 100 %"),
        ("notes per bar", "3|4|7", "3 to 7"),
        ("gear number", "1|2|3", "1 to 3"),
        ("x", "-3 °C|0|21,5 °C", "-3 to 21.5 °C"),
        ("x", "200Hz|1.5 kHz|900 hz", "200 to 1500 Hz"),
        ("x (km/h)", "10 m/s|20|50 km/h", "20 to 50 km/h"),
        ("x", "1 car|2 cars|12 cars", "1 to 12 cars"),
        ("x", "1 l/m2|2 l/m2|3 l/m2", "1 to 3 l/m2"),
        ("x", "808 kick|909 snare|707 tom", "707 tom, 808 kick, 909 snare"),
        ("x", "1st|2nd|3rd", "1st, 2nd, 3rd"),
        ("class", "1 m|2 m|3 m", "1 m, 2 m, 3 m"),
        ("note", "C4|F#3|C4", "C4, F#3"),
        ("note", "60|62|64", "60 to 64"),
        ("length", "20 cm|30 cm|50 cm", "20 to 50 cm"),
        ("number", "5|20|80", "5 to 80"),
        ("time", "dawn|dusk|dawn", "dawn, dusk"),
        ("T (°C)", "5|9|20", "5 to 20 °C"),
        ("humid", "5|9|20", "5 to 20"),
    ],
)
def test_columns_that_are_controls(takes, heading, cells, described):
    assert list(takes.controls(sheet(takes, heading, cells)).values()) == [described, "4 to 8"]


@pytest.mark.parametrize("cells", ["8 rpm|9 rpm|10 rmp", "8 Hz|9 Hz|loud", "8 kg|9 kg|3 Hz"])
def test_a_slip_among_units_is_an_error(takes, cells):
    with pytest.raises(UserError, match="line 4"):
        sheet(takes, "x", cells)


@pytest.mark.parametrize(
    ("heading", "cells"),
    [
        ("#", "3|2|1"),
        ("No.", "1|2|3"),
        ("Unnamed: 0", "0|1|2"),
        ("clip_id", "17|4|x9"),
        ("fsID", "17|4|9"),
        ("Date", "20240501|20240502|20240607"),
        ("when", "1/5/24|2/5/24|7/6/24"),
        ("time", "09:30|14:05|18:00"),
        ("Length (s)", "1.0|1.5|1.2"),
        ("duration", "0:01|0:02|0:03"),
        ("Note", "|dog barks|hum"),
        ("Field notes", "ok|wet|hum"),
        ("Comments/Notes", "ok||hum"),
        ("Observations", "ok||hum"),
        ("Comment1", "ok||hum"),
        ("Sl. No.", "1|2|3"),
        ("Index", "A1|A2|B1"),
        ("ID#", "4|9|2"),
        ("Dur.", "6|6|3"),
        ("day", "Wed 1 May 2024|Thursday, May 2, 2024|7-Jun"),
    ],
)
def test_bookkeeping_is_named_and_is_a_control_only_when_asked_for(takes, caplog, heading, cells):
    corpus = sheet(takes, heading, cells)
    assert takes.runs(corpus) == [[(4, 1)], [(8, 1)], [(6, 1)]] and len(corpus.controls) == 1
    name = heading.lower().removesuffix(" (s)")
    assert f"Not used as controls: {name!r}" in caplog.text
    assert list(takes.controls(takes.load(controls=(name,)))) == [name]


@pytest.mark.parametrize(
    "text",
    [
        "file,x\n2,1\n10,2\n",
        "#,take,x\n1,2,1\n2,10,2\n",
        "x,take\n1,2\n2,10\n",
        "#,file,x\n1,2.wav,1\n2,10.0,2\n",
        "id,x,file\n2,2,10\n10,1,2\n",
    ],
)
def test_a_number_finds_its_zero_padded_file(takes, text):
    takes.record("002.wav", "010.wav", seconds=1)
    takes.write("labels.csv", text)
    assert takes.runs(takes.load()) == [[(1, 1)], [(2, 1)]]


def test_remarks_under_no_heading_are_skipped_but_a_stray_comma_is_an_error(takes):
    takes.record("a.wav", "b.wav", seconds=1)
    takes.write("labels.csv", "file,x,\na,2,\nb,5,car passes\n")
    assert takes.runs(takes.load()) == [[(2, 1)], [(5, 1)]]
    takes.write("labels.csv", "file,x,\na,2,\nb,5,5,\n")
    with pytest.raises(UserError, match="line 3: 3 cells"):
        takes.load()


def test_row_numbers_are_not_taken_for_numbered_files(takes):
    takes.record("1.wav", "2.wav", "3.wav", seconds=1)
    takes.write("labels.csv", "id,file,x\n1,2.wav,20\n2,3.wav,30\n3,4.wav,40\n")
    corpus = takes.load()
    assert [clip.source for clip in corpus.clips] == ["2.wav", "3.wav"]
    assert takes.runs(corpus) == [[(20, 1)], [(30, 1)]]


def test_each_sub_folder_has_its_own_table(takes):
    takes.record("day 1/a.wav", "day 2/a.wav", "day 2/more/b.wav", seconds=1)
    takes.write("day 1/labels.csv", "file,pitch\na,500 Hz\n")
    takes.write("day 2/Labels.CSV", "file,pitch\na,2 kHz\nb,1 kHz\ngone,3 kHz\n")
    corpus = takes.load(controls=("pitch",))
    assert takes.runs(corpus) == [[(500, 1)], [(2000, 1)], [(1000, 1)]]
    assert list(corpus.left_out) == ["day 2/gone"]
