import mido
import numpy as np
import pytest

from mtcrnn.controls.curves import parse_control_arguments, resolve_curves, table_files
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError

CONTROLS = [Control("surface", 0, 1, classes=("snow", "metal")), Control("rpm", 1000, 2270)]


def change(beats, control, value):
    return mido.Message("control_change", time=480 * beats, control=control, value=value)


@pytest.fixture
def path(tmp_path):
    """The wheel is at 0, 127 and 50 from 0, 1 and 3 s, as the tempo halves after two beats."""
    tempo = [mido.MetaMessage("set_tempo", tempo=1_000_000, time=960)]
    wheel = [change(0, 7, 100), change(0, 1, 0), change(2, 1, 127), change(2, 1, 50)]
    mido.MidiFile(tracks=[tempo, wheel]).save(tmp_path / "a.MID")
    return tmp_path / "a.MID"


def play(word):
    ((name, curve),) = resolve_curves(
        parse_control_arguments([word], CONTROLS), CONTROLS, 5, 0
    ).items()
    return name, curve(np.array([0, 0.9, 1, 2.9, 3, 9])).round(6).tolist()


def test_the_controller_that_moves_spans_the_range_and_holds(path):
    assert play(str(path)) == ("rpm", [1000, 1000, 2270, 2270, 1500, 1500])
    assert play(f"surface={path}") == ("surface", [0, 0, 1, 1, 0, 0])


def test_of_several_controllers_one_must_be_named(path):
    file = mido.MidiFile(path)
    file.tracks.append([change(0, 74, 10), change(2, 74, 20)])
    file.save(path)
    for word in str(path), f"{path}:2":
        with pytest.raises(UserError, match="controllers 1, 74"):
            play(word)
    assert play(f"rpm={path}:74") == ("rpm", [1100, 1100, 1200, 1200, 1200, 1200])
    assert table_files({"rpm": f"{path}:74"}) == [str(path)]


def test_files_with_no_curve_in_them(path):
    path.write_bytes(path.read_bytes()[:-9])
    with pytest.raises(UserError, match="cannot be read as MIDI"):
        play(str(path))
    mido.MidiFile(tracks=[[mido.Message("note_on")]]).save(path)
    with pytest.raises(UserError, match="holds no controller"):
        play(str(path))
