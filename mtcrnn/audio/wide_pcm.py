"""WAV that libsndfile refuses (over 32 bits) or misreads (24 bits in 32, an unfinished header)."""

from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtcrnn.audio.riff import EXTENSIBLE as EXTENSIBLE
from mtcrnn.audio.riff import FLOAT, PCM, read_wav
from mtcrnn.audio.riff import MAX_CHUNKS as MAX_CHUNKS

BLOCK_FRAMES = 2**14


@dataclass(frozen=True)
class WidePcm:
    sample_rate: int
    channels: int
    sample_bytes: int
    top_byte: int  # where a sample's most significant byte lies
    start: int  # of the samples in the file
    size: int
    is_float: bool = False

    def blocks(self, path: Path) -> Iterator[np.ndarray]:
        """float32 [frames, channels]."""
        frame_bytes = self.sample_bytes * self.channels
        left = self.size // frame_bytes * frame_bytes
        with path.open("rb") as file:
            file.seek(self.start)
            while data := file.read(min(left, BLOCK_FRAMES * frame_bytes)):
                left -= len(data)
                yield self.values(data).astype(np.float32).reshape(-1, self.channels)

    def values(self, data: bytes) -> np.ndarray:
        if self.is_float:
            return np.frombuffer(data, f"<f{self.sample_bytes}")
        samples = np.frombuffer(data, np.uint8).reshape(-1, self.sample_bytes)
        if self.sample_bytes == 1:  # the only unsigned width
            return samples / 128 - 1
        kept = min(self.top_byte + 1, 3)  # three bytes are all that a float32 holds
        words = np.zeros((len(samples), 4), np.uint8)
        words[:, -kept:] = samples[:, self.top_byte + 1 - kept : self.top_byte + 1]
        return words.view("<i4") / 2**31


def find_wide_pcm(path: Path) -> WidePcm | None:
    """The layout, if the file is of this kind and whole."""
    wav = read_wav(path)
    if wav is None or wav.data.end > path.stat().st_size or not 0 < wav.channels <= 1024:
        return None
    sample_bytes = wav.frame_bytes // wav.channels
    top_byte = sample_bytes - 1
    if wav.encoding == FLOAT:
        if not wav.unfinished or sample_bytes not in (4, 8):
            return None
    elif wav.encoding != PCM or not 0 < sample_bytes <= 8:
        return None
    elif (sample_bytes, wav.bits) == (4, 24):
        # The standard pads the low byte, but ALSA's recorder pads the high one.
        count = min(wav.data.size, 2**20) // 4 * 4
        samples = np.fromfile(path, np.uint8, count, offset=wav.data.start).reshape(-1, 4)
        if samples[:, 0].any() and np.isin(samples[:, 3], (0, 255)).all():
            top_byte = 2
    elif sample_bytes <= 4 and not wav.unfinished:
        return None
    layout = wav.sample_rate, wav.channels, sample_bytes, top_byte
    return WidePcm(*layout, wav.data.start, wav.data.size, wav.encoding == FLOAT)
