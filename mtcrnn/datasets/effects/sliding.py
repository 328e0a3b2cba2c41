"""Sliding patterns over each other on a logarithmic axis, to find how a label scales them.

A pattern is the lines of a spectrum or the peaks of an autocorrelation. Each belongs to a group of
moments at which the label has about one value.
"""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from mtcrnn.controls.effect import Effect

MOST_OCTAVES = 4.5  # across the label's whole range
LEAST_OCTAVES = 0.04
BENDS = np.expm1(np.linspace(-3, 4.5, 76)) + 1e-6  # of the curves that are tried; 0 is straight
SLACK = 0.02  # of a shift: how far the truth may lie from the nearest of those curves
PROPORTION_BONUS = 0.15  # settles a tie between rival matches, as of files an octave apart
POINTS = 48  # of an effect, within the trained range


class Match(NamedTuple):
    octaves: np.ndarray  # [groups]: how far each pattern lies above the first
    likeness: float  # the mean correlation of the patterns once they are slid so
    unmoved: float  # the same, where they lie
    neighbours: float  # that of each with the next, at whatever shift suits the two
    followed: float  # the share of that which the neighbours keep once they are slid so


def groups_of(values: np.ndarray, most: int) -> np.ndarray:
    """Each moment's group: one for each value, or `most` of equal size where there are more."""
    distinct, groups = np.unique(values, return_inverse=True)
    if len(distinct) > most:
        edges = np.quantile(values, np.linspace(0, 1, most + 1)[1:-1])
        groups = np.unique(np.searchsorted(edges, values), return_inverse=True)[1]
    return groups


def correlations(patterns: np.ndarray, reach: int) -> np.ndarray:
    """[groups, places] -> [groups, groups, shifts of the second from -reach to reach]."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(max(patterns.shape[1], reach + 1) + reach)
    spectra = rfft(patterns / (np.linalg.norm(patterns, axis=1, keepdims=True) + 1e-9), size)
    return np.roll(irfft(spectra.conj()[:, None] * spectra, size), reach, -1)[..., : 2 * reach + 1]


def tried_curves(values: np.ndarray, step_octaves: float) -> tuple[np.ndarray, np.ndarray]:
    """Rising and falling curves, [curves, groups] in octaves, and the prior of each."""
    shares = (values - values[0]) / np.ptp(values)
    shapes = np.log1p(BENDS[:, None] * shares) / np.log1p(BENDS[:, None])
    spans = np.geomspace(LEAST_OCTAVES, MOST_OCTAVES, round(np.log(100) / max(SLACK, step_octaves)))
    curves = (np.append(spans, -spans)[:, None, None] * shapes).reshape(-1, len(values))
    if values[0] <= 0:
        return curves, np.ones(len(curves))
    own = np.log2(values / values[0])
    curves = np.concatenate([[own, -own], curves])
    is_near = np.abs(np.abs(curves) - own).max(axis=1) < SLACK * own[-1]
    return curves, 1 + PROPORTION_BONUS * is_near


def slide(patterns: np.ndarray, values: np.ndarray, step_octaves: float) -> Match:
    """The best of a family of smooth curves, and then each group on its own from there."""
    from scipy.ndimage import maximum_filter1d

    count, reach = len(values), round(MOST_OCTAVES / step_octaves)
    table, (first, second) = correlations(patterns, reach), np.triu_indices(count, 1)
    weights = 1 / (second - first) / np.sum(1 / (second - first))

    def likeness(table: np.ndarray, steps: np.ndarray) -> np.ndarray:
        shifts = (steps[..., second] - steps[..., first] + reach).clip(0, 2 * reach)
        return table[first, second, shifts] @ weights

    slack, loose = np.rint(SLACK * abs(np.arange(-reach, reach + 1))).astype(int), table.copy()
    for width in 2 ** np.arange(int(np.log2(slack[0] + 1)) + 1):
        loose[..., slack >= width] = maximum_filter1d(table, 2 * width + 1)[..., slack >= width]
    curves, prior = tried_curves(values, step_octaves)
    curves = np.rint(curves / step_octaves).astype(np.int32)
    fits = [likeness(loose, part) + likeness(table, part) for part in np.array_split(curves, 64)]
    steps = curves[np.argmax(np.concatenate(fits) * prior)]
    most = 1 + round(1.5 * SLACK * np.ptp(steps))
    for _ in range(3):
        for group in range(count):
            tried = steps + np.outer(np.arange(-most, most + 1), np.arange(count) == group)
            steps = tried[np.argmax(likeness(table, tried) - 1e-6 * abs(tried - steps).sum(axis=1))]
    pairs = table[range(count - 1), range(1, count)]
    kept = pairs[range(count - 1), (np.diff(steps) + reach).clip(0, 2 * reach)]
    neighbours = pairs.max(axis=1).mean() + 1e-9
    found = likeness(table, steps), likeness(table, 0 * steps), neighbours, kept.mean() / neighbours
    return Match((steps - steps[0]) * step_octaves, *map(float, found))


def aligned(patterns: np.ndarray, octaves: np.ndarray, step_octaves: float) -> np.ndarray:
    """[groups, places]: each slid back to where the first lies."""
    places = np.arange(patterns.shape[1])
    pairs = zip(patterns, octaves / step_octaves, strict=True)
    return np.array([np.interp(places + shift, places, row, 0, 0) for row, shift in pairs])


Scale = Callable[[np.ndarray], np.ndarray]


def smooth_curve(values: np.ndarray, hertz: np.ndarray, tolerance_octaves: float) -> Scale:
    """Through the points, on the axes on which they lie straightest, and straight on beyond them.

    Points that are within the tolerance of a plain proportion, or of a line, are taken as that.
    """
    from scipy.interpolate import make_interp_spline, make_smoothing_spline

    def misfit(curve: Scale) -> float:
        return float(np.sqrt(np.mean(np.log2(curve(values).clip(1e-9) / hertz) ** 2)))

    axes: list[tuple[Scale, Scale, Scale]] = [(np.asarray,) * 3, (np.asarray, np.log, np.exp)]
    if values[0] > 0:
        axes.insert(0, (lambda x: np.log(x.clip(1e-9 * values[0])), np.log, np.exp))
        for power in 1, -1:
            gain = np.exp(np.mean(np.log(hertz / values**power)))
            plain = lambda x, p=power, g=gain: g * x.clip(1e-9 * values[0]) ** p  # noqa: E731
            if misfit(plain) < tolerance_octaves:
                return plain

    def line(across: Scale, up: Scale, back: Scale) -> Scale:
        weights = 1 / hertz if up is np.asarray else None
        fit = np.polyfit(across(values), up(hertz), 1, w=weights)
        return lambda x: back(np.polyval(fit, across(x)))

    across, up, back = min(axes, key=lambda each: round(misfit(line(*each)), 4))
    if misfit(line(across, up, back)) < tolerance_octaves / 2:
        return line(across, up, back)
    x, y = across(values), up(hertz)
    if len(shares := (x - x[0]) / np.ptp(x)) > 8:
        y = make_smoothing_spline(shares, y)(shares)
    ends = [0, max(1, len(x) // 4)], [-1 - max(1, len(x) // 4), -1]
    before, after = (np.diff(y[end])[0] / np.diff(x[end])[0] for end in ends)
    x, y = np.r_[x[0] - 1, x, x[-1] + 1], np.r_[y[0] - before, y, y[-1] + after]
    return lambda at: back(make_interp_spline(x, y, k=1)(across(at)).clip(max=1e300))


def effect_of(
    control: str, moves: str, curve: Scale, ends: tuple[float, float], reach: tuple[float, float]
) -> Effect:
    """The curve over the trained range, and on from there as far as `reach` times its own ends."""
    (low, high), span = ends, ends[1] - ends[0]
    beyond = span * np.geomspace(1e-3, 8, 64)
    inside = np.geomspace(low, high, POINTS) if low > 0 else np.linspace(low, high, POINTS)
    values = np.concatenate([low - beyond[::-1], inside, high + beyond])
    if low > 0:  # a power of the label bends most near 0
        values = np.union1d(values, np.geomspace(low / 16, low, 32, endpoint=False))
    with np.errstate(over="ignore"):
        hertz, trained = curve(values), curve(inside)
    least, most = reach[0] * trained.min(), reach[1] * trained.max()
    is_kept = (least <= hertz) & (hertz <= most)
    return Effect(control, moves, tuple(values[is_kept].tolist()), tuple(hertz[is_kept].tolist()))
