"""The pitch or the rate that a sound has, where its model's label was asked for one."""

import math

import numpy as np

from mtcrnn.controls.effect import Effect
from mtcrnn.datasets.effects import rate, ticks

LINE_SECONDS, LINE_REACH_CENTS, LINE_DB = 1.0, 300, 6.0
BEAT_REACH = 1.7  # times the asked period, either way


def main_line_hz(audio: np.ndarray, sample_rate: int, asked_hz: float) -> float:
    """The strongest line within three semitones of the asked one, or NaN if none stands out."""
    from scipy.signal import welch

    window = min(len(audio), round(LINE_SECONDS * sample_rate))
    hertz, powers = welch(audio, sample_rate, nperseg=window, nfft=16 * window)
    cents = 1200 * np.log2(hertz.clip(1e-3) / asked_hz)
    near, around = abs(cents) < LINE_REACH_CENTS, abs(cents) < 2 * LINE_REACH_CENTS
    if not near.any() or powers[near].max() <= 10 ** (LINE_DB / 10) * np.median(powers[around]):
        return math.nan
    return float(hertz[near][powers[near].argmax()])


def cycle_rate_hz(audio: np.ndarray, sample_rate: int, asked_hz: float, unevenness: float) -> float:
    """From the beat nearest the asked one or, for events that keep no beat, by counting them."""
    levels = ticks.band_levels(audio, sample_rate)
    if unevenness > rate.EVEN:
        return len(ticks.onsets(levels)) * sample_rate / len(audio)
    pattern = rate.beat_patterns([levels], [np.zeros(len(levels.db), int)], 1)[0]
    rates = 1 / rate.lags_seconds()
    pattern *= abs(np.log(rates / asked_hz)) < np.log(BEAT_REACH)
    if pattern.max() < rate.LEAST_PEAK / 2:
        return math.nan
    (times,) = ticks.track_ticks([levels], [np.full(len(levels.db), rates[pattern.argmax()])])
    return float(1 / np.median(np.diff(times))) if len(times) > 1 else math.nan


def measure_effect(audio: np.ndarray, sample_rate: int, effect: Effect, value: float) -> float:
    """In hertz, of mono sound that was made with the effect's control at `value`."""
    if effect.moves == "pitch":
        return main_line_hz(audio, sample_rate, float(effect(value)))
    return cycle_rate_hz(audio, sample_rate, float(effect(value)), effect.unevenness)
