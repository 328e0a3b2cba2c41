"""Re-ordering a recording, so that a tier learns its phrases and not its order.

A network that reads one minute a few hundred times can only play that minute back. So the frames
are cut into phrases, where the sound is most ordinary, and each phrase is followed by another that
came after similar sound. Every phrase is used once, so every frame stays as likely as it was.
"""

from itertools import pairwise
from typing import NamedTuple

import numpy as np

POOL = 500  # phrases that are matched at a time
NEIGHBOURS, SAMPLED = 4, 1024
ORDINARY_PERCENTILE = 10
PICKINESS = 4.0  # how strongly cuts prefer ordinary frames


class Walk(NamedTuple):
    frames: np.ndarray  # [steps]
    ages: np.ndarray  # [steps]: 0 on the first frame of a phrase


def contexts(points: np.ndarray, edges: np.ndarray, memories: tuple[float, ...]) -> np.ndarray:
    """What led up to each frame: running means over each of `memories`, within its clip."""
    from scipy.signal import lfilter

    def running(clip: np.ndarray, frames: float) -> np.ndarray:
        kept = np.exp(-1 / frames)
        return clip[0] + lfilter([1 - kept], [1, -kept], clip - clip[0], axis=0)

    clips = np.split(points, edges[1:-1])
    return np.block([[running(clip, frames) for frames in memories] for clip in clips]).astype("f")


def distances(context: np.ndarray, first: np.ndarray, second: np.ndarray, near: int) -> np.ndarray:
    """Between two sets of frames. Those within `near` of each other are never a match."""
    a, b = context[first], context[second]
    squares = np.square(a).sum(axis=1)[:, None] + np.square(b).sum(axis=1) - 2 * a @ b.T
    return np.sqrt(np.maximum(squares, 0)) + 30 * (abs(first[:, None] - second) < near)


def novelty(context: np.ndarray, near: int, rng: np.random.Generator) -> np.ndarray:
    """For each frame, the log of its squared distance from the likest ones elsewhere."""
    others, found = rng.integers(len(context), size=SAMPLED), []
    for frames in np.array_split(np.arange(len(context)), len(context) // SAMPLED + 1):
        gaps = np.partition(distances(context, frames, others, near), NEIGHBOURS, axis=1)
        found.append(2 * np.log(gaps[:, :NEIGHBOURS].mean(axis=1) + 1e-3))
    return np.concatenate(found)


def cut(
    novel: np.ndarray, start: int, stop: int, longest: int, rng: np.random.Generator
) -> list[int]:
    """The edges of phrases that cover a clip. Only its first and last can be short."""
    edges = [start]
    while stop - edges[-1] > longest // 2:
        shortest = max(1, round(longest * (0.1 if len(edges) == 1 else 0.4)))
        ends = np.arange(edges[-1] + shortest, min(edges[-1] + longest, stop) + 1)
        edges.append(int(ends[np.argmax(rng.gumbel(size=len(ends)) - PICKINESS * novel[ends - 1])]))
    return [*edges, stop] if edges[-1] < stop else edges


def splice(
    context: np.ndarray,
    edges: np.ndarray,
    has_beat: np.ndarray,
    longest: int,
    steps: int,
    rng: np.random.Generator,
    is_start: np.ndarray | None = None,
) -> Walk:
    """At least `steps` frames, in phrases of at most `longest`. `has_beat` is for each clip.

    A frame at which an event starts is as good a place to cut as an ordinary one.
    """
    from scipy.optimize import linear_sum_assignment

    near = max(2, min(round(0.4 * longest), len(context) // 8))
    novel, order, total = novelty(context, near, rng), [], 0
    if is_start is not None and is_start.any():
        novel[np.flatnonzero(is_start) - 1] = np.percentile(novel, ORDINARY_PERCENTILE)
    while total < steps:
        phrases: list[tuple[int, int]] = []
        while len(phrases) < POOL:
            for (start, stop), is_even in zip(pairwise(edges), has_beat, strict=True):
                cuts = cut(novel, start, stop, longest, rng)
                # A clip begins and ends anywhere in the beat, where nothing can join it in time.
                phrases += pairwise(cuts[1:-1] if is_even and len(cuts) > 4 else cuts)
        starts, stops = np.array(phrases).T
        costs = distances(
            context, stops - 1, np.where(np.isin(starts, edges), starts, starts - 1), near
        )
        # A clip's end leads to any clip's start, or labels would never change by themselves.
        if len(edges) > 2:
            between_clips = np.ix_(np.isin(stops, edges), np.isin(starts, edges))
            costs[between_clips] = 0.1 * rng.random(costs[between_clips].shape)
        following, is_used = linear_sum_assignment(costs)[1], np.zeros(len(phrases), bool)
        for phrase in rng.permutation(len(phrases)):
            while not is_used[phrase]:
                order.append(phrases[phrase])
                is_used[phrase], phrase = True, following[phrase]
        total += (stops - starts).sum()
    frames = np.concatenate([np.arange(*phrase) for phrase in order])
    return Walk(frames, np.concatenate([np.arange(stop - start) for start, stop in order]))
