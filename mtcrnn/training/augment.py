"""Conditioning as another texture's upper tier might make it."""

import numpy as np

# In natural-log units of RMSE.
LOUD_WITHIN, JUMP, MOST_SWELL = 2.3, 1.5, 0.6
CLICK_FRAMES = 2


def add_release(log_rmse: np.ndarray, longest_frames: float, rng: np.random.Generator) -> None:
    """Make lone clicks in [frames, batch] look as if they rang, in half of the batch. In place.

    A tier that makes clicks would take a ringing RMSE for a run of them. This teaches it that an
    attack and its decay are one event.
    """
    batch = log_rmse.shape[1]
    lone = (log_rmse > log_rmse.max() - LOUD_WITHIN).sum(axis=0) <= CLICK_FRAMES
    frames = lone * rng.uniform(-longest_frames, longest_frames, batch)
    fall, swell = 1 / np.maximum(frames, 1e-3), rng.uniform(0, MOST_SWELL, batch)
    jumped = np.diff(log_rmse, axis=0, prepend=log_rmse[:1]) > JUMP
    for t in range(1, len(log_rmse)):
        log_rmse[t] = np.maximum(log_rmse[t], log_rmse[t - 1] - fall + swell * jumped[t - 1])
