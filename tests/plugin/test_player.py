"""The plug-in for every model, as a CLAP."""

import base64
import os
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtcrnn
from mtcrnn.controls.spec import Control
from mtcrnn.export.c import export_model_file
from mtcrnn.synthesis.engine.model_file import model_bytes

FIXTURES = Path(__file__).parents[1] / "fixtures"
PITCH, SLOT, MODE = 1, 7, 23
FADE = 160


@pytest.fixture
def play(clap_host, player):
    return lambda *steps: clap_host(player, "rate=16000", *steps).sound


def text_of(data):
    return "1:" + base64.b64encode(data).decode()


def stored(path):
    words = path.read_bytes().split(b"\0")
    return words[words.index(b"model") + 1].decode()


def test_it_is_silent_until_it_has_a_model(play, tmp_path):
    assert not play("midi=0,144,60,90", "run=1000", f"save={tmp_path}/empty").any()
    assert stored(tmp_path / "empty") == "1:"


def test_a_slot_spans_its_controls_range(play, clap_host, pop, state):
    sound = play(f"load={state(mtcrnn.load('pop'))}", f"set={SLOT},0.75", "run=8000")
    alone = clap_host(pop, "rate=16000", f"load={state(knob_0=6.5)}", "run=8000").sound
    assert sound.any()
    assert_array_equal(sound, alone)


@pytest.mark.parametrize(
    ("values", "controls"),
    [
        ({}, {}),
        ({"slot_1": 0.25, "slot_2": 0.9}, {"wind": 0.25, "kind": "c"}),
        ({"mode_0": 2, "mode_2": 2, "slot_1": 1, "mode_1": 1}, {"loudness": 0.5, "kind": "b"}),
        ({"density": 3, "pitch": -5, "variation": 0, "slot_3": 1}, None),
    ],
)
def test_the_parameters_reach_their_controls(play, state, events, values, controls):
    if controls is None:
        controls = {name: value for name, value in values.items() if name != "slot_3"}
    sound = play(f"load={state(events, seed=4, **values)}", "run=8000")
    assert_allclose(sound, events.generate(0.5, controls, seed=4, backend="engine"), atol=1e-3)
    assert not np.allclose(sound, events.generate(0.5, {"pitch": 1}, seed=4), atol=1e-3)


def test_a_label_with_a_built_in_controls_name_takes_a_slot(play, state):
    model = mtcrnn.load("pop")
    plain = play(f"load={state(model, slot_0=1)}", "run=8000")
    renamed = (Control("pitch", 2, 8),)
    links = [
        replace(link, tier=replace(link.tier, spec=replace(link.tier.spec, controls=renamed)))
        if link.tier.spec.controls
        else link
        for link in model.links
    ]
    path = state(mtcrnn.Model("pop", links), slot_0=1, pitch=3)
    assert_array_equal(play(f"load={path}", "run=8000"), plain)


def test_the_project_holds_the_model_itself(play, state, events, tmp_path):
    sound = play(f"load={state(events)}", f"set={SLOT},0.2", "run=8000", f"save={tmp_path}/saved")
    assert stored(tmp_path / "saved") == text_of(model_bytes(events))
    assert_array_equal(play(f"load={tmp_path}/saved", "run=8000"), sound)


def test_a_state_of_format_1_still_loads(play, state):
    model = text_of((FIXTURES / "engine-1" / "classes.mtcrnn").read_bytes())
    expected = play(f"load={state(model, seed=41, gain=-2.5, slot_0=0.9, slot_1=0.8)}", "run=4000")
    assert expected.any()
    assert_array_equal(play(f"load={FIXTURES / 'player-1' / 'state'}", "run=4000"), expected)


def test_a_new_model_starts_once_the_last_has_faded(play, state, events):
    old, new = f"load={state(events)}", f"load={state(mtcrnn.load('pop'))}"
    sound = play(old, "run=2000", new, f"run={FADE + 8000}")[2000:]
    fade = np.linspace(1, 0, FADE + 1)[1:, None]
    assert_allclose(sound[:FADE], play(old, f"run={2000 + FADE}")[2000:] * fade, atol=1e-6)
    assert_array_equal(sound[2 * FADE :], play(new, "run=8000")[FADE:])


def test_the_audio_thread_neither_allocates_nor_waits_while_models_load(play, state, events):
    first, last = state(mtcrnn.load("pop")), state(events)
    sound = play(f"race={first},{last}", "rate=16000", "run=4000")
    assert_array_equal(sound, play(f"load={last}", "run=4000"))


def test_the_model_outlasts_a_change_of_rate(play, state, events):
    load = f"load={state(events)}"
    sound = play(load, "rate=100", "run=500", "rate=44100", "run=4000")
    assert not sound[:500].any() and sound.any()
    assert_array_equal(sound[500:], play("rate=44100", load, "run=4000"))


@pytest.mark.parametrize("fault", ["cut", "changed", "not a model", "not base64", "newer"])
def test_a_bad_model_leaves_the_last_one_playing(play, state, events, tmp_path, fault):
    data = model_bytes(events)
    bad = {
        "cut": text_of(data[:-9]),
        "changed": text_of(data[:99] + bytes([data[99] ^ 1]) + data[100:]),
        "not a model": text_of(b"RIFF" * 20),
        "not base64": "1:?!",
        "newer": "2" + text_of(data)[1:],
    }[fault]
    good, save = f"load={state(events)}", f"save={tmp_path}/saved"
    sound = play(good, "run=2000", f"load={state(bad)}", "run=2000", save)
    assert_array_equal(sound, play(good, "run=4000"))
    assert stored(tmp_path / "saved") == text_of(data)
    # With nothing to play, it saves what it could not read.
    assert not play(f"load={state(bad)}", "run=500", save).any()
    assert stored(tmp_path / "saved") == bad


def test_the_licences_lie_beside_the_plugins(player):
    folder = player.clap.parent
    assert "The mtcrnn authors" in (folder / "LICENSE-mtcrnn.txt").read_text()
    assert "Filipe Coelho" in (folder / "LICENSE-DPF.txt").read_text()


@pytest.fixture(scope="module")
def display():
    if missing := [tool for tool in ("Xvfb", "xdotool") if not shutil.which(tool)]:
        pytest.skip(f"the player's window needs {' and '.join(missing)}")
    reading, writing = os.pipe()
    command = ["Xvfb", "-displayfd", str(writing), "-nolisten", "tcp", "-noreset"]
    with subprocess.Popen(command, pass_fds=[writing]) as server, open(reading) as told:
        os.close(writing)
        try:
            yield f":{told.readline().strip()}"
        finally:
            server.terminate()


def click(x, y):
    window = "xdotool search --sync --onlyvisible --name plug-in"
    return f"shell={window} mousemove -w %1 {x} {y} && xdotool click 1"


def row(number):
    return 115 + 30 * number


def choose(letter):
    """In the file dialog, a letter finds the file that begins with it."""
    dialog = "xdotool search --sync --onlyvisible --name 'Load a' mousemove -w %1 9 9"
    return click(480, 30), f"shell={dialog} && xdotool key {letter} Return"


def test_the_window_loads_a_file_and_steers_it(clap_host, player, play, display, events, tmp_path):
    export_model_file(events, tmp_path / "good.mtcrnn")
    (tmp_path / "bad.mtcrnn").write_bytes(b"not a model")
    steps = (
        *("window", *choose("g"), *choose("b")),
        *(click(356, row(1)), click(166, row(2)), click(166, row(4))),  # wind, kind and pitch
        *(click(520, row(0)), click(520, row(1))),  # hold loudness, and free wind again
        *("rate=16000", "run=4000", f"save={tmp_path}/saved"),
    )
    found = clap_host(player, *steps, cwd=tmp_path, DISPLAY=display)
    assert stored(tmp_path / "saved") == text_of(model_bytes(events))
    edits = found.edits
    assert (edits[SLOT + 1], edits[PITCH], edits[MODE]) == (0.5, -12, 2)
    assert 0 < edits[SLOT + 2] < 1 / 3
    (tmp_path / "good.mtcrnn").unlink()
    assert found.sound.any()
    assert_array_equal(play(f"load={tmp_path}/saved", "run=4000"), found.sound)
