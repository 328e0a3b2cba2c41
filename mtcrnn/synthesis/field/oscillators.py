"""The lines that follow a pitch, as sines that tier 1 adds to its filter's sound.

They take the newest frame, without the filter's delay, so that a live control is heard at once.
"""

import math
from typing import NamedTuple

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.audio.features import KINDS, columns
from mtcrnn.model.field import ORDERS, RESONANCE_POINTS, RESONANCE_RANGE_HZ
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps

WAVER_SECONDS = 0.2
TOP, TOP_FADE = 0.48, 0.02  # of the sample rate: lines fade out under it
GOLDEN = (math.sqrt(5) - 1) / 2


class OscillatorState(NamedTuple):
    """All zeros before the first frame."""

    turns: Array  # [ORDERS]: each line's phase
    sizes: Array  # [ORDERS]
    waver: Array  # [1 + ORDERS]: of the pitch, and of each line's level
    cycles: Array  # [1]: of the pitch, in a sample


class Oscillators:
    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        spec, weights, array = tier.spec, tier.weights, ops.array
        self.ops, self.sample_rate, self.where = ops, spec.sample_rate, columns(spec.inputs)
        self.ratios, self.resonance = (
            array(weights[f"filter.{n}"]) for n in ("ratios", "resonance")
        )
        gains, angles = weights["filter.image"]
        # Lines that began in phase would add up to a train of clicks.
        self.gains, self.angles = array(gains), array(angles + np.arange(ORDERS) ** 2 * GOLDEN % 1)
        self.drift, self.flutter_db, self.ceiling = map(float, weights["filter.lines"])
        self.memory = math.exp(-1 / (WAVER_SECONDS * spec.frame_rate_hz))
        self.lowest = math.log(RESONANCE_RANGE_HZ[0])
        self.points = (RESONANCE_POINTS - 1) / (math.log(RESONANCE_RANGE_HZ[1]) - self.lowest)
        steps = np.arange(1, spec.hop_samples + 1)
        self.steps, self.ramp = array(1.0 * steps), array(steps / spec.hop_samples)

    def initial_state(self) -> OscillatorState:
        return OscillatorState(
            *(self.ops.array(np.zeros(n)) for n in (ORDERS, ORDERS, 1 + ORDERS, 1))
        )

    def __call__(
        self, state: OscillatorState, frame: Array, ratio: Array, normal: Array
    ) -> tuple[Array, OscillatorState]:
        """-> [channels, hop], gliding to the frame's pitch times `ratio`."""
        ops, xp = self.ops, self.ops.xp
        waver = self.memory * state.waver + math.sqrt(1 - self.memory**2) * normal
        hertz = xp.exp(ops.clip(frame[self.where["pitch"]], 1, 11)) - KINDS["pitch"].floor
        hertz = hertz * xp.exp(self.drift * waver[:1])
        places = (xp.log(hertz * self.ratios) - self.lowest) * self.points
        levels = frame[self.where["orders"]] + ops.sampled(self.resonance, places)
        powers = xp.exp(ops.clip(NATS_PER_DB * (levels + self.flutter_db * waver[1:]), -40, 2))
        cycles = hertz * ratio / self.sample_rate
        sizes = xp.sqrt(2 * powers / ops.clip(powers.sum() / self.ceiling, 1, 1e30))
        sizes = sizes * ops.clip((TOP - cycles * self.ratios) / TOP_FADE, 0, 1)

        before = xp.where(state.cycles > 0, state.cycles, cycles)
        gone = self.steps * (before + 0.5 * (cycles - before) * self.ramp)
        turns = state.turns[:, None] + self.ratios[:, None] * gone
        now = state.sizes[:, None] + (sizes - state.sizes)[:, None] * self.ramp
        sines = xp.sin(2 * math.pi * (turns - xp.floor(turns) + self.angles[..., None]))
        sound = (sines * now * self.gains[..., None]).sum(1)
        return sound, OscillatorState(turns[:, -1] - xp.floor(turns[:, -1]), sizes, waver, cycles)
