"""Whether a label sets how often something happens, and how evenly that then comes."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.effects import sliding, ticks
from mtcrnn.datasets.effects.ticks import Levels

SHORTEST_SECONDS, OCTAVES, STEPS = 0.04, 9, 36  # the lags that are tried; steps in an octave
MOST_GROUPS = 8
LEAST_LIKENESS, LEAST_PEAK, LEAST_OCTAVES = 0.6, 0.2, 0.15
LEAST_FOLLOWED = 0.9
FAINT_DB = 0.7  # a beat shallower than this counts for less
LEAST_EVENTS = 4  # in a group
TOLERANCE_OCTAVES = 0.03
EVEN = 0.15  # the unevenness up to which single events time a beat by themselves
CLEAREST = 0.55  # of the sharpest rise: what noise does not reach by chance between slow events
NOISE_SHARE = 0.15  # of the range in dB, which a long gap would otherwise add to its event
TIMING_ERROR_SECONDS = 0.001
REACH = 1 / 8, 3.0  # times the lowest and the highest trained rate


def lags_seconds() -> np.ndarray:
    return SHORTEST_SECONDS * 2 ** (np.arange(OCTAVES * STEPS) / STEPS)


def lag_products(levels: Levels, groups: np.ndarray, count: int) -> np.ndarray:
    """[5, groups, lags, bands]: sums at each lag of products, two kinds of square, 1 and time.

    For each octave of lags, what is much slower than the lag is taken out. So is what is much
    faster, but that still counts in the second square, so that multiples of a period fade.
    """
    from scipy.ndimage import gaussian_filter1d

    level, rate_hz = levels.db, levels.rate_hz
    sums = np.zeros((5, count, OCTAVES * STEPS, level.shape[1]))
    for octave in range(OCTAVES):
        if (frames := SHORTEST_SECONDS * 2**octave * rate_hz) > 48:
            level, groups = gaussian_filter1d(level, 1, axis=0)[::2], groups[::2]
            frames, rate_hz = frames / 2, rate_hz / 2
        moves = level - gaussian_filter1d(level, frames / 2, axis=0)
        smooth, members = gaussian_filter1d(moves, frames / 16, axis=0), np.eye(count)[groups].T
        found, squares = [], (smooth**2, moves**2)
        for lag in range(int(frames), min(int(2 * frames) + 2, len(level) // 2)):
            middle = members[:, lag // 2 :][:, : len(level) - lag]
            terms = [smooth[lag:] * smooth[:-lag], *((s[lag:] + s[:-lag]) / 2 for s in squares)]
            ones = np.ones_like(terms[0])
            found.append([middle @ term for term in (*terms, ones, ones / rate_hz)])
        for step, lag in enumerate(frames * 2 ** (np.arange(STEPS) / STEPS) - int(frames)):
            if lag + 1 < len(found):
                below, above = np.array(found[int(lag) : int(lag) + 2])
                sums[:, :, octave * STEPS + step] = below + lag % 1 * (above - below)
    return sums


def beat_patterns(clips: list[Levels], groups: list[np.ndarray], count: int) -> np.ndarray:
    """[groups, lags]: the autocorrelation of the bands that have most of it, less chance."""
    sums = [lag_products(clip, own, count) for clip, own in zip(clips, groups, strict=True)]
    products, smooth, whole, counts, seconds = np.sum(sums, axis=0)
    faint = FAINT_DB**2 * counts + 1e-9
    alike = np.sort(products / (np.sqrt(smooth * whole) + faint), axis=-1)
    chance = 0.45 * np.sqrt(lags_seconds() / (seconds[..., 0] + 1e-9))
    return (alike[..., -max(1, alike.shape[-1] // 3) :].mean(axis=-1) - chance).clip(0)


def beat_guess(clips: list[Levels], labels: list[np.ndarray]) -> sliding.Scale | None:
    """Cycles a second at each value of the label, if there is a beat that it moves."""
    from scipy.signal import find_peaks

    together = np.concatenate(labels)
    groups = sliding.groups_of(together, MOST_GROUPS)
    values = np.array([np.median(together[groups == g]) for g in range(groups.max() + 1)])
    if len(values) < 2:
        return None
    each = np.split(groups, np.cumsum([len(own) for own in labels])[:-1])
    patterns = beat_patterns(clips, each, len(values))
    # The pattern within an event is the same at any rate, and would hide the beat.
    for tried in patterns, patterns - patterns.min(axis=0):
        match = sliding.slide(tried, values, 1 / STEPS)
        mean = sliding.aligned(tried, match.octaves, 1 / STEPS).mean(axis=0)
        is_clear = min(mean.max(), np.median(tried.max(axis=1))) > LEAST_PEAK
        is_clear &= match.followed > LEAST_FOLLOWED
        if is_clear and match.likeness > max(LEAST_LIKENESS, 1.2 * match.unmoved):
            first = find_peaks(np.pad(mean, 1), 0.75 * mean.max())[0][0] - 1
            periods = SHORTEST_SECONDS * 2 ** (first / STEPS + match.octaves)
            return sliding.smooth_curve(values, 1 / periods, 2 * TOLERANCE_OCTAVES)
    return None


class Gaps(NamedTuple):
    """From each event to the next."""

    seconds: np.ndarray
    labels: np.ndarray

    @classmethod
    def between(cls, found: list[np.ndarray], curves: list[Curve]) -> "Gaps":
        labels = [curve((t[1:] + t[:-1]) / 2) for curve, t in zip(curves, found, strict=True)]
        return cls(np.concatenate([np.diff(times) for times in found]), np.concatenate(labels))

    def unevenness(self, curve: sliding.Scale) -> float:
        rates = curve(self.labels)
        error = 2 * np.mean(np.square(TIMING_ERROR_SECONDS * rates))
        return float(np.sqrt(np.clip(np.var(self.seconds * rates) - error, 0, 4)))

    def even_curve(self) -> sliding.Scale | None:
        """Through the typical rate of each group."""
        groups = sliding.groups_of(self.labels, MOST_GROUPS)
        members = [groups == g for g in np.flatnonzero(np.bincount(groups) >= LEAST_EVENTS)]
        if len(members) < 2:
            return None
        values, gaps = np.transpose(
            [[np.median(each[own]) for each in self[::-1]] for own in members]
        )
        return sliding.smooth_curve(values, 1 / gaps, TOLERANCE_OCTAVES)

    def random_curve(self) -> sliding.Scale | None:
        """Chance blurs a count of uneven events, so it must go in proportion to the label."""
        groups = sliding.groups_of(self.labels, MOST_GROUPS // 2)
        counts = np.bincount(groups)
        if len(counts) < 2 or self.labels.min() <= 0 or counts.min() < 2 * LEAST_EVENTS:
            return None
        chance = 2 / np.sqrt(counts)
        if np.ptp(np.log(np.bincount(groups, self.seconds) / counts)) < 0.4 + chance.max():
            return None
        dead = self.seconds.min()  # events that come sooner are counted with the last one
        for power in 1, -1:
            means = np.bincount(groups, (self.seconds - dead) * self.labels**power) / counts
            usual = np.average(means, weights=counts)
            if (abs(np.log(means / usual)) < 0.1 + chance).all():
                break
        else:
            return None
        return lambda values: 1 / (dead + usual / values.clip(1e-9) ** power)


def stretch_of(clips: list[Levels], found: list[np.ndarray], rates_hz: np.ndarray) -> float:
    """The power of the period to which an event's length is proportional."""
    lengths = []
    for clip, times in zip(clips, found, strict=True):
        level = clip.db.mean(axis=1)
        floor = (1 - NOISE_SHARE) * np.percentile(level, 10) + NOISE_SHARE * level.max()
        above = (10 ** ((level - floor) / 40) - 1).clip(0) ** 2
        for cycle in np.split(above, np.ceil(times * clip.rate_hz).astype(int))[1:-1]:
            lengths.append(1 + np.searchsorted(cycle.cumsum(), 0.5 * cycle.sum()))
    power = np.polyfit(-np.log(rates_hz), np.log(lengths), 1)[0]
    return float(np.interp(power, [0.3, 0.7], [0, 1]))


def find_rate(
    corpus: Corpus, control: Control, clips: list[Levels]
) -> tuple[Effect, list[np.ndarray]] | None:
    """-> the effect, and the seconds at which each clip's cycles begin.

    A cycle is one clear event if those are even, else a beat, else one clear event at random.
    """
    curves = [clip.curves[control.name] for clip in corpus.clips]
    labels = [curve(clip.times) for curve, clip in zip(curves, clips, strict=True)]
    clear = [*map(ticks.onsets, clips)]
    for found in clear, [ticks.onsets(clip, CLEAREST) for clip in clips]:
        gaps = Gaps.between(found, curves)
        if (curve := gaps.even_curve()) and gaps.unevenness(curve) <= EVEN:
            break
    else:
        found = clear
        if guess := beat_guess(clips, labels):
            found = ticks.track_ticks(clips, [guess(own).clip(1e-3, 100) for own in labels])
        gaps = Gaps.between(found, curves)
        curve = gaps.even_curve() if guess else gaps.random_curve()
    if curve is None or np.ptp(np.log2(rates := curve(gaps.labels).clip(1e-3))) < LEAST_OCTAVES:
        return None
    effect = sliding.effect_of(control.name, "rate", curve, (control.low, control.high), REACH)
    stretch = stretch_of(clips, found, rates)
    return replace(effect, stretch=stretch, unevenness=gaps.unevenness(curve)), found
