import csv
import io

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcrnn.controls import table, text
from mtcrnn.controls.timeline import read_timeline
from mtcrnn.errors import UserError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=120)


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("table") / "curve.csv"


def read(path, data):
    path.write_bytes(data.encode() if isinstance(data, str) else data)
    times, (column, *_) = read_timeline(path)
    return times.tolist(), [column.number(row) for row in range(len(times))]


@seeded
@given(
    values=st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=5),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "utf-32", "cp1252"]),
    delimiter=st.sampled_from(",;\t"),
    mark=st.sampled_from(".,"),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    heading=st.sampled_from(["time", "TIME", " Time (s) ", "t", "seconds"]),
    title=st.sampled_from([[], ["Été, take 2"], ["Time", "Monday"], ["Pluie", ""]]),
    empty=st.sampled_from([None, [], ["", ""]]),
    quoting=st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
)
def test_however_a_spreadsheet_saves_it(
    path, values, encoding, delimiter, mark, ending, heading, title, empty, quoting
):
    times = [index + 0.5 for index in range(len(values))]
    file = io.StringIO()
    writer = csv.writer(file, delimiter=delimiter, lineterminator=ending, quoting=quoting)
    writer.writerows([title, [heading, "débit"]])
    for row in zip(times, values, strict=True):
        writer.writerow([repr(number).replace(".", mark) for number in row])
        writer.writerows([] if empty is None else [empty])
    assert read(path, file.getvalue().encode(encoding)) == (times, values)


@pytest.mark.parametrize(
    ("data", "expected"),
    [
        ("sep=;\ntime;x\n0;1,500\n", ([0], [1.5])),
        ('time;x\n0,5;"1.200,5"\n', ([0.5], [1200.5])),
        ("time;x\n0.5;1.500\n", ([0.5], [1.5])),
        ("time_ms,x\n500,\u22121\n", ([0.5], [-1])),
        ("x,time\n2,1:30.5\n3,1:00:00\n", ([90.5, 3600], [2, 3])),
        (",time,x\n0,1,2\n# end\n", ([1], [2])),
        ("time  x\n0 1\n", ([0], [1])),
    ],
)
def test_other_spellings(path, data, expected):
    assert read(path, data) == expected


@pytest.mark.parametrize(
    ("data", "cause"),
    [
        ("time;x\n0,5;1\n1;1.500\n", "line 3.*1.5 or 1500"),
        ('time,x\n0,"1,500"\n', "line 2.*1.5 or 1500"),
        ("time,x\n0,1\n1,2,5\n", "line 3.*3 cells"),
        ("time,x\n2,1\n\n1,1\n", "line 4.*back in time"),
        ("time,x\n0,loud\n", "line 2.*'loud' is not a number"),
        ("time,x\n0,1e999\n", "line 2.*too large"),
        ('time,x\n0,"1\n1,2\n', "line 2.*quote"),
        ("time (beats),x\n0,1\n", "s, ms or min"),
        ("time,x,X\n0,1,2\n", "line 1.*own name"),
        ("0,1\n2,3\n", "time column"),
        ("", "no data"),
        (b"PK\x03\x04", "workbook"),
        ("time,дождь\n0,1\n".encode("cp1251"), "line 1.*code page"),
        ("time,débit\n0,1".encode() + b"\xff\n", "line 2.*not valid utf-8"),
    ],
)
def test_doubt_is_an_error_with_file_line_and_cause(path, data, cause):
    with pytest.raises(UserError, match=f"curve.csv.*{cause}"):
        read(path, data)


@pytest.mark.parametrize(
    ("name", "page"), [("дождь", "cp1251"), ("řeka", "cp1250"), ("雨の音", "cp932")]
)
def test_known_names_tell_the_code_page(path, name, page):
    path.write_bytes(f"time,{name}\n0,1\n".encode(page))
    assert read_timeline(path, [name])[1][0].name == name


def test_limits(path, monkeypatch):
    with pytest.raises(UserError, match="256 columns"):
        read(path, "time" + ",x" * 300)
    monkeypatch.setattr(table, "MAX_LINES", 3)
    with pytest.raises(UserError, match="3 lines"):
        read(path, "time,x\n" + "0,1\n" * 4)
    monkeypatch.setattr(text, "MAX_MEGABYTES", 1)
    with pytest.raises(UserError, match="1 MB"):
        read(path, " " * 2**21)


@seeded
@given(st.binary(max_size=30) | st.text('019,;.\t\n\r"-:e #(', max_size=20).map("time,x\n".__add__))
def test_any_bytes_give_finite_numbers_or_a_message(path, data):
    try:
        times, values = read(path, data)
    except UserError as error:
        assert "curve.csv" in str(error)
    else:
        assert np.isfinite([times, values]).all() and times == sorted(times)
