"""The CLAP in clap_host.c, which also fails any test in which a block uses the heap or a mutex."""

import shutil
import subprocess

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

from mtcrnn.evaluation.events import event_times

RATE, SEED, TEMPERATURE, GAIN, PLAY = range(5)
FADE = 160  # frames, at 16 kHz


@pytest.fixture
def play(clap_host, pop):
    start = "rate=16000", f"set={SEED},0"
    return lambda *steps, **environment: clap_host(pop, *start, *steps, **environment).sound


@pytest.mark.parametrize("rate_hz", [8000, 44100, 192000])
def test_the_pops_keep_time_when_the_hosts_rate_changes(play, rate_hz):
    steps = f"set={RATE},7", "run=1000", f"rate={rate_hz}", f"run={4 * rate_hz}"
    assert len(event_times(play(*steps)[1000:, 0], rate_hz)) == pytest.approx(28, abs=3)


def test_the_size_of_blocks_does_not_change_the_sound(play):
    steps = "run=3000", f"set={RATE},8", f"set={GAIN},-9", "run=3000", f"set={SEED},2", "run=6000"
    sound = play("block=16384", *steps)
    assert sound.any()
    for block in (1, 77):
        assert_array_equal(play(f"block={block}", "run=0", *steps), sound)


def test_a_rate_that_the_engine_refuses_is_silent_until_it_changes(play):
    sound = play("rate=100", "run=500", "rate=16000", "run=8000")
    assert not sound[:500].any()
    assert_array_equal(sound[500:], play("run=8000"))


def test_a_new_seed_starts_once_the_old_sound_has_faded(play):
    old, new = play("run=8000"), play(f"set={SEED},7", "run=8000")
    assert not np.allclose(old, new, atol=0.01)
    peak = np.abs(old[:4000, 0]).argmax()
    sound = play(f"run={peak}", f"set={SEED},7", f"run={FADE + 8000}")[peak:]
    fade = np.linspace(1, 0, FADE + 1)[1:, None]
    assert_allclose(sound[:FADE], old[peak : peak + FADE] * fade, atol=1e-6)
    assert_array_equal(sound[2 * FADE :], new[FADE:])


def test_gain_is_in_decibels_and_temperature_is_heard(play):
    plain = play("run=8000")
    assert_allclose(play(f"set={GAIN},-20", "run=8000"), plain / 10, atol=1e-7)
    assert not play(f"set={GAIN},-60", "run=8000").any()
    assert not np.allclose(play(f"set={TEMPERATURE},0.5", "run=8000"), plain, atol=0.01)


def test_values_out_of_range_are_held_in_and_nan_is_ignored(play):
    wild = play(f"set={SEED},-5", f"set={GAIN},inf", f"set={RATE},nan", "run=8000")
    assert_array_equal(wild, play(f"set={GAIN},20", "run=8000"))


def test_each_start_of_the_transport_plays_the_same_sound(play):
    take = "play=0", "run=1000", "play=1", "run=8000"
    first, second = play(f"set={PLAY},1", *take, *take).reshape(2, -1, 2)
    assert not first[:1000].any()
    assert not second[FADE:1000].any()
    assert first.any()
    assert_array_equal(first[1000:], second[1000:])


@pytest.mark.parametrize("last", ["128,64,0", "144,64,0", "176,123,0"])
def test_it_sounds_until_the_last_note_ends(play, last):
    notes = "midi=100,144,60,90", "midi=200,144,64,90", "midi=300,128,60,0", f"midi=8100,{last}"
    sound = play("block=16000", f"set={PLAY},2", *notes, "run=16000")
    assert not sound[:100].any()
    assert_array_equal(sound[100 + FADE : 8100], play("run=8000")[FADE:])
    assert not sound[8100 + FADE :].any()


@pytest.mark.parametrize("locale", ["C", "de_DE"])
def test_a_saved_state_brings_back_the_sound(play, tmp_path, locale):
    make = ["localedef", "-i", locale, "-f", "ISO-8859-1", tmp_path / locale]
    if locale != "C" and (not shutil.which(make[0]) or subprocess.run(make).returncode):
        pytest.skip("a decimal comma needs the package locales")
    environment = {"LOCPATH": str(tmp_path), "LC_ALL": locale}
    settings = f"set={RATE},6.5", f"set={SEED},41", f"set={TEMPERATURE},0.75", f"set={GAIN},-2.5"
    sound = play(*settings, "run=8000", f"save={tmp_path}/state", **environment)
    assert_array_equal(play("run=0", f"load={tmp_path}/state", "run=8000", **environment), sound)
    assert not np.array_equal(play("run=8000"), sound)


def test_a_state_from_the_first_release_still_loads(play, tmp_path):
    (tmp_path / "state").write_bytes(
        b"__dpf_parameters_begin__ knob_0 6.5 seed 41 temperature 0.75 gain -2.5 play 0 "
        b"__dpf_parameters_end__ \xfe ".replace(b" ", b"\0")
    )
    settings = f"set={RATE},6.5", f"set={SEED},41", f"set={TEMPERATURE},0.75", f"set={GAIN},-2.5"
    restored = play("run=0", f"load={tmp_path}/state", "run=8000")
    assert_array_equal(restored, play(*settings, "run=8000"))


def test_a_new_instances_own_seed_is_saved_with_it(clap_host, pop, play, tmp_path):
    sound = clap_host(pop, "rate=16000", f"save={tmp_path}/state", "run=8000").sound
    assert not np.allclose(sound, play("run=8000"), atol=0.01)
    assert_array_equal(play("run=0", f"load={tmp_path}/state", "run=8000"), sound)


def test_the_built_in_controls_come_last_and_are_never_free(clap_host, field, state):
    names = list(clap_host(field).parameters)
    assert names[3:] == ["seed", "temperature", "gain", "play", "density", "pitch", "variation"]

    def play(*steps):
        return clap_host(field, "rate=16000", f"load={state()}", *steps, "run=16000").sound

    assert_array_equal(play("set=7,1", "set=8,0"), play())
    assert not np.array_equal(play("set=8,5"), play())
    assert not np.array_equal(play("midi=0,144,60,127"), play())


def test_names_and_classes_stay_as_they_were_written(clap_host, field, pop, awkward):
    found = clap_host(field)
    assert found.name == awkward.model
    assert found.id != clap_host(pop).id
    assert found.parameters["kind"] == ["free", *awkward.classes]
    assert found.parameters[f"{awkward.control} mode"] == ["free until moved", "free", "held"]


def test_a_field_models_controls_start_free_and_are_taken_and_released(clap_host, field, awkward):
    names = list(clap_host(field).parameters)
    wanted = awkward.control, f"{awkward.control} mode", "kind", "seed"
    knob, mode, kind, seed = map(names.index, wanted)

    def play(*steps):
        return clap_host(field, "rate=16000", f"set={seed},0", *steps, "run=48000").sound

    free, moved = play(), play(f"set={knob},3")
    assert not np.array_equal(free[:, 0], free[:, 1])
    assert_array_equal(play(f"set={mode},1", f"set={knob},3"), free)
    assert_array_equal(play(f"set={mode},2", f"set={knob},3"), moved)
    for held in (moved, play(f"set={mode},2"), play(f"set={kind},0")):
        assert not np.array_equal(held, free)

    taken = f"set={knob},3", f"set={kind},1", "run=8000"
    released = play(*taken, f"set={mode},1")
    assert_array_equal(play(*taken, f"set={knob},1.5"), released)
    assert not np.array_equal(play(*taken), released)
    assert not np.array_equal(play(*taken), play(*taken, f"set={kind},-1"))
