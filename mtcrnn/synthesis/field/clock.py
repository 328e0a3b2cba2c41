"""The clock of a model whose label sets a rate. It ticks once for each cycle.

A place says how far into its cycle a frame is, in units of a mismatch that matters. Each code has
its usual place, and the codebook is read so as to stay near the clock's.
"""

import math
from typing import Any, NamedTuple

from mtcrnn.controls.effect import Effect
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps

KNEE_SECONDS, LATE_SHARE = 0.04, 0.15  # a unit is this share of the knee plus the time gone
CYCLE_SHARE = 0.04  # for events that stretch, it is also at most this share of a cycle
TICK_PRECISION = 16.0  # times the usual, so that an event begins at the right time within a frame
GAP_LIMITS = 0.05, 8.0  # times the mean
LONG_AGO_SECONDS = 1000.0


class ClockState(NamedTuple):
    """All zeros before the first frame."""

    left: Array  # [1]: of this cycle
    gap: Array  # [1]: the log of its length over the mean
    since: Array  # [1]: seconds of the recording's own time since the tick; 0 before the first


def place_of(since_seconds: Array, stretch: float, period_seconds: float, xp: Any) -> Array:
    late = xp.log(1 + since_seconds / KNEE_SECONDS) / LATE_SHARE
    return late + stretch * since_seconds / (CYCLE_SHARE * period_seconds)


def weibull(unevenness: float) -> tuple[float, float]:
    """The power of an exponential draw that has this unevenness, and the log of its mean."""
    power = unevenness * (0.78 + 0.22 * min(unevenness, 1) ** 0.6)
    return power, math.lgamma(1 + power)


class Clock:
    def __init__(self, tier: Tier, effect: Effect, ops: NumpyOps) -> None:
        self.ops, self.stretch = ops, effect.stretch
        self.frame_seconds = 1 / tier.spec.frame_rate_hz
        self.period_seconds, self.last_place = map(float, tier.weights["book.clock"])
        self.power, self.log_mean = weibull(effect.unevenness)
        self.places = ops.array(tier.weights["book.places"])

    def pace(self, rate_hz: Array, density: Array, gap: Array) -> tuple[Array, Array]:
        """-> cycles a second, and the speed of the recording's time. Fewer events are no longer."""
        own, clip = rate_hz * self.ops.xp.exp(-gap), self.ops.clip
        return own * density, (self.period_seconds * own * clip(density, 1, 1e3)) ** self.stretch

    def __call__(
        self, state: ClockState, rate_hz: Array, density: Array, uniform: Array
    ) -> tuple[Array, Array, ClockState]:
        """-> whether it ticks, the place in the cycle, and the next state."""
        xp, clip, step = self.ops.xp, self.ops.clip, self.frame_seconds
        cycles, speed = self.pace(rate_hz, density, state.gap)
        left = state.left - cycles * step
        ticks, late = left < 0, clip(-left / clip(cycles, 1e-9, 1e9), 0, step)
        drawn = self.power * xp.log(clip(-xp.log(1 - uniform), 1e-7, 20)) - self.log_mean
        gap = xp.where(ticks, clip(drawn, *map(math.log, GAP_LIMITS)), state.gap)
        next_cycles, next_speed = self.pace(rate_hz, density, gap)
        left = xp.where(ticks, clip(1 - late * next_cycles, 0, 1), left)
        since = xp.where(state.since == 0, 0 * speed + LONG_AGO_SECONDS, state.since + step * speed)
        since = xp.where(ticks, clip(late * next_speed, 1e-6, 1), since)
        place = clip(place_of(since, self.stretch, self.period_seconds, xp), 0, self.last_place)
        return ticks, place, ClockState(left, gap, since)

    def astray(self, ticks: Array, place: Array) -> Array:
        """[codes]: nats against each, for how far from `place` it lies."""
        return 0.5 * (1 + (TICK_PRECISION - 1) * ticks) * (self.places - place) ** 2
