"""Trying each numeric label for a rate and for a pitch. Its name plays no part."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.effects.pitch import find_pitch
from mtcrnn.datasets.effects.rate import find_rate
from mtcrnn.datasets.effects.ticks import band_levels
from mtcrnn.datasets.excerpts import excerpted

MOST_SECONDS, EXCERPT_SECONDS = 600.0, 45.0  # that are searched for a rate
CLEAR_LINES = 0.65  # how alike shifted lines must be for a label to seem to move them
RESOLVED_HZ = 5.0  # from this rate on, even events show as lines too
FUSED_HZ = 25.0  # and from this one on, they are heard only as a pitch
STEP_OCTAVES = 0.15  # by which a pitch and a rate may part, and still be in step


def numeric_labels(corpus: Corpus) -> Sequence[Control]:
    """None beside one-shots, whose timing is not the recordings' own."""
    if any(clip.ends for clip in corpus.clips):
        return []
    return [c for c in corpus.controls if not c.classes and c.name not in corpus.derived]


def is_note(corpus: Corpus, label: Control, rate: Effect) -> bool:
    """Whether a fast beat is only the flutter of a pitch, or every few of its periods.

    It is not if its events can be told apart and keep their length, and the lines move in step.
    """
    values = np.linspace(label.low, label.high, 8)
    if (rates := rate(values)).min() < RESOLVED_HZ or not (pitch := find_pitch(corpus, label)[0]):
        return False
    is_in_step = np.ptp(np.log2(pitch(values) / rates)) < STEP_OCTAVES
    return not (is_in_step and rate.stretch < 0.5 and rates.max() < FUSED_HZ)


def with_rate(corpus: Corpus, cache_dir: Path) -> Corpus:
    """With the label that sets a rate most evenly, if any does, and each clip's ticks as onsets."""
    if not (labels := numeric_labels(corpus)):
        return corpus
    part = excerpted(corpus, MOST_SECONDS, cache_dir, EXCERPT_SECONDS)
    levels = [band_levels(clip.audio(), part.sample_rate) for clip in part.clips]
    pairs = ((label, find_rate(part, label, levels)) for label in labels)
    if not (found := [own for label, own in pairs if own and not is_note(part, label, own[0])]):
        return corpus
    effect, ticks = min(found, key=lambda pair: pair[0].unevenness)
    timed = zip(part.clips, ticks, strict=True)
    clips = [replace(clip, onsets=tuple(own.tolist())) for clip, own in timed if len(own)]
    return replace(part, clips=clips, effects=(effect,))


def with_pitch(corpus: Corpus) -> Corpus:
    """With the label that moves lines most clearly, and the names of any that seem to in vain."""
    rates = {effect.control: effect for effect in corpus.effects}
    found = {
        c.name: find_pitch(corpus, c)
        for c in numeric_labels(corpus)
        if c.name not in rates or max(map(rates[c.name], (c.low, c.high))) < RESOLVED_HZ
    }
    followed = [(likeness, name) for name, (effect, likeness) in found.items() if effect]
    if followed and (effect := found[max(followed)[1]][0]):
        return replace(corpus, effects=(*corpus.effects, effect))
    unfollowed = tuple(name for name, (_, likeness) in found.items() if likeness > CLEAR_LINES)
    return replace(corpus, unfollowed=unfollowed)
