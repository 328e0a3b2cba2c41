"""Finding sound files, and reading them as float32 within -1..1 with no DC offset.

A file is read twice, in blocks: once to find its offset, peak and polarity, and once to mend them.
"""

import logging
import os
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soxr

from mtcrnn.audio.decode import AudioError, decode
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

SUFFIXES = frozenset(
    {".wav", ".wave", ".bwf", ".rf64", ".w64", ".aif", ".aiff", ".aifc", ".au", ".snd", ".caf"}
    | {".flac", ".ogg", ".oga", ".opus", ".mp3", ".m4a", ".mp4", ".aac", ".wma", ".webm", ".wv"}
)
MAX_HOURS = 48
MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 1000, 768_000
SILENT_RUN_FRAMES = 64


@dataclass(frozen=True)
class Survey:
    """What the first pass found."""

    sample_rate: int
    offsets: np.ndarray  # [channels] DC
    signs: np.ndarray  # [channels] -1 for a channel that would cancel the others
    gain: float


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
            "Give a folder that holds WAV, AIFF, FLAC, OGG, Opus, MP3 or M4A files, or one file."
        )
    return sorted(found)


def note_unreadable(error: OSError) -> None:
    logger.warning("%s is skipped: %s.", error.filename, error.strerror)


def is_hidden(name: str) -> bool:
    return name.startswith(".") or name == "__MACOSX"


def read_audio(
    path: Path, sample_rate: int | None = None, *, mono: bool = True
) -> tuple[np.ndarray, int]:
    """([samples], or [channels, samples] if not `mono`; the sample rate)."""
    blocks, sample_rate = read_blocks(path, sample_rate, mono=mono)
    audio = np.concatenate(list(blocks), axis=-1)
    if not audio.size:
        raise AudioError(path, f"it is shorter than one sample at {sample_rate} Hz.")
    return np.ascontiguousarray(audio), sample_rate


def read_blocks(
    path: Path, sample_rate: int | None = None, *, mono: bool = True
) -> tuple[Iterator[np.ndarray], int]:
    """`read_audio` in constant memory. A bad file is refused before the first block."""
    found = survey(path, mono)
    sample_rate = sample_rate or found.sample_rate
    blocks = mended_blocks(path, found, mono)
    if sample_rate != found.sample_rate:
        blocks = resampled(blocks, found.sample_rate, sample_rate, 1 if mono else len(found.signs))
    # Resampling can overshoot a full-scale peak by a little.
    return (np.clip(block[:, 0] if mono else block.T, -1, 1) for block in blocks), sample_rate


def survey(path: Path, mono: bool) -> Survey:
    with decode(path) as file:
        if not MIN_SAMPLE_RATE <= file.sample_rate <= MAX_SAMPLE_RATE:
            raise AudioError(
                path,
                f"its sample rate is {file.sample_rate} Hz. "
                f"Resample it to between {MIN_SAMPLE_RATE} and {MAX_SAMPLE_RATE} Hz.",
            )
        frames = sounding = 0
        sums, products = np.zeros(file.channels), np.zeros((file.channels, file.channels))
        lows, highs = np.full(file.channels, np.inf), np.full(file.channels, -np.inf)
        for block in file.blocks:
            if not np.isfinite(block).all():
                first = frames + np.argmin(np.isfinite(block).all(axis=1))
                at = f"{first / file.sample_rate:.2f} s"
                raise AudioError(path, f"it has NaN or infinite samples at {at}. Export it again.")
            frames += len(block)
            if frames > MAX_HOURS * 3600 * file.sample_rate:
                raise AudioError(path, f"it is longer than {MAX_HOURS} hours. Split it.")
            sounding += len(block) - sum(end - start for start, end in silent_runs(block))
            rows = np.array(block.T, np.float64, order="C")
            sums += rows.sum(axis=1)
            products += rows @ rows.T
            lows, highs = np.minimum(lows, rows.min(axis=1)), np.maximum(highs, rows.max(axis=1))
    if not frames:
        raise AudioError(path, "it holds no samples. Record or export it again.")
    offsets = sums / max(sounding, 1)
    signs = polarity(products - sounding * np.outer(offsets, offsets))
    if mono and signs.min() < 0:
        logger.info("%s: its channels cancel when summed, so one side was inverted.", path.name)
    if (stored_peak := max(highs.max(), -lows.min())) > 1.01:
        logger.info("%s peaks at %.3g, so it was scaled down to 1.", path.name, stored_peak)
    peak = max((highs - offsets).max(), (offsets - lows).max(), 1.0)
    return Survey(file.sample_rate, offsets, signs, float(1 / peak))


def silent_runs(block: np.ndarray) -> list[tuple[int, int]]:
    """(start, end) of each run of exact zeros in [frames, channels]. Padding has no DC offset."""
    if block.size - np.count_nonzero(block) < SILENT_RUN_FRAMES:
        return []
    silent = np.logical_and.reduce([channel == 0 for channel in block.T])
    runs = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= SILENT_RUN_FRAMES].tolist()


def polarity(covariance: np.ndarray) -> np.ndarray:
    """[channels, channels] -> [channels] signs under which the channels add and do not cancel."""
    # Unrelated channels sum to a power equal to the trace; well under that, they are cancelling.
    if covariance.sum() >= 0.5 * np.trace(covariance):
        return np.ones(len(covariance))
    return np.where(covariance[np.argmax(np.diag(covariance))] < 0, -1.0, 1.0)


def mended_blocks(path: Path, found: Survey, mono: bool) -> Iterator[np.ndarray]:
    """Blocks of [frames, 1 or channels] at the file's own rate."""
    mix = found.signs[:, None] / len(found.signs) if mono else np.eye(len(found.signs))
    mix = mix * found.gain
    with decode(path) as file:
        for block in file.blocks:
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
