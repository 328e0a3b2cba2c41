"""A field model's level follows a live control before its filter does."""

import numpy as np
import pytest

import mtcrnn

RATE, BEFORE, AFTER = 48000, 24100, 9600


@pytest.fixture
def take(driver, monkeypatch):
    """take(start, end, lead): [samples, 2] of rain, from the moment that loudness is moved."""
    model = mtcrnn.load("rain")

    def play(start, end, lead=True, before=BEFORE):
        steps = f"set loudness {start} render {before} set loudness {end} render {AFTER}"
        with monkeypatch.context() as patch:
            if not lead:
                patch.setattr("mtcrnn.synthesis.engine.model_file.write_lead", lambda *_: None)
            return driver.play(model, *steps.split()).reshape(-1, 2)[before:]

    return play


def levels_db(audio):
    """Of each 10 ms."""
    return 10 * np.log10(np.square(audio).reshape(-1, 2 * RATE // 100).mean(axis=1))


@pytest.mark.parametrize(("start", "end", "db"), [(0, 0.5, 9), (0.5, 0, -9)])
def test_the_level_moves_at_once_and_stays(take, start, end, db):
    still, plain = take(start, start), take(start, end, lead=False)
    assert abs(levels_db(plain) - levels_db(still))[:3].max() < 0.5
    # Once the filter has caught up, the two takes have different drops in them.
    moves = [
        levels_db(take(start, end, before=before)) - levels_db(take(start, start, before=before))
        for before in range(BEFORE, BEFORE + 15000, 5120)
    ]
    np.testing.assert_allclose(np.median(moves, axis=0)[1:7], db, atol=1.5)


def test_it_begins_without_a_click_and_leaves_no_trace(take):
    plain, led = take(0, 1, lead=False), take(0, 1)
    np.testing.assert_allclose(led[0], plain[0], rtol=0.05)  # of a fourfold step
    np.testing.assert_array_equal(led[RATE // 12 :], plain[RATE // 12 :])
