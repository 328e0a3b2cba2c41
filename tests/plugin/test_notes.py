"""MIDI in both formats. They play one block, so each message must act at its own frame."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import mtcrnn

FRAMES, FADE = 16000, 160
WITH_TRANSPORT, WITH_NOTES = 1, 2


@pytest.fixture(params=["clap", "vst3"])
def perform(request, player, clap_host, vst3_host):
    """perform(state, *midi), where each message is FRAME,STATUS,KEY,VELOCITY."""

    def in_clap(state, *midi):
        steps = "rate=16000", f"block={FRAMES}", f"load={state}", *(f"midi={m}" for m in midi)
        return clap_host(player, *steps, f"run={FRAMES}").sound

    def in_vst3(state, *midi):
        return vst3_host(player, state, FRAMES, *midi).sound

    return in_clap if request.param == "clap" else in_vst3


@pytest.fixture
def on_cue(perform, state, events):
    """With the transport stopped there is no background."""
    path = state(events, play=WITH_TRANSPORT)
    return lambda *midi: perform(path, *midi)


def span(sound):
    """Its first frame that is not silent, and its last."""
    return np.flatnonzero(sound.any(axis=1))[[0, -1]]


def test_a_note_starts_an_event_at_its_own_frame(on_cue):
    early, late = on_cue("1000,144,60,127"), on_cue("1237,149,35,127")
    assert span(early)[0] == 1000
    assert_array_equal(late, np.roll(early, 237, axis=0))
    assert not on_cue("1000,144,60,0").any()


def test_velocity_is_the_events_strength(on_cue):
    assert_allclose(on_cue("0,144,60,32"), on_cue("0,144,60,96") / 3, atol=1e-7)


def test_a_second_note_does_not_cut_off_the_first(on_cue):
    first = on_cue("0,144,60,60")
    assert np.abs(first[200:]).max() > 0.1 * np.abs(first).max()
    # The second event is linear in its velocity, so it can be taken away.
    once, twice = (on_cue("0,144,60,60", f"200,144,60,{velocity}") for velocity in (30, 60))
    assert not np.allclose(once, first, atol=1e-4)
    assert_allclose(2 * once - twice, first, atol=1e-6)


def test_the_end_of_a_note_closes_the_background_and_leaves_the_event(
    perform, on_cue, state, events
):
    event = on_cue("100,144,60,60")
    sound = perform(state(events, play=WITH_NOTES), "100,144,60,60", "150,128,60,0")
    assert not np.array_equal(sound[100:150], event[100:150])
    assert event[150 + FADE :].any()
    assert_array_equal(sound[150 + FADE :], event[150 + FADE :])


def test_an_event_is_added_to_a_background_that_plays_on(perform, on_cue, state, events):
    added = perform(state(events), "500,144,60,60") - perform(state(events))
    assert span(added)[0] == 500
    assert_allclose(added[FRAMES - 1000 :], 0, atol=1e-6)


def test_all_sound_off_ends_events_and_all_notes_off_does_not(on_cue):
    event = on_cue("0,144,60,60")
    assert event[50 + FADE :].any()
    assert_array_equal(on_cue("0,144,60,60", "50,176,123,0"), event)
    assert not on_cue("0,144,60,60", "50,176,120,0")[50 + FADE :].any()


@pytest.mark.parametrize(
    ("midi", "end"),
    [
        ("9000,176,123,0", 9000),
        ("9000,176,120,0", 9000),
        ("9000,177,123,0 12000,128,60,0", 12000),  # another channel's
        ("200,176,64,127 3000,128,60,0 9000,176,64,0", 9000),
        ("200,176,64,127 3000,176,64,63 9000,128,60,0", 9000),
        ("200,176,64,127 3000,176,123,0 9000,176,64,0", 9000),
        ("200,176,64,127 9000,176,120,0", 9000),
        ("200,177,64,127 9000,128,60,0", 9000),
        ("5000,176,123,0 5000,144,62,90 9000,128,62,0", 9000),
    ],
)
def test_controllers_hold_and_end_the_notes_of_a_model_without_events(perform, state, midi, end):
    pop = mtcrnn.load("pop")
    sound = perform(state(pop, play=WITH_NOTES), "100,144,60,90", *midi.split())
    assert_array_equal(sound[100 + FADE : end], perform(state(pop))[FADE : end - 100])
    assert sound[end - 1000 : end].any() and not sound[end + FADE :].any()


def test_blocks_do_not_change_where_the_sound_pauses(clap_host, player, state, events):
    start = "rate=44100", f"load={state(events, play=WITH_NOTES)}"
    note = "midi=0,144,60,90", "run=2000", "midi=0,128,60,0", "run=200000"
    small, large = (clap_host(player, f"block={n}", *start, *note, *note) for n in (61, 16384))
    assert small.sound.any() and not small.sound[190000:202000].any()
    assert_array_equal(small.sound, large.sound)


def test_a_note_at_the_start_of_the_transport_is_heard_each_time(clap_host, player, state, events):
    start = "rate=16000", f"load={state(events, play=WITH_TRANSPORT)}"
    take = "play=0", "midi=0,144,60,90", "run=300", "play=1", "midi=0,144,60,90", "run=16000"
    first, second = clap_host(player, *start, *take, *take).sound.reshape(2, -1, 2)[:, 300:]
    assert_array_equal(first, second)
    without = clap_host(player, *start, "play=0", "run=300", "play=1", "run=16000").sound[300:]
    assert np.abs(first - without)[FADE:].max() > 1e-3
    assert_allclose(first[-100:], without[-100:], atol=1e-3)


def test_the_vst3_is_a_generator_with_an_endless_tail(vst3_host, pop, player, state):
    for plugin in pop, player:
        found = vst3_host(plugin, state(), 100)
        assert {"Instrument", "Generator"} < set(found.categories)
        assert (found.tail, found.hidden) == (2**32 - 1, 48)
