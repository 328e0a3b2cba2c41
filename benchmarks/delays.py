"""Reading a slider's delay from a recording. live.py's header defines the two ways."""

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import correlate
from sound_card import RATE, gaps_ms

SAME = 1e-5  # of full scale; the browser's resampler rounds a little differently in each play


def parting_ms(still: np.ndarray, sound: np.ndarray, times: np.ndarray, moved: float) -> float:
    """When `sound` leaves `still`. NaN if it never does, or if a gap spoils the comparison."""
    at = int(np.argmax(times >= moved)) - RATE // 100
    before = sound[at - RATE // 4 : at].astype(float)
    energy = correlate(np.square(still, dtype=float), np.ones(len(before)), "valid")
    place = np.argmin(energy - 2 * correlate(still.astype(float), before, "valid")) + len(before)
    count = min(len(sound) - at, len(still) - place)
    differs = np.abs(sound[at : at + count] - still[place : place + count]) > SAME
    if not differs.any() or (first := int(differs.argmax())) == 0:
        return np.nan
    spans = sound[at : at + first + RATE // 200], still[place : place + first + RATE // 200]
    return np.nan if any(len(gaps_ms(s)) for s in spans) else 1000 * (times[at + first] - moved)


def level_db(sound: np.ndarray) -> np.ndarray:
    power = uniform_filter1d(np.square(sound, dtype=float), RATE // 500)
    return 10 * np.log10(np.maximum(power, 1e-20))


def half_way_ms(
    answers: list[tuple[np.ndarray, np.ndarray]], events: list[float]
) -> tuple[list[float], float]:
    """From (sound, times) round each move, up and down in turn. -> delays, and the change in dB"""
    levels = [level_db(sound) for sound, _ in answers]
    high, low = (np.median([db[-RATE // 5 :] for db in levels[first::2]]) for first in (0, 1))
    delays = []
    for move, (db, (_, times), moved) in enumerate(zip(levels, answers, events, strict=True)):
        # By a cumulative sum, since noise crosses any threshold now and then.
        is_past = (db > (high + low) / 2) == ((move % 2 == 0) == (high > low))
        delays.append(1000 * (times[np.cumsum(np.where(is_past, 1, -1)).argmin()] - moved))
    return delays, abs(high - low)


def spread(delays_ms: list[float], moves: int) -> str:
    if not delays_ms:
        return "none could be measured"
    figures = ", ".join(f"{ms:.0f}" for ms in np.percentile(delays_ms, [0, 50, 100]))
    return f"{figures} ms ({len(delays_ms)} of {moves} moves)"
