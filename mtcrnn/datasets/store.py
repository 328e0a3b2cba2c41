"""Decoded audio on disk, in pieces short enough to hold in memory."""

import hashlib
import json
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from filelock import FileLock

from mtcrnn.audio.decode import AudioError, check_readable
from mtcrnn.audio.read import read_blocks
from mtcrnn.datasets.silence import sounding_spans
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path

VERSION = 1  # raise it when a change to reading or cutting makes cached pieces stale
PIECE_SECONDS = 300


@dataclass(frozen=True)
class Piece:
    """Samples from `start` in a recording, in a .npy file named by their hash."""

    path: Path
    start: int
    samples: int

    def audio(self) -> np.ndarray:
        return np.load(self.path)

    def is_whole(self) -> bool:
        return self.path.is_file() and self.path.stat().st_size > 4 * self.samples


def store_array(audio: np.ndarray, sample_rate: int, cache_dir: Path, start: int = 0) -> Piece:
    audio = np.ascontiguousarray(audio, np.float32)
    digest = hashlib.sha256(f"{sample_rate}:".encode())
    digest.update(audio.data)
    piece = Piece(cache_dir / f"{digest.hexdigest()[:32]}.npy", start, len(audio))
    if not piece.is_whole():
        with atomic_path(piece.path) as scratch:
            np.save(scratch, audio)
    return piece


def store_file(path: Path, sample_rate: int, cache_dir: Path) -> list[Piece]:
    """The pieces of a file that hold sound. The same bytes are decoded only once."""
    check_readable(path)
    try:
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256")
    except OSError as error:
        raise AudioError(path, f"{error.strerror}. Copy it again.") from error
    digest.update(f"{VERSION}:{sample_rate}".encode())
    index = cache_dir / f"{digest.hexdigest()[:32]}.json"
    if (pieces := read_index(index)) is not None:
        return pieces
    try:
        cache_dir.mkdir(parents=True, exist_ok=True)
        with FileLock(cache_dir / "decoding.lock"):
            # Another process may have done the work while this one waited.
            if (pieces := read_index(index)) is None:
                pieces = list(decode_pieces(path, sample_rate, cache_dir))
                with atomic_path(index) as scratch:
                    rows = [(piece.path.name, piece.start, piece.samples) for piece in pieces]
                    scratch.write_text(json.dumps(rows))
    except OSError as error:
        raise UserError(
            f"cannot write the cache in {cache_dir}: {error.strerror}. "
            "Check the folder's permissions and free space."
        ) from error
    return pieces


def read_index(index: Path) -> list[Piece] | None:
    try:
        rows = json.loads(index.read_text())
        pieces = [Piece(index.with_name(name), start, samples) for name, start, samples in rows]
        return pieces if all(piece.is_whole() for piece in pieces) else None
    except (OSError, ValueError, TypeError):
        return None


def decode_pieces(path: Path, sample_rate: int, cache_dir: Path) -> Iterator[Piece]:
    blocks, _ = read_blocks(path, sample_rate)
    offset = 0
    for audio in regroup(blocks, PIECE_SECONDS * sample_rate):
        for start, end in sounding_spans(audio, sample_rate):
            yield store_array(audio[start:end], sample_rate, cache_dir, offset + start)
        offset += len(audio)


def regroup(blocks: Iterable[np.ndarray], size: int) -> Iterator[np.ndarray]:
    """Arrays of `size` samples. The last takes up to a fifth more, so that no scrap is left."""
    held, samples = [np.zeros(0, np.float32)], 0
    for block in blocks:
        held.append(block)
        samples += len(block)
        while samples > 1.2 * size:
            audio = np.concatenate(held)
            held, samples = [audio[size:].copy()], samples - size
            yield audio[:size]
    yield np.concatenate(held)
