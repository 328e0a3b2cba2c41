"""A finite sound from an endless chain, as blocks: straight, or as a seamless loop."""

from collections.abc import Callable, Iterator

import numpy as np

from mtcrnn.controls.spec import Curve
from mtcrnn.synthesis.model import BLOCK_SAMPLES

Read = Callable[[int], np.ndarray]  # samples -> [samples, voices]
LEAD_SECONDS, FADE_SECONDS, ENVELOPE_SECONDS = 2.0, 0.05, 0.002


def straight(read: Read, samples: int) -> Iterator[np.ndarray]:
    for start in range(0, samples, BLOCK_SAMPLES):
        yield read(min(BLOCK_SAMPLES, samples - start))


def loop_lead(samples: int, sample_rate: int) -> int:
    """How many samples a loop makes before its first one, to join its end to."""
    return min(round(LEAD_SECONDS * sample_rate), samples)


def wrap_curve(curve: Curve, samples: int, sample_rate: int) -> Curve:
    """The curve as the chain must see it for a loop: repeating, and starting after the lead."""
    lead = loop_lead(samples, sample_rate)
    return lambda seconds: curve((seconds - lead / sample_rate) % (samples / sample_rate))


def looped(read: Read, samples: int, sample_rate: int) -> Iterator[np.ndarray]:
    """The end of the sound fades into the lead, which ran straight into its start."""
    lead = read(loop_lead(samples, sample_rate))
    yield from straight(read, samples - len(lead))
    ending = read(len(lead))
    yield np.stack([splice(*pair, sample_rate) for pair in zip(ending.T, lead.T, strict=True)], 1)


def splice(first: np.ndarray, second: np.ndarray, sample_rate: int) -> np.ndarray:
    """Cross from one sound to another of the same length, where their envelopes agree best."""
    fade = max(1, min(round(FADE_SECONDS * sample_rate), len(first) // 2))
    smooth = np.ones(min(round(ENVELOPE_SECONDS * sample_rate), fade))
    gap = np.abs(np.convolve(np.abs(first) - np.abs(second), smooth, "same"))
    totals = np.concatenate([[0], np.cumsum(gap)])
    start = int(np.argmin(totals[fade:] - totals[:-fade]))
    angle = np.clip((np.arange(len(first)) - start + 0.5) / fade, 0, 1) * np.pi / 2
    return (first * np.cos(angle) + second * np.sin(angle)).astype(np.float32)  # equal power
