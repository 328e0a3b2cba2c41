"""The rate of a heart, from its sound."""

import numpy as np

ENVELOPE_HZ = 100
BAND_HZ = 25, 400
SLOWEST_BPM, FASTEST_BPM = 40, 185


def beats_per_minute(audio: np.ndarray, sample_rate: int) -> float:
    """The beats a minute of [samples], each beat being two sounds. NaN if none can be told."""
    envelope = heart_envelope(audio, sample_rate)
    envelope -= envelope.mean()
    similarity = np.fft.irfft(np.abs(np.fft.rfft(envelope, 2 * len(envelope))) ** 2)
    lags = np.arange(
        60 * ENVELOPE_HZ // FASTEST_BPM, min(60 * ENVELOPE_HZ // SLOWEST_BPM, len(envelope) // 2)
    )
    if not len(lags):
        return float("nan")
    return float(60 * ENVELOPE_HZ / lags[np.argmax(similarity[lags])])


def heart_envelope(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[samples] -> [frames] amplitude in the band of the heart's sounds, at ENVELOPE_HZ."""
    size = round(0.06 * sample_rate)
    starts = np.arange(0, len(audio) - size, sample_rate / ENVELOPE_HZ).astype(int)
    hz = np.fft.rfftfreq(size, 1 / sample_rate)
    band = (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])
    frames = audio[starts[:, None] + np.arange(size)] * np.hanning(size)
    return np.abs(np.fft.rfft(frames)[:, band]).sum(axis=1)
