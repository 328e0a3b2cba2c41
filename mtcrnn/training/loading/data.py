"""What one tier learns from, read a few excerpts at a time through memory maps."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from mtcrnn.audio.features import Feature, compress
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.errors import UserError
from mtcrnn.model.spec import TierSpec
from mtcrnn.training.loading.splits import Span


class Excerpt(NamedTuple):
    clip: int
    offset: int  # an index into TierData.offsets
    first: int  # frame
    frames: int  # how many are inside the span; any read past them are padding


@lru_cache(maxsize=200)  # each map holds a file open, and macOS allows 256
def mapped(path: Path) -> np.ndarray:
    return np.asarray(np.load(path, mmap_mode="r"))


@dataclass(frozen=True)
class CachedFeatures:
    """The features of one tier: for each clip, a .npy of [offsets, frames, columns]."""

    features: tuple[Feature, ...]
    hop: int
    paths: list[Path]

    def read(self, excerpts: Sequence[Excerpt], frames: int, hop: int) -> np.ndarray:
        """[frames, excerpts, columns], compressed, and interpolated to a frame every `hop`."""
        places = (np.arange(frames)[:, None] + [e.first for e in excerpts]) * (hop / self.hop)
        below = places.astype(np.int64)
        pairs = np.stack([below, below + 1] if hop != self.hop else [below])
        rows = [
            mapped(self.paths[e.clip])[e.offset].take(pairs[..., i], axis=0, mode="clip")
            for i, e in enumerate(excerpts)
        ]
        values = compress(np.stack(rows, axis=2), self.features)
        if hop == self.hop:
            return values[0]
        return values[0] + (places - below)[..., None].astype(np.float32) * (values[1] - values[0])


@dataclass(frozen=True)
class TierData:
    spec: TierSpec
    corpus: Corpus
    offsets: list[int]
    above: list[CachedFeatures]
    own: CachedFeatures | None  # None for a tier that reads the audio itself
    training: np.ndarray  # a row for each span: clip, first frame, frames
    validation: np.ndarray
    derived: dict[str, Any] = field(default_factory=dict)  # what a task has worked out from these

    def draw(
        self, spans: np.ndarray, count: int, frames: int, rng: np.random.Generator
    ) -> list[Excerpt]:
        """Random excerpts. Every frame is about equally likely, those at a span's ends included."""
        clips, firsts, lengths = spans[
            rng.choice(len(spans), count, p=spans[:, 2] / spans[:, 2].sum())
        ].T
        starts = np.clip(rng.integers(lengths) - frames // 2, 0, np.maximum(lengths - frames, 0))
        offsets = rng.integers(len(self.offsets), size=count)
        rows = np.stack([clips, offsets, firsts + starts, np.minimum(lengths, frames)], axis=1)
        return [Excerpt(*row) for row in rows.tolist()]

    def conditioning(self, excerpts: Sequence[Excerpt], frames: int) -> np.ndarray:
        """[frames, excerpts, conditioning], as the chain would supply it."""
        hop, clips = self.spec.hop_samples, self.corpus.clips
        parts = [source.read(excerpts, frames, hop) for source in self.above]
        starts = np.array([self.offsets[e.offset] + e.first * hop for e in excerpts])
        seconds = (starts[:, None] + np.arange(frames) * hop) / self.spec.sample_rate
        for control in self.spec.controls:
            rows = [
                clips[e.clip].curves[control.name](t)
                for e, t in zip(excerpts, seconds, strict=True)
            ]
            values = control.columns(np.stack(rows, axis=1).ravel())
            parts.append(values.reshape(frames, len(excerpts), -1))
        return np.concatenate(parts or [np.zeros((frames, len(excerpts), 1))], -1, dtype=np.float32)

    def features(self, excerpts: Sequence[Excerpt], frames: int) -> np.ndarray:
        """An upper tier's own frames: [frames, excerpts, features], compressed."""
        assert self.own is not None
        return self.own.read(excerpts, frames, self.spec.hop_samples)

    def audio(self, excerpts: Sequence[Excerpt], frames: int, before: int = 0) -> np.ndarray:
        """[excerpts, before + frames * hop], with zeros outside the clip and after the span.

        A stereo corpus adds a last axis of two.
        """
        hop, channels = self.spec.hop_samples, (2,) * (self.corpus.channels == 2)
        rows = np.zeros((len(excerpts), before + frames * hop, *channels), np.float32)
        for row, e in zip(rows, excerpts, strict=True):
            start = self.offsets[e.offset] + e.first * hop - before
            stop = start + before + min(frames, e.frames) * hop
            found = mapped(self.corpus.clips[e.clip].path)[max(start, 0) : stop]
            row[max(-start, 0) :][: len(found)] = found
        return rows

    def inside(self, excerpts: Sequence[Excerpt], frames: int) -> np.ndarray:
        """[frames, excerpts]: False where a frame is padding."""
        return np.arange(frames)[:, None] < [excerpt.frames for excerpt in excerpts]


def in_frames(spans: Sequence[Span], spec: TierSpec, last_offset: int) -> np.ndarray:
    hop = spec.hop_samples
    rows = [
        (clip, -(-start // hop), (stop - last_offset) // hop + (-start // hop))
        for clip, start, stop in spans
    ]
    usable = [row for row in rows if row[2] > (1 if spec.is_audio else spec.memory + 1)]
    if not usable:
        raise UserError(
            f"the clips are too short for tier {spec.level}, at {spec.frame_rate_hz:.4g} frames a "
            "second. Use longer recordings, or join these into one file."
        )
    return np.array(usable)
