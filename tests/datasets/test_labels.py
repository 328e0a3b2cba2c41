import csv
import json

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from mtcrnn.datasets.labels.names import syntex_labels
from mtcrnn.datasets.labels.params import read_params
from mtcrnn.datasets.labels.tables import FileIndex, read_file_labels
from mtcrnn.datasets.labels.track import Track
from mtcrnn.errors import UserError

seeded = settings(derandomize=True, database=None, deadline=None, max_examples=80)
FILES = ["dry/a.wav", "wet/a.wav", "wet/café, 2.ogg"]


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return tmp_path_factory.mktemp("labels") / "labels"


@pytest.mark.parametrize(
    ("cell", "found"),
    [
        ("DRY\\A.WAV", FILES[:1]),
        ("C:\\takes\\wet\\a.wav", FILES[1:2]),
        ("./dry/a", FILES[:1]),
        ("cafe\u0301, 2.wav", FILES[2:]),
        ("a.wav", FILES[:2]),
        ("damp/a.wav", []),
    ],
)
def test_ways_to_name_a_file(cell, found):
    assert FileIndex(FILES).matches(cell) == found


@seeded
@given(
    st.dictionaries(
        st.text("abé ,;'\"", max_size=6).map("x{}.wav".format), st.integers(-999, 999), min_size=1
    ),
    st.sampled_from(["File Name", "take"]),
    st.sampled_from(",;\t"),
    st.sampled_from(["utf-8-sig", "utf-16"]),
)
def test_rows_reach_their_files(path, values, heading, delimiter, encoding):
    with path.open("w", encoding=encoding, newline="") as file:
        csv.writer(file, delimiter=delimiter).writerows([(heading, "Rate"), *values.items()])
    labels, unmatched = read_file_labels(path, values)
    assert {name: found["rate"].values[0] for name, found in labels.items()} == values
    assert not unmatched


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("file,x\na.wav,1\n", "line 2.*dry/a.wav or wet/a.wav"),
        ("file,x\ndry/a,1\ndry/a.wav,2\n", "line 3.*line 2"),
        ("file,x\ndry/a,1\nwet/a,l0\n", "line 3.*not a number"),
        ("file,x\nother.wav,1\n", "no row"),
        ("dry/a.wav,1\nwet/a.wav,2\n", "first row of names"),
    ],
)
def test_bad_tables(path, text, cause):
    path.write_text(text)
    with pytest.raises(UserError, match=cause):
        read_file_labels(path, FILES)


@seeded
@given(st.dictionaries(st.text("ab _", min_size=1), st.integers(-99999, 99999)))
def test_syntex_names(values):
    fields = "".join(f"--{key}-{value / 100:05.2f}" for key, value in values.items())
    labels = syntex_labels(f"a/Synth{fields}--c-00--v-001.wav")
    assert {key: round(100 * track.values[0]) for key, track in labels.items()} == values


scalars = st.none() | st.floats() | st.integers() | st.text(max_size=2)
series = st.lists(st.floats(0, 9), max_size=2) | st.recursive(scalars, st.lists, max_leaves=3)


@seeded
@given(series | st.fixed_dictionaries({"times": series, "values": series, "units": scalars}))
def test_any_params_entry_gives_a_sound_track_or_a_message(path, entry):
    path.write_text(json.dumps({"x": entry}))
    try:
        track = read_params(path)["x"].between(0.5, 2)
    except UserError as error:
        assert "'x' needs" in str(error)
    else:
        assert track.times.shape == track.values.shape
        assert track.is_class or np.isfinite(track.values).all()


@pytest.mark.parametrize("text", ["{", "[]", "[" * 100_000], ids=["cut", "list", "deep"])
def test_params_that_are_not_a_mapping(path, text):
    path.write_text(text)
    with pytest.raises(UserError, match="labels"):
        read_params(path)


def test_a_part_of_a_track_keeps_a_step_at_its_edge_out():
    track = Track(np.array([0.0, 2, 2, 4]), np.array([0.0, 1, 5, 7]))
    assert track.between(1, 2).values.tolist() == [0.5, 1]
    assert track.between(2, 3).values.tolist() == [5, 6]
