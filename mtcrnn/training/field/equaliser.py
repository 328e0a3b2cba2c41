"""Bringing the filter's long-term spectrum and stereo width to those of the recordings.

The background and what rises above it are corrected apart. With one gain for both, events that
came out too loud would leave a hole in the silence between them.
"""

from dataclasses import replace

import numpy as np
from scipy.ndimage import gaussian_filter1d, minimum_filter1d

from mtcrnn.audio.band_features import POWER_FLOOR, band_products, power, spectra
from mtcrnn.audio.bands import band_means, band_shapes
from mtcrnn.audio.features import Frames
from mtcrnn.heads.subband import Subband
from mtcrnn.model.tier import Tier
from mtcrnn.training.field.whiten import in_bins

BANDS, MOST_DB = 96, 6.0
STRIDE = 2  # frames
RIPPLE_BINS, MOST_RIPPLE_DB = 3, 3.0
RIPPLE_GAIN = 1.5  # since the filter blurs the correction too


def long_term(tier: Tier, audio: np.ndarray, frames: np.ndarray) -> np.ndarray:
    """[4, BANDS]: sums of the left, the right and the cross power, and the background's."""
    spec, head = tier.spec, tier.spec.head
    assert isinstance(head, Subband)
    means = band_means("bands", BANDS, head.window, spec.sample_rate)
    asked, background = in_bins(head, frames[::STRIDE], "bands"), tier.weights["filter.background"]
    is_quiet = 10 ** (asked / 10) @ means <= 10 ** (background / 10) @ means
    is_quiet = minimum_filter1d(is_quiet, head.window // spec.hop_samples // STRIDE + 1, axis=0)
    where = Frames(audio, spec.sample_rate, 0, STRIDE * spec.hop_samples, len(asked))
    products = band_products(where, "bands", BANDS, head.window)
    quiet = is_quiet * products[:2].sum(axis=0)
    return np.concatenate([products, quiet[None]]).sum(axis=1, dtype=np.float64)


def equalised(tier: Tier, real: np.ndarray, made: np.ndarray) -> Tier:
    """With the gaps between two results of `long_term` made good."""
    spec, head = tier.spec, tier.spec.head
    assert isinstance(head, Subband)
    sides = 10 * np.log10(real[:2] / made[:2])
    overall = 10 * np.log10(real[:2].sum(axis=0) / made[:2].sum(axis=0))
    seldom = 1e-6 * made[:2].sum(axis=0) + 1e-30  # a band that is never quiet has one gain
    quiet = 10 * np.log10((real[3] + seldom * 10 ** (overall / 10)) / (made[3] + seldom))
    # The overall power is what must come out right, so the background's gain yields to it.
    share = (made[3] / made[:2].sum(axis=0)).clip(0, 1)
    quiet += np.sqrt(share) * (overall - quiet)
    wanted, found = (cross / np.sqrt(left * right) for left, right, cross, _ in (real, made))
    gaps = {
        "filter.fine": np.clip([quiet, overall], -MOST_DB, MOST_DB),
        "filter.sides": (sides - overall)[: spec.channels].clip(-MOST_DB, MOST_DB),
        "filter.correlation": wanted - found,
    }
    shapes = band_shapes("bands", BANDS, head.window, spec.sample_rate)
    changed = {name: (tier.weights[name] + gap @ shapes).astype("f") for name, gap in gaps.items()}
    return replace(tier, weights=tier.weights | changed)


def ripple(tier: Tier, audio: np.ndarray) -> np.ndarray:
    """[bins], in dB: what the typical spectrum has that is narrower than a few bins."""
    spec, hop = tier.spec, STRIDE * tier.spec.hop_samples
    assert isinstance(spec.head, Subband)
    where = Frames(audio, spec.sample_rate, 0, hop, max(1, len(audio) // hop))
    powers = power(spectra(where, spec.head.window)).mean(axis=1)
    levels = 10 * np.log10(powers + POWER_FLOOR).mean(axis=0)
    return levels - gaussian_filter1d(levels, RIPPLE_BINS)


def with_ripple(tier: Tier, real: np.ndarray, made: np.ndarray) -> Tier:
    """With the narrow resonances of `real` as sharp as the filter's window lets them be."""
    gap = (ripple(tier, real) - ripple(tier, made)).clip(-MOST_RIPPLE_DB, MOST_RIPPLE_DB)
    fine = (tier.weights["filter.fine"] + RIPPLE_GAIN * gap).astype("f")
    return replace(tier, weights=tier.weights | {"filter.fine": fine})
