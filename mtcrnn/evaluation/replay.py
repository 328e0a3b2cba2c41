"""Whether generated sound plays stretches of the recording back, however blurred."""

import math
from collections.abc import Iterator
from itertools import pairwise

import numpy as np

from mtcrnn.evaluation.fullband import first_live_channel, is_measurable, standardised
from mtcrnn.evaluation.spectra import power_blocks

WINDOW, HOP = 2048, 512
BINS = slice(4, 400)  # 94 Hz to 9.4 kHz
MAGNITUDE_FLOOR = 0.3
PATCH_FRAMES = 47  # half a second
SLIP_FRAMES = 3
RUN_PATCHES = 4
MIN_SECONDS = 2.1  # the shortest sound that holds a whole run
STRETCHES, STRETCH_SECONDS = 3, 20


def spectral_detail(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[frames, bins] log magnitude less its half-second running mean, so that swells drop out."""
    from scipy.ndimage import uniform_filter1d

    channel = np.pad(first_live_channel(standardised(audio, sample_rate)), WINDOW // 2)
    blocks = power_blocks(channel, WINDOW, HOP)
    level = np.concatenate([np.log(np.sqrt(each[:, BINS]) + MAGNITUDE_FLOOR) for each in blocks])
    level -= uniform_filter1d(level, PATCH_FRAMES, axis=0)
    return level


def patch_matches(original: np.ndarray, output: np.ndarray) -> Iterator[tuple[int, np.ndarray]]:
    """Each half second's first frame, and its projection on each half second of `original`."""
    places = len(original) - PATCH_FRAMES + 1
    energy = np.convolve(np.square(original).sum(axis=1), np.ones(PATCH_FRAMES), "valid")
    for start in range(0, len(output) - PATCH_FRAMES, PATCH_FRAMES):
        products = output[start : start + PATCH_FRAMES] @ original.T
        match = sum(products[frame, frame : frame + places] for frame in range(PATCH_FRAMES))
        yield start, match / (np.sqrt(energy) + 1e-9)


def sampled_stretches(generated: np.ndarray, sample_rate: int) -> list[np.ndarray]:
    """The cost is the product of the two lengths, so a minute is sampled from longer output."""
    if len(generated) <= (STRETCHES + 1) * (size := STRETCH_SECONDS * sample_rate):
        return [generated]
    starts = np.linspace(0, len(generated) - size, STRETCHES).astype(int)
    return [generated[start : start + size] for start in starts]


def replayed_patches(original: np.ndarray, output: np.ndarray) -> list[bool]:
    """For each half second of `output`, whether it is one of four that match in order."""
    offsets = [np.argmax(match) - start for start, match in patch_matches(original, output)]
    jumps = np.flatnonzero(np.abs(np.diff(offsets)) > SLIP_FRAMES) + 1
    runs = pairwise([0, *jumps.tolist(), len(offsets)])
    return [end - start >= RUN_PATCHES for start, end in runs for _ in range(start, end)]


def replay(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """The share of `generated` that follows `real` in order for 2 s or more."""
    if not all(is_measurable(audio, sample_rate, MIN_SECONDS) for audio in (real, generated)):
        return math.nan
    stretches = sampled_stretches(generated, sample_rate)
    original = spectral_detail(real, sample_rate)
    found = [replayed_patches(original, spectral_detail(each, sample_rate)) for each in stretches]
    return float(np.mean(found))
