"""Which channels of which files make up a take, and whether they are ambisonic."""

import math
import re
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from mtcrnn.audio.decode import AudioError, Decoded, decode

AMBISONICS = ("ambix", "fuma")
TRACK_NAME = re.compile(r"TRK\d+=([^\r\n\0]*)|INTERLEAVE_INDEX>\s*<NAME>([^<]*)")  # bext; iXML
CONVENTIONS = {
    "ambix": re.compile(r"ambix|sn3d|hz, ambisonic \d", re.IGNORECASE),
    "fuma": re.compile(r"fuma(?![a-z])|furse|\(ambisonic b\)|\.amb$", re.IGNORECASE | re.MULTILINE),
}


@dataclass(frozen=True)
class Tracks:
    """The defaults take every channel of one file, as what the file says they are."""

    numbers: tuple[int, ...] | None = None  # counted from 1
    ambisonics: str | None = None  # one of `AMBISONICS`, or "none"
    partner: Path | None = None  # the right side, as long as the file that holds the left


ALL_TRACKS = Tracks()


@contextmanager
def decode_tracks(path: Path, tracks: Tracks = ALL_TRACKS) -> Iterator[Decoded]:
    """`decode`, for the chosen channels."""
    with ExitStack() as stack:
        file = stack.enter_context(decode(path))
        if tracks.partner:
            right = stack.enter_context(decode(tracks.partner))
            file = replace(file, channels=2, blocks=side_by_side(file.blocks, right.blocks))
        numbers = tracks.numbers or tuple(range(1, file.channels + 1))
        if max(numbers) > file.channels:
            raise AudioError(
                path,
                f"it has no track {max(numbers)}, only {file.channels}. Change dataset.tracks.",
            )
        columns = np.array(numbers) - 1
        convention = tracks.ambisonics or stated_convention(path, file, numbers)
        yield replace(
            file,
            channels=len(numbers),
            blocks=(block[:, columns] for block in file.blocks) if tracks.numbers else file.blocks,
            numbers=numbers,
            ambisonics=convention if convention in AMBISONICS and len(numbers) >= 4 else "",
        )


def side_by_side(left: Iterator[np.ndarray], right: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
    held = np.zeros((0, 1), np.float32)
    for block in left:
        while len(held) < len(block):
            held = np.concatenate([held, next(right, np.zeros_like(block))])
        yield np.hstack([block, held[: len(block)]])
        held = held[len(block) :]


def stated_convention(path: Path, file: Decoded, numbers: tuple[int, ...]) -> str:
    """What the names of the tracks say, or else the tags, or else the file's name."""
    names = ["".join(groups).strip().lower() for groups in TRACK_NAME.findall(file.tags)]
    first = "".join(names[n - 1][-1:] for n in numbers[:4] if n <= len(names))
    if named := {"wyzx": "ambix", "wxyz": "fuma"}.get(first):
        return named
    if numbers != tuple(range(1, len(numbers) + 1)):
        return ""
    for text in file.tags, path.name:
        said = [name for name, pattern in CONVENTIONS.items() if pattern.search(text)]
        # A recorder may add a stereo pair after the four channels of the first order.
        if len(said) == 1 and (len(numbers) <= 8 or math.sqrt(len(numbers)).is_integer()):
            return said[0]
    return ""
