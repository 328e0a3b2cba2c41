"""The autocorrelation and diversity scores of Antognini, Hoffman and Weiss. Lower is better."""

import numpy as np

from mtcrnn.evaluation.spectra import TINY, at_level, power_spectrogram, window_samples

LAGS_SECONDS = (0.2, 2.0)
FRAME_RATE_HZ = 125


def log_spectrogram(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """log(1 + magnitude) at a fixed level: [frames, bins]."""
    window, hop = window_samples(0.032, sample_rate), round(sample_rate / FRAME_RATE_HZ)
    ring = np.pad(at_level(audio), (0, window - hop), mode="wrap")  # as the shifts are circular
    power = power_spectrogram(ring, window, hop)
    return np.log1p(np.sqrt(power))


def autocorrelation(spectrogram: np.ndarray, lags: np.ndarray) -> np.ndarray:
    """Each bin's autocovariance, which does not depend on length: [lags, bins]."""
    from scipy.fft import irfft, next_fast_len, rfft

    size = next_fast_len(len(spectrogram) + int(lags[-1]), real=True)
    power = np.square(np.abs(rfft(spectrogram - spectrogram.mean(axis=0), size, axis=0)))
    return irfft(power, size, axis=0)[lags] / (len(spectrogram) - lags)[:, None]


def autocorrelation_score(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Squared error of the autocorrelation over the real one's square. No rhythm scores about 1."""
    spectrograms = [log_spectrogram(audio, sample_rate) for audio in (real, generated)]
    first, last = (round(seconds * FRAME_RATE_HZ) for seconds in LAGS_SECONDS)
    lags = np.arange(first, min(last, min(map(len, spectrograms)) // 2) + 1)
    if not len(lags):
        return float("nan")
    target, result = (autocorrelation(spectrogram, lags) for spectrogram in spectrograms)
    return float(np.square(result - target).sum() / (np.square(target).sum() + TINY))


def diversity_score(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Energy over squared error at the circular shift that fits best. A copy scores high."""
    from scipy.fft import irfft, rfft

    def slide(moving: np.ndarray, fixed: np.ndarray) -> np.ndarray:
        products = rfft(moving, axis=0) * rfft(fixed, len(moving), axis=0).conj()
        return irfft(products.sum(axis=1), len(moving))

    target, result = (log_spectrogram(audio, sample_rate) for audio in (real, generated))
    short, long = (target, result) if len(target) <= len(result) else (result, target)
    short_energy = np.square(short).sum()
    long_energy = slide(np.square(long).sum(axis=1, keepdims=True), np.ones((len(short), 1)))
    error = short_energy + long_energy - 2 * slide(long, short)
    energy = short_energy if short is target else long_energy
    return float(np.max(energy / np.maximum(error, 1e-3 * energy + TINY)))
