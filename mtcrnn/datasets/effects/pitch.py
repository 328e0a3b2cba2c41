"""Whether a label moves the lines of the spectrum, and by how much."""

from collections.abc import Iterator

import numpy as np

from mtcrnn.audio.frames import hann
from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.effects import sliding

WINDOW_SECONDS = 0.4
MOST_GROUPS, MOST_FRAMES = 24, 24  # frames in a group
LOWEST_HZ, HIGHEST_HZ = 20, 12000
STEP_OCTAVES = 5 / 1200
MEDIAN_BINS = 41
CHANCE_DB, MOST_DB = 9.0, 15.0  # over the surroundings: what one frame of noise has, and a cap
LEAST_STRENGTH = 15.0  # the norm of a pattern that holds one modest line
LEAST_LIKENESS, LEAST_FOLLOWED = 0.3, 0.88
TOLERANCE_OCTAVES = 20 / 1200
REACH = 1 / 4, 2.5  # times the lowest and the highest trained pitch


def moments(corpus: Corpus, control: Control) -> Iterator[tuple[int, float, float]]:
    """The clip, the time and the label of each frame."""
    for index, clip in enumerate(corpus.clips):
        last = clip.samples / corpus.sample_rate - WINDOW_SECONDS / 2
        times = np.arange(WINDOW_SECONDS / 2, last, WINDOW_SECONDS / 4)
        yield from zip([index] * len(times), times, clip.curves[control.name](times), strict=True)


def log_power(
    corpus: Corpus, control: Control, moment: np.ndarray, value: float | None
) -> np.ndarray:
    """[bins], in dB. With a `value`, the frame is read at a speed that holds the label there."""
    from scipy.fft import rfft

    rate, clip = corpus.sample_rate, corpus.clips[int(moment[0])]
    size = 2 * round(WINDOW_SECONDS * rate / 2)
    first = max(0, round(moment[1] * rate) - size)
    audio = clip.audio()[first : first + 2 * size].reshape(-1, corpus.channels)
    turns = np.arange(len(audio), dtype=float)
    if value is not None:
        turns = np.cumsum(clip.curves[control.name]((first + turns) / rate)) / value
    even = turns[round(moment[1] * rate) - first] + np.arange(size) - size // 2
    power = sum(abs(rfft(np.interp(even, turns, side) * hann(size))) ** 2 for side in audio.T)
    return 10 * np.log10(power + 1e-9 * np.max(power) + 1e-30)


def edges_in_bins() -> np.ndarray:
    """Of the places on the logarithmic axis."""
    octaves = np.arange(0, np.log2(HIGHEST_HZ / LOWEST_HZ), STEP_OCTAVES)
    return LOWEST_HZ * WINDOW_SECONDS * 2**octaves


def line_pattern(levels_db: np.ndarray) -> np.ndarray:
    """[frames, bins] -> [places]: what stands out in all of them, on a logarithmic axis."""
    from scipy.ndimage import median_filter

    mean = levels_db.mean(axis=0)
    chance = CHANCE_DB / np.sqrt(max(1, len(levels_db) / 2.5))
    heights = (mean - median_filter(mean, MEDIAN_BINS) - chance).clip(0, MOST_DB)
    edges = edges_in_bins()
    sums = np.interp(edges, np.arange(len(heights)) + 0.5, heights.cumsum())
    return np.diff(sums) / np.sqrt(np.diff(edges))  # so that each bin counts once


def main_line_hz(pattern: np.ndarray) -> float:
    """The lowest of the lines that stand out most."""
    edges = edges_in_bins()
    heights = pattern / np.sqrt(np.diff(edges))
    first = int(np.argmax(heights >= 0.8 * heights.max()))
    line = slice(first, first + int(np.argmin(heights[first:] >= 0.8 * heights.max())) + 1)
    return float(np.average(edges[line], weights=heights[line] + 1e-9) / WINDOW_SECONDS)


def patterns_of(corpus: Corpus, control: Control) -> Iterator[tuple[np.ndarray, np.ndarray]]:
    """[groups, places] and the groups' labels: as recorded, and with a label's glides undone."""
    found = np.array([*moments(corpus, control)]).reshape(-1, 3)
    if len(np.unique(found[:, 2])) < 2:
        return
    groups = sliding.groups_of(found[:, 2], MOST_GROUPS)
    members = [found[groups == group] for group in range(groups.max() + 1)]
    members = [each[:: -(-len(each) // MOST_FRAMES)] for each in members]
    values = np.array([np.median(each[:, 2]) for each in members])
    glides = control.low > 0 and any(np.ptp(each[:, 2]) for each in members)
    for is_held in (False, True)[: 1 + glides]:
        spectra = (
            np.array([log_power(corpus, control, at, value if is_held else None) for at in own])
            for own, value in zip(members, values, strict=True)
        )
        yield np.array([*map(line_pattern, spectra)]), values


def find_pitch(corpus: Corpus, control: Control) -> tuple[Effect | None, float]:
    """-> the effect and its likeness; or None, and how alike the lines of neighbours are."""
    from scipy.ndimage import maximum_filter1d

    best, least, doubt = None, LEAST_LIKENESS, 0.0
    for patterns, values in patterns_of(corpus, control):
        is_hum = np.quantile(maximum_filter1d(patterns, 5), 0.2, axis=0, method="lower") > 0
        # Files an octave apart share lines that are no hums, so both are tried.
        for tried in patterns, patterns * ~is_hum:
            if np.median(np.linalg.norm(tried, axis=1)) < LEAST_STRENGTH:
                continue
            match = sliding.slide(tried, values, STEP_OCTAVES)
            if match.likeness > max(least, match.unmoved) and match.followed > LEAST_FOLLOWED:
                best, least = (tried, values, match.octaves), match.likeness
            doubt = max(doubt, match.neighbours * (match.unmoved < match.neighbours / 2))
    if best is None:
        return None, doubt
    patterns, values, octaves = best
    octaves = octaves - np.median(octaves)
    hertz = main_line_hz(sliding.aligned(patterns, octaves, STEP_OCTAVES).mean(axis=0))
    curve = sliding.smooth_curve(values, hertz * 2**octaves, TOLERANCE_OCTAVES)
    ends = control.low, control.high
    return sliding.effect_of(control.name, "pitch", curve, ends, REACH), least
