from pathlib import Path

import numpy as np
import pytest

import mtcrnn
from mtcrnn.model.folder import Link
from mtcrnn.synthesis import render
from mtcrnn.synthesis.tracks import FeatureTrack, match_range


@pytest.fixture(scope="module")
def model(random_tier):
    """Three tiers whose frame rates do not divide one another."""
    tiers = [
        random_tier(1, "predictive", history=8, taps=8, periodic=True, emphasis_order=3),
        random_tier(2, "mixture", components=2, knots=2),
        random_tier(3, "mixture"),
    ]
    return mtcrnn.Model("test", [Link(tier, Path()) for tier in tiers])


@pytest.mark.parametrize("block", [1, 37, 256, 999])
@pytest.mark.parametrize("curve", [4, "sine:2:8:0.1", "walk"])
def test_block_size_does_not_change_the_sound(model, block, curve):
    stream = model.stream(seed=5, seconds=0.25)
    parts = [stream.read(block, {"rate": curve}) for _ in range(-(-2000 // block))]
    whole = model.generate(0.25, {"rate": curve}, seed=5)
    assert whole.dtype == np.float32
    np.testing.assert_array_equal(np.concatenate(parts)[:2000], whole)


def test_seed_and_control_each_change_the_sound(model):
    first = model.generate(0.1, {"rate": 3}, seed=0)
    assert not np.array_equal(first, model.generate(0.1, {"rate": 3}, seed=1))
    assert not np.array_equal(first, model.generate(0.1, {"rate": 7}, seed=0))
    np.testing.assert_array_equal(model.generate(0.1), model.generate(0.1, {"rate": 5}))


def test_a_stream_keeps_no_history(model):
    stream = model.stream()
    for _ in range(100):
        stream.read(200)
    assert max(len(track.frames) for track in stream.chain.tracks) < 16
    assert {name: v.shape for name, v in stream.features().items()} == {
        "rmse": (1,),
        "mfcc": (3,),
        "pitch": (1,),
    }


def test_like_takes_the_features_of_the_recording(model):
    tone = np.sin(2 * np.pi * 400 * np.arange(4000) / 8000)
    stream = model.stream(like=np.r_[0.2 * tone, 0.05 * tone])
    for samples, peak in (2000, 0.2), (4000, 0.05), (4000, 0.2):  # past its end, it repeats
        stream.read(samples)
        assert stream.features()["pitch"] == pytest.approx(400, rel=0.02)
        assert stream.features()["rmse"] == pytest.approx(peak / 2**0.5, rel=0.02)


@pytest.mark.parametrize("samples", [5, 3000])
def test_priming_changes_how_the_sound_starts(model, samples):
    prime = np.random.default_rng(0).normal(0, 0.1, samples)
    first, second = (model.generate(0.01, prime=sign * prime) for sign in (1, -1))
    assert np.isfinite(first).all() and not np.array_equal(first, second)


def test_priming_reaches_the_upper_tiers(model):
    prime = np.random.default_rng(0).normal(0, 0.1, 3000)
    loud, quiet = (model.stream(prime=gain * prime) for gain in (1, 0.01))
    loud.read(1), quiet.read(1)
    assert not np.allclose(loud.features()["rmse"], quiet.features()["rmse"])


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"seconds": -1}, "seconds is -1"),
        ({"seconds": float("inf")}, "finite"),
        ({"seed": 1.5}, "whole number"),
        ({"temperature": float("nan")}, "temperature"),
        ({"controls": {"speed": 1}}, "Choose from: rate"),
        ({"backend": "gpu"}, "Choose from: compiled"),
        ({"like": np.zeros((2, 9))}, "mono"),
    ],
)
def test_bad_arguments_are_explained(model, options, message):
    with pytest.raises(mtcrnn.UserError, match=message):
        model.generate(**options)


def test_tracks_interpolate_linearly():
    track = FeatureTrack([], 10.0, lambda numbers: (numbers**2.0)[:, None, None])
    np.testing.assert_allclose(track.at(np.array([0, 0.15, 0.3])).ravel(), [0, 2.5, 9])


def test_matching_maps_one_range_onto_the_other():
    found = match_range(np.array([[1.0], [2], [3]]), np.array([[1], [3]]), np.array([[10], [0]]))
    assert found.ravel().tolist() == [10, 5, 0]


@pytest.mark.parametrize("samples", [900, 30001])
def test_a_loop_has_no_seam(samples):
    tone = iter(np.sin(0.0123 * np.arange(60000)))
    blocks = render.looped(lambda n: np.fromiter(tone, float, n)[:, None], samples, 8000)
    loop = np.concatenate(list(blocks))[:, 0]
    assert len(loop) == samples
    assert np.abs(np.diff(np.tile(loop, 2))).max() < 0.025
