"""The costly parts of a codebook tier's frame, compiled. `codes` and `joins` explain them."""

import math

import numpy as np

from mtcrnn.audio import bands
from mtcrnn.compiled.jit import ONE, ZERO, copy, exp, kernel
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis import kernels
from mtcrnn.synthesis.cores import Core, GruCore, advance, build_core, layer
from mtcrnn.synthesis.dense import Layers, dense, pack
from mtcrnn.synthesis.field import codes, joins
from mtcrnn.synthesis.field.arrays import NumpyOps

Array = np.ndarray
ENTRY, JUMP, EXIT, ONLY = np.int64(0), np.int64(1), np.int64(2), np.int64(0)
NO_JUMP, NEVER = np.float32(codes.NO_JUMP), np.float32(codes.NEVER)
FASTEST_RISE, ONSET = np.float32(joins.FASTEST_RISE), np.float32(joins.ONSET)
NATS_PER_DB, TINY, DENORMAL = np.float32(bands.NATS_PER_DB), np.float32(1e-30), np.float32(1e-12)


@kernel
def run_network(outer: Layers, core: Core, x: Array) -> None:
    """Leaves its results in `core.hidden` and `outer.outputs`."""
    advance(core, dense(outer, ENTRY, x))
    dense(outer, JUMP, core.output)
    dense(outer, EXIT, core.output)


@kernel
def score_codes(
    project: Layers, x: Array, neighbours: Array, rare: Array, code: int, tail: float, out: Array
) -> None:
    """Fills the three rows of `CodeStep.logits`. The unused codes are in `project`'s bias."""
    learnt, is_near, logits = out[0], out[1], out[2]
    copy(learnt, dense(project, ONLY, x))
    for k in range(len(is_near)):
        is_near[k] = ZERO
    for k in neighbours[code]:
        if 0 <= k < len(is_near):  # -1 pads a list, and a file could hold anything
            is_near[k] = ONE
    penalty, top = NO_JUMP * rare[code], np.float32(-np.inf)
    for k in range(len(logits)):
        logits[k] = learnt[k] + penalty * (rare[k] - is_near[k])
    for logit in logits:
        top = max(top, logit)
    least = top + np.float32(tail)
    for k in range(len(logits)):
        logits[k] += NEVER if logits[k] < least else ZERO


@kernel
def draw_code(logits: Array, uniform: Array, temperature: Array, odds: Array) -> int:
    copy(odds, logits)
    return kernels.draw(odds, uniform[0], temperature[0], np.float32(-np.inf))


@kernel
def carry_over(state: Array, levels: Array, release: Array, mean: Array) -> None:
    """In place: `levels` come in as nats about the mean, and leave in dB."""
    for k in range(len(levels)):
        old, new, power, left = state[1, k], state[2, k], exp(levels[k]), state[3, k] * release[k]
        left = left if left > DENORMAL else ZERO
        held_back = max(ONE - old / max(new, TINY), ZERO) * min(power, ONSET * new)
        kept = max(power - left * held_back, min(power, old))
        level = math.log(kept + left * max(old - new, ZERO))
        state[0, k], state[3, k] = min(level, state[0, k] + FASTEST_RISE), left
        levels[k] = (level + mean[k]) / NATS_PER_DB


class CompiledJoin(joins.Join):
    def carry(self, last: Array, rows: Array, level: Array) -> tuple[Array, Array]:
        state = np.concatenate([last[None], rows], dtype=np.float32)
        carry_over(state, level, self.release, self.mean)
        return level, state


class CompiledCodeStep(codes.CodeStep):
    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        super().__init__(tier, ops)
        self.join = CompiledJoin(tier, ops)
        self.outer = pack([layer(tier, name) for name in ("entry", "head.jump", "exit")])
        self.core = build_core(tier, int8=False)
        weight, bias = layer(tier, "head.project")
        self.project = pack([(weight, bias + self.unused)])
        self.neighbours = tier.weights["book.neighbours"].astype(np.int64)
        self.scores, self.odds = np.zeros((3, len(bias)), np.float32), np.zeros_like(self.unused)

    def network(self, x: Array, hidden: Array) -> tuple[Array, Array, Array]:
        core, outputs = self.core, self.outer.outputs
        assert isinstance(core, GruCore)
        core.hidden[:] = hidden
        run_network(self.outer, core, x)
        return core.hidden.copy(), outputs[JUMP, :1], outputs[EXIT, : self.outer.sizes[EXIT, 0]]

    def logits(self, code: Array, x: Array) -> Array:
        out = self.scores
        score_codes(self.project, x, self.neighbours, self.is_rare, code[0], self.tail, out)
        return out

    def draw(self, logits: Array, uniform: Array, temperature: Array) -> Array:
        return np.array([draw_code(logits, uniform, temperature, self.odds)])
