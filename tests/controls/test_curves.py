import logging
import pickle
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcrnn.controls.curves import parse_control_arguments, resolve_curves
from mtcrnn.controls.shapes import SHAPES
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError

RATE = Control("rate", 2, 8)
PAN = Control("stereo pan", -1, 1)
CLASS = Control("class", classes=("normal", "murmur"))
CONTROLS = [CLASS, RATE, PAN]
seeded = settings(derandomize=True, database=None, deadline=None, max_examples=150)


def curve(value, control=RATE, seed=0):
    return resolve_curves({control.name: value}, CONTROLS, 10, seed)[control.name]


def played(*words, controls=CONTROLS):
    curves = resolve_curves(parse_control_arguments(words, controls), controls, 10, 0)
    return {name: curve(np.array([0.0, 5.0])).tolist() for name, curve in curves.items()}


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (4, [4, 4, 4, 4, 4]),
        (np.float32(4.5), [4.5] * 5),
        ("4.5", [4.5] * 5),
        ("sine", [2, 8, 2, 2, 2]),
        ("sine:3:5:10", [3, 4, 5, 3, 3]),
        ("ramp", [2, 3.5, 5, 8, 8]),
        ("ramp:8:4", [8, 7, 6, 4, 4]),
        ("ramp:2:6:4", [2, 4.5, 3, 4, 2]),
        ("Triangle:::10", [2, 5, 8, 2, 2]),
        ("square:3:4:10", [3, 3, 4, 3, 3]),
        ("expr:2+t/5", [2, 2.5, 3, 4, 6]),
        ([2, 6, 4], [2, 4, 6, 4, 4]),
        (lambda t: 3, [3] * 5),
    ],
)
def test_each_form(value, expected):
    np.testing.assert_allclose(curve(value)(np.array([0, 2.5, 5, 10, 20])), expected)


def test_classes_step_and_are_never_mixed():
    times = np.array([0, 4.9, 5, 30])
    assert curve(["normal", "Murmur"], CLASS)(times).tolist() == [0, 0, 1, 1]
    assert curve("murmur", CLASS)(times).tolist() == curve(1, CLASS)(times).tolist() == [1] * 4


def test_a_walk_is_smooth_covers_the_range_and_follows_the_seed():
    times = np.arange(0, 600, 0.05)
    walk = curve("walk")(times)
    assert 2 <= walk.min() < 2.5 and 7.5 < walk.max() <= 8 and abs(np.diff(walk)).max() < 0.1
    assert abs(np.corrcoef(walk, curve("walk", seed=1)(times))[0, 1]) < 0.3
    assert abs(np.corrcoef(walk, curve("walk", PAN)(times))[0, 1]) < 0.3


@seeded
@given(
    st.sampled_from([*SHAPES, "expr:4+2*sin(t)^3"]),
    st.lists(st.floats(0, 1e7), min_size=1, max_size=20),
)
def test_a_value_depends_only_on_its_own_time(text, times):
    whole = curve(text)(np.array(times))
    copy = pickle.loads(pickle.dumps(curve(text)))
    assert [copy(np.array([time]))[0] for time in times] == whole.tolist()


@pytest.mark.parametrize(
    ("value", "cause"),
    [
        *[(bad, "0 or more") for bad in (-1, np.nan, 10**400, "inf", "ramp:-1:3", [3, np.nan])],
        *[(bad, "flat list") for bad in (None, [], [[1, 2]], ["a"], [1, [2]], {}, 1j)],
        ("expr:5-t", r"at 5\.0"),
        ("expr:1/t", "inf"),
        ("sine:2", "FROM:TO"),
        ("sine:1:2:3:4", "FROM:TO"),
        ("sine:2:8:0", "period"),
        ("wobble", "triangle"),
        ("absent.csv", "absent.csv"),
        (lambda t: [1, 2], "one number for each time"),
    ],
)
def test_bad_values_name_their_cause(value, cause):
    with pytest.raises(UserError, match=cause):
        curve(value)


def test_a_fault_after_the_stated_length_is_still_caught():
    with pytest.raises(UserError, match="at 30 s"):
        curve("expr:sqrt(20-t)")(np.array([15.0, 30.0]))


def test_a_value_outside_the_range_is_played_with_one_note(caplog, monkeypatch):
    monkeypatch.setattr("mtcrnn.controls.forms.noted_controls", set())
    with caplog.at_level(logging.INFO, "mtcrnn"):
        assert curve(-0.5, PAN)(np.zeros(1)) == -0.5 and not caplog.messages
        assert [curve(value)(np.zeros(1))[0] for value in (12, 13)] == [12, 13]
    assert len(caplog.messages) == 1 and "2 to 8" in caplog.text


def test_words_find_their_controls():
    assert played("murmur", "ramp", "Stereo Pan=-1") == {
        "class": [1, 1],
        "rate": [2, 5],
        "stereo pan": [-1, -1],
    }
    assert played("expr:2+(t>=5)") == played("rate=expr:2+(t>=5)") == {"rate": [2, 3]}


def test_a_csv_sets_several_controls_or_the_one_named(tmp_path):
    path = tmp_path / "a=b.csv"
    path.write_text("time,Rate (Hz),class,notes\n0,2,normal,start\n4,,murmur\n10,4,\n")
    assert played(str(path)) == {"rate": [2, 3], "class": [0, 1]}
    assert played(f"rate={path}") == {"rate": [2, 3]}
    with pytest.raises(UserError, match="unknown control 'class'"):
        played(str(path), controls=[RATE])


@pytest.mark.parametrize(
    ("words", "controls", "cause"),
    [
        (["speed=3"], CONTROLS, "class, rate, stereo pan"),
        (["mumble"], CONTROLS, "normal, murmur"),
        (["class=sine"], CONTROLS, "normal, murmur"),
        (["3", "rate=4"], CONTROLS, "twice"),
        (["sine"], [CLASS], "no continuous control"),
        (["sine"], [], "Leave out"),
        (["sine"], [RATE, Control("wave", classes=("saw", "sine"))], "wave=sine or rate=sine"),
    ],
)
def test_bad_words_list_what_would_work(words, controls, cause):
    with pytest.raises(UserError, match=cause):
        played(*words, controls=controls)


@seeded
@given(
    st.lists(
        st.sampled_from([*SHAPES, *":::=-.09~/\0", "rate=", "expr:", "1e308", "nan", ".csv"])
        | st.text(max_size=2),
        max_size=8,
    ).map("".join)
)
def test_any_word_gives_finite_values_or_a_message(word):
    try:
        curves = played(word)
    except UserError as error:
        assert str(error)
    else:
        assert curves and np.isfinite(list(curves.values())).all()


def test_the_example_curves_play():
    folder = Path(__file__).parents[2] / "data/curves"
    assert played(str(folder / "rate.csv")) == {"rate": [2, 8]}
    assert played(str(folder / "heartbeat.csv")) == {"class": [0, 0], "rate": [70, 95]}
    storm = played(str(folder / "storm.csv"), controls=[Control("loudness"), Control("brightness")])
    assert storm["loudness"] == pytest.approx([0.1, 0.3])
