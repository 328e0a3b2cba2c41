"""Dense layers laid out for matrix-vector products, in float32 or int8."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.extending import overload

from mtcrnn.compiled.jit import OPTIONS, ZERO, inlined, inner
from mtcrnn.compiled.products import PANEL, aligned, float_panel, integer_panel

Layer = tuple[np.ndarray, np.ndarray]  # weight [outputs, inputs] and bias, as torch holds them


class Layers(NamedTuple):
    """Several layers, padded to one size so that a kernel compiles once for any depth."""

    panels: np.ndarray  # [layers, panels, inputs, PANEL], or [..., inputs / 2, PANEL * 2] in int8
    scales: np.ndarray  # [layers, outputs]: what one int8 step is worth
    biases: np.ndarray  # [layers, outputs]
    sizes: np.ndarray  # [layers, 2]: outputs and inputs before padding
    outputs: np.ndarray  # [layers, outputs]: where the results are written
    integers: np.ndarray  # [inputs]: room for the input in int16


def pack(layers: Sequence[Layer], int8: bool = False) -> Layers:
    sizes = np.array([weight.shape for weight, _ in layers], np.int64)
    rows = -(-sizes[:, 0].max() // PANEL) * PANEL
    inputs = sizes[:, 1].max() + sizes[:, 1].max() % 2
    shape = (inputs // 2, PANEL * 2) if int8 else (inputs, PANEL)
    panels = aligned((len(layers), rows // PANEL, *shape), np.int8 if int8 else np.float32)
    scales, biases, outputs = (aligned((len(layers), rows)) for _ in range(3))
    for index, (weight, bias) in enumerate(layers):
        padded = np.zeros((rows, inputs), np.float32)
        padded[: len(weight), : weight.shape[1]] = weight
        biases[index, : len(bias)] = bias
        if int8:
            scales[index] = np.maximum(np.abs(padded).max(axis=1), 1e-20) / 127
            padded = np.rint(padded / scales[index, :, None])
        grouped = padded.reshape(rows // PANEL, PANEL, shape[0], -1)
        panels[index] = grouped.transpose(0, 2, 1, 3).reshape(-1, *shape)
    return Layers(panels, scales, biases, sizes, outputs, aligned((inputs,), np.int16))


def _float_dense(layers: Layers, index: int, x: np.ndarray) -> None:
    rows, inputs = layers.sizes[index, 0], layers.sizes[index, 1]
    out, bias = layers.outputs[index], layers.biases[index]
    for panel in range((rows + PANEL - 1) // PANEL):
        float_panel(layers.panels[index, panel], x[:inputs], out[panel * PANEL :])
    for i in range(rows):
        out[i] += bias[i]


def _integer_dense(layers: Layers, index: int, x: np.ndarray) -> None:
    rows, inputs = layers.sizes[index, 0], layers.sizes[index, 1]
    out, bias, scales = layers.outputs[index], layers.biases[index], layers.scales[index]
    largest = np.float32(1e-20)
    for i in range(inputs):
        largest = max(largest, abs(x[i]))
    step = largest / np.float32(min(32000, 2**31 // (128 * inputs)))  # so no sum overflows
    integers = layers.integers[: inputs + inputs % 2]
    for i in range(inputs):
        integers[i] = np.int16(np.rint(x[i] / step))
    for panel in range((rows + PANEL - 1) // PANEL):
        integer_panel(layers.panels[index, panel], integers, out[panel * PANEL :])
    for i in range(rows):
        out[i] = out[i] * scales[i] * step + bias[i]


def _apply(layers: Layers, index: int, x: np.ndarray) -> None:
    raise TypeError("this runs only inside kernels")


@overload(_apply, jit_options=OPTIONS, strict=False, prefer_literal=False)
def _choose_dense(layers: Any, index: Any, x: Any) -> Any:
    return _integer_dense if layers[0].dtype == numba.int8 else _float_dense


@inlined
def dense(layers: Layers, index: int, x: np.ndarray) -> np.ndarray:
    """Apply layer `index` to x. The result lasts until that layer is applied again."""
    _apply(layers, index, x)
    return layers.outputs[index, : layers.sizes[index, 0]]


@inner
def relu(x: np.ndarray) -> np.ndarray:
    for i in range(len(x)):
        x[i] = ZERO if x[i] < ZERO else x[i]
    return x
