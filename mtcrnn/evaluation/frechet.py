"""Frechet audio distance (Kilgour et al.), and an embedding that needs no download."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mtcrnn.evaluation.spectra import TINY, at_level, mel_spectrogram, window_samples

BANDS = 12
FRAME_RATE_HZ = 100


@dataclass(frozen=True)
class Embedding:
    name: str
    embed: Callable[[np.ndarray, int], np.ndarray]  # audio, sample rate -> [windows, size]


def frechet_distance(first: np.ndarray, second: np.ndarray) -> float:
    """|m1 - m2|^2 + tr(C1 + C2 - 2 sqrt(C1 C2)) for two sets of [windows, size]."""
    if min(len(first), len(second)) < 2:
        return float("nan")
    sets = [np.asarray(each, np.float64) for each in (first, second)]
    # With C = R'R the trace of the root is a sum of singular values, which stays real and
    # accurate when there are fewer windows than dimensions.
    a, b = (np.linalg.qr(x - x.mean(axis=0), mode="r") / np.sqrt(len(x) - 1) for x in sets)
    spread = np.square(a).sum() + np.square(b).sum() - 2 * np.linalg.norm(a @ b.T, "nuc")
    return float(np.square(sets[0].mean(axis=0) - sets[1].mean(axis=0)).sum() + max(spread, 0))


def mel_statistics(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """Each band's mean, deviation and mean step in bels, over half-overlapping seconds: [n, 36]."""
    window, hop = window_samples(0.032, sample_rate), round(sample_rate / FRAME_RATE_HZ)
    power = mel_spectrogram(at_level(audio), sample_rate, window, hop, BANDS)
    level = np.log10(power + 1e-5 * power.mean() + TINY)
    rows = []
    for start in range(0, len(level) - FRAME_RATE_HZ + 1, FRAME_RATE_HZ // 2):
        second = level[start : start + FRAME_RATE_HZ]
        steps = np.abs(np.diff(second, axis=0))
        rows.append([second.mean(axis=0), second.std(axis=0), steps.mean(axis=0)])
    return np.reshape(rows, (-1, 3 * BANDS))


BUILT_IN = Embedding("builtin", mel_statistics)
