"""The moment at which each cycle of a recording begins, given about how fast they come."""

from typing import Any, NamedTuple

import numpy as np

from mtcrnn.audio.analysis import Frames
from mtcrnn.audio.band_features import band_power
from mtcrnn.audio.bands import centres_hz, frame_hop

BANDS = 16
RANGE_DB = 70.0  # under the loudest band of a clip
CYCLE_POINTS = 128
EDGE_SHARES = 1 / 6, 1 / 24  # of a cycle: how far an edge detector looks each way
TIGHTNESS = 30.0  # the cost of a cycle's squared log length, where edges have a deviation of 1
ONSET_SECONDS = 0.008  # how far the detector of sharp rises looks each way
CLEAR_DB, SHORTEST_GAP_SECONDS = 9.0, 0.03  # of events that can be counted one by one


class Levels(NamedTuple):
    db: np.ndarray  # [frames, bands]
    rate_hz: float

    @property
    def times(self) -> np.ndarray:
        return np.arange(len(self.db)) / self.rate_hz


def band_levels(audio: np.ndarray, sample_rate: int) -> Levels:
    window = frame_hop(sample_rate)
    frames = Frames(audio, sample_rate, 0, window // 4, 4 * len(audio) // window)
    powers = band_power(frames, "swell", BANDS, window)
    powers = powers[:, centres_hz("swell", BANDS) < 0.45 * sample_rate]
    floor = powers.mean(axis=0).max() * 10 ** (-RANGE_DB / 10)
    return Levels(10 * np.log10(powers + floor), 4 * sample_rate / window)


def rises(level: np.ndarray, frames: float) -> np.ndarray:
    """The mean just after each frame less that just before, under exponential windows."""
    from scipy.ndimage import correlate1d

    lags = np.arange(-int(4 * frames) - 1, int(4 * frames) + 2)
    weights = np.exp(-abs(lags) / frames) * np.sign(lags)
    return correlate1d(level, 2 * weights / abs(weights).sum(), axis=0, mode="nearest")


def sharp_rises(levels: Levels) -> np.ndarray:
    """[frames], in dB: of the third of the bands that rise most."""
    each = np.sort(rises(levels.db, ONSET_SECONDS * levels.rate_hz), axis=1)
    return each[:, -max(1, each.shape[1] // 3) :].mean(axis=1)


def peak_times(heights: np.ndarray, peaks: np.ndarray, rate_hz: float) -> np.ndarray:
    """Between frames, by a parabola."""
    before, at, after = (heights[(peaks + step).clip(0, len(heights) - 1)] for step in (-1, 0, 1))
    between = 0.5 * (before - after) / np.minimum(before + after - 2 * at, -1e-9)
    return (peaks + between.clip(-0.5, 0.5)) / rate_hz


def onsets(levels: Levels, share: float = 0.3) -> np.ndarray:
    """The seconds at which events begin that have `share` of the sharpest one's rise."""
    from scipy.signal import find_peaks

    heights = sharp_rises(levels)
    least = max(CLEAR_DB, share * heights.max())
    peaks = find_peaks(heights, least, distance=SHORTEST_GAP_SECONDS * levels.rate_hz)[0]
    return peak_times(heights, peaks, levels.rate_hz)


def in_cycles(levels: Levels, cycles: np.ndarray) -> np.ndarray:
    """[points, bands]: means over `CYCLE_POINTS` equal parts of each expected cycle."""
    edges = np.arange(cycles[0], cycles[-1], 1 / CYCLE_POINTS)
    places, sums = np.interp(edges, cycles, range(len(cycles))), levels.db.cumsum(0, np.float64)
    parts = [np.diff(np.interp(places + 0.5, np.arange(len(sums)) + 1, band)) for band in sums.T]
    return np.transpose(parts) / np.diff(places)[:, None]


def band_weights(clips: list[np.ndarray]) -> np.ndarray:
    """[bands]: most for those whose level comes round again after a cycle."""
    from scipy.ndimage import gaussian_filter1d

    moves = np.concatenate([rises(clip, CYCLE_POINTS * EDGE_SHARES[0]) for clip in clips])
    moves = gaussian_filter1d(moves, CYCLE_POINTS / 16, axis=0)
    moves /= moves.std(axis=0) + 1e-9
    alike = (moves[CYCLE_POINTS:] * moves[:-CYCLE_POINTS]).sum(axis=0) / len(moves)
    return alike.clip(1e-3) ** 2


def best_path(edges: np.ndarray) -> np.ndarray:
    """Points about a cycle apart, as in "Beat tracking by dynamic programming" (Ellis)."""
    shortest, gaps = CYCLE_POINTS // 2, np.arange(CYCLE_POINTS // 2, 2 * CYCLE_POINTS + 1)
    costs = TIGHTNESS * np.log(gaps / CYCLE_POINTS) ** 2
    scores, before = np.zeros(len(edges)), np.zeros(len(edges), int)
    for first in range(0, len(edges), shortest):
        points = np.arange(first, min(first + shortest, len(edges)))
        earlier = points[:, None] - gaps
        tried = np.where(earlier >= 0, scores[earlier.clip(0)], 0) - costs
        before[points] = points - gaps[tried.argmax(axis=1)]
        scores[points] = edges[points] + tried.max(axis=1)
    last = max(0, len(edges) - CYCLE_POINTS)
    path = [last + int(scores[last:].argmax())]
    while before[path[-1]] >= 0:
        path.append(before[path[-1]])
    return np.array(path[::-1])


def on_onsets(clips: list[Levels], ticks: list[np.ndarray]) -> list[np.ndarray]:
    """If most ticks lie by a sharp rise, each is moved to its own, and any with none is dropped."""
    moved, heights, chance = [], [], []
    for levels, times in zip(clips, ticks, strict=True):
        sharp, period = sharp_rises(levels), np.median(np.diff(times, append=levels.times[-1]))
        reach = 1 + round(period * levels.rate_hz / 16)
        near = np.rint(times * levels.rate_hz).astype(int)[:, None] + np.arange(-reach, reach + 1)
        near = near.clip(0, len(sharp) - 1)
        peaks = near[range(len(near)), sharp[near].argmax(axis=1)]
        moved.append(peak_times(sharp, peaks, levels.rate_hz))
        heights.append(sharp[peaks])
        chance.append(sharp[(near + 5 * reach) % len(sharp)].max(axis=1))
    weak, usual = np.percentile(np.concatenate(heights), [25, 50])
    if weak < CLEAR_DB + np.median(np.concatenate(chance)):
        return ticks
    return [np.unique(times[own > 0.3 * usual]) for times, own in zip(moved, heights, strict=True)]


def track_ticks(clips: list[Levels], rates_hz: list[np.ndarray]) -> list[np.ndarray]:
    """Each clip's ticks in seconds: the steepest rise of a cycle, or its fall if clearer."""
    cycles = [np.cumsum(own) / clip.rate_hz for clip, own in zip(clips, rates_hz, strict=True)]
    even = [in_cycles(*pair) for pair in zip(clips, cycles, strict=True)]
    weights = band_weights(even)
    edges = [np.add(*(rises(c @ weights, CYCLE_POINTS * s) for s in EDGE_SHARES)) for c in even]
    edges = [each / (each.std() + 1e-9) for each in edges]
    sign = -1 if np.mean(np.concatenate(edges) ** 3) < -0.3 else 1
    ticks: list[Any] = [
        np.interp(own[0] + (best_path(sign * each) + 0.5) / CYCLE_POINTS, own, clip.times)
        for clip, own, each in zip(clips, cycles, edges, strict=True)
    ]
    return on_onsets(clips, ticks)
