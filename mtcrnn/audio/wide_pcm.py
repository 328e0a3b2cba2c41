"""Integer WAV that libsndfile refuses (over 32 bits) or misreads (24 bits stored in 32)."""

import struct
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

PCM, EXTENSIBLE = 1, 0xFFFE
MAX_CHUNKS = 64
BLOCK_FRAMES = 2**14


@dataclass(frozen=True)
class WidePcm:
    sample_rate: int
    channels: int
    sample_bytes: int
    top_byte: int  # where a sample's most significant byte lies
    start: int  # of the samples in the file
    size: int

    def blocks(self, path: Path) -> Iterator[np.ndarray]:
        """float32 [frames, channels], from the top three bytes, which is all that it holds."""
        frame_bytes = self.sample_bytes * self.channels
        left = self.size // frame_bytes * frame_bytes
        with path.open("rb") as file:
            file.seek(self.start)
            while data := file.read(min(left, BLOCK_FRAMES * frame_bytes)):
                left -= len(data)
                samples = np.frombuffer(data, np.uint8).reshape(-1, self.sample_bytes)
                words = np.zeros((len(samples), 4), np.uint8)
                words[:, 1:] = samples[:, self.top_byte - 2 : self.top_byte + 1]
                yield (words.view("<i4") / 2**31).astype(np.float32).reshape(-1, self.channels)


def find_wide_pcm(path: Path) -> WidePcm | None:
    """The layout, if the file is of this kind and whole."""
    with path.open("rb") as file:
        if file.read(12)[::8] != b"RW":  # RIFF....WAVE
            return None
        layout = b""
        for _ in range(MAX_CHUNKS):
            name, size = struct.unpack("<4sI", file.read(8).ljust(8, b"\0"))
            start = file.tell()
            if name == b"data":
                break
            if name == b"fmt ":
                layout = file.read(min(size, 40))
            file.seek(start + size + size % 2)
        if name != b"data" or start + size > path.stat().st_size:
            return None
        opening = file.read(min(size, 2**20))
    fields = struct.unpack_from("<HHI4xHH2xH4xH", layout.ljust(40, b"\0"))
    tag, channels, sample_rate, frame_bytes, bits, valid_bits, subformat = fields
    if tag == EXTENSIBLE:
        tag, bits = subformat, valid_bits or bits
    if tag != PCM or not 0 < channels <= 1024:
        return None
    sample_bytes = frame_bytes // channels
    if 4 < sample_bytes <= 8:
        return WidePcm(sample_rate, channels, sample_bytes, sample_bytes - 1, start, size)
    if (sample_bytes, bits) == (4, 24):
        # The standard pads the low byte, but ALSA's recorder pads the high one.
        samples = np.frombuffer(opening, np.uint8, len(opening) // 4 * 4).reshape(-1, 4)
        padded_high = samples[:, 0].any() and np.isin(samples[:, 3], (0, 255)).all()
        return WidePcm(sample_rate, channels, 4, 2 if padded_high else 3, start, size)
    return None
