"""What the tiers keep of the lines that follow a label, and the recordings without those lines.

A line has a level that changes with the controls, and gains from the resonances that it passes.
"""

import hashlib
from dataclasses import replace
from pathlib import Path

import numpy as np
from scipy.linalg import block_diag

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.audio.features import KINDS
from mtcrnn.controls.effect import Effect
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.effects.sliding import groups_of
from mtcrnn.datasets.excerpts import excerpt
from mtcrnn.datasets.store import store_array
from mtcrnn.files import atomic_path
from mtcrnn.heads.codebook import KNOTS
from mtcrnn.model.field import ORDERS, RESONANCE_POINTS, RESONANCE_RANGE_HZ, SILENT_DB
from mtcrnn.training.field import knobs
from mtcrnn.training.field.coded import frame_times
from mtcrnn.training.field.orders import Separation, separate

VERSION = 2  # raise it when anything that is cached here changes
EDGE_SECONDS, EDGE_SHARE = 0.3, 0.15  # at each end of a clip, where lines cannot be taken out
GROUPS, RESONANCE_STIFFNESS, TREND_STIFFNESS = 24, 1.0, 0.05
MOST_FLUTTER_DB, MOST_EXCESS_DB, HEADROOM = 2.0, 10.0, 1.5
TRACKING_ERROR_OCTAVES = 6 / 1200


def edge_seconds(samples: int, sample_rate: int) -> float:
    return min(EDGE_SECONDS, EDGE_SHARE * samples / sample_rate)


def resonance_weights(hertz: np.ndarray) -> np.ndarray:
    """[..., points]: those that interpolate the resonances at each frequency."""
    low, high = np.log(RESONANCE_RANGE_HZ)
    places = ((np.log(hertz) - low) / (high - low)).clip(0, 1) * (RESONANCE_POINTS - 1)
    return (1 - abs(places[..., None] - np.arange(RESONANCE_POINTS))).clip(0)


def fit_resonance(lines: Separation, levels_db: np.ndarray, labels: np.ndarray) -> np.ndarray:
    """[points]: what is left to frequency, once each line and each label has a level of its own."""
    groups = groups_of(labels, GROUPS)
    members = np.eye(groups.max() + 1)[groups].T
    counts = members @ np.isfinite(levels_db)
    group, line = np.nonzero(counts)
    means = (members @ np.nan_to_num(levels_db))[group, line] / counts[group, line]
    hertz = (members @ lines.pitch_hz / members.sum(axis=1))[group] * lines.ratios[line]
    terms = np.hstack(
        [resonance_weights(hertz), np.eye(len(members))[group], np.eye(len(lines.ratios))[line]]
    )
    slopes, penalty = np.diff(np.eye(RESONANCE_POINTS), axis=0), 1e-4 * np.eye(terms.shape[1])
    penalty[:RESONANCE_POINTS, :RESONANCE_POINTS] += (
        RESONANCE_STIFFNESS * slopes.T @ slopes + 0.01 * np.eye(RESONANCE_POINTS)
    )
    fitted = np.linalg.solve(terms.T @ terms + penalty, terms.T @ (means - means.mean()))
    return fitted[:RESONANCE_POINTS]


def fit_trends(
    columns: np.ndarray, is_class: np.ndarray, levels_db: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """-> [lines] of means, and [KNOTS, lines, columns] of trends. NaN levels do not count."""
    bases = [knobs.PLACES[:, None] if flag else np.eye(KNOTS) for flag in is_class]
    terms = np.hstack(
        [knobs.hats(own) @ basis for own, basis in zip(columns.T, bases, strict=True)]
    )
    to_knots, slopes = block_diag(*bases), np.diff(np.eye(KNOTS), axis=0)
    stiffness = block_diag(*[np.zeros((1, 1)) if flag else slopes.T @ slopes for flag in is_class])
    penalty = len(terms) / KNOTS * (TREND_STIFFNESS * stiffness + 1e-4 * np.eye(len(stiffness)))
    means = np.full(levels_db.shape[1], SILENT_DB)
    trends = np.zeros((len(means), len(to_knots)))
    for line, levels in enumerate(levels_db.T):
        if (is_seen := np.isfinite(levels)).any():
            means[line], seen = levels[is_seen].mean(), terms[is_seen]
            trends[line] = to_knots @ np.linalg.solve(
                seen.T @ seen + penalty, seen.T @ (levels[is_seen] - means[line])
            )
    return means, trends.reshape(len(means), len(bases), KNOTS).transpose(2, 0, 1)


def fit_tables(corpus: Corpus, effect: Effect, lines: Separation) -> dict[str, np.ndarray]:
    rate = corpus.sample_rate
    times = np.split(lines.seconds, np.flatnonzero(np.diff(lines.clips)) + 1)
    lengths = np.array([clip.samples for clip in corpus.clips])
    edges = np.array([edge_seconds(samples, rate) for samples in lengths])[lines.clips]
    is_edge = (lines.seconds < edges) | (lines.seconds > lengths[lines.clips] / rate - edges)
    levels = np.where(is_edge[:, None], np.nan, lines.levels_db)
    labels = {
        c.name: knobs.label_columns(corpus, c, times)
        for c in corpus.controls
        if c.name not in corpus.derived
    }
    columns = np.hstack([labels.get(c.name, np.zeros((len(levels), 1))) for c in corpus.controls])
    is_class = np.repeat(
        [bool(c.classes) for c in corpus.controls], [c.width for c in corpus.controls]
    )

    resonance = fit_resonance(lines, levels, labels[effect.control][:, 0])
    grid = np.log(np.geomspace(*RESONANCE_RANGE_HZ, RESONANCE_POINTS))
    own = levels - np.interp(np.log(np.outer(lines.pitch_hz, lines.ratios)), grid, resonance)
    means, trend = fit_trends(columns, is_class, own)
    fitted = means + sum(knobs.hats(values) @ trend[..., k] for k, values in enumerate(columns.T))
    powers = np.nan_to_num(np.exp(NATS_PER_DB * levels))
    shares = powers / (powers.sum(axis=1, keepdims=True) + 1e-30)
    flutter = np.sqrt(np.sum(shares * np.nan_to_num(own - fitted) ** 2) / (shares.sum() + 1e-30))

    # A mean in dB is under that of the power, by more than the flutter will make up.
    excess = np.exp(NATS_PER_DB * np.nan_to_num(own - fitted).clip(max=MOST_EXCESS_DB))
    flutter = min(flutter, MOST_FLUTTER_DB)
    means += np.log(excess[~is_edge].mean(axis=0)) / NATS_PER_DB - 0.5 * NATS_PER_DB * flutter**2
    drift = np.sqrt(max(lines.drift_octaves**2 - TRACKING_ERROR_OCTAVES**2, 0))

    def padded(values: np.ndarray, axis: int, fill: float = 0.0) -> np.ndarray:
        widths = [(0, (ORDERS - len(means)) * (each == axis)) for each in range(values.ndim)]
        return np.pad(values, widths, constant_values=fill)

    ceiling = HEADROOM * powers.sum(axis=1).max() + 1e-20
    return {
        "pitch": np.log(lines.pitch_hz + KINDS["pitch"].floor).mean(keepdims=True),
        "orders": padded(means, 0, SILENT_DB),
        "order_trend": padded(trend, 1),
        "ratios": padded(lines.ratios, 0, 1.0),
        "resonance": resonance,
        "image": padded(np.stack([abs(lines.image), np.angle(lines.image) / (2 * np.pi)]), 2),
        "lines": np.array([np.log(2) * drift, flutter, ceiling]),
    }


def without_lines(corpus: Corpus, effect: Effect, cache_dir: Path) -> Corpus:
    """The corpus that the codebook and the filter learn, with the path of the lines' tables."""
    rate, times = corpus.sample_rate, frame_times(corpus, corpus.sample_rate // 100)
    key = hashlib.sha256(
        repr((VERSION, [c.path.stem for c in corpus.clips], effect, corpus.controls)).encode()
    )
    for control in corpus.controls:
        if control.name not in corpus.derived:
            key.update(knobs.label_columns(corpus, control, times).tobytes())
    path = cache_dir / "features" / f"lines-{key.hexdigest()[:32]}.npz"
    names = read_tables(path)["rests"].tolist() if path.exists() else []
    if not names or not all((cache_dir / name).exists() for name in names):
        lines, rests = separate(corpus, effect)
        names = [store_array(rest, rate, cache_dir).path.name for rest in rests]
        with atomic_path(path) as scratch:
            np.savez(scratch, rests=np.array(names), **fit_tables(corpus, effect, lines))  # type: ignore[arg-type]
    clips = []
    for clip, name in zip(corpus.clips, names, strict=True):
        edge = round(edge_seconds(clip.samples, rate) * rate)
        clips.append(
            excerpt(
                replace(clip, path=cache_dir / name), edge, clip.samples - edge, rate, cache_dir
            )
        )
    return replace(corpus, clips=clips, lines=path)


def read_tables(path: Path) -> dict[str, np.ndarray]:
    with np.load(path) as arrays:
        return dict(arrays)
