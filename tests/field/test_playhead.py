"""What a playhead does to the codes that it reads. The network is as good as untrained."""

import numpy as np
import pytest

from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.events import EventStep
from mtcrnn.synthesis.field.playheads import Part
from mtcrnn.training.field import background


@pytest.fixture(scope="module")
def knocks(learn, synth):
    onsets = np.cumsum(np.random.default_rng(0).uniform(0.3, 0.7, 16))
    return learn(synth.knocks(onsets, 8, decay_seconds=0.02), synth.rate)


@pytest.fixture(scope="module")
def playhead(knocks):
    return EventStep(knocks.tiers[1], NumpyOps()).playhead


def test_a_peak_shifts_whole_and_what_is_broad_gets_no_gaps(playhead):
    powers, semitones = np.ones(256, "f"), np.where(np.arange(256) % 32 < 16, 0.7, -0.7)
    powers[71:74] += [20, 100, 20]
    shifted = playhead.shifted(powers, semitones.astype("f"))
    assert shifted[73:76] == pytest.approx(powers[71:74])
    assert np.delete(shifted, range(73, 76)) == pytest.approx(1)


def test_the_backgrounds_grain_moves_and_a_hum_keeps_still(playhead):
    levels = np.random.default_rng(0).normal(-12, 0.5, (300, 256)).astype("f")
    levels[:, 50] = -5
    state, moved = playhead.initial_state()._replace(manner=np.float32([1, 0, 0, 4])), []
    for row in levels:
        powers, state = playhead.slid(state, np.exp(row))
        moved.append(np.log(powers))
    moved, levels = np.array(moved)[100:], levels[100:]
    own, other = (np.corrcoef(moved[:, 100], levels[:, band])[0, 1] for band in (100, 96))
    assert own < 0.3 and other > 0.85
    assert moved[:, 100].std() == pytest.approx(0.5, rel=0.2)
    assert moved[:, 50] == pytest.approx(-5, abs=0.01)


def test_variation_jumps_from_a_pause_to_a_pause(playhead, monkeypatch):
    monkeypatch.setitem(playhead.varied, "jumps", 0.3)
    one, row = np.ones(1, "f"), np.zeros_like(playhead.step.mean)
    paused = playhead.pauses.argmax(keepdims=True)
    codes = playhead.step.initial_state()._replace(code=paused, age=np.array([20]))
    part, landed = Part(row, row, one, one, 1.0), []
    for draw in np.linspace(0.01, 0.99, 60):
        draws = np.float32([0, draw, 0, 0, 0, 0, 0])
        after, _ = playhead.advance(codes, playhead.initial_state(), part, draws, one)
        assert after.age == 1
        landed.append(playhead.pauses[after.code])
    assert np.mean(landed) > 0.85  # two thirds, if it landed anywhere


def test_the_background_and_a_tails_image_go_on_over_a_jump(playhead):
    codes, size = playhead.step.initial_state(), playhead.size
    jumped = codes._replace(age=codes.age + 1, joins=np.ones_like(codes.joins))
    own, unbent = playhead.initial_state().frame, np.zeros(size, "f")
    plain = playhead.joined(codes, playhead.initial_state(), own, unbent, unbent)
    before = plain._replace(frame=own + 1, ceiling=plain.ceiling + 30)
    after, dry = (playhead.joined(jumped, before, own, unbent, unbent + db) for db in (20, 0))
    assert np.median(after.ceiling - before.ceiling) == pytest.approx(0, abs=2)
    image = slice(-2 * playhead.sides, None)
    assert after.frame[image] == pytest.approx(before.frame[image], abs=0.02)
    assert dry.frame[image] == pytest.approx(own[image], abs=0.02)


@pytest.mark.parametrize("backend", ["engine", "torch"])
def test_every_trigger_has_an_onset_whatever_the_network_would_do(knocks, synth, backend):
    events = [knocks.one_shot(seed=seed, backend=backend) for seed in range(6)]
    assert min(abs(event[: synth.rate // 50]).max() for event in events) > 0.05


def test_a_very_short_clips_background_is_taken_from_the_clip_alone(monkeypatch):
    """scipy's filter can read the row before the first, so one is planted there."""
    real, found = background.percentile_filter, []
    levels = np.random.default_rng(0).normal(-40, 9, (120, 256)).astype("f")
    for before in -99, 99:

        def planted(rows, *rest, before=before):
            return real(np.vstack([np.full_like(rows[:1], before), rows])[1:], *rest)

        monkeypatch.setattr(background, "percentile_filter", planted)
        found.append(background.event_depth(levels))
    np.testing.assert_array_equal(*found)
