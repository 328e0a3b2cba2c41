"""What the page shows and plays of a recording: its waveform, and stretches of its sound."""

import base64
import io
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile

from mtcrnn.audio.read import probe, read_blocks

COLUMNS = 600
FINE_SECONDS = 0.001  # of the peaks that the columns are taken from
FADE_SECONDS = 0.005
Skips = Sequence[Sequence[float]]  # (start, end) in seconds


def waveform(path: Path) -> tuple[float, str]:
    """Its seconds, and the peak in each column as base64 bytes, with the highest at 255."""
    blocks, rate = read_blocks(path)
    size, samples, peaks = max(1, round(FINE_SECONDS * rate)), 0, []
    for block in filter(len, blocks):
        peaks.append(np.maximum.reduceat(abs(block), np.arange(0, len(block), size)))
        samples += len(block)
    fine = np.concatenate(peaks)
    columns = np.maximum.reduceat(fine, np.arange(COLUMNS) * len(fine) // COLUMNS)
    heights = np.rint(255 * columns / max(columns.max(), 1e-12)).astype(np.uint8)
    return samples / rate, base64.b64encode(heights.tobytes()).decode()


def own_format(path: Path) -> tuple[int, int]:
    """Its rate and channels, within what a browser is sure to play."""
    rate, channels = probe(path)
    return min(max(rate, 8000), 48000), min(channels, 2)


def excerpt(path: Path, rate: int, channels: int, seconds: float, skips: Skips) -> np.ndarray:
    """[samples, channels]: its first `seconds` that are not skipped, faded at each cut."""
    parts, start, wanted = [], 0, round(seconds * rate)
    for block in read_blocks(path, rate, channels)[0]:
        times = (start + np.arange(len(block))) / rate
        gain, start = np.ones(len(block), np.float32), start + len(block)
        for first, last in skips:
            if last > 0:
                gain *= np.clip(np.maximum(first - times, times - last) / FADE_SECONDS, 0, 1)
        parts.append((block.reshape(-1, channels) * gain[:, None])[gain > 0])
        if sum(map(len, parts)) >= wanted:
            break
    audio = np.concatenate(parts)[:wanted]
    fade = min(len(audio), round(FADE_SECONDS * rate))
    audio[len(audio) - fade :] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
    return audio


def wav_bytes(audio: np.ndarray, rate: int) -> bytes:
    file = io.BytesIO()
    soundfile.write(file, audio, rate, "PCM_24", format="WAV")
    return file.getvalue()
