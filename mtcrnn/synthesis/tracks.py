"""Features over time, made as they are asked for and interpolated to the reader's frames."""

from collections.abc import Callable, Sequence

import numpy as np

from mtcrnn.audio.features import Feature, columns
from mtcrnn.model.spec import TierSpec

Maker = Callable[[np.ndarray], np.ndarray]
"""Frame numbers, asked for in order -> [frames, voices, columns], compressed."""


class FeatureTrack:
    """The frames of a tier or a recording. Frame k lies at k / rate_hz seconds."""

    def __init__(self, features: Sequence[Feature], rate_hz: float, make: Maker) -> None:
        self.features, self.rate_hz, self.make = tuple(features), rate_hz, make
        self.columns = columns(features)
        self.first = 0
        self.frames = np.zeros(0)

    def at(self, seconds: np.ndarray) -> np.ndarray:
        """Rising times -> [times, voices, columns], by linear interpolation."""
        # Rounded, so that a time on a frame does not call for the next frame by a last digit.
        places = np.round(seconds * self.rate_hz, 5)
        below, above = np.floor(places).astype(np.int64), np.ceil(places).astype(np.int64)
        made = self.first + len(self.frames)
        if above[-1] >= made:
            self.extend(self.make(np.arange(made, above[-1] + 1)))
        before, after = self.frames[below - self.first], self.frames[above - self.first]
        return before + (places - below)[:, None, None] * (after - before)

    def extend(self, new: np.ndarray) -> None:
        self.frames = np.concatenate([self.frames, new]) if len(self.frames) else new

    def forget(self, seconds: float) -> None:
        """Drop the frames that no time from `seconds` on needs."""
        spare = min(int(seconds * self.rate_hz) - 1 - self.first, len(self.frames))
        if spare > 0:
            self.frames, self.first = self.frames[spare:], self.first + spare


def should_match(maker: TierSpec | None, reader: TierSpec, asked: bool | None) -> bool:
    """Unless asked, only between tiers of different textures. A recording's `maker` is None."""
    if asked is None:
        return maker is not None and maker.dataset != reader.dataset
    return asked


def match_range(values: np.ndarray, source: np.ndarray, target: np.ndarray) -> np.ndarray:
    """Map each column linearly, so that `source` [2, columns] lands on `target`."""
    gain = (target[1] - target[0]) / np.maximum(source[1] - source[0], 1e-6)
    return target[0] + (values - source[0]) * gain


def usual_range(values: np.ndarray) -> np.ndarray:
    """[frames, columns] -> [2, columns]. The top lies far out, for sound made of rare peaks."""
    return np.percentile(values, [5, 99.5], axis=0)
