"""Finding pops, clicks and crackles, and measuring their timing."""

import numpy as np

from mtcrnn.evaluation.spectra import at_level, decibels

ENVELOPE_RATE_HZ = 4000
RUMBLE_CORNER_HZ = 1000.0
PROMINENCE_DB = 9.0
ABOVE_BACKGROUND_DB = 12.0
BELOW_STRONG_DB = 20.0


def power_envelope(audio: np.ndarray, sample_rate: int) -> tuple[np.ndarray, float]:
    """Squared Hilbert envelope with rumble turned down, and its rate in Hz."""
    from scipy.fft import ifft, next_fast_len, rfft, rfftfreq

    hop = max(1, round(sample_rate / ENVELOPE_RATE_HZ))
    length = next_fast_len(len(audio) + sample_rate // 10)
    frequencies = rfftfreq(length, 1 / sample_rate).astype(np.float32)
    high_pass = 1j * frequencies / (1j * frequencies + RUMBLE_CORNER_HZ)
    analytic = ifft(rfft(at_level(audio - audio.mean()), length) * high_pass, length)
    power = np.square(np.abs(analytic[: len(audio) // hop * hop]))
    return power.reshape(-1, hop).mean(axis=1), sample_rate / hop


def event_frames(power: np.ndarray, longest: int) -> int:
    """How long a typical event lasts: the lag at which the envelope's autocovariance halves."""
    amplitude = np.sqrt(power)
    amplitude -= amplitude.mean()
    half = amplitude @ amplitude / 2
    lags = range(1, longest)
    return next((lag for lag in lags if amplitude[lag:] @ amplitude[:-lag] < half), longest)


def event_times(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """Seconds at which the envelope has a peak that stands clear of its surroundings.

    The envelope is smoothed over the length of a typical event. No fixed length both parts
    Geiger clicks 3 ms apart and keeps a ringing pop in one piece.
    """
    from scipy.ndimage import gaussian_filter1d
    from scipy.signal import find_peaks

    if len(audio) < sample_rate // 20:
        return np.empty(0)
    power, rate_hz = power_envelope(audio, sample_rate)
    width = max(event_frames(power, round(0.03 * rate_hz)) / 2, 0.0004 * rate_hz)
    level = decibels(gaussian_filter1d(power, width))
    height = np.percentile(level, 25) + ABOVE_BACKGROUND_DB
    peaks, _ = find_peaks(level, height=height, prominence=PROMINENCE_DB, wlen=round(rate_hz))
    if len(peaks):
        peaks = peaks[level[peaks] > strong_level(level[peaks]) - BELOW_STRONG_DB]
    return peaks / rate_hz


def strong_level(peaks_db: np.ndarray) -> float:
    """The median peak, weighted by amplitude so that neither many faint nor one loud sets it."""
    ordered = np.sort(peaks_db)
    weight = np.cumsum(10 ** (ordered / 20))
    return float(ordered[np.searchsorted(weight, weight[-1] / 2)])


def event_rate(audio: np.ndarray, sample_rate: int) -> float:
    """Events a second."""
    return len(event_times(audio, sample_rate)) * sample_rate / max(len(audio), 1)


def event_gaps(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    return np.diff(event_times(audio, sample_rate))


def unevenness(audio: np.ndarray, sample_rate: int) -> float:
    """Deviation of the gaps over their mean: 0 for a clock, 1 for Poisson, NaN under 3 events."""
    gaps = event_gaps(audio, sample_rate)
    return float(gaps.std() / gaps.mean()) if len(gaps) > 1 else float("nan")


def timing_error(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Earth mover's distance between the two sounds' gaps, over the mean real gap.

    Even events with gaps 10% too long score 0.1; Poisson events against even ones at the same
    rate score 0.74. A sound with no gaps counts as one gap of its whole length. NaN when the real
    sound has under three events.
    """
    from scipy.stats import wasserstein_distance

    target, result = event_gaps(real, sample_rate), event_gaps(generated, sample_rate)
    if len(target) < 2:
        return float("nan")
    if not len(result):
        result = np.array([len(generated) / sample_rate])
    return float(wasserstein_distance(target, result) / target.mean())
