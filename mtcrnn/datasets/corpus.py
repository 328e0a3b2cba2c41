"""Recordings that have been read, checked and labelled."""

from dataclasses import dataclass, field
from pathlib import Path

import numpy as np

from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control, Curve

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4000, 48000


@dataclass(frozen=True)
class DatasetConfig:
    """Where the sound comes from.

    `kind` is a synthesiser's name, fill, heartbeat, folder or field. Only field takes two
    `channels`, or None for the recordings' own rate or channels.
    """

    kind: str
    path: str | None = None
    labels: str | None = None
    controls: tuple[str, ...] | None = None
    sample_rate: int | None = 16000
    clips: int = 48  # synthesisers only
    clip_seconds: float = 8.0  # synthesisers only
    channels: int | None = 1
    max_seconds: float | None = None  # a longer corpus is cut down to excerpts
    tracks: tuple[int, ...] | None = None  # the channels of each file to use, counted from 1
    ambisonics: str | None = None  # ambix, fuma or none; None takes each file's word for it
    skip: tuple[str, ...] | None = None  # stretches to leave out, each [FILE@]START-END
    log_offset: tuple[str, ...] | None = None  # each [FILE@]TIME: where in its log a take starts
    effects: bool = True  # field only: look for a pitch or a rate that a label sets
    one_shots: bool = True  # field only: learn short files as single events


@dataclass(frozen=True)
class Clip:
    """float32 [samples] or [samples, 2] within -1..1, in a .npy file named by its content."""

    name: str
    path: Path
    samples: int
    curves: dict[
        str, Curve
    ]  # one for each control of the corpus, but those in `derived`; picklable
    source: str = ""  # the file that it was cut from, if any
    # Seconds at which events are known to begin: one-shots, or the cycles of a labelled rate.
    onsets: tuple[float, ...] = ()
    ends: tuple[float, ...] = ()  # of one-shots

    def audio(self) -> np.ndarray:
        return np.load(self.path, mmap_mode="r")


@dataclass(frozen=True)
class Corpus:
    name: str
    sample_rate: int
    clips: list[Clip]
    controls: tuple[Control, ...]
    left_out: dict[str, str] = field(default_factory=dict)  # file name -> reason
    channels: int = 1
    derived: tuple[str, ...] = ()  # controls with no curves, which the recipe measures itself
    files: tuple[Path, ...] = ()  # the recordings and label files that were read
    conversions: tuple[str, ...] = ()  # what was resampled or mixed, in words
    effects: tuple[Effect, ...] = ()  # at most a rate and a pitch, which labels were found to set
    unfollowed: tuple[str, ...] = ()  # labels that seem to move a pitch, but by no one curve
    lines: Path | None = None  # the tables of a pitch's lines, once they are taken out of the clips

    @property
    def seconds(self) -> float:
        return sum(clip.samples for clip in self.clips) / self.sample_rate
