"""Choosing stretches that stand for a corpus too long to learn whole."""

from dataclasses import dataclass, replace
from itertools import pairwise
from pathlib import Path

import numpy as np

from mtcrnn.controls.spec import Curve
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.datasets.store import store_array

EXCERPT_SECONDS, SHORTEST_SECONDS = 6.0, 1.0
NOTE = "these are excerpts"


@dataclass(frozen=True)
class Later:
    """A curve from `start_seconds` on."""

    curve: Curve
    start_seconds: float

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return self.curve(times + self.start_seconds)


@dataclass(frozen=True, order=True)
class Stretch:
    labels: tuple[float, ...]  # at its middle, classes first
    power: float
    clip: int
    start: int
    stop: int


def excerpt(clip: Clip, start: int, stop: int, rate: int, cache_dir: Path) -> Clip:
    piece = store_array(clip.audio()[start:stop], rate, cache_dir)
    curves: dict[str, Curve] = {name: Later(c, start / rate) for name, c in clip.curves.items()}
    onsets, ends = (tuple(t - start / rate for t in times) for times in (clip.onsets, clip.ends))
    return Clip(clip.name, piece.path, piece.samples, curves, clip.source, onsets, ends)


def stretches(corpus: Corpus, seconds: float) -> list[Stretch]:
    """The whole corpus in parts of at most `seconds`, or not much more."""
    found, rate = [], corpus.sample_rate
    controls = sorted(corpus.controls, key=lambda control: not control.classes)
    names = [control.name for control in controls if control.name not in corpus.derived]
    for index, clip in enumerate(corpus.clips):
        count = max(1, round(clip.samples / (seconds * rate)))
        edges = [clip.samples * part // count for part in range(count + 1)]
        for start, stop in pairwise(edges):
            middle = np.array([(start + stop) / 2 / rate])
            labels = tuple(float(clip.curves[name](middle)[0]) for name in names)
            power = float(np.mean(np.square(clip.audio()[start:stop])))
            found.append(Stretch(labels, power, index, start, stop))
    return found


def spread_evenly(ranked: list[Stretch], share: float) -> list[Stretch]:
    """About `share` of them, at even ranks from the first to the last. One alone is the middle."""
    count = round(share * len(ranked))
    ranks = np.linspace(0, len(ranked) - 1, count) if count > 1 else [len(ranked) // 2]
    return [ranked[round(rank)] for rank in ranks]


def excerpted(
    corpus: Corpus, seconds: float, cache_dir: Path, longest_seconds: float = EXCERPT_SECONDS
) -> Corpus:
    """About `seconds` of the corpus: of every class, and across each label and the loudness."""
    if corpus.seconds <= seconds:
        return corpus
    class_count = sum(bool(control.classes) for control in corpus.controls)
    kinds = max([len(control.classes) for control in corpus.controls], default=0) or 1
    length = np.clip(seconds / (4 * kinds), SHORTEST_SECONDS, longest_seconds)
    groups: dict[tuple[float, ...], list[Stretch]] = {}
    for stretch in sorted(stretches(corpus, length)):
        groups.setdefault(stretch.labels[:class_count], []).append(stretch)
    share, rate = seconds / corpus.seconds, corpus.sample_rate
    chosen = [stretch for group in groups.values() for stretch in spread_evenly(group, share)]
    clips = []
    for stretch in sorted(chosen, key=lambda each: (each.clip, each.start)):
        whole = corpus.clips[stretch.clip]
        piece = excerpt(whole, stretch.start, stretch.stop, rate, cache_dir)
        clips.append(replace(piece, name=f"{whole.name} at {stretch.start / rate:.1f} s"))
    if any(line.startswith(NOTE) for line in corpus.conversions):
        return replace(corpus, clips=clips)
    note = (
        f"{NOTE}, spread over the loudness and labels of all {corpus.seconds:.0f} s; "
        "dataset.max_seconds takes more"
    )
    return replace(corpus, clips=clips, conversions=(*corpus.conversions, note))
