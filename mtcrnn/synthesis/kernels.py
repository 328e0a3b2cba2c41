"""The compiled step loops, one for each head. They mirror `networks.heads`, which explains them.

`tape` holds the tier's memory followed by room for the new steps, which are written there. When
`forced`, it holds the steps already and they are only followed (teacher forcing). Row t of
`record`, if it has any rows, gets the distribution of step t.
"""

import math
from typing import NamedTuple

import numpy as np

from mtcrnn.compiled.jit import HALF, ONE, TWO, ZERO, copy, exp, inlined, inner, kernel
from mtcrnn.model import spec
from mtcrnn.synthesis.cores import Core, advance
from mtcrnn.synthesis.dense import Layers, dense, relu

Array = np.ndarray
ENTRY, EXIT, HEAD, EXTRA = (np.int64(index) for index in range(4))
LOG_SCALE_LIMIT = np.float32(spec.LOG_SCALE_LIMIT)
LOWEST_LOG_GAIN, HIGHEST_LOG_GAIN = (np.float32(value) for value in spec.LOG_GAIN_RANGE)
REGRESSOR_LIMIT = np.float32(spec.REGRESSOR_LIMIT)
TAP_SCALE = np.float32(spec.TAP_SCALE)
PERIOD_TAPS = spec.PERIOD_TAPS
POWER_FLOOR = np.float32(spec.POWER_FLOOR)


class Work(NamedTuple):
    """One call's inputs and outputs."""

    tape: Array  # [memory + steps, columns]
    uniforms: Array  # [steps]
    normals: Array  # [steps, columns]
    temperature: np.float32
    log_tail: np.float32
    forced: bool
    record: Array
    inputs: Array  # room for the entry layer's input
    regressors: Array  # room for the predictive head's


class VoiceBudget(NamedTuple):
    """One voice's part of `steps.EnergyBudget`, with room for the new samples."""

    income: Array  # [frames]
    credit: Array  # [1]
    keep: np.float32
    reversed_emphasis: Array
    outputs: Array  # [order + steps]: the de-emphasis filter's tape
    audio: Array  # [steps]


@inner
def clamp(x: np.float32, limit: np.float32) -> np.float32:
    x = -limit if x < -limit else x
    return limit if x > limit else x


@inlined
def trunk(outer: Layers, core: Core, x: Array) -> Array:
    advance(core, x)
    return dense(outer, HEAD, relu(dense(outer, EXIT, core.output)))


@inner
def draw(logits: Array, uniform: np.float32, temperature: np.float32, log_tail: np.float32) -> int:
    """Draw from a softmax by inverting its cumulative sum. Overwrites `logits`."""
    top, total = logits[0], ZERO
    for i in range(len(logits)):
        top = max(top, logits[i])
    for i in range(len(logits)):
        gap = logits[i] - top
        logits[i] = exp(gap / temperature) if gap >= log_tail else ZERO
        total += logits[i]
    left = uniform * total
    for i in range(len(logits) - 1):
        left -= logits[i]
        if left < ZERO:
            return i
    return len(logits) - 1


@inner
def choose(logits: Array, work: Work, t: int) -> int:
    return draw(logits, work.uniforms[t], work.temperature, work.log_tail)


@inner
def compand(x: np.float32, levels: int) -> float:
    size = math.log1p(np.float32(levels - 1) * min(abs(x), ONE))
    return math.copysign(size / math.log(np.float32(levels)), x)


@inner
def decode(code: np.float32, levels: int) -> float:
    mu = np.float32(levels - 1)
    companded = code * TWO / mu - ONE
    return math.copysign(math.expm1(abs(companded) * math.log(mu + ONE)) / mu, companded)


@inner
def add_between(target: Array, start: Array, end: Array, fraction: np.float32) -> None:
    for i in range(len(target)):
        target[i] += start[i] + fraction * (end[i] - start[i])


@kernel
def run_mixture(
    outer: Layers, core: Core, work: Work, conditioning: Array, coupling: Array, bounds: Array
) -> None:
    components, features = coupling.shape[:2]
    history = len(work.tape) - len(conditioning)
    for t in range(len(conditioning)):
        for i in range(history):
            copy(work.inputs[i * features : (i + 1) * features], work.tape[t + i])
        copy(work.inputs[history * features :], conditioning[t])
        raw = trunk(outer, core, dense(outer, ENTRY, work.inputs))
        means, log_scales = raw[components:], raw[components * (1 + features) :]
        carry = dense(outer, EXTRA, work.inputs)
        for k in range(components):
            for i in range(features):
                means[k * features + i] += carry[i]
                log_scales[k * features + i] = clamp(log_scales[k * features + i], LOG_SCALE_LIMIT)
        if len(work.record):
            copy(work.record[t], raw)
        if work.forced:
            continue
        k = choose(raw[:components], work, t)
        frame = work.tape[history + t]
        for i in range(features):
            gap = exp(log_scales[k * features + i]) * work.normals[t, i] * work.temperature
            for j in range(i):
                gap -= coupling[k, i, j] * frame[j]
            frame[i] = gap
        for i in range(features):
            frame[i] = min(max(frame[i] + means[k * features + i], bounds[0, i]), bounds[1, i])


@kernel
def run_frame_network(layers: Layers, pairs: Array, ends: Array) -> None:
    """A small MLP on each row. In a kernel, a row's rounding does not depend on the others."""
    for row in range(len(pairs)):
        x = pairs[row]
        for index in range(len(layers.sizes)):
            x = dense(layers, index, relu(x) if index else x)
        copy(ends[row], x)


@kernel
def run_categorical(outer: Layers, core: Core, work: Work, ends: Array, levels: int) -> None:
    steps, history = len(work.uniforms), len(work.inputs)
    hop = steps // len(ends)
    for i in range(1, history):
        work.inputs[i] = compand(work.tape[i - 1, 0], levels)
    for t in range(steps):
        for i in range(history - 1):
            work.inputs[i] = work.inputs[i + 1]
        work.inputs[history - 1] = compand(work.tape[t + history - 1, 0], levels)
        x = dense(outer, ENTRY, work.inputs)
        add_between(x, ends[t // hop, 0], ends[t // hop, 1], np.float32(t % hop / hop))
        logits = trunk(outer, core, x)
        if len(work.record):
            copy(work.record[t], logits)
        if not work.forced:
            code = choose(logits, work, t)
            work.tape[history + t, 0] = decode(np.float32(code), levels)


@inner
def read_past(outer: Layers, work: Work, past: Array, level: np.float32, lag: np.float32) -> None:
    """Fill the regressors and the network's inputs from the memory. `level` is the gain."""
    regressors, inputs = work.regressors, work.inputs
    taps, count = outer.sizes[EXTRA, 0], len(regressors)
    copy(regressors[:taps], dense(outer, EXTRA, past[len(past) - outer.sizes[EXTRA, 1] :]))
    start = np.float32(len(past) - PERIOD_TAPS // 2) - lag
    around, fraction = past[int(start) :], start - np.floor(start)
    for i in range(count - taps):
        regressors[taps + i] = around[i] + fraction * (around[i + 1] - around[i])
    for i in range(count):
        regressors[i] = clamp(regressors[i] / level, REGRESSOR_LIMIT)
    slow, fast, newest = ZERO, ZERO, min(taps, 4)
    for i in range(taps):
        slow += regressors[i] * regressors[i]
    for i in range(newest):
        fast += regressors[i] * regressors[i]
    slow = slow / np.float32(taps) + POWER_FLOOR
    size = math.sqrt(slow)
    for i in range(count):
        inputs[i] = regressors[i] / size
    inputs[count] = HALF * math.log(slow)
    inputs[count + 1] = HALF * math.log(fast / np.float32(newest) + POWER_FLOOR)


@inner
def damped_step(budget: VoiceBudget, past: Array, t: int, frame: int) -> None:
    """As `networks.damping`, in place."""
    emphasis, outputs = budget.reversed_emphasis, budget.outputs[t:]
    order, total = len(emphasis) - 1, ZERO
    for i in range(order):
        total += emphasis[i] * outputs[i]
    sample = (past[len(past) - 1] - total) / emphasis[order]
    credit = budget.keep * budget.credit[0] + budget.income[frame]
    share = sample * sample / credit
    damping = ONE / np.sqrt(np.sqrt(ONE + share * share))
    for i in range(len(past)):
        past[i] *= damping
    for i in range(order):
        outputs[i] *= damping
    sample *= damping
    outputs[order] = budget.audio[t] = sample
    budget.credit[0] = max(credit - sample * sample, ZERO)


@kernel
def run_predictive(
    outer: Layers,
    core: Core,
    work: Work,
    ends: Array,
    levels: int,
    samples: Array,  # the tape, flat
    lags: Array,
    floor: np.float32,
    budget: VoiceBudget | None = None,
) -> None:
    steps, width = len(work.uniforms), outer.sizes[ENTRY, 0]
    hop, memory = steps // len(ends), len(samples) - steps
    components = (outer.sizes[HEAD, 0] - len(work.regressors)) // 3
    for t in range(steps):
        start, end, fraction = ends[t // hop, 0], ends[t // hop, 1], np.float32(t % hop / hop)
        log_gain = start[-1] + fraction * (end[-1] - start[-1])
        gain = exp(min(max(log_gain, LOWEST_LOG_GAIN), HIGHEST_LOG_GAIN))
        read_past(outer, work, samples[t : t + memory], gain, lags[t // hop])
        x = dense(outer, ENTRY, work.inputs)
        add_between(x, start, end, fraction)
        raw = trunk(outer, core, x)
        add_between(raw, start[width:], end[width:], fraction)
        means, scales, taps = raw[components:], raw[2 * components :], raw[3 * components :]
        prediction = ZERO
        for i in range(len(taps)):
            prediction += taps[i] * work.regressors[i]
        for k in range(components):
            scale = gain * exp(clamp(scales[k], LOG_SCALE_LIMIT))
            means[k] = gain * TAP_SCALE * prediction + scale * means[k]
            scales[k] = scale + floor
        if len(work.record):
            copy(work.record[t], raw)
        if not work.forced:
            k = choose(raw[:components], work, t)
            value = means[k] + scales[k] * work.normals[t, 0] * work.temperature
            code = np.rint((compand(value, levels) + ONE) * HALF * np.float32(levels - 1))
            samples[memory + t] = decode(code, levels)
            if budget is not None:
                damped_step(budget, samples[t + 1 : t + 1 + memory], t, t // hop)


@kernel
def deemphasise(tape: Array, reversed_emphasis: Array) -> None:
    """Undo the pre-emphasis in place. The tape starts with the last outputs, `order` of them."""
    order = len(reversed_emphasis) - 1
    for t in range(len(tape) - order):
        past, total = tape[t:], 0.0
        for i in range(order):
            total += reversed_emphasis[i] * past[i]
        past[order] = (past[order] - total) / reversed_emphasis[order]


# Earlier names
run_steering, LOWEST_LEVEL, HIGHEST_LEVEL = run_frame_network, LOWEST_LOG_GAIN, HIGHEST_LOG_GAIN
