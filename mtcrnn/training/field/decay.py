"""How a recording's envelope moves by itself, which is what a join has to imitate."""

import numpy as np
from scipy.ndimage import gaussian_filter, median_filter

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.heads.codebook import SCALES
from mtcrnn.synthesis.field.joins import FASTEST_RISE, scale_filters

RELEASE_LAG, RELEASE_FRAMES = 24, (2, 120)  # frames, and the limits of the time constant
RELEASE_QUANTILE = 0.75
SWELL_RELEASE = 0.8
CHANCE_LAG, CHANCE_PERCENTILE = 6, 85


def sustained(levels_db: np.ndarray) -> np.ndarray:
    """[frames, bands], rising no faster than the level that a join lets ring on."""
    ramp = FASTEST_RISE / NATS_PER_DB * np.arange(len(levels_db))[:, None]
    return np.minimum.accumulate(levels_db - ramp) + ramp


def weighted_quantile(values: np.ndarray, weights: np.ndarray, share: float) -> np.ndarray:
    """Of each column."""
    order, columns = values.argsort(axis=0), np.arange(values.shape[1])
    sums = weights[order, columns].cumsum(axis=0)
    return values[order[(sums >= share * sums[-1]).argmax(axis=0), columns], columns]


def release(envelope: np.ndarray) -> np.ndarray:
    """[frames, bands] -> the share of a loud band's power that is left a frame later.

    It is that of the loudest events as they end. The usual loud frame may be a gust of wind, or the
    middle of a trill, and a call that died away as slowly as those would become a steady tone.
    """
    lag = min(RELEASE_LAG, len(envelope) - 1)
    envelope = gaussian_filter(envelope.astype(np.float64), (2, 1.5))
    before, after = sustained(envelope)[: len(envelope) - lag], envelope[lag:]
    is_loud = before >= np.percentile(before, 90, axis=0)
    weights = is_loud * 10 ** ((before - before.max(axis=0)) / 5)  # power squared
    fall_db = weighted_quantile(before - after, weights, RELEASE_QUANTILE) / max(lag, 1)
    fastest, slowest = (np.exp(-1 / frames) for frames in RELEASE_FRAMES)
    return np.clip(10 ** (-median_filter(fall_db, 3) / 10), fastest, slowest)


def chance(envelope: np.ndarray) -> np.ndarray:
    """[scales, bands]: in dB, a step that is nothing unusual within a few frames."""
    steps = envelope - np.roll(envelope, CHANCE_LAG, axis=0)
    parts = abs(steps @ scale_filters(envelope.shape[1]))
    return np.percentile(parts, CHANCE_PERCENTILE, axis=1)


def join_tables(envelope: np.ndarray, is_swell: bool) -> dict[str, np.ndarray]:
    """A swell is smooth already, so none of a step in it is chance."""
    if is_swell:
        size = envelope.shape[1]
        return {"release": np.full(size, SWELL_RELEASE), "chance": np.zeros((SCALES, size))}
    return {"release": release(envelope), "chance": chance(envelope)}
