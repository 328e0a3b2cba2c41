"""A piston engine: firing pulses through an exhaust, with combustion noise."""

import numpy as np

from mtcrnn.datasets.synthetic.parts import noise, resonate

IDLE_HZ = 55.0
FULL_HZ = 165.0
TIMING_JITTER = 0.01  # of a cycle
STRENGTH_JITTER = 0.1
# Frequency in Hz, decay in seconds, weight. All are broad, so that no harmonic buries the others.
EXHAUST_MODES = ((120, 0.003, 1.5), (310, 0.004, 1.6), (720, 0.003, 1.5), (1500, 0.0015, 1.0))


def firing_hz(rev: np.ndarray) -> np.ndarray:
    """The fundamental, in equal musical steps from idle to full revs."""
    return IDLE_HZ * (FULL_HZ / IDLE_HZ) ** np.clip(rev, -2, 2.5)


def firing_pulses(hz: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """Pressure at the exhaust valve, about 0 to 1: a fast rise and a slow fall in each cycle."""
    cycles = rng.random() + np.cumsum(hz) / sample_rate
    count = int(cycles[-1]) + 2
    cycles += np.interp(cycles, np.arange(count), rng.normal(0, TIMING_JITTER, count))
    strength = rng.normal(1, STRENGTH_JITTER, count)[cycles.astype(int)]
    phase = cycles % 1
    return 1.4 * strength * (np.exp(-phase / 0.25) - np.exp(-phase / 0.025))


def engine(rev: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    pulses = firing_pulses(firing_hz(rev), sample_rate, rng)
    turbulence = noise(len(rev), sample_rate, rng, high_hz=1500, order=1)
    flow = pulses * (1 + 0.12 * turbulence) - 0.31  # less its mean, or the start would thump
    exhaust = sum(
        weight * resonate(flow, hz, decay, sample_rate) for hz, decay, weight in EXHAUST_MODES
    )
    combustion = noise(len(rev), sample_rate, rng, high_hz=2500, low_hz=300)
    level = 0.16 * 2.2 ** np.clip(rev, -2, 1.3)
    return level * (exhaust + combustion * (0.01 + 0.11 * pulses))
