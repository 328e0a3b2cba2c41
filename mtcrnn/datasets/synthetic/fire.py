"""A wood fire: the flames' roar, the hiss of escaping steam, and crackles."""

import numpy as np

from mtcrnn.datasets.synthetic.parts import (
    at_peak,
    burst,
    gain,
    mix_in,
    noise,
    poisson_events,
    resonate,
)

FEWEST_CRACKLES_HZ = 4.0
MOST_CRACKLES_HZ = 24.0


def crackle_rate_hz(crackle: np.ndarray) -> np.ndarray:
    return FEWEST_CRACKLES_HZ + (MOST_CRACKLES_HZ - FEWEST_CRACKLES_HZ) * crackle


def flicker(
    samples: int, sample_rate: int, rng: np.random.Generator, rate_hz: float, depth_db: float
) -> np.ndarray:
    """A gain that wanders at up to `rate_hz`, with a deviation of `depth_db`."""
    return 10 ** (depth_db / 20 * noise(samples, sample_rate, rng, high_hz=rate_hz, low_hz=0.5))


def one_crackle(sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """A pocket of steam bursts, and the wood around it rings for a moment."""
    snap = burst(rng.uniform(0.00015, 0.0006), 0.02, sample_rate, rng)
    ring = resonate(snap, 900 * 2 ** rng.uniform(0, 2.2), rng.uniform(0.0003, 0.001), sample_rate)
    return at_peak(at_peak(ring, 1.0) + at_peak(snap, 1.3), 0.6 * gain(-rng.uniform(0, 20)))


def fire(crackle: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    samples = len(crackle)
    roar = noise(samples, sample_rate, rng, high_hz=200, low_hz=35)
    hiss = noise(samples, sample_rate, rng, high_hz=5000, low_hz=800, order=1)
    audio = 0.012 * roar * flicker(samples, sample_rate, rng, rate_hz=5, depth_db=3)
    audio += 0.003 * hiss * flicker(samples, sample_rate, rng, rate_hz=8, depth_db=2)
    for start in poisson_events(crackle_rate_hz(crackle), sample_rate, rng):
        mix_in(audio, start, one_crackle(sample_rate, rng))
    return audio
