"""Finding sound files, and reading them as float32 within -1..1 with no DC offset.

A file is read twice, in blocks: once to find its offset, peak and polarity, and once to mend them.
"""

import logging
import os
from collections.abc import Iterator
from dataclasses import replace
from numbers import Real
from pathlib import Path

import numpy as np
import soxr

from mtcrnn.audio.arrays import sound_array
from mtcrnn.audio.decode import AudioError, Decoded
from mtcrnn.audio.mixing import polarity as polarity
from mtcrnn.audio.survey import SILENT_RUN_FRAMES as SILENT_RUN_FRAMES
from mtcrnn.audio.survey import Survey, check_length, silent_runs, survey_blocks
from mtcrnn.audio.tracks import ALL_TRACKS, Tracks, decode_tracks
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

VIDEO_SUFFIXES = frozenset(
    {".mov", ".m4v", ".mkv", ".avi", ".mts", ".m2ts", ".mpg", ".mpeg", ".mxf", ".3gp"}
    | {".wmv", ".flv", ".ogv"}
)
SUFFIXES = VIDEO_SUFFIXES | (
    {".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".snd", ".caf"}
    | {".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".aac", ".wma", ".webm", ".wv"}
    | {".amb", ".mka", ".amr", ".ac3"}
)
MAX_HOURS = 48
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1000, 768_000

Sound = str | os.PathLike[str] | tuple[np.ndarray, int]
"""A path, or ([samples] or [samples, channels]; the sample rate), as `soundfile.read` gives."""


def find_audio(path: Path) -> list[Path]:
    """The file itself, or the sound files under a folder, sorted, with hidden ones skipped."""
    if os.path.isfile(path):
        return [path]
    if not os.path.isdir(path):
        raise UserError(f"there is no file or folder at {path}. Check the path.")
    found: list[Path] = []
    visited = set()
    for folder, folders, names in os.walk(path, onerror=note_unreadable, followlinks=True):
        visited.add(os.path.realpath(folder))
        folders[:] = [
            name
            for name in sorted(folders)
            if not is_hidden(name) and os.path.realpath(Path(folder, name)) not in visited
        ]
        files = (Path(folder, name) for name in names if not is_hidden(name))
        found += (file for file in files if file.suffix.lower() in SUFFIXES)
    if not found:
        raise UserError(
            f"there are no sound files in {path}. "
            "Give a folder of WAV, AIFF, FLAC, OGG, Opus, MP3, M4A or video files, or one file."
        )
    return sorted(found)


def note_unreadable(error: OSError) -> None:
    logger.warning("%s is skipped: %s.", error.filename, error.strerror)


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def read_header(path: Path, tracks: Tracks = ALL_TRACKS) -> Decoded:
    """A file as its header describes it, checked, and with no blocks."""
    with decode_tracks(path, tracks) as file:
        check_rate(file.sample_rate, path)
        check_length(file.frames, file.sample_rate, path, MAX_HOURS)
        return replace(file, blocks=iter(()))


def probe(path: Path, tracks: Tracks = ALL_TRACKS) -> tuple[int, int]:
    """(sample rate, channels), from the header alone."""
    header = read_header(path, tracks)
    return header.sample_rate, header.channels


def read_sound(
    source: Sound, sample_rate: int | None = None, channels: int | None = 1
) -> tuple[np.ndarray, int]:
    """`read_audio` for a path or an (array, rate) pair. `channels=None` keeps up to two."""
    if sample_rate is not None:
        sample_rate = whole_rate(sample_rate)
    if isinstance(source, str | os.PathLike):
        path = Path(os.path.expanduser(source))
        return read_audio(
            path, sample_rate, min(probe(path)[1], 2) if channels is None else channels
        )
    if not isinstance(source, tuple | list) or len(source) != 2 or np.isscalar(source[0]):
        raise UserError(
            f"a sound cannot be given as this {type(source).__name__}. "
            "Give a path, or an array with its sample rate, as in (audio, 48000)."
        )
    array, own_rate, name = sound_array(source[0]), whole_rate(source[1]), Path("the array")

    def opened() -> Decoded:
        starts = range(0, len(array), 2**17)
        return Decoded(own_rate, array.shape[1], (array[at : at + 2**17] for at in starts))

    channels = min(array.shape[1], 2) if channels is None else channels
    found = survey_blocks(opened(), name, channels, MAX_HOURS)
    sample_rate = sample_rate or own_rate
    blocks = finished(mend(opened().blocks, found), found, sample_rate)
    return joined(blocks, name, sample_rate, axis=0), sample_rate


def whole_rate(rate: object) -> int:
    value = float(rate) if isinstance(rate, Real) else 0.0
    if not (MIN_SAMPLE_RATE <= value <= MAX_SAMPLE_RATE and value.is_integer()):
        raise UserError(
            f"{repr(rate)[:40]} is not a usable sample rate. "
            f"Give a whole number from {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
        )
    return int(value)


def read_audio(
    path: Path, sample_rate: int | None = None, channels: int = 1, *, mono: bool = True
) -> tuple[np.ndarray, int]:
    """([samples], or [samples, 2] for two `channels`; the sample rate).

    `mono=False` instead keeps every channel of the file, as [channels, samples].
    """
    blocks, sample_rate = read_blocks(path, sample_rate, channels, mono=mono)
    return joined(blocks, path, sample_rate, axis=0 if mono else 1), sample_rate


def joined(blocks: Iterator[np.ndarray], path: Path, sample_rate: int, axis: int) -> np.ndarray:
    audio = np.concatenate(list(blocks), axis=axis)
    if not audio.size:
        raise AudioError(path, f"it is shorter than one sample at {sample_rate} Hz.")
    return np.ascontiguousarray(audio)


def read_blocks(
    path: Path,
    sample_rate: int | None = None,
    channels: int = 1,
    *,
    mono: bool = True,
    found: Survey | None = None,
) -> tuple[Iterator[np.ndarray], int]:
    """`read_audio` in constant memory. A bad file is refused before the first block.

    A caller that has made the `survey` passes it as `found`, which saves a pass.
    """
    found = found or survey(path, mono, channels)
    sample_rate = sample_rate or found.sample_rate
    return finished(mended_blocks(path, found, mono), found, sample_rate), sample_rate


def finished(blocks: Iterator[np.ndarray], found: Survey, sample_rate: int) -> Iterator[np.ndarray]:
    """Mended blocks at `sample_rate`, in the shape that was asked for."""
    channels = len(found.offsets) if found.mix is None else found.mix.shape[1]
    if sample_rate != found.sample_rate:
        blocks = resampled(blocks, found.sample_rate, sample_rate, channels)
    for block in blocks:
        shaped = block.T if found.mix is None else block[:, 0] if channels == 1 else block
        yield np.clip(shaped, -1, 1)  # resampling can overshoot a full-scale peak by a little


def check_rate(sample_rate: int, path: Path) -> None:
    if not MIN_SAMPLE_RATE <= sample_rate <= MAX_SAMPLE_RATE:
        raise AudioError(
            path,
            f"its sample rate is {sample_rate} Hz. "
            f"Resample it to between {MIN_SAMPLE_RATE} and {MAX_SAMPLE_RATE} Hz.",
        )


def survey(path: Path, mono: bool, channels: int = 1, tracks: Tracks = ALL_TRACKS) -> Survey:
    with decode_tracks(path, tracks) as file:
        check_rate(file.sample_rate, path)
        found = survey_blocks(file, path, channels if mono else None, MAX_HOURS)
    return replace(found, tracks=tracks)


def mended_blocks(path: Path, found: Survey, mono: bool) -> Iterator[np.ndarray]:
    """Blocks of [frames, channels] at the file's own rate: mixed if `mono`, or else all."""
    with decode_tracks(path, found.tracks) as file:
        yield from mend(file.blocks, found if mono else replace(found, mix=None))


def mend(blocks: Iterator[np.ndarray], found: Survey) -> Iterator[np.ndarray]:
    mix = (np.eye(len(found.offsets)) if found.mix is None else found.mix) * found.gain
    for block in blocks:
        mended = (np.dot(block, mix) - found.offsets @ mix).astype(np.float32)
        for start, end in silent_runs(block):
            mended[start:end] = 0
        yield mended


def resampled(
    blocks: Iterator[np.ndarray], from_rate: int, to_rate: int, channels: int
) -> Iterator[np.ndarray]:
    stream = soxr.ResampleStream(from_rate, to_rate, channels, dtype="float32")
    for block in blocks:
        yield stream.resample_chunk(block)
    yield stream.resample_chunk(np.zeros((0, channels), np.float32), last=True)
