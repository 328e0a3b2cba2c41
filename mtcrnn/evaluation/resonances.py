"""Formants and the main resonance: where an unpitched sound rings."""

import numpy as np

from mtcrnn.evaluation.spectra import (
    at_level,
    decibels,
    power_spectrogram,
    resample,
    window_samples,
)

STEP_SECONDS = 0.1
FORMANT_SAMPLE_RATE = 10000
LPC_ORDER = 16
WIDEST_FORMANT_HZ = 600.0  # broader poles only shape the slope between formants
BINS_PER_OCTAVE = 48
JUMP_COST_DB = 0.25  # times the square of the jump in bins


def pooled_spectra(audio: np.ndarray, sample_rate: int) -> tuple[np.ndarray, np.ndarray]:
    """Spectra averaged in dB, so that no one splash leads a step: (seconds, [steps, bins])."""
    window, hop = window_samples(0.064, sample_rate), round(STEP_SECONDS * sample_rate / 4)
    power = power_spectrogram(at_level(audio), window, hop)
    level = decibels(power + power.mean() * np.float32(1e-6))
    level = np.pad(level, ((0, -len(level) % 4), (0, 0)), mode="edge")
    pooled = level.reshape(-1, 4, level.shape[1]).mean(axis=1)
    return ((4 * np.arange(len(pooled)) + 1.5) * hop + window / 2) / sample_rate, pooled


def formant_tracks(audio: np.ndarray, sample_rate: int) -> tuple[np.ndarray, np.ndarray]:
    """The three lowest resonances of a linear predictor: (seconds, [steps, 3] Hz or NaN)."""
    from scipy.linalg import solve_toeplitz
    from scipy.ndimage import uniform_filter1d

    rate = min(sample_rate, FORMANT_SAMPLE_RATE)
    times, level = pooled_spectra(resample(audio, sample_rate, rate), rate)
    power = 10 ** (uniform_filter1d(level.astype(np.float64), 5, axis=0) / 10)
    formants = np.full((len(times), 3), np.nan)
    for row, lags in zip(formants, np.fft.irfft(power)[:, : LPC_ORDER + 1], strict=True):
        poles = np.roots([1, *-solve_toeplitz(lags[:-1], lags[1:])])
        bandwidths_hz = -np.log(np.abs(poles) + 1e-12) * rate / np.pi
        poles = poles[bandwidths_hz < WIDEST_FORMANT_HZ]
        hz = np.sort(np.angle(poles[poles.imag > 0])) * rate / (2 * np.pi)
        hz = hz[hz > 90][:3]
        row[: len(hz)] = hz
    return times, formants


def best_path(salience: np.ndarray) -> np.ndarray:
    """Viterbi: the smooth path that gathers most of [steps, bins], as a bin for each step."""
    bins = np.arange(salience.shape[1])
    cost = JUMP_COST_DB * (bins[:, None] - bins) ** 2
    total, origins = salience[0], []
    for row in salience[1:]:
        offers = total - cost
        origins.append(offers.argmax(axis=1))
        total = row + offers.max(axis=1)
    path = [total.argmax()]
    for origin in reversed(origins):
        path.append(origin[path[-1]])
    return np.array(path[::-1])


def resonance_track(
    audio: np.ndarray, sample_rate: int, low_hz: float = 250.0, high_hz: float = 3000.0
) -> tuple[np.ndarray, np.ndarray]:
    """The ridge of the spectrogram that stands highest over its surroundings: (seconds, Hz)."""
    from scipy.ndimage import gaussian_filter1d

    times, level = pooled_spectra(audio, sample_rate)
    octaves = np.log2(min(high_hz, 0.45 * sample_rate) / low_hz)
    grid_hz = low_hz * 2 ** np.arange(0, octaves, 1 / BINS_PER_OCTAVE)
    bins_hz = np.linspace(0, sample_rate / 2, level.shape[1])
    level = np.stack([np.interp(grid_hz, bins_hz, row) for row in level])
    peaks = gaussian_filter1d(level, 1.5, axis=1, mode="nearest")
    surroundings = gaussian_filter1d(level, BINS_PER_OCTAVE / 3, axis=1, mode="nearest")
    return times, grid_hz[best_path(peaks - surroundings)]


def main_resonance(audio: np.ndarray, sample_rate: int) -> float:
    """The median of the resonance track in Hz."""
    return float(np.median(resonance_track(audio, sample_rate)[1]))


def resonance_rise(
    audio: np.ndarray, sample_rate: int, start: float = 0.25, end: float = 0.9
) -> tuple[float, float]:
    """The main resonance in Hz at two fractions of one pour's length."""
    _, hz = resonance_track(audio, sample_rate)
    reach = max(1, len(hz) // 40)
    places = (round(fraction * (len(hz) - 1)) for fraction in (start, end))
    low, high = (float(np.median(hz[max(0, at - reach) : at + reach + 1])) for at in places)
    return low, high
