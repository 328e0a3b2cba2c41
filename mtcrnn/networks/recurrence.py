"""One GRU layer over a whole sequence, forwards and backwards, as two compiled loops.

The equations and the gate order (reset, update, new) are those of `torch.nn.GRU`. Shapes use
T steps, B sequences, I inputs and H units.
"""

import numpy as np

from mtcrnn.compiled.jit import ONE, copy, kernel, sigmoid, tanh
from mtcrnn.compiled.products import add_product

Array = np.ndarray


@kernel
def forward(
    x: Array,  # [T, B, I]
    input_weight: Array,  # [I, 3H]
    hidden_weight: Array,  # [H, 3H]
    biases: Array,  # [2, 3H]
    hidden: Array,  # [T + 1, B, H]: the first is given, the rest are written
    gates: Array,  # [T, B, 4, H], written: reset, update, new, and the hidden part of new
    work: Array,  # [2, B, 3H]
) -> None:
    batch, units = hidden.shape[1:]
    for t in range(len(x)):
        for b in range(batch):
            copy(work[0, b], biases[0])
            copy(work[1, b], biases[1])
        add_product(work[0], x[t], input_weight)
        add_product(work[1], hidden[t], hidden_weight)
        for b in range(batch):
            fed, kept = work[0, b], work[1, b]
            both = gates[t, b]
            for gate in range(2):
                out, left, right = both[gate], fed[gate * units :], kept[gate * units :]
                for i in range(units):
                    out[i] = sigmoid(left[i] + right[i])
            reset, update, new = both[0], both[1], both[2]
            fed_new, kept_new = fed[2 * units :], kept[2 * units :]
            copy(both[3], kept_new)
            for i in range(units):
                new[i] = tanh(fed_new[i] + reset[i] * kept_new[i])
            before, after = hidden[t, b], hidden[t + 1, b]
            for i in range(units):
                after[i] = new[i] + update[i] * (before[i] - new[i])


@kernel
def backward(
    x: Array,
    input_weight: Array,  # [3H, I]
    hidden_weight: Array,  # [3H, H]
    hidden: Array,
    gates: Array,
    d_output: Array,  # [T, B, H]; the gradients after this one start at zero and are written
    d_x: Array,
    d_hidden: Array,  # [B, H]
    d_input_weight: Array,
    d_hidden_weight: Array,
    d_biases: Array,
    work: Array,
) -> None:
    batch, units = d_hidden.shape
    for t in range(len(x) - 1, -1, -1):
        for b in range(batch):
            reset, update, new, kept_new = (
                gates[t, b, 0],
                gates[t, b, 1],
                gates[t, b, 2],
                gates[t, b, 3],
            )
            fed, kept = work[0, b], work[1, b]
            d_update, d_new, d_kept_new = fed[units:], fed[2 * units :], kept[2 * units :]
            d_h, d_out, before = d_hidden[b], d_output[t, b], hidden[t, b]
            # Short loops over few arrays: LLVM gives up vectorising when many might overlap.
            for i in range(units):
                d_h[i] += d_out[i]
            for i in range(units):
                d_new[i] = d_h[i] * (ONE - update[i]) * (ONE - new[i] * new[i])
            for i in range(units):
                d_update[i] = d_h[i] * (before[i] - new[i]) * update[i] * (ONE - update[i])
            for i in range(units):
                d_kept_new[i] = d_new[i] * reset[i]
            for i in range(units):
                fed[i] = d_kept_new[i] * kept_new[i] * (ONE - reset[i])
            for i in range(units):
                d_h[i] *= update[i]
            copy(kept[: 2 * units], fed)
            for side in range(2):
                total, part = d_biases[side], work[side, b]
                for i in range(3 * units):
                    total[i] += part[i]
        add_product(d_x[t], work[0], input_weight)
        add_product(d_hidden, work[1], hidden_weight)
        add_product(d_input_weight, work[0].T, x[t])
        add_product(d_hidden_weight, work[1].T, hidden[t])
