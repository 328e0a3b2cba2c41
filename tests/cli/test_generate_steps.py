"""`mtcrnn generate --steps`"""

import csv
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.synthesis.stepped import parse_steps

GENERATE = ["generate", "--model", "rain", "--seconds", "0.5"]


@pytest.fixture(autouse=True)
def in_empty_folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read_table(path):
    return list(csv.DictReader(Path(path).read_text(encoding="utf-8").splitlines()))


def test_each_loop_is_the_take_that_its_row_describes(capsys):
    words = ["--steps", "loudness=0:1:3", "--count", "2", "--seed", "4", "--out", "set/wet.wav"]
    assert main([*GENERATE, "--loop", *words]) == 0
    rows = read_table("set/wet-steps.csv")
    assert [row["loudness"] for row in rows] == ["0", "0", "0.5", "0.5", "1", "1"]
    assert [Path(line).name for line in capsys.readouterr().out.split()] == [
        *(row["file"] for row in rows),
        "wet-steps.csv",
    ]
    row = rows[4]
    assert list(row.values()) == ["wet-5-loudness-1.wav", "1", "8", "24000", "48000"]
    words = ["--control", "loudness=1", "--seed", row["seed"], "--out", "alone.wav"]
    assert main([*GENERATE, "--loop", *words]) == 0
    assert Path("alone.wav").read_bytes() == Path("set", row["file"]).read_bytes()


def test_with_no_name_given_nothing_is_overwritten():
    Path("rain-steps.csv").write_text("mine")
    assert main([*GENERATE, "--steps", "loudness=0.2,0.9"]) == 0
    assert Path("rain-steps.csv").read_text() == "mine"
    assert [row["file"] for row in read_table("rain-2-steps.csv")] == [
        "rain-2-1-loudness-0.2.wav",
        "rain-2-2-loudness-0.9.wav",
    ]


def test_a_name_alone_gives_the_range_or_every_class_and_names_stay_text():
    controls = Control("rate", 2, 8), Control("kind", classes=("../up", "=1+1"))
    assert parse_steps("Rate", controls).values == (2, 3.5, 5, 6.5, 8)
    steps = parse_steps("kind", controls)
    *paths, table = steps.paths(Path("a.wav"))
    assert paths == [Path("a-1-kind-.._up.wav"), Path("a-2-kind-=1+1.wav")]
    for path in paths:
        soundfile.write(path, np.zeros(8), 8000)
    steps.write_table(table, paths, [0, 1])
    assert [row["kind"] for row in read_table(table)] == ["../up", "'=1+1"]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--steps wind", "unknown control"),
        ("--steps loudness=0:1", "FROM:TO:COUNT"),
        ("--steps loudness=0:1:1", "cannot be 1 steps"),
        ("--steps loudness=0,nan", "cannot be nan"),
        ("--steps loudness --control loudness=1", "both set loudness"),
        ("--steps loudness --count 9000", "at most 2000"),
        ("--steps loudness --out .", "is a folder"),
    ],
)
def test_bad_steps_are_told_and_write_nothing(words, message, capsys):
    assert main([*GENERATE, *words.split()]) == 1
    assert message in capsys.readouterr().err and not list(Path().iterdir())
