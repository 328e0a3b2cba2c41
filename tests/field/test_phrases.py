"""Splicing phrases for training, and joining them in play."""

from types import SimpleNamespace

import numpy as np
import pytest

from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.joins import ROWS, Join
from mtcrnn.training.field.beat import beat_phase
from mtcrnn.training.field.book import neighbours
from mtcrnn.training.field.decay import chance, release
from mtcrnn.training.field.splices import splice

BANDS = 32


def test_splices_keep_every_frame_and_join_like_with_like():
    level = np.sin(np.arange(1000) / 23, dtype="f")
    rng, edges = np.random.default_rng(0), np.array([0, 1000])
    frames, ages = splice(level[:, None], edges, np.array([False]), 40, 20000, rng)
    assert np.ptp(np.bincount(frames)) == 0 and ages.max() < 40
    jumps = np.flatnonzero(ages == 0)[1:]
    before, after = frames[jumps - 1], frames[jumps]
    assert np.mean(abs(after - before) < 10) < 0.02
    assert abs(level[after] - level[before]).mean() < 0.2  # it is 0.8 between any two


def test_neighbours_are_the_rare_codes_heard_nearby():
    codes = np.concatenate([np.arange(1, 100), np.zeros(50, int)])
    near = neighbours(codes, 30)
    assert set(near[50]) == {*range(47, 54), -1} and 0 not in near


def test_only_an_even_beat_is_given_a_phase():
    rng, even = np.random.default_rng(0), np.arange(2000) % 50 < 3
    phase = beat_phase(even + rng.normal(0, 0.05, 2000))
    np.testing.assert_allclose(phase[500], phase[1500], atol=0.2)
    assert np.linalg.norm(phase[500] - phase[525]) > 2
    assert not beat_phase(1.0 * (rng.random(2000) < 0.02)).any()


def test_release_and_chance_are_measured():
    decays = -0.25 * (np.arange(2000) % 200)[:, None] * np.ones(BANDS)
    np.testing.assert_allclose(10 * np.log10(release(decays)), -0.25, atol=0.03)
    noise = np.random.default_rng(0).normal(0, 3, decays.shape)
    assert chance(decays + noise)[-1].mean() > 1 > 0.1 > chance(decays)[-1].max()


def test_a_rare_call_over_gusts_is_released_at_its_own_rate():
    frames = np.arange(4000)
    gusts = 5 * np.sin(frames / 100)
    call = 30 - 0.5 * abs(frames - 2000)
    levels = np.maximum(gusts, call)[:, None] * np.ones(BANDS)
    np.testing.assert_allclose(10 * np.log10(release(levels)), -0.5, atol=0.1)


def joined(before, after, chance_db=0.0, carried=1.0):
    """The levels that follow a jump, from a phrase of `before` to one of `after`, in dB."""
    weights = {"release": np.full(BANDS, 0.9), "chance": np.full((3, BANDS), chance_db)}
    tier = SimpleNamespace(
        weights={f"book.{name}": array for name, array in weights.items()},
        normalisation=SimpleNamespace(output_mean=np.zeros(BANDS)),
    )
    join, state, found = Join(tier, NumpyOps()), np.zeros((ROWS, BANDS), "f"), []
    for index, level in enumerate([*before, *after]):
        jumps = np.array([index in (0, len(before))])
        levels, state = join(state, np.full(BANDS, level, "f"), jumps, carried * bool(index))
        found.append(levels[BANDS // 2])
    return np.array(found[len(before) :])


def test_what_is_cut_off_rings_on_at_its_rate():
    levels = joined([0] * 5, [-40] * 20)
    np.testing.assert_allclose(levels, 10 * np.log10(0.9) * np.arange(1, 21), atol=0.1)
    np.testing.assert_allclose(joined([0] * 5, [-40] * 5, carried=0.0), -40, atol=0.01)


def test_a_click_that_is_cut_off_does_not_ring():
    assert joined([-40] * 5 + [0], [-40] * 5).max() < -37


def test_what_is_cut_into_fades_in_and_an_onset_passes():
    levels = joined([-40] * 5, [-20, -20, 0, -20] + [-20] * 60)
    assert levels[0] < -28 and levels[2] > -0.2 and levels[-1] == pytest.approx(-20, abs=0.1)


def test_landing_on_a_click_leaves_no_hole():
    np.testing.assert_allclose(joined([-40] * 5, [0] + [-40] * 5)[1:], -40, atol=0.01)


def test_a_step_within_chance_is_left_alone():
    np.testing.assert_allclose(joined([-10] * 5, [-12] * 3, chance_db=3), -12, atol=0.01)
    assert joined([-10] * 5, [-12] * 3)[0] > -10.5
