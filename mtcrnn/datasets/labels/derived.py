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


def attach_derived(recordings: Recordings, label: str) -> None:
    """Measure `label` on every recording, scaled to run from 0 to 1 over them all."""
    measured = []
    for recording in recordings.usable.values():
        parts = []
        for piece in recording.pieces:
            times, values = DERIVED[label](piece.audio(), recordings.sample_rate)
            parts.append([times + piece.start / recordings.sample_rate, values])
        measured.append(np.concatenate(parts, axis=1))
    low, high = np.percentile(np.concatenate([values for _, values in measured]), PERCENTILES)
    spread = high - low if high - low > MIN_SPREAD else np.inf
    for recording, (times, values) in zip(recordings.usable.values(), measured, strict=True):
        recording.labels[label] = Track(times, np.clip((values - low) / spread, 0, 1))
