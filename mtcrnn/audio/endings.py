"""Ending a single event where it has died away."""

import numpy as np

END_SHARE = 1e-3  # of its peak
END_FADE_SECONDS = 0.005


def trimmed(event: np.ndarray, sample_rate: int) -> np.ndarray:
    """Up to where it has fallen silent, with a short fade."""
    sizes = abs(event).reshape(len(event), -1).max(axis=1)
    fade = round(END_FADE_SECONDS * sample_rate)
    end = min(
        len(event), len(event) - int(np.argmax(sizes[::-1] >= END_SHARE * sizes.max())) + fade
    )
    return (event[:end].T * np.minimum(np.arange(end)[::-1] / fade, 1).astype(np.float32)).T
