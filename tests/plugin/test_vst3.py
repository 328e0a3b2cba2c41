"""The VST3 in pedalboard, a host built on JUCE."""

import numpy as np
import pytest

import mtcrnn
from mtcrnn.evaluation.events import event_times

pedalboard = pytest.importorskip("pedalboard", reason="hosting a VST3 needs pedalboard")


def load(plugin, seed=0):
    # Otherwise it waits 10 s for a note to make the sound louder.
    host = pedalboard.load_plugin(str(plugin.vst3), initialization_timeout=0)
    if seed is not None:
        host.seed = seed
    return host


def play(host, seconds=1, rate_hz=48000, midi=(), **options):
    return host(list(midi), seconds, rate_hz, **options).T


def test_the_host_sees_an_instrument_with_named_parameters(pop):
    host = load(pop)
    assert (host.name, host.is_instrument) == ("pop", True)
    found = {p.name: (p.min_value, p.max_value) for p in host.parameters.values()}
    assert list(found) == ["rate", "seed", "temperature", "gain", "play"]
    assert found["rate"] == (2, 8)
    assert (host.rate_a_second, host.temperature, host.gain_db, host.play) == (5, 1, 0, "always")
    assert all(p.is_automatable for p in host.parameters.values())


def test_each_new_instance_has_a_seed_of_its_own_which_the_host_sees_and_saves(pop):
    first, second = load(pop, seed=None), load(pop, seed=None)
    assert 0 < first.seed != second.seed > 0
    assert first.parameters["seed"].default_raw_value == 0
    sound = play(first)
    assert not np.allclose(play(second), sound, atol=0.01)
    third = load(pop)
    third.parameters["seed"].raw_value = first.parameters["seed"].raw_value
    np.testing.assert_array_equal(play(third), sound)
    second.raw_state = first.raw_state
    np.testing.assert_array_equal(play(second), sound)


def test_automating_the_rate_changes_the_count_of_pops(pop):
    host, rates, parts = load(pop), (2.5, 7.5, 4), []
    for rate in rates:
        host.rate_a_second = rate
        parts.append(play(host, 6, 44100, buffer_size=256, reset=False)[:, 0])
    counts = [len(event_times(part, 44100)) for part in parts]
    assert counts == pytest.approx([6 * rate for rate in rates], rel=0.15)


def test_a_saved_state_brings_back_the_parameters_and_the_sound(pop):
    saved, restored = load(pop), load(pop)
    saved.rate_a_second, saved.seed, saved.temperature, saved.gain_db = 6.5, 1234, 0.8, -6
    sound = play(saved)
    assert not np.allclose(play(restored), sound, atol=0.01)
    restored.raw_state = saved.raw_state
    assert (restored.rate_a_second, restored.seed) == (6.5, 1234)
    np.testing.assert_array_equal(play(restored), sound)


def test_both_formats_sound_alike_as_the_hosts_rate_changes(pop, clap_host):
    host = load(pop)
    for rate_hz, block in ((96000, 4096), (22050, 17)):
        expected = clap_host(pop, "set=1,0", f"rate={rate_hz}", f"run={rate_hz}").sound
        assert expected.any()
        np.testing.assert_array_equal(play(host, 1, rate_hz, buffer_size=block), expected)


def test_notes_arrive_and_midi_controllers_move_no_parameter(pop):
    host = load(pop)
    host.play = "with notes"
    controllers = [(bytes([0xB0, number, 127]), 0.0) for number in range(8)]
    sound = play(host, 2, midi=[*controllers, (bytes([0x90, 60, 100]), 1.0)])
    assert not sound[:48000].any()
    np.testing.assert_array_equal(sound[48000 + 480 :], play(load(pop))[480:])


def test_the_pedal_holds_a_note_and_all_notes_off_ends_it(pop):
    host = load(pop)
    host.play = "with notes"
    on, off = (bytes([0x90, 60, 100]), 0.0), (bytes([0x80, 60, 0]), 0.1)
    assert play(host, midi=[on, (bytes([0xB0, 64, 127]), 0.05), off])[24000:].any()
    for _ in range(2):  # the second time, the controller's value is no change
        sound = play(host, midi=[on, (bytes([0xB0, 64, 0]), 0), (bytes([0xB0, 123, 0]), 0.4)])
        assert sound.any() and not sound[24000:].any()


def test_the_player_plays_a_model_from_the_hosts_state(player, pop, state, preset):
    host = load(player)
    assert (host.name, host.is_instrument) == ("mtcrnn player", True)
    assert not play(host).any()
    host.preset_data = preset(host.preset_data[8:40], state(mtcrnn.load("pop")))
    host.control_1, alone = 0.75, load(pop)
    alone.rate_a_second = 6.5
    np.testing.assert_array_equal(play(host), play(alone))
    other = load(player)
    other.raw_state = host.raw_state
    np.testing.assert_array_equal(play(other), play(alone))


def test_names_of_any_characters_reach_the_host(field, awkward):
    host = load(field)
    parameters = {p.name: p for p in host.parameters.values()}
    assert host.name == awkward.model
    assert {awkward.control, f"{awkward.control} mode"} < set(parameters)
    assert parameters["kind"].valid_values == ["free", *awkward.classes]
    assert parameters["kind"].get_raw_value_for_text(awkward.classes[1]) == 1


def test_a_class_and_a_held_knob_are_saved_even_before_a_block_has_run(field, awkward):
    saved, restored = load(field), load(field)
    free = play(restored)
    saved.kind = awkward.classes[1]
    next(p for p in saved.parameters.values() if p.name == awkward.control).raw_value = 0.9
    restored.raw_state = saved.raw_state
    assert restored.kind == awkward.classes[1]
    np.testing.assert_array_equal(play(restored), play(saved))
    assert not np.array_equal(play(restored), free)


def test_two_models_have_two_ids(pop, field):
    # A preset starts with "VST3", a version, and the plug-in's class id.
    assert load(pop).preset_data[8:40] != load(field).preset_data[8:40]
