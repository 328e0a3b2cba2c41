import numpy as np
import pytest
from scipy.signal import lfilter

from mtcrnn.audio import features, mulaw
from mtcrnn.audio.features import Feature, compress, expand, extract
from mtcrnn.audio.filters import emphasise, fit_emphasis, laguerre_basis

NAMES = ["rmse", "onset", "centroid", "pitch", "mfcc"]
ALL = [Feature(name, 5 if name == "mfcc" else 1, 0.032) for name in NAMES]


@pytest.mark.parametrize("rate", [4000, 16000, 44100])
def test_a_tone_reads_in_physical_units(rate):
    tone = (0.5 * np.sin(2 * np.pi * 300 * np.arange(rate) / rate)).astype(np.float32)
    rmse, _, centroid, pitch = extract(tone, rate, ALL, rate // 100)[50, :4]
    assert rmse == pytest.approx(0.5 / 2**0.5, rel=0.01)
    assert centroid == pytest.approx(300, rel=0.05)
    assert pitch == pytest.approx(300, rel=0.01)


def test_frames_are_centred_to_the_sample():
    click = np.zeros(4000, np.float32)
    click[20 * 64] = 1
    values = extract(click, 16000, ALL, 64)
    for column in 0, 4:
        assert values[:, column].argmax() == 20
        assert values[19, column] == pytest.approx(values[21, column], rel=1e-4)
    assert values[:, 1].argmax() in (17, 18, 19, 20)  # while the window closes in on it


def test_blocks_join_without_a_trace(monkeypatch):
    noise = np.random.default_rng(0).normal(0, 0.1, 4000).astype(np.float32)
    whole = extract(noise, 16000, ALL, 64)
    monkeypatch.setattr(features, "BLOCK_FRAMES", 7)
    np.testing.assert_allclose(extract(noise, 16000, ALL, 64), whole, rtol=1e-3, atol=1e-3)


def test_silence_is_finite_and_compression_inverts():
    values = extract(np.zeros(900, np.float32), 16000, ALL, 64)
    assert np.isfinite(compress(values, ALL)).all()
    np.testing.assert_allclose(expand(compress(values, ALL), ALL), values, rtol=1e-4, atol=1e-5)


def test_mulaw_codes_round_trip():
    codes = np.arange(256.0)
    np.testing.assert_array_equal(mulaw.encode(mulaw.decode(codes, 256), 256), codes)
    assert mulaw.encode(np.array([-3.0, 3.0]), 256).tolist() == [0, 255]


def test_emphasis_whitens():
    white = np.random.default_rng(0).normal(size=(20, 2000))
    coloured = lfilter([1], [1, -1.2, 0.5], white)
    emphasis = fit_emphasis(coloured, 2)
    np.testing.assert_allclose(emphasis, [1, -1.2, 0.5], atol=0.02)
    assert np.abs(emphasise(coloured, emphasis) - white[:, 2:]).mean() < 0.03


def test_the_laguerre_basis_is_orthonormal_and_unwarped_is_a_delay_line():
    basis = laguerre_basis(160, 32, 0.6)
    np.testing.assert_allclose(basis.T @ basis, np.eye(32), atol=1e-3)
    np.testing.assert_allclose(laguerre_basis(4, 4, 0), np.eye(4)[::-1], atol=1e-6)
