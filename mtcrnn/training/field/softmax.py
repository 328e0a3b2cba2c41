"""The loss of a linear layer and a softmax over many codes, quick on a CPU.

After a few steps a tier gives nearly every code next to no chance. The backward pass leaves those
out, which spares two of the layer's three matrix products.
"""

from typing import Any

import numpy as np
import torch
from torch import Tensor, nn
from torch.nn import functional

from mtcrnn.compiled.jit import ONE, ZERO, exp, kernel

NEGLIGIBLE = np.float32(0.1)  # of an even chance; a trained tier gives all such codes about 0.1%


@kernel
def softmax(logits: np.ndarray, highest: np.ndarray, targets: np.ndarray, nll: np.ndarray) -> None:
    """Writes `nll` [rows], and turns `logits` [rows, codes] into its gradient by them."""
    for row in range(len(logits)):
        values, top, total = logits[row], highest[row], ZERO
        wanted = values[targets[row]] - top
        for code in range(len(values)):
            values[code] = exp(values[code] - top)
            total += values[code]
        for code in range(len(values)):
            values[code] /= total
        values[targets[row]] -= ONE
        nll[row] = np.log(total) - wanted


@kernel
def sparse_backward(
    x: np.ndarray,  # [rows, rank]
    weight: np.ndarray,  # [codes, rank]
    d_logits: np.ndarray,  # [rows, codes], as `softmax` leaves them
    d_nll: np.ndarray,  # [rows]; the gradients after this one start at zero and are written
    d_x: np.ndarray,
    d_weight: np.ndarray,
    d_bias: np.ndarray,
) -> None:
    least = NEGLIGIBLE / np.float32(len(weight))
    for row in range(len(x)):
        slopes, given, d_given = d_logits[row], x[row], d_x[row]
        for code in range(len(weight)):
            if abs(slopes[code]) > least:
                slope, own, d_own = slopes[code] * d_nll[row], weight[code], d_weight[code]
                for i in range(len(given)):
                    d_given[i] += slope * own[i]
                for i in range(len(given)):
                    d_own[i] += slope * given[i]
                d_bias[code] += slope


class SparseCrossEntropy(torch.autograd.Function):
    @staticmethod
    def forward(ctx: Any, x: Tensor, weight: Tensor, bias: Tensor, targets: Tensor) -> Tensor:
        rows, codes = (part.detach().contiguous().numpy() for part in (x, weight))
        # The bias as one more column. numpy's product is twice as fast as torch's on some CPUs.
        logits = np.c_[rows, np.ones(len(rows), "f")] @ np.c_[codes, bias.detach().numpy()].T
        nll = x.new_empty(len(x))
        softmax(logits, logits.max(axis=1), targets.contiguous().numpy(), nll.numpy())
        ctx.arrays = rows, codes, logits
        return nll

    @staticmethod
    def backward(ctx: Any, d_nll: Tensor) -> tuple[Tensor | None, ...]:  # type: ignore[override]
        rows, codes, _ = ctx.arrays
        gradients = [np.zeros(shape, np.float32) for shape in (rows.shape, codes.shape, len(codes))]
        sparse_backward(*ctx.arrays, d_nll.contiguous().numpy(), *gradients)
        return *map(torch.from_numpy, gradients), None


def linear_cross_entropy(x: Tensor, layer: nn.Linear, targets: Tensor) -> Tensor:
    """[rows, rank], [rows] -> [rows]: the negative log-likelihood of `targets` under `layer(x)`."""
    if x.device.type == "cpu" and x.dtype == layer.weight.dtype == torch.float32:
        return SparseCrossEntropy.apply(x, layer.weight, layer.bias, targets)
    return functional.cross_entropy(layer(x), targets, reduction="none")
