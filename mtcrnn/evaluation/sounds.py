"""The recordings on one side of a comparison."""

import logging
import os
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from statistics import median_low

import numpy as np

from mtcrnn.audio.decode import AudioError, decode
from mtcrnn.audio.read import find_audio, read_blocks
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

MIN_SECONDS = 1.0
MIN_SHARE_SECONDS = 2.0
SAMPLE_RATES = 4000, 48000


@dataclass(frozen=True, eq=False)
class Sounds:
    """Mono clips at one sample rate, which are measured end to end as one sound."""

    name: str
    clips: list[np.ndarray]
    sample_rate: int

    @cached_property
    def audio(self) -> np.ndarray:
        return np.concatenate(self.clips)

    @property
    def seconds(self) -> float:
        return len(self.audio) / self.sample_rate

    def halves(self) -> tuple[np.ndarray, np.ndarray]:
        """Alternate clips, so that sorted classes fall on both sides, or a cut at the middle."""
        first = sum(len(clip) for clip in self.clips[::2])
        if 0.25 <= first / len(self.audio) <= 0.75:
            return np.concatenate(self.clips[::2]), np.concatenate(self.clips[1::2])
        middle = len(self.audio) // 2
        return self.audio[:middle], self.audio[middle:]


def common_sample_rate(*paths: Path) -> int:
    """The lowest of the paths' usual rates. Above it one side would have nothing to compare."""
    usual = []
    for path in paths:
        rates = []
        for file in spread(find_audio(path), 25):
            try:
                with decode(file) as opened:
                    rates.append(opened.sample_rate)
            except AudioError:
                continue  # read_sounds says what is wrong with it
        usual += [median_low(rates)] if rates else []
    return int(np.clip(min(usual, default=SAMPLE_RATES[1]), *SAMPLE_RATES))


def spread(files: list[Path], most: int) -> list[Path]:
    places = np.linspace(0, len(files) - 1, min(most, len(files)))
    return [files[round(place)] for place in places]


def fair_share(lengths: list[int], budget: int) -> int:
    """The longest that any clip may be, if all together are to fit in `budget`."""
    left = budget
    for done, length in enumerate(sorted(lengths)):
        if length > (share := left // (len(lengths) - done)):
            return share
        left -= length
    return budget


def read_start(path: Path, sample_rate: int, samples: int) -> np.ndarray:
    blocks = []
    for block in read_blocks(path, sample_rate)[0]:
        blocks.append(block[:samples])
        if (samples := samples - len(block)) <= 0:
            break
    return np.concatenate(blocks)


def read_sounds(path: Path, sample_rate: int, max_seconds: float = 600.0) -> Sounds:
    """A file, or the files under a folder, with the longest cut short to fit `max_seconds`."""
    found = find_audio(path)
    files = spread(found, max(1, int(max_seconds / MIN_SHARE_SECONDS)))
    budget = share = round(max_seconds * sample_rate)
    clips: list[np.ndarray] = []
    is_cut = len(files) < len(found)
    for file in files:
        try:
            clips.append(read_start(file, sample_rate, share + 1))
        except AudioError as error:
            if not os.path.isdir(path):
                raise
            logger.warning("left out: %s", error)
            continue
        share = fair_share([len(clip) for clip in clips], budget)
        is_cut |= any(len(clip) > share for clip in clips)
        clips = [clip[:share].copy() if len(clip) > share else clip for clip in clips]
    if not clips:
        raise UserError(f"no file in {path} could be read. Mend them as the notes above say.")
    sounds = Sounds(str(path), clips, sample_rate)
    if sounds.seconds < MIN_SECONDS:
        raise UserError(
            f"{path} holds {sounds.seconds:.2f} s of sound. Give {MIN_SECONDS:g} s or more."
        )
    if is_cut:
        logger.warning(
            "measuring %.0f s of %s, from the start of %d file(s). --max-seconds takes more.",
            *(sounds.seconds, path, len(clips)),
        )
    return sounds
