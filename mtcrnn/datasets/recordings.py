"""The usable recordings under a path, and the reason for each that is not."""

import logging
import math
import os
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np
from tqdm import tqdm

from mtcrnn.audio.decode import AudioError
from mtcrnn.audio.read import VIDEO_SUFFIXES, find_audio
from mtcrnn.audio.survey import OVER_FULL_SCALE
from mtcrnn.audio.tracks import ALL_TRACKS, Tracks
from mtcrnn.datasets.labels.timing import Timing
from mtcrnn.datasets.labels.track import Labels
from mtcrnn.datasets.store import Piece, Source, store_array, store_recording
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

REASONS_IN_AN_ERROR = 10
NAMES_IN_A_NOTE = 5
JOIN = "Use longer recordings, or join short ones into one file."
LEAST_GAIN = 1e-3  # a file that peaks 60 dB over full scale holds integers, and is not that loud


@dataclass
class Recording:
    path: Path
    pieces: list[Piece] = field(default_factory=list)
    labels: Labels = field(default_factory=dict)
    source: Source | None = None  # known once it is decoded
    stretches: list[np.ndarray] = field(default_factory=list)  # [spans, 2] from each label file
    timings: list[tuple[Timing, bool]] = field(default_factory=list)  # and if that file is its own
    tracks: Tracks = ALL_TRACKS
    other_names: tuple[str, ...] = ()  # of a split take: its name without a side, and the right's
    skipped: list[tuple[float, float]] = field(default_factory=list)  # seconds
    log_offset: str = ""  # as the user wrote it


@dataclass
class Recordings:
    """Each file is in `usable` or in `left_out`, under its path from `root`."""

    path: Path
    sample_rate: int
    usable: dict[str, Recording] = field(default_factory=dict)
    left_out: dict[str, str] = field(default_factory=dict)
    channels: int = 1
    sound_files: list[Path] = field(default_factory=list)  # with those left out
    label_files: list[Path] = field(default_factory=list)
    min_seconds: float = 0.0  # of a piece; set by `decode`

    @classmethod
    def find(cls, path: Path, sample_rate: int) -> "Recordings":
        found = cls(path, sample_rate)
        root = found.root
        for file in find_audio(path):
            found.usable[file.relative_to(root).as_posix()] = Recording(file)
            found.sound_files.append(file)
        sounds = {f.with_suffix(""): f for f in found.sound_files if not is_video(f)}
        for name, recording in list(found.usable.items()):
            if is_video(recording.path) and (sound := sounds.get(recording.path.with_suffix(""))):
                found.leave_out(name, f"{sound.name} is taken as its sound. Rename it to use both.")
        return found

    @property
    def files(self) -> list[Path]:
        return list(dict.fromkeys(self.sound_files + self.label_files))

    @property
    def root(self) -> Path:
        return self.path if self.path.is_dir() else self.path.parent

    @property
    def name(self) -> str:
        path = Path(os.path.abspath(self.path))
        return (path.name if path.is_dir() else path.stem) or "folder"

    def leave_out(self, name: str, reason: str) -> None:
        """Raises when it was the last one."""
        self.usable.pop(name, None)
        self.left_out[name] = reason
        if not self.usable:
            reasons = [f"  {printable(f'{n}: {why}')}" for n, why in self.left_out.items()]
            if (more := len(reasons) - REASONS_IN_AN_ERROR) > 0:
                reasons = [f"  ({more} more are not shown)", *reasons[more:]]
            raise UserError("\n".join([f"nothing in {self.path} can be trained on.", *reasons]))

    def decode(self, cache_dir: Path, min_seconds: float, piece_seconds: int | None = None) -> None:
        """Give each recording its pieces."""
        self.min_seconds = min_seconds
        names_by_sound: dict[Path, str] = {}
        copies = []
        for name in tqdm(list(self.usable), "reading", unit="file", delay=2, disable=None):
            recording = self.usable[name]
            try:
                recording.pieces, recording.source = store_recording(
                    recording.path,
                    self.sample_rate,
                    cache_dir,
                    self.channels,
                    piece_seconds,
                    recording.tracks,
                )
            except AudioError as error:
                self.leave_out(name, error.reason)
                continue
            self.drop_short_pieces(name, min_seconds)
            if name in self.usable:
                original = names_by_sound.setdefault(recording.pieces[0].path, name)
                copies += [f"{name} repeats {original}"] * (original != name)
        if copies:
            logger.warning(
                "%d file(s) repeat another (%s). Validation may hear what training heard.",
                len(copies),
                printable(copies[0]),
            )

    def share_gain(self, cache_dir: Path) -> None:
        """Turn every file down as far as the loudest was, so that their levels still differ."""
        gains = {name: take.source.gain for name, take in self.usable.items() if take.source}
        for in_other_units in False, True:
            group = {n: gain for n, gain in gains.items() if (gain < LEAST_GAIN) == in_other_units}
            least = min(group.values(), default=1.0)
            if max(group.values(), default=1.0) <= OVER_FULL_SCALE * least:
                continue
            for name, gain in group.items():
                take, ratio = self.usable[name], np.float32(least / gain)
                assert take.source is not None
                take.source = replace(take.source, gain=least)
                take.pieces = [
                    store_array(ratio * piece.audio(), self.sample_rate, cache_dir, piece.start)
                    for piece in take.pieces
                ]
            logger.info(
                "All %d files are turned down by the same %.1f dB, to keep within full scale.",
                len(group),
                -20 * math.log10(least),
            )

    def drop_short_pieces(self, name: str, min_seconds: float, advice: str = JOIN) -> None:
        recording = self.usable[name]
        lengths = [piece.samples / self.sample_rate for piece in recording.pieces]
        if not lengths and recording.source and recording.source.lost_share:
            self.leave_out(
                name,
                f"all its sound lies above {self.sample_rate / 2000:g} kHz, the top of the kept "
                "band. Slow it down until it lies below that.",
            )
        elif not lengths:
            self.leave_out(name, "it is silent. Use a recording with sound in it.")
        elif max(lengths) < min_seconds:
            self.leave_out(
                name,
                f"it is too short ({int(max(lengths) * 100) / 100:g} s of sound, need "
                f"{min_seconds:g} s). {advice}",
            )
        pairs = zip(recording.pieces, lengths, strict=True)
        recording.pieces = [piece for piece, seconds in pairs if seconds >= min_seconds]


def is_video(path: Path) -> bool:
    return path.suffix.lower() in VIDEO_SUFFIXES


def listed(names: list[str]) -> str:
    more = len(names) - NAMES_IN_A_NOTE
    return printable(", ".join(names[:NAMES_IN_A_NOTE])) + (f" and {more} more" if more > 0 else "")


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"


def printable(text: str) -> str:
    """Names come from other people's files, and must not steer the terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)
