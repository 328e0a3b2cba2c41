"""Labels measured from the sound, for recordings that come with none."""

from collections.abc import Callable

import numpy as np

from mtcrnn.audio.descriptors import brightness_octaves, loudness_db
from mtcrnn.datasets.labels.track import Track
from mtcrnn.datasets.recordings import Recordings

DERIVED: dict[str, Callable[[np.ndarray, int], tuple[np.ndarray, np.ndarray]]] = {
    "loudness": loudness_db,
    "brightness": brightness_octaves,
}
PERCENTILES = 1, 99  # a fade or one knock must not take up most of the knob
MIN_SPREAD = 1e-3
SMOOTHING_VALUES = (7, 11, 15, 21, 31, 41, 61, 81, 121, 161, 241, 321)  # at ten a second
TEXTURE_SHARES = {"loudness": 0.3, "brightness": 0.18}
MIDDLE_WITHIN = 0.25, 0.75


def slowest_part(series: list[np.ndarray], texture_share: float) -> list[np.ndarray]:
    """Smooth for as long as no more than `texture_share` of the variance is smoothed away.

    What a control explains, the model stops making. With all of the movement in the controls,
    waves would be a flat hiss until somebody turned a knob; with too little, the knobs would be
    lost in the model's own swell.
    """
    whole, kept = np.concatenate(series), series
    for size in SMOOTHING_VALUES:
        window = np.hanning(size) / np.hanning(size).sum()
        slower = [np.convolve(np.pad(v, size // 2, "reflect"), window, "valid") for v in series]
        if np.var(whole - np.concatenate(slower)) > texture_share * whole.var():
            break
        kept = slower
    return kept


def measure(recordings: Recordings, label: str) -> list[np.ndarray]:
    """For each recording, [2, values]: seconds and the measure."""
    measured = []
    for recording in recordings.usable.values():
        parts = []
        for piece in recording.pieces:
            times, values = DERIVED[label](piece.audio(), recordings.sample_rate)
            parts.append([times + piece.start / recordings.sample_rate, values])
        measured.append(np.concatenate(parts, axis=1))
    return measured


def attach_derived(recordings: Recordings, label: str) -> None:
    """Measure `label` on every recording, scaled to run from 0 to 1 over them all.

    0.5 is the mean, weighted by amplitude, so that a knob at rest gives the typical sound. The ends
    come from before the smoothing, so that the knob reaches further than the model's own swell.
    """
    measured = measure(recordings, label)
    levels = measured if label == "loudness" else measure(recordings, "loudness")
    amplitudes = 10 ** (np.concatenate([values for _, values in levels]) / 20)
    low, high = np.percentile(np.concatenate([values for _, values in measured]), PERCENTILES)
    slow = slowest_part([np.clip(v, low, high) for _, v in measured], TEXTURE_SHARES[label])
    typical = np.average(np.concatenate(slow), weights=amplitudes)
    middle = np.clip(typical, *(low + share * (high - low) for share in MIDDLE_WITHIN))
    knob = np.array([0, 0.5, 1]) * (high - low > MIN_SPREAD)
    for recording, (times, _), values in zip(
        recordings.usable.values(), measured, slow, strict=True
    ):
        recording.labels[label] = Track(times, np.interp(values, [low, middle, high], knob))
