"""Carrying the envelope over a jump, from the phrase that ends into the one that begins."""

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB, gaussian_smoothing
from mtcrnn.heads.codebook import BLUR_SHARES
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps

FASTEST_RISE = 0.35  # nats a frame, of the level that rings on: a click has no time to count
ONSET = 3.0  # times a phrase's first power; what rises above that is new, and passes whole
LEVEL_LIMIT = 40.0  # nats about the mean
ROWS = 4


def blurs(size: int) -> list[np.ndarray]:
    return [gaussian_smoothing(size, share * size) for share in BLUR_SHARES]


def scale_filters(size: int) -> np.ndarray:
    """[scales, size, size]: they split an envelope into parts, from the broadest to the finest."""
    whole = np.eye(size, dtype=np.float32)
    return np.diff([0 * whole, *blurs(size), whole], axis=0)


class Join:
    """What a jump cuts off rings on, and what it cuts into fades in, at each band's own rate.

    The state's rows are the sustained level, the powers that the phrase should start from and does
    start from, and how much is left of their difference.
    """

    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        release, chance = (tier.weights[f"book.{name}"] for name in ("release", "chance"))
        self.ops, self.release = ops, ops.array(release)
        self.filters = ops.array(np.hstack([*scale_filters(len(release))]))
        self.chance = ops.array(np.square(chance.astype(np.float32) * NATS_PER_DB))
        self.mean = ops.array(tier.normalisation.output_mean[: len(release)] * NATS_PER_DB)

    def beyond_chance(self, step: Array, chance: Array) -> Array:
        """What is left of `step` to carry over. `chance` is the square of a usual one."""
        return step * self.ops.clip(1 - chance / (step * step + 1e-9), 0, 1)

    def begin(self, last: Array, level: Array, carried: Array) -> Array:
        """A step that the recording makes by chance is left alone, at each scale."""
        xp, parts = self.ops.xp, ((last - level) @ self.filters).reshape(len(self.chance), -1)
        step = self.beyond_chance(parts, self.chance).sum(0)
        wanted = xp.minimum(level + step, xp.maximum(last, level))
        return self.ops.stack([xp.exp(wanted), xp.exp(level), carried + 0 * level])

    def __call__(
        self, state: Array, levels_db: Array, jumps: Array, carried: Array
    ) -> tuple[Array, Array]:
        """-> the levels, and the next state. `carried` is 0 for a jump that should be heard."""
        xp, clip, last, rows = self.ops.xp, self.ops.clip, state[0], state[1:]
        level = clip(levels_db * NATS_PER_DB - self.mean, -LEVEL_LIMIT, LEVEL_LIMIT)
        if self.ops.may_be(jumps):
            rows = xp.where(jumps, self.begin(last, level, carried), rows)
        return self.carry(last, rows, level)

    def carry(self, last: Array, rows: Array, level: Array) -> tuple[Array, Array]:
        """One frame of ringing on and fading in. `level` is in nats about the mean."""
        xp, clip = self.ops.xp, self.ops.clip
        old, new, power, left = rows[0], rows[1], xp.exp(level), rows[2] * self.release
        left = left * (left > 1e-12)  # never denormal
        held_back = clip(1 - old / clip(new, 1e-30, 1e30), 0, 1) * xp.minimum(power, ONSET * new)
        kept = xp.maximum(power - left * held_back, xp.minimum(power, old))
        level = xp.log(kept + left * clip(old - new, 0, 1e30))
        sustained = xp.minimum(level, last + FASTEST_RISE)
        return (level + self.mean) / NATS_PER_DB, self.ops.stack([sustained, old, new, left])
