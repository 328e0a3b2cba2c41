"""The rate of a heart, from its sound.

A beat is two sounds, a systole apart. The systole hardly varies while the beat's length does, so
the envelope often resembles itself more at the systole than at the beat, and autocorrelation alone
picks the wrong one. So the beats are tracked one by one, as pairs of sounds.
"""

import math

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

ENVELOPE_HZ = 100
BAND_HZ = 25, 400
PERIODS = 60 * ENVELOPE_HZ / np.geomspace(190, 40, 22)  # frames
SYSTOLES = np.arange(16, 43, 2)  # frames
STRETCH = 1.35  # the most that one beat may differ from the usual, as a ratio
TIGHTNESS = 12.0
SOUND_COST = 0.9  # in deviations of the envelope; stops a fast pulse gaining from every bump
MIN_BEATS = 3
MIN_CLARITY = 0.55  # white noise stays below it
EXCERPT_SECONDS = 30


def beats_per_minute(audio: np.ndarray, sample_rate: int) -> float:
    """The rate of [samples], from about 40 to 190. NaN if none can be told."""
    excerpts = np.array_split(audio, max(round(len(audio) / sample_rate / EXCERPT_SECONDS), 1))
    rates = [excerpt_rate(excerpt, sample_rate) for excerpt in excerpts]
    told = [rate for rate in rates if not math.isnan(rate)]
    return float(np.median(told)) if 2 * len(told) >= len(rates) else math.nan


def excerpt_rate(audio: np.ndarray, sample_rate: int) -> float:
    if len(audio) < sample_rate or not np.ptp(audio):
        return math.nan
    envelope = heart_envelope(audio, sample_rate)
    beats, clarity = best_beats(envelope)
    if len(beats) < MIN_BEATS or clarity < MIN_CLARITY:
        return math.nan
    return float(60 * ENVELOPE_HZ / np.diff(beats).mean())


def heart_envelope(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[samples] -> [frames] at ENVELOPE_HZ, with mean 0 and deviation 1."""
    size = round(0.08 * sample_rate)
    starts = np.arange(0, len(audio) - size, sample_rate / ENVELOPE_HZ).astype(int)
    hz = np.fft.rfftfreq(size, 1 / sample_rate)
    frames = sliding_window_view(audio, size)[starts] * np.hanning(size)
    spectra = np.abs(np.fft.rfft(frames)[:, (hz >= BAND_HZ[0]) & (hz <= BAND_HZ[1])])
    # Compressed and capped, so that a weak second sound counts and a knock does not rule.
    level = np.sqrt(np.sqrt((spectra**2).sum(axis=1)))
    level = np.minimum(level, np.percentile(level, 97))
    window = np.hanning(ENVELOPE_HZ * 3 // 2)
    level -= np.convolve(np.pad(level, (75, 74), mode="reflect"), window / window.sum(), "valid")
    return (level - level.mean()) / (level.std() + 1e-12)


def best_beats(envelope: np.ndarray) -> tuple[np.ndarray, float]:
    """(frames at which beats begin; the correlation of the envelope with the beats found)."""
    readings = []
    for gain, shape in ((two_sounds_gain, two_sounds_shape), (murmur_gain, murmur_shape)):
        gains = np.stack(
            [gain(envelope, systole) for systole in SYSTOLES.tolist()], axis=1, dtype=np.float32
        )
        tracks = []
        for period in PERIODS:
            likely = likely_systoles(period)
            score, beats, column = track(gains[:, likely], period)
            tracks.append((score, beats, SYSTOLES[likely][column]))
        _, beats, systole = max(tracks, key=lambda found: found[0])
        since = np.arange(len(envelope))[:, None] - beats
        readings.append(
            (beats, float(np.corrcoef(envelope, shape(since, systole).max(axis=1))[0, 1]))
        )
    return max(readings, key=lambda reading: reading[1])


def likely_systoles(period: float) -> np.ndarray:
    """Which SYSTOLES a heart has at this period. With longer ones, two fast beats pass for one."""
    longest = min(0.55 * period, 0.16 * ENVELOPE_HZ + 0.22 * period)
    return (0.12 * ENVELOPE_HZ + 0.1 * period <= SYSTOLES) & (longest >= SYSTOLES)


def two_sounds_gain(envelope: np.ndarray, systole: int) -> np.ndarray:
    """[frames] evidence that a beat of two short sounds begins at each frame."""
    later = np.pad(envelope[systole - 1 :], (0, systole + 1), constant_values=SOUND_COST)
    return envelope + sliding_window_view(later, 3).max(axis=1) - 2 * SOUND_COST


def two_sounds_shape(since: np.ndarray, systole: int) -> np.ndarray:
    return bump(np.minimum(np.abs(since), np.abs(since - systole)))


def murmur_gain(envelope: np.ndarray, systole: int) -> np.ndarray:
    """The same, for a beat whose whole systole is filled by a murmur."""
    return sliding_window_view(np.pad(envelope, (0, systole)), systole + 1).sum(axis=1) / 10


def murmur_shape(since: np.ndarray, systole: int) -> np.ndarray:
    return bump(since - np.clip(since, 0, systole))


def bump(frames: np.ndarray) -> np.ndarray:
    return np.exp(-0.5 * (frames / 3.5) ** 2)


def track(gains: np.ndarray, period: float) -> tuple[float, np.ndarray, int]:
    """The best run of beats about `period` apart in any column of [frames, columns].

    Dynamic programming: a beat scores its gain, plus the best earlier beat's score less a cost
    for the gap. Returns (score, frames of the beats, column).
    """
    gaps = np.arange(round(period / STRETCH), round(period * STRETCH) + 1)
    costs = TIGHTNESS * np.log(gaps / period, dtype=np.float32) ** 2
    lead = gaps[-1]
    scores = np.pad(gains, ((lead, 0), (0, 0)))
    for start in range(lead, len(scores), gaps[0]):  # frames nearer than a gap are independent
        frames = np.arange(start, min(start + gaps[0], len(scores)))
        scores[frames] += (scores[frames - gaps[:, None]] - costs[:, None, None]).max(axis=0)
    first_end = max(len(scores) - round(1.1 * period), lead)
    end, column = divmod(int(scores[first_end:].argmax()), gains.shape[1])
    beats = [first_end + end]
    while beats[-1] >= lead:
        beats.append(beats[-1] - gaps[np.argmax(scores[beats[-1] - gaps, column] - costs)])
    return scores[beats[0], column], np.array(beats[-2::-1]) - lead, column
