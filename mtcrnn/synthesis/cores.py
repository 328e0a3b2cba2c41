"""One step of a tier's core, compiled. These mirror `networks.gru` and `networks.wavenet`."""

from typing import Any, NamedTuple

import numpy as np
from numba.extending import overload

from mtcrnn.compiled.jit import OPTIONS, ZERO, copy, sigmoid, tanh
from mtcrnn.compiled.products import aligned
from mtcrnn.model.spec import INT8_FROM_BYTES
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.dense import Layer, Layers, dense, pack, relu


class GruCore(NamedTuple):
    layers: Layers  # the input side, then the hidden side, of each layer
    hidden: np.ndarray  # [layers, units]
    output: np.ndarray  # a view of the last layer's units


class WaveNetCore(NamedTuple):
    layers: Layers  # the gate, then the mix, of each layer
    queues: np.ndarray  # [sum of dilations, width]: each layer's past inputs, as a ring
    dilations: np.ndarray
    cursors: np.ndarray
    stacked: np.ndarray  # [3, width]: the delayed residual, the residual and the stack's input
    output: np.ndarray  # the sum of the skip connections


Core = GruCore | WaveNetCore


def layer(tier: Tier, name: str) -> Layer:
    return tier.weights[f"{name}.weight"], tier.weights[f"{name}.bias"]


def build_core(tier: Tier, int8: bool | None) -> Core:
    """With `int8` None, a core is quantised if it is too large for the cache."""
    net, weights = tier.spec.network, tier.weights
    depths = range(net.layers)
    if int8 is None:
        int8 = sum(w.nbytes for name, w in weights.items() if "core." in name) > INT8_FROM_BYTES
    if net.core == "gru":
        names = [f"{side}_l{depth}" for depth in depths for side in ("ih", "hh")]
        layers = [(weights[f"core.weight_{n}"], weights[f"core.bias_{n}"]) for n in names]
        hidden = aligned((net.layers, net.units))
        return GruCore(pack(layers, int8), hidden, hidden[-1])
    layers = [
        layer(tier, f"core.{part}.{depth}") for depth in depths for part in ("gates", "mixes")
    ]
    return WaveNetCore(
        pack(layers, int8),
        aligned((sum(net.dilations), net.width)),
        np.array(net.dilations, np.int64),
        np.zeros(net.layers, np.int64),
        aligned((3 * net.width,)),
        aligned((net.units,)),
    )


def _gru_step(core: GruCore, x: np.ndarray) -> None:
    units = core.hidden.shape[1]
    for depth in range(len(core.hidden)):
        hidden = core.hidden[depth]
        fed, kept = dense(core.layers, 2 * depth, x), dense(core.layers, 2 * depth + 1, hidden)
        for i in range(2 * units):
            fed[i] = sigmoid(fed[i] + kept[i])
        update, fed_new, kept_new = fed[units:], fed[2 * units :], kept[2 * units :]
        for i in range(units):
            new = tanh(fed_new[i] + fed[i] * kept_new[i])
            hidden[i] = new + update[i] * (hidden[i] - new)
        x = hidden


def _wavenet_step(core: WaveNetCore, x: np.ndarray) -> None:
    width, skips = core.queues.shape[1], core.output
    residual = core.stacked[width : 2 * width]
    copy(residual, x)
    copy(core.stacked[2 * width :], x)
    for i in range(len(skips)):
        skips[i] = ZERO
    start = 0
    for depth in range(len(core.dilations)):
        slot = core.queues[start + core.cursors[depth]]
        copy(core.stacked[:width], slot)
        copy(slot, residual)
        core.cursors[depth] = (core.cursors[depth] + 1) % core.dilations[depth]
        start += core.dilations[depth]
        signal = dense(core.layers, 2 * depth, core.stacked)
        opening = signal[width:]
        for i in range(width):
            signal[i] = tanh(signal[i]) * sigmoid(opening[i])
        mixed = dense(core.layers, 2 * depth + 1, signal)
        skip = mixed[width:]
        for i in range(width):
            residual[i] += mixed[i]
        for i in range(len(skips)):
            skips[i] += skip[i]
    relu(skips)


def advance(core: Core, x: np.ndarray) -> None:
    """Take one step, updating the core's state and its `output`."""
    raise TypeError("advance runs only inside kernels")


@overload(advance, jit_options=OPTIONS, strict=False)
def _choose_step(core: Any, x: Any) -> Any:
    return _gru_step if core.instance_class is GruCore else _wavenet_step
