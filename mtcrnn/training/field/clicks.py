"""Making tier 1's clicks as sharp as the recordings'.

A code's envelope is not quite that of any one frame, so it smears a click once as it is divided out
and once as it is put back. The network learns the first smear. To make up for both, its loud
components are made louder and its quiet ones quieter, in each group of sub-bands.
"""

from collections.abc import Callable
from itertools import pairwise

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft

from mtcrnn.heads.subband import Subband

EDGES_HZ = np.array([125, 750, 3000, 7500, 15000])  # wide, since a click is brief only in those
SPAN_SECONDS = 0.02
TRIED = np.array([0.0, 0.3, 0.7, 1.2, 2.0])
STIFFNESS_DB = 0.1  # a gap that is not worth an emphasis of 1


def kurtosis_db(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[bands]: of [samples, channels], within each span. Loud spans count more."""
    size = next_fast_len(len(audio))
    spectrum, seconds = rfft(audio.T, size), size / sample_rate
    found, spans = np.zeros(len(EDGES_HZ) - 1), max(1, round(seconds / SPAN_SECONDS))
    for band, (low, high) in enumerate(pairwise(np.rint(EDGES_HZ * seconds).astype(int))):
        if (part := spectrum[:, low:high]).size:
            length = next_fast_len(2 * part.shape[1] // spans + 1)
            powers = np.square(abs(ifft(part, spans * length)), dtype=np.float64) + 1e-30
            powers = powers.reshape(-1, length)
            means = powers.mean(axis=1)
            ratios = np.square(powers).mean(axis=1) / np.square(means)
            found[band] = np.average(10 * np.log10(ratios), weights=np.sqrt(means))
    return found


def emphasised(shapes: np.ndarray, emphasis: np.ndarray, head: Subband) -> np.ndarray:
    """[components, groups] of log variances, with more of what each one's groups have in common."""
    places = np.arange(len(head.groups)) % head.subbands + 0.5
    middles = np.bincount(head.groups, places) / np.bincount(head.groups)
    bands = np.searchsorted(EDGES_HZ[1:-1], middles * head.spec.sample_rate / 2 / head.subbands)
    added = np.outer(shapes.mean(axis=1), emphasis[bands])
    return (shapes + added - np.log(np.exp(added).mean(axis=0))).astype(np.float32)


def fit_emphasis(
    play: Callable[[np.ndarray], np.ndarray], real: np.ndarray, sample_rate: int
) -> np.ndarray:
    """[bands]. They hardly touch each other, so all are tried at once."""
    target, lacks = kurtosis_db(real, sample_rate), []
    fine = np.linspace(TRIED[0], TRIED[-1], 41)
    for count, emphasis in enumerate(TRIED, 1):
        lacks.append(target - kurtosis_db(play(np.full(len(target), emphasis)), sample_rate))
        left = np.array([np.interp(fine, TRIED[:count], lack) for lack in np.transpose(lacks)])
        costs = left.clip(0) ** 2 + (STIFFNESS_DB * fine) ** 2
        if costs.min(axis=1).max() <= (STIFFNESS_DB * emphasis) ** 2:
            break  # any more emphasis would cost more by itself
    return fine[np.argmin(costs, axis=1)]
