"""Changes to the RMSE, for what a tier will meet as it plays and its recordings do not hold."""

import numpy as np

# In natural-log units of RMSE.
LOUD_WITHIN, JUMP, MOST_SWELL = 2.3, 1.5, 0.6
CLICK_FRAMES = 2
QUIETER_BY, STANDS_OUT = 2.0, 0.3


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


def add_stray_decays(log_rmse: np.ndarray, count: int, rng: np.random.Generator) -> np.ndarray:
    """Lay other excerpts of [frames, batch] under half of the batch, in place. -> their attacks

    Where events never overlap, a tier learns to wait for silence before the next one, which caps
    its rate. With these it has to keep time through a decay. The attacks are to be left out of the
    loss, so that it never learns to make them. No event of the excerpt itself is moved.
    """
    clean, (frames, batch) = log_rmse.copy(), log_rmse.shape
    attacks, is_chosen = np.zeros(clean.shape, bool), np.arange(batch) % 2 == 0
    for other in range(count):
        stray = np.roll(clean, (rng.integers(frames), other + 1), (0, 1))
        stray -= rng.uniform(0, QUIETER_BY, batch)
        is_over = is_chosen & (stray > log_rmse + STANDS_OUT)
        attacks |= is_over & (np.diff(stray, axis=0, prepend=-np.inf) > 0)
        log_rmse[is_over] = stray[is_over]
    return attacks | np.roll(attacks, 1, 0)  # the frame after a rise is part of it
