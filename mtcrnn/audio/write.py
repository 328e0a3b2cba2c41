"""Writing WAV, FLAC and Ogg Vorbis, in blocks, whole or not at all."""

import io
import itertools
import os
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from mtcrnn.audio import comments, wav_chunks
from mtcrnn.audio.quantise import Meter, pcm
from mtcrnn.audio.wav_chunks import MAX_RIFF_BYTES
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path, check_writable
from mtcrnn.provenance import SIGNATURE

BITS = {".wav": (16, 24, 32), ".flac": (16, 24), ".ogg": (16,)}
SUFFIXES = tuple(BITS)
BLOCK_FRAMES = 2**15  # libvorbis overflows the stack on very long writes


@dataclass(frozen=True)
class Encoding:
    """How samples are stored."""

    bits: int = 16  # 32 are floating point; Ogg Vorbis has no depth, and takes only the default
    dither_seed: int | None = None  # with one, 16 bits are dithered
    loop_samples: int | None = None  # a sound that reaches this length gets loop points
    stereo: bool = False  # a mono sound goes to both channels, dither and all


PLAIN = Encoding()


def check_output(path: Path, bits: int = 16) -> None:
    """Refuse a path that `write_audio` would fail on, before the sound is made."""
    if os.path.isdir(path):
        raise UserError(f"cannot write {path}: it is a folder. Name a file, such as out.wav.")
    if path.suffix.lower() not in SUFFIXES:
        raise UserError(f"cannot write {path}: end the name with one of {', '.join(SUFFIXES)}.")
    if bits not in BITS[path.suffix.lower()]:
        raise UserError(
            f"cannot write {path} with {bits} bits. WAV takes 16, 24 or 32, FLAC takes 16 or 24, "
            "and Ogg Vorbis has no bit depth. Change --bits or the end of the name."
        )
    check_writable(path)


def write_audio(
    path: Path,
    audio: np.ndarray | Iterable[np.ndarray],
    sample_rate: int,
    encoding: Encoding = PLAIN,
) -> None:
    """Write [samples], [channels, samples] or a stream of either. Notes clipping and quietness."""
    check_output(path, encoding.bits)
    stream = iter([audio] if isinstance(audio, np.ndarray) else audio)
    first = np.atleast_2d(next(stream, np.zeros(0)))
    channels, meter = max(len(first), 1 + encoding.stereo), Meter()
    blocks = clipped_frames(itertools.chain([first], stream), path, meter)
    write = write_wav if path.suffix.lower() == ".wav" else write_compressed
    with atomic_path(path) as scratch:
        try:
            write(scratch, blocks, sample_rate, channels, encoding)
        except soundfile.SoundFileError as error:
            raise UserError(
                f"cannot write {channels} channel(s) at {sample_rate} Hz to {path}. Use .wav."
            ) from error
    meter.report(path, encoding.bits)


def clipped_frames(
    blocks: Iterable[np.ndarray], path: Path, meter: Meter | None = None
) -> Iterator[np.ndarray]:
    """[samples] or [channels, samples] of any length -> short [frames, channels] within -1..1."""
    for block in map(np.atleast_2d, blocks):
        for start in range(0, block.shape[1], BLOCK_FRAMES):
            frames = block[:, start : start + BLOCK_FRAMES].T
            if not np.isfinite(frames).all():
                raise UserError(
                    f"{path} was not written: the sound has NaN or infinite samples. "
                    "Try settings nearer the defaults."
                )
            if meter:
                meter.add(frames)
            yield np.ascontiguousarray(np.clip(frames, -1, 1), np.float32)


def pcm16(frames: np.ndarray) -> np.ndarray:
    return pcm(frames, 16).astype("<i2")


def encoded(
    blocks: Iterable[np.ndarray], channels: int, bits: int, dither_seed: int | None
) -> Iterator[np.ndarray]:
    """[frames, channels] of four bytes each: floats, or whole numbers in the highest `bits`."""
    dither = np.random.default_rng(dither_seed) if bits == 16 and dither_seed is not None else None
    for block in blocks:
        samples = block.astype("<f4") if bits == 32 else pcm(block, bits, dither) << 32 - bits
        yield np.repeat(samples, channels // block.shape[1], axis=1)


def write_wav(
    path: Path,
    blocks: Iterable[np.ndarray],
    sample_rate: int,
    channels: int,
    encoding: Encoding = PLAIN,
) -> None:
    # libsndfile must choose between WAV and RF64 at the start, when a stream's length is unknown.
    layout, width = (sample_rate, channels, encoding.bits), encoding.bits // 8
    with path.open("wb") as file:
        file.write(wav_chunks.header(0, *layout))
        data_bytes = sum(
            file.write(block.view(np.uint8).reshape(-1, 4)[:, -width:].tobytes())
            for block in encoded(blocks, channels, encoding.bits, encoding.dither_seed)
        )
        trailer = bytes(data_bytes % 2) + wav_chunks.software_chunk(SIGNATURE)
        frames = data_bytes // (width * channels)
        if frames == encoding.loop_samples and 0 < frames <= 2**32:  # the chunk counts in 32 bits
            trailer += wav_chunks.sampler_chunk(frames, sample_rate)
        file.write(trailer)
        file.seek(0)
        file.write(wav_chunks.header(data_bytes, *layout, len(trailer), MAX_RIFF_BYTES))


class WatchedFile(io.FileIO):
    """Keeps a failed write for the caller, because libsndfile's encoders ignore one."""

    failure: OSError | None = None

    def write(self, data: Any) -> int:
        rest = memoryview(data)
        try:
            while rest:
                rest = rest[super().write(rest) :]
        except OSError as error:
            self.failure = error
        return len(data)


def write_compressed(
    path: Path,
    blocks: Iterable[np.ndarray],
    sample_rate: int,
    channels: int,
    encoding: Encoding = PLAIN,
) -> None:
    kind, frames = path.suffix[1:].upper(), 0
    bits, subtype = (encoding.bits, f"PCM_{encoding.bits}") if kind == "FLAC" else (32, "VORBIS")
    with WatchedFile(path, "w+") as file:
        with soundfile.SoundFile(file, "w", sample_rate, channels, subtype, format=kind) as sound:
            sound.software = SIGNATURE
            if encoding.loop_samples:
                sound.comment = comments.PLACEHOLDER
            for block in encoded(blocks, channels, bits, encoding.dither_seed):
                sound.write(block)
                frames += len(block)
                if file.failure:
                    break
        if file.failure:
            raise file.failure
    if encoding.loop_samples and frames:
        points = {"LOOPSTART": 0, "LOOPLENGTH": frames} if frames == encoding.loop_samples else {}
        comments.replace_placeholder(path, points)
