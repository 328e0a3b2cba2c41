"""Voicing the filter: fitting its few free settings, in each octave, by matching statistics.

Features are measured through a window, averaged into codes and played through a window again, and
the excitation adds chance of its own. How much contrast that loses or gains depends on the sound.
So the filter plays some of the recordings' own features, and is adjusted until the result is as
tonal, as restless and as mobile as they are.
"""

from collections.abc import Callable, Sequence

import numpy as np

from mtcrnn.audio.bands import centres_hz, interpolation
from mtcrnn.evaluation.fullband import OCTAVE_EDGES_HZ
from mtcrnn.heads.subband import VOICING
from mtcrnn.training.field.statistics import LEAST_ONSETS, OCTAVES, statistics

# For each setting: where it starts, a step that changes the sound a little, and its limits.
SETTINGS = {
    "sharpness": (0.2, 0.3, -0.8, 1.5),
    "attack": (0.0, 0.5, -0.5, 1.5),
    "flattening": (0.6, 0.25, 0.2, 1.0),
    "contrast": (1.0, 0.15, 0.2, 1.5),
    "tone_threshold": (3.0, -1.0, -1.5, 6.0),
    "spread": (1.0, 0.3, 0.3, 2.0),
}
START, STEPS, LOWEST, HIGHEST = np.array([SETTINGS[name] for name in VOICING]).T[..., None]
ROUNDS, STIFFNESS, LONGEST_MOVE = 3, 0.5, 2.0
THRESHOLD, THRESHOLDS = VOICING.index("tone_threshold"), np.array([5.0, 3.0, 2.0, 1.0])
TONE_COSTS = np.array([0.0, 1.0, 6.0, 12.0])  # of starting at each: noise is not to become tones


def in_bands(voicing: np.ndarray, count: int) -> np.ndarray:
    """[settings, octaves] -> [settings, bands]. Each holds over the middle of its octave."""
    plateaus = np.log2(OCTAVE_EDGES_HZ[:-1, None]) + np.array([0.2, 0.8])
    spread = interpolation(plateaus.ravel(), np.log2(centres_hz("bands", count) + 1))
    return np.repeat(voicing, 2, axis=1) @ spread


def step(jacobian: np.ndarray, gap: np.ndarray, offset: np.ndarray) -> np.ndarray:
    """Gauss-Newton's move, in `STEPS`, for settings that are `offset` from where they are drawn."""
    transposed = jacobian.swapaxes(1, 2)  # [octaves, settings, statistics]
    normal = transposed @ jacobian + STIFFNESS * np.eye(len(offset))
    pull = transposed @ gap.T[..., None] + STIFFNESS * offset.T[..., None]
    return -np.linalg.solve(normal, pull)[..., 0].T


def cost(gap: np.ndarray, offset: np.ndarray) -> np.ndarray:
    return np.square(gap).sum(axis=0) + STIFFNESS * np.square(offset).sum(axis=0)


def first_guess(
    gaps: Callable[[np.ndarray], np.ndarray], is_struck: bool = False
) -> tuple[np.ndarray, ...]:
    """-> settings, their Jacobian and their gaps. The threshold is too sudden to find by slope.

    A struck sound starts with its peaks as tones. As noise, a knock would now and then be faint.
    """
    usual, units = np.repeat(START, OCTAVES, axis=1), np.eye(len(START))[..., None]
    tried = np.array([gaps(usual + units[THRESHOLD] * (t - usual)) for t in THRESHOLDS])
    gap = tried[START[THRESHOLD] == THRESHOLDS][0]
    jacobian = np.transpose(
        [0 * gap if unit[THRESHOLD] else gaps(usual + unit * STEPS) - gap for unit in units]
    )
    moves = [step(jacobian, each, 0 * usual) for each in tried]
    costs = [
        cost(each + np.einsum("ost,to->so", jacobian, move), move)
        for each, move in zip(tried, moves, strict=True)
    ]
    best = np.argmin(costs + TONE_COSTS[:, None], axis=0)
    if is_struck:
        best[:] = THRESHOLDS.argmin()
    slopes = np.gradient(tried, THRESHOLDS, axis=0) * STEPS[THRESHOLD]
    usual[THRESHOLD], jacobian[..., THRESHOLD] = THRESHOLDS[best], slopes[best, :, range(OCTAVES)]
    return usual, jacobian, tried[best, :, range(OCTAVES)].T


def fit_voicing(
    play: Callable[[np.ndarray], np.ndarray],
    real: np.ndarray,
    sample_rate: int,
    onsets: Sequence[int] = (),
) -> np.ndarray:
    """[settings, octaves]. Gauss-Newton in all octaves at once, which hardly touch each other."""
    target = statistics(real, sample_rate, onsets)

    def gaps(voicing: np.ndarray) -> np.ndarray:
        return statistics(play(voicing), sample_rate, onsets) - target

    start, jacobian, gap = first_guess(gaps, len(onsets) >= LEAST_ONSETS)
    best, voicing, least = start, start, cost(gap, 0 * start)
    for _ in range(ROUNDS):
        move = step(jacobian, gap, (voicing - start) / STEPS)
        move /= np.maximum(np.abs(move).max(axis=0) / LONGEST_MOVE, 1)
        moved = np.clip(voicing + move * STEPS, LOWEST, HIGHEST)
        move, before = ((moved - voicing) / STEPS).T[..., None], gap
        voicing, gap = moved, gaps(moved)
        surprise = (gap - before).T[..., None] - jacobian @ move  # Broyden's update
        jacobian = jacobian + surprise @ move.swapaxes(1, 2) / (move.swapaxes(1, 2) @ move + 0.1)
        found = cost(gap, (voicing - start) / STEPS)
        best, least = np.where(found < least, voicing, best), np.minimum(least, found)
    return best
