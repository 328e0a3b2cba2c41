"""Recordings that have been read, checked and labelled."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mtcrnn.controls.spec import Control, Curve


@dataclass(frozen=True)
class DatasetConfig:
    """Where the sound comes from. `kind` is a synthesiser's name, fill, heartbeat or folder."""

    kind: str
    path: str | None = None
    labels: str | None = None
    controls: tuple[str, ...] | None = None
    sample_rate: int = 16000
    clips: int = 48  # synthesisers only
    clip_seconds: float = 8.0  # synthesisers only


@dataclass(frozen=True)
class Clip:
    """Mono float32 audio within -1..1 in a .npy file named by its content, and its labels."""

    name: str
    path: Path
    samples: int
    curves: dict[str, Curve]  # one for each control of the corpus; picklable
    source: str = ""  # the file that it was cut from, if any

    def audio(self) -> np.ndarray:
        return np.load(self.path, mmap_mode="r")


@dataclass(frozen=True)
class Corpus:
    name: str
    sample_rate: int
    clips: list[Clip]
    controls: tuple[Control, ...]
    left_out: dict[str, str] = field(default_factory=dict)  # file name -> reason

    @property
    def seconds(self) -> float:
        return sum(clip.samples for clip in self.clips) / self.sample_rate
