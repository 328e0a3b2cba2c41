"""How far new events may depart from the recorded ones.

Half of the recording is varied, and held against the other. A bell's partials or a clock's beat
match only if they are left alone, whereas calls that differ among themselves match all the same.
"""

from collections.abc import Callable
from itertools import combinations

import numpy as np
from scipy.fft import irfft, next_fast_len, rfft

from mtcrnn.audio.bands import NATS_PER_DB, averaging, centres_hz
from mtcrnn.synthesis.field.playheads import LEAST_SIZE, SIZE_RANGE, colour_curves
from mtcrnn.training.field.background import band_weights

PIECE_FRAMES = 384  # that go to each half in turn
MOST_SEMITONES, MOST_STRETCH, MOST_JUMPS = 0.6, 0.25, 0.3
SHARES = np.array([0, 0.125, 0.25, 0.5, 0.75, 1])  # of those, which are tried
TOLERANCE = 1.2  # times the least misfit
SPECTRUM_SLACK, RHYTHM_SLACK = 0.05, 0.025  # misfits that never matter: of size; of correlation
LAGS, RHYTHM_BANDS = 200, 24
DRAWS = np.outer([-1, 1], LEAST_SIZE + SIZE_RANGE * np.linspace(0.1, 0.9, 5)).ravel()
COLOUR_SHARE, MOST_COLOUR_DB = 0.75, 9.0  # of how far a take lies from the mean of its class
COLOUR_LAG = 3


def widest(misfit: Callable[[float], float], slack: float) -> float:
    """The largest of `SHARES` that fits about as well as the best."""
    misfits = np.array([*map(misfit, SHARES)])
    return float(SHARES[misfits <= TOLERANCE * misfits.min() + slack**2].max())


def halves(frames: int) -> np.ndarray:
    """[2, frames]: 1 where a frame belongs to that half."""
    piece = min(PIECE_FRAMES, max(1, frames // 2))
    return np.arange(frames) // piece % 2 == np.arange(2)[:, None]


def shift_share(levels_db: np.ndarray, depth_db: np.ndarray) -> float:
    """By the long-term spectrum of the events."""
    hertz = centres_hz("bands", levels_db.shape[1])
    sizes = np.exp(0.5 * NATS_PER_DB * levels_db) * np.sqrt(-np.expm1(-NATS_PER_DB * depth_db))
    first, second = (each / (np.linalg.norm(each) + 1e-30) for each in halves(len(sizes)) @ sizes)

    def misfit(share: float) -> float:
        ratios = 2 ** (share * MOST_SEMITONES * DRAWS / 12)
        pairs = (first, second), (second, first)
        gaps = (np.mean([np.interp(hertz * r, hertz, a) for r in ratios], 0) - b for a, b in pairs)
        return sum(gap @ gap for gap in gaps) / 2

    return widest(misfit, SPECTRUM_SLACK)


def stretch_share(levels_db: np.ndarray) -> float:
    """By the autocorrelation of each broad band's level, in the few bands where it matters most."""
    from scipy.ndimage import uniform_filter1d

    grids = centres_hz("bands", levels_db.shape[1]), centres_hz("detail", RHYTHM_BANDS)
    powers = np.exp(NATS_PER_DB * levels_db) @ averaging(*grids)
    sizes = powers[:, band_weights(levels_db) @ averaging(*grids) > 1e-3].T ** 0.15
    moves = (sizes - uniform_filter1d(sizes, LAGS, axis=1)) * halves(len(powers))[:, None]
    size = next_fast_len(len(powers) + 2 * LAGS)
    products = irfft(abs(rfft(moves, size)) ** 2, size)[..., : 2 * LAGS]
    alike, lags = products / (products[..., :1] + 1e-30), np.arange(2, LAGS)

    def misfit(share: float) -> float:
        at = np.outer(np.exp(share * MOST_STRETCH * DRAWS), lags)
        varied = [[np.interp(at, range(2 * LAGS), row).mean(0) for row in half] for half in alike]
        gaps = np.square(varied - alike[::-1, :, lags]) @ (lags**-0.5 / np.sum(lags**-0.5))
        return float(np.sort(gaps.mean(axis=0))[-3:].mean())

    return widest(misfit, RHYTHM_SLACK)


def colour_of(takes: list[list[np.ndarray]]) -> tuple[float, float]:
    """From the levels of each class's one-shots -> dB, and the share that lasts a frame."""
    sums = np.zeros(3)
    for first, second in (pair for own in takes for pair in combinations(own[:12], 2)):
        count, pooling = min(len(first), len(second)), colour_curves(first.shape[1]).T ** 2
        a, b = (
            np.exp(NATS_PER_DB * take[:count]) @ (pooling / pooling.sum(0))
            for take in (first, second)
        )
        gaps = (np.log(a / b) / NATS_PER_DB).clip(-20, 20)
        if gaps.any() and count > COLOUR_LAG:  # else it is one take twice
            weights = np.sqrt(a * b)[COLOUR_LAG:] ** 0.3
            terms = 1, gaps[COLOUR_LAG:] ** 2, gaps[COLOUR_LAG:] * gaps[:-COLOUR_LAG]
            sums += [np.sum(weights * term) / weights.sum() for term in terms]
    if not sums[1]:
        return 0.0, 0.0
    depth = min(COLOUR_SHARE * np.sqrt(sums[1] / sums[0] / 2), MOST_COLOUR_DB)
    return float(depth), float(np.clip(sums[2] / sums[1], 0.3, 0.99) ** (1 / COLOUR_LAG))
