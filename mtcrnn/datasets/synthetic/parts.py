"""Noise, resonances and event times, from which the synthesisers are built."""

import numpy as np

FASTEST_RATE_HZ = 1000.0  # events merge into a tone or a hiss long before this


def noise(
    samples: int,
    sample_rate: int,
    rng: np.random.Generator,
    high_hz: float,
    low_hz: float = 0.0,
    order: int = 2,
) -> np.ndarray:
    """Gaussian noise of unit variance between two corners with Butterworth slopes."""
    from scipy.fft import irfft, next_fast_len, rfft, rfftfreq

    length = next_fast_len(max(samples, sample_rate), real=True)
    hz = np.maximum(rfftfreq(length, 1 / sample_rate), 1e-3)
    power = 1 / (1 + (hz / high_hz) ** (2 * order)) / (1 + (low_hz / hz) ** (2 * order))
    gain = np.sqrt(power / power.mean())
    return irfft(rfft(rng.standard_normal(length)) * gain, length)[:samples]


def resonate(drive: np.ndarray, hz: float, decay_seconds: float, sample_rate: int) -> np.ndarray:
    """A two-pole band-pass of about unit gain at `hz`, whose ring falls by 1/e in the decay."""
    from scipy.signal import lfilter

    radius = np.exp(-1 / (decay_seconds * sample_rate))
    angle = 2 * np.pi * min(hz / sample_rate, 0.45)
    gain = (1 - radius**2) / 2
    return lfilter([gain, 0, -gain], [1, -2 * radius * np.cos(angle), radius**2], drive)


def burst(
    decay_seconds: float, seconds: float, sample_rate: int, rng: np.random.Generator
) -> np.ndarray:
    """White noise that starts at once and dies away exponentially."""
    times = np.arange(round(seconds * sample_rate)) / sample_rate
    return rng.standard_normal(len(times)) * np.exp(-times / decay_seconds)


def at_peak(sound: np.ndarray, peak: float) -> np.ndarray:
    return sound * (peak / np.abs(sound).max())


def gain(decibels: float) -> float:
    return 10 ** (decibels / 20)


def even_events(rate_hz: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """The samples at which a clock with a random start ticks."""
    cycles = rng.random() + np.cumsum(np.clip(rate_hz, 0, FASTEST_RATE_HZ)) / sample_rate
    return np.flatnonzero(np.diff(np.floor(cycles), prepend=0))


def poisson_events(rate_hz: np.ndarray, sample_rate: int, rng: np.random.Generator) -> np.ndarray:
    """The samples at which a Poisson process of varying rate fires."""
    chance = np.clip(rate_hz, 0, FASTEST_RATE_HZ) / sample_rate
    return np.flatnonzero(rng.random(len(chance)) < chance)


def mix_in(audio: np.ndarray, start: int, sound: np.ndarray) -> None:
    """Add as much of `sound` as fits, in place."""
    part = audio[start : start + len(sound)]
    part += sound[: len(part)]
