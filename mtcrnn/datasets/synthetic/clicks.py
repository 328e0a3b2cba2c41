"""Pops in even time and Geiger clicks at random times."""

import numpy as np

from mtcrnn.datasets.synthetic.parts import (
    at_peak,
    burst,
    even_events,
    gain,
    mix_in,
    poisson_events,
    resonate,
)

LOWEST_POP_HZ = 440.0
POP_DECAY_SECONDS = 0.009  # 40 dB down before the next pop at 24 a second
# A small loudspeaker's modes: frequency in Hz, decay in seconds, weight.
SPEAKER_MODES = ((1200, 0.0009, 0.5), (2700, 0.0008, 1.0), (4600, 0.0005, 0.6))


def one_pop(sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """A noise burst through a narrow resonator tuned to one of the twelve pitch classes."""
    pitch_hz = LOWEST_POP_HZ * 2 ** (rng.integers(12) / 12)
    strike = burst(0.001, 0.1, sample_rate, rng)
    ring = resonate(strike, pitch_hz, POP_DECAY_SECONDS, sample_rate)
    # A burst may hold next to nothing at the pitch, so the ring's strength is set afterwards.
    return (at_peak(ring, 0.5) + at_peak(strike, 0.08)) * gain(rng.uniform(-1.5, 1.5))


def pop(rate_hz: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    audio = np.zeros(len(rate_hz))
    for start in even_events(rate_hz, sample_rate, rng):
        mix_in(audio, start, one_pop(sample_rate, rng))
    return audio


def one_click(sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """A tube's discharge through a loudspeaker. Discharges are all much alike."""
    discharge = 0.2 * burst(0.0005, 0.01, sample_rate, rng)
    discharge[0] = 1.0
    click = sum(
        weight * at_peak(resonate(discharge, hz, decay, sample_rate), 1.0)
        for hz, decay, weight in SPEAKER_MODES
    )
    return at_peak(click + 0.3 * discharge, 0.6 * gain(rng.uniform(-1.0, 1.0)))


def geiger(rate_hz: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    audio = np.zeros(len(rate_hz))
    for start in poisson_events(rate_hz, sample_rate, rng):
        mix_in(audio, start, one_click(sample_rate, rng))
    return audio
