import pytest

from mtcrnn.controls.triggers import read_triggers
from mtcrnn.errors import UserError


@pytest.fixture
def read(tmp_path):
    def read(text, encoding="utf-8"):
        (path := tmp_path / "times.txt").write_bytes(text.encode(encoding))
        times, source = read_triggers(str(path))
        assert source == path
        return times

    return read


@pytest.mark.parametrize("text", ["0.5,1.25,2", "0.5, 1.25, 2,", ".5,125e-2,2"])
def test_a_list(text):
    assert read_triggers(text) == ([0.5, 1.25, 2], None)


@pytest.mark.parametrize(
    "text",
    [
        "0.5\n1.25\n2\n",
        "\ufeff0.5\r\n\r\n1.25\r\n2",
        "# take 1 of 2\n0.5\n# left foot\n1.25\n2\n",
        "Zeit\n0,5\n1,25\n2\n",
        "0.5, 1.25, 2\n",
        "0.5 1.25 2\n",
        "2\n0.5\n1.25\n",
        "0:00.5\n0:01.25\n0:02\n",
        "time (ms)\n500\n1250\n2000\n",
        "Steps\ntime,foot\nms,\n500,left\n1250,right\n2000,left\n",
        "step,time\n1,0.5\n2,1.25\n3,2\n",
        "#,Name,Start\nM1,left,0:00.500\nM2,right,0:01.250\nM3,left,0:02.000\n",
        "Zeit;Name\n0,5;links\n1,25;rechts\n2;links\n",
        "0.5\t0.6\tleft\n\\\t100\t200\n1.25\t1.25\t\n2\t2.1\tleft foot\n",  # Audacity's labels
    ],
)
def test_a_file(read, text):
    assert sorted(read(text)) == [0.5, 1.25, 2]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("time\n", "holds no times"),
        ("0.5\nsoon\n2\n", "line 2"),
        ("time,foot\nn/a,left\n2,right\n", "line 2"),
        ("time\n1\n#REF!\n", "line 3"),
        ("0.5\n-1\n", "line 2"),
        ("step,when\n1,0.5\n2,1.25\n", "Head the one to use"),
        ("1,5\n2,5\n", "decimal mark"),
    ],
)
def test_a_fault_in_a_file_is_named(read, text, message):
    with pytest.raises(UserError, match=message):
        read(text)


@pytest.mark.parametrize("text", ["", "0.5;1", "missing.txt", ".", "x" * 5000])
def test_what_is_neither_is_refused(text):
    with pytest.raises(UserError, match="no list of times and no file"):
        read_triggers(text)
