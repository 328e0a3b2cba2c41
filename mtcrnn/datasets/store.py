"""Decoded audio on disk, in pieces short enough to hold in memory."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import asdict, dataclass
from pathlib import Path

import numpy as np
from filelock import FileLock

from mtcrnn.audio.decode import AudioError
from mtcrnn.audio.read import read_blocks, read_header, survey
from mtcrnn.audio.survey import Survey, log_notes
from mtcrnn.audio.tracks import ALL_TRACKS, Tracks
from mtcrnn.datasets.silence import DITHER_STEPS, sounding_spans
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path

VERSION = 3  # raise it when a change to reading or cutting makes cached pieces stale
PIECE_SECONDS = 300


@dataclass(frozen=True)
class Piece:
    """Samples from `start` in a recording, in a .npy file named by their hash."""

    path: Path
    start: int
    samples: int
    channels: int = 1

    def audio(self) -> np.ndarray:
        return np.load(self.path)

    def is_whole(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 4 * self.samples * self.channels


@dataclass(frozen=True)
class Source:
    """A sound file as it was before resampling, mixing and cutting."""

    sample_rate: int
    channels: int
    seconds: float
    gain: float = 1.0  # that brought it within full scale
    ambisonics: str = ""
    lost_share: float = 0.0  # of its power, which lay above the kept band


def store_array(audio: np.ndarray, sample_rate: int, cache_dir: Path, start: int = 0) -> Piece:
    audio = np.ascontiguousarray(audio, np.float32)
    channels = audio.shape[1] if audio.ndim > 1 else 1
    digest = hashlib.sha256(f"{sample_rate}{f'x{channels}' * (channels > 1)}:".encode())
    digest.update(audio.data)
    piece = Piece(cache_dir / f"{digest.hexdigest()[:32]}.npy", start, len(audio), channels)
    if not piece.is_whole():
        with atomic_path(piece.path) as scratch:
            np.save(scratch, audio)
    return piece


def store_file(path: Path, sample_rate: int, cache_dir: Path) -> list[Piece]:
    """The mono pieces of a file that hold sound."""
    return store_recording(path, sample_rate, cache_dir)[0]


def store_recording(
    path: Path,
    sample_rate: int,
    cache_dir: Path,
    channels: int = 1,
    piece_seconds: int | None = None,
    tracks: Tracks = ALL_TRACKS,
) -> tuple[list[Piece], Source]:
    """The pieces of a file that hold sound, and what it was. The same bytes are decoded once."""
    piece_seconds = piece_seconds or PIECE_SECONDS
    header, digest = read_header(path, tracks), hashlib.sha256()
    try:
        for part in filter(None, (path, tracks.partner)):
            with part.open("rb") as file:
                digest.update(hashlib.file_digest(file, "sha256").digest())
    except OSError as error:
        raise AudioError(path, f"{error.strerror}. Copy it again.") from error
    settings = VERSION, sample_rate, channels, piece_seconds, header.numbers, header.ambisonics
    digest.update(repr(settings).encode())
    index = cache_dir / f"{digest.hexdigest()[:32]}.json"
    if stored := recall(index, path):
        return stored
    try:
        cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(cache_dir / "decoding.lock"):
            # Another process may have done the work while this one waited.
            if stored := recall(index, path):
                return stored
            found = survey(path, True, channels, tracks)
            pieces = list(decode_pieces(path, sample_rate, cache_dir, found, piece_seconds))
            seconds, lost = found.frames / found.sample_rate, lost_share(found, pieces, sample_rate)
            source = Source(
                found.sample_rate, header.channels, seconds, found.gain, found.ambisonics, lost
            )
            with atomic_path(index.with_suffix(".source")) as scratch:
                scratch.write_text(json.dumps([asdict(source), found.notes]))
            with atomic_path(index) as scratch:
                rows = [(p.path.name, p.start, p.samples, p.channels) for p in pieces]
                scratch.write_text(json.dumps(rows))
    except OSError as error:
        raise UserError(
            f"cannot write the cache in {cache_dir}: {error.strerror}. "
            "Check the folder's permissions and free space."
        ) from error
    return pieces, source


def lost_share(found: Survey, pieces: list[Piece], sample_rate: int) -> float:
    """Of the power, how much resampling took away."""
    if sample_rate >= found.sample_rate or found.energy <= 0:
        return 0.0
    kept = sum(float(np.square(piece.audio()).sum(dtype=np.float64)) for piece in pieces)
    is_silence = found.energy < found.frames * (DITHER_STEPS * found.step) ** 2
    return 0.0 if is_silence else 1 - (kept / sample_rate) / (found.energy / found.sample_rate)


def recall(index: Path, path: Path) -> tuple[list[Piece], Source] | None:
    """What an earlier run stored of `path`. Its notes are given again, as they still hold."""
    if (pieces := read_index(index)) is None:
        return None
    try:
        fields, notes = json.loads(index.with_suffix(".source").read_text())
        source = Source(**fields)
    except (OSError, ValueError, TypeError):
        return None
    log_notes(path, notes)
    return pieces, source


def read_index(index: Path) -> list[Piece] | None:
    try:
        rows = json.loads(index.read_text())
        pieces = [Piece(index.with_name(name), *place) for name, *place in rows]
        return pieces if all(piece.is_whole() for piece in pieces) else None
    except (OSError, ValueError, TypeError):
        return None


def decode_pieces(
    path: Path,
    sample_rate: int,
    cache_dir: Path,
    found: Survey | None = None,
    piece_seconds: int | None = None,
) -> Iterator[Piece]:
    found = found or survey(path, True)
    blocks, _ = read_blocks(path, sample_rate, found=found)
    offset = 0
    for audio in regroup(blocks, (piece_seconds or PIECE_SECONDS) * sample_rate):
        for start, end in sounding_spans(audio, sample_rate, DITHER_STEPS * found.step):
            yield store_array(audio[start:end], sample_rate, cache_dir, offset + start)
        offset += len(audio)
        del audio  # or it would stay in memory while the next is gathered


def regroup(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Arrays of `size` samples. The last takes up to a fifth more, so that no scrap is left."""
    held: list[np.ndarray] = []
    samples = 0
    for block in blocks:
        held.append(block)
        samples += len(block)
        while samples > 1.2 * size:
            audio = np.concatenate(held)
            held.clear()
            held, samples = [audio[size:].copy()], samples - size
            yield audio[:size]
            del audio
    yield np.concatenate(held or [np.zeros(0, np.float32)])
