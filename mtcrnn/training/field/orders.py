"""Taking the lines that follow a label out of the recordings. Oscillators play them instead."""

from dataclasses import dataclass

import numpy as np
import soxr
from scipy.fft import next_fast_len
from scipy.ndimage import (
    gaussian_filter,
    gaussian_filter1d,
    maximum_filter1d,
    median_filter,
    minimum_filter1d,
)
from scipy.signal import find_peaks

from mtcrnn.controls.effect import Effect
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.effects.pitch import CHANCE_DB, MEDIAN_BINS, MOST_GROUPS, WINDOW_SECONDS
from mtcrnn.datasets.effects.sliding import groups_of
from mtcrnn.training.field.tracking import OVERLAP, PITCH_RATE_HZ, Tracked

ORDERS = 128
TRACKING_RATE_HZ, SEPARATING_RATE_HZ = 12000, 32000
TRACKING_ROUNDS, TRACKED_LINES = 2, 24
USABLE = 0.46  # of a sample rate
LEAST_HEIGHT_DB = 1.0
HUM_DB = 3.0
GAP_BINS = 12, 40  # the window is fitted to leave this much between close lines
WINDOW_SHARES = 0.25, 2  # of the window that first finds them
SPLIT_SHARE = 0.02  # lines closer than this are one that wandered
HALF_WIDTHS = 2, 16  # bins that a line takes on each side
FAINTEST = 0.03  # of the noise under it: the level of a line that cannot be seen


@dataclass(frozen=True)
class Separation:
    """The lines of all clips, frame by frame."""

    ratios: np.ndarray  # [lines]: to the effect's pitch
    clips: np.ndarray  # [frames]
    seconds: np.ndarray  # [frames]
    pitch_hz: np.ndarray  # [frames]
    levels_db: np.ndarray  # [frames, lines]: NaN where a line cannot be measured
    image: np.ndarray  # [channels, lines]: complex gains
    drift_octaves: float  # the deviation of the pitch about its label's, within a clip


def contrast(powers: np.ndarray) -> np.ndarray:
    """[frames, bins] -> dB over the surroundings."""
    levels = 10 * np.log10(powers)
    coarse = median_filter(gaussian_filter1d(levels, 1.5, axis=0)[:, ::3], (1, MEDIAN_BINS // 3))
    return levels - coarse.repeat(3, axis=1)[:, : levels.shape[1]]


def bins_hz(clip: Tracked) -> np.ndarray:
    """[frames, bins]."""
    return np.outer(clip.frame_hz / clip.turns, np.arange(clip.size // 2 + 1))


def group_heights(
    clips: list[Tracked], contrasts: list[np.ndarray], groups: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """-> [groups, bins] of dB beyond chance and of power, and each group's hertz for a bin."""
    usable = np.concatenate([bins_hz(clip) < USABLE * clip.sample_rate for clip in clips])
    members = np.eye(groups.max() + 1, dtype=np.float32)[groups].T
    counts = members @ usable.astype("f")
    means = members @ (np.concatenate(contrasts) * usable) / counts.clip(1)
    chance = 1.4 * CHANCE_DB * np.sqrt(2.5 / counts.clip(2.5))
    steps = members @ np.concatenate([c.frame_hz / c.turns for c in clips]) / members.sum(axis=1)
    powers = members @ np.concatenate([c.powers for c in clips]) / members.sum(axis=1)[:, None]
    return np.where(counts > 0, means - chance, np.nan), powers, steps


def find_hums(heights: np.ndarray, powers: np.ndarray, steps_hz: np.ndarray) -> np.ndarray:
    """[hums, 2]: hertz and power of lines that stay put, and are not an order at every pitch."""
    bins, wide = np.arange(heights.shape[1]), maximum_filter1d(np.nan_to_num(heights), 3)
    tried = find_peaks(np.nan_to_num(heights[0]), HUM_DB)[0] * steps_hz[0]
    typical = np.quantile(wide, 0.5, axis=0, method="lower")
    found, orders, sizes = (
        np.array(
            [np.interp(tried / step, bins, row) for row, step in zip(rows, steps_hz, strict=True)]
        )
        for rows in (wide, [typical] * len(wide), maximum_filter1d(powers, 3))
    )
    found, sizes = (np.quantile(each, 0.2, axis=0, method="lower") for each in (found, sizes))
    return np.transpose([tried, sizes])[(found > HUM_DB) & (orders.min(axis=0) <= 0)]


def hum_powers(hertz: np.ndarray, hums: np.ndarray) -> np.ndarray:
    """[rows, bins]: the hums' power in each bin, generously."""
    found = np.zeros(hertz.shape, np.float32)
    for hum_hz, power in hums:
        found += 2 * power * (abs(hertz - hum_hz) < 2.5 * hertz[:, 1:2])
    return found


def find_lines(
    clips: list[Tracked], contrasts: list[np.ndarray], groups: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """-> the fractional bins of the clearest orders, rising; each bin's height; and the hums."""
    heights, powers, steps_hz = group_heights(clips, contrasts, groups)
    hums = find_hums(heights, powers, steps_hz)
    humming = hum_powers(np.outer(steps_hz, range(heights.shape[1])), hums)
    is_seen = np.isfinite(heights) & (humming == 0)
    squares = np.where(is_seen, heights, 0).clip(0) ** 2
    each = np.sqrt(squares.sum(axis=0) / np.maximum(is_seen.sum(axis=0), len(heights) / 2))
    peaks, _ = find_peaks(each, LEAST_HEIGHT_DB, distance=3, prominence=LEAST_HEIGHT_DB / 2)
    peaks = peaks[peaks > 3]
    worth = each[peaks] + np.log10(powers.mean(axis=0)[peaks])  # a loud line counts a little more
    peaks = np.sort(peaks[np.argsort(-worth)[:most]])
    before, at, after = (each[peaks + step] for step in (-1, 0, 1))
    return peaks + 0.5 * (before - after) / (before + after - 2 * at - 1e-9), each, hums


def owners(bins: np.ndarray, heights: np.ndarray) -> np.ndarray:
    """[bins, lines]: 1 where a bin is part of a line, which reaches as far as it stands out."""
    owned, edges = np.zeros((len(heights), len(bins)), np.float32), np.diff(bins) / 2
    for line, (middle, *rooms) in enumerate(zip(bins, [99, *edges], [*edges, 99], strict=True)):
        for side, room in zip((-1, 1), rooms, strict=True):
            at = round(middle)
            while 0 <= at < len(heights) and (far := abs(at - middle)) < min(room, HALF_WIDTHS[1]):
                if far > HALF_WIDTHS[0] and heights[at - side] <= 0:
                    break
                owned[at, line], at = 1, at + side
    return owned


def noise_under(powers: np.ndarray, is_free: np.ndarray) -> np.ndarray:
    """[frames, bins]: from the bins between lines or, where those are few, the valleys."""
    smooth = gaussian_filter1d(powers, 1.5, axis=0)
    weights = gaussian_filter1d(is_free.astype("f"), 3, axis=1)
    between = gaussian_filter1d(smooth * is_free, 3, axis=1)
    valleys = 2.5 * gaussian_filter1d(minimum_filter1d(smooth, 15, axis=1), 3, axis=1)
    return (between + 0.05 * valleys) / (weights + 0.05)


def tracked(corpus: Corpus, pitches: list[np.ndarray], turns: float, top_hz: int) -> list[Tracked]:
    rate = min(corpus.sample_rate, top_hz)
    slowest = max(min(map(np.min, pitches)), max(map(np.max, pitches)) / 8)
    size = OVERLAP * next_fast_len(int(turns * rate / slowest / OVERLAP * 1.1), real=True)
    sounds = (np.array(clip.audio()).reshape(clip.samples, -1) for clip in corpus.clips)
    return [
        Tracked(soxr.resample(audio, corpus.sample_rate, rate), rate, pitch, turns, size)
        for audio, pitch in zip(sounds, pitches, strict=True)
    ]


def separate(corpus: Corpus, effect: Effect) -> tuple[Separation, list[np.ndarray]]:
    """-> the lines, and each clip without them."""
    curves = [clip.curves[effect.control] for clip in corpus.clips]
    points = [int(c.samples / corpus.sample_rate * PITCH_RATE_HZ) + 3 for c in corpus.clips]
    labelled = [
        effect(c(np.arange(n) / PITCH_RATE_HZ)) for c, n in zip(curves, points, strict=True)
    ]
    turns = WINDOW_SECONDS * float(np.exp(np.log(np.concatenate(labelled)).mean()))

    def lines_of(
        clips: list[Tracked], most: int
    ) -> tuple[list[np.ndarray], tuple[np.ndarray, ...]]:
        labels = [curve(clip.frame_seconds) for curve, clip in zip(curves, clips, strict=True)]
        groups = groups_of(np.concatenate(labels), MOST_GROUPS // 4)
        contrasts = [contrast(clip.powers) for clip in clips]
        return contrasts, find_lines(clips, contrasts, groups, most)

    pitches = labelled
    _, (bins, heights, _) = lines_of(
        tracked(corpus, pitches, turns, TRACKING_RATE_HZ), TRACKED_LINES
    )
    clear = heights[np.rint(bins).astype(int)]
    gaps = np.diff(bins := bins[clear > 0.3 * clear.max(initial=0)], prepend=0)
    if len(gaps := gaps[gaps > SPLIT_SHARE * bins]):
        gap = np.percentile(gaps, 25)
        turns *= np.clip(np.clip(gap, *GAP_BINS) / gap, *WINDOW_SHARES)
    for _ in range(TRACKING_ROUNDS):
        clips = tracked(corpus, pitches, turns, TRACKING_RATE_HZ)
        contrasts, (bins, heights, _) = lines_of(clips, TRACKED_LINES)
        weights = heights[np.rint(bins).astype(int)]
        weights = weights / np.sqrt(np.sum(weights**2) + 1e-9)
        drifts = [c.drift(own, bins, weights) for c, own in zip(clips, contrasts, strict=True)]
        pitches = [pitch * 2**drift for pitch, drift in zip(pitches, drifts, strict=True)]
    drifts = [np.log2(pitch / own) for pitch, own in zip(pitches, labelled, strict=True)]
    offset = 2 ** np.concatenate(drifts).mean()

    clips = tracked(corpus, [pitch / offset for pitch in pitches], turns, SEPARATING_RATE_HZ)
    _, (bins, heights, hums) = lines_of(clips, ORDERS)
    owned, rests, levels = owners(bins, heights), [], []
    products = np.zeros((corpus.channels, corpus.channels, len(bins)), complex)
    for clip, whole in zip(clips, corpus.clips, strict=True):
        hertz = bins_hz(clip)
        is_line = owned.any(axis=1)
        humming, is_lost = hum_powers(hertz, hums), hertz > USABLE * clip.sample_rate
        noise = noise_under(clip.powers, ~is_line & (humming == 0)) + humming
        found = gaussian_filter(clip.powers, (1, 0))
        taken = (1 - np.sqrt(noise / np.maximum(found, clip.powers))).clip(0) * is_line * ~is_lost
        lines = clip.sound(taken, whole.samples, corpus.sample_rate)
        rests.append(whole.audio() - lines.reshape(whole.audio().shape))
        powers = np.maximum(
            gaussian_filter1d(found - noise, 1, axis=0) @ owned, FAINTEST * noise @ owned
        )
        is_lost = (is_lost | (humming > found / 4))[:, np.rint(bins).astype(int)]
        levels.append(np.where(is_lost, np.nan, 10 * np.log10(powers + 1e-30)))
        part = clip.spectra * taken[:, None]
        products += np.einsum("fab,fcb->acb", part, part.conj()) @ owned
    sides = np.einsum("aal->al", products).real + 1e-30
    return Separation(
        ratios=bins / turns,
        clips=np.repeat(range(len(clips)), [len(own) for own in levels]),
        seconds=np.concatenate([clip.frame_seconds for clip in clips]),
        pitch_hz=np.concatenate([clip.frame_hz for clip in clips]),
        levels_db=np.concatenate(levels),
        image=np.sqrt(sides / sides.mean(axis=0)) * np.exp(1j * np.angle(products[:, 0])),
        drift_octaves=float(np.concatenate([own - own.mean() for own in drifts]).std()),
    ), rests
