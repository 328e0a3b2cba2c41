"""Convolution with fixed weights, made fast along time by transforming the weights once.

Time is cut into overlapping blocks. In the Fourier domain a kernel of any width costs one complex
product for each frequency, or three real ones by Gauss's trick. The transforms are small matrices,
so the whole is three real matrix products, which run in bfloat16 and differentiate cheaply.
"""

import math
from typing import Any

import torch
from torch import Tensor

from mtcrnn.gram.spectra import cycle

WEIGHT_READ_COST = 20  # fetching a weight from memory takes about as long as using it this often
STRIP_VALUES = 2**24
TILE_ROWS = 8  # matrix products work on this many rows at once, used or not


def block_transforms(block: int, width: int) -> tuple[Tensor, Tensor, Tensor]:
    """Matrices such that `outputs @ ((inputs @ x) * (kernels @ w))` correlates x with w.

    inputs is [products, block], kernels [products, width], outputs [block - width + 1, products].
    Frequencies lie between the usual bins, so that none is a special, purely real case.
    """
    frequencies = (torch.arange(block // 2, dtype=torch.float64) + 0.5) * 2 * math.pi / block
    angles = frequencies[:, None] * torch.arange(block)
    cos, sin = angles.cos(), angles.sin()
    inputs = torch.cat([cos, -sin, cos - sin])
    kernels = torch.cat([cos, sin, cos + sin])[:, :width]
    outputs = torch.cat([cos + sin, sin - cos, -sin])[:, : block - width + 1].T * 2 / block
    return inputs.float(), kernels.float(), outputs.float()


def cheapest_block(weight: Tensor, rows: int, frames: int) -> int | None:
    """The block length that needs the fewest multiplications, or None if direct is cheaper."""
    height, width, channels, filters = weight.shape
    pairs = height * channels * filters

    def cost(block: int) -> float:
        step = block - width + 1
        blocks = TILE_ROWS * math.ceil(rows * math.ceil(frames / step) / TILE_ROWS) / rows
        products = (blocks + WEIGHT_READ_COST / rows) * pairs
        return 1.5 * block * (products + blocks * (block * channels + step * filters))

    block = min(range(2 * (width // 2 + 1), 4 * width + 32, 2), key=cost)
    return block if cost(block) < 0.7 * frames * width * pairs else None


class Convolution:
    """[channels, rows, frames] -> ReLU -> [rows - height + 1, frames - width + 1, filters].

    `weight` is [height, width, channels, filters]. `rows` and `frames` are the usual input size.
    """

    def __init__(self, weight: Tensor, rows: int, frames: int, dtype: torch.dtype) -> None:
        self.height, self.width = weight.shape[:2]
        self.block = cheapest_block(weight, rows, frames) or self.width
        self.step = self.block - self.width + 1
        if self.step == 1:
            self.weight = weight.flatten(0, 2)[None].to(dtype)
            return
        inputs, kernels, outputs = block_transforms(self.block, self.width)
        self.inputs, self.outputs = (m.to(weight.device, dtype) for m in (inputs, outputs))
        transformed = kernels.to(weight.device) @ weight.transpose(0, 1).flatten(1)
        self.weight = transformed.view(len(kernels), -1, weight.shape[3]).to(dtype)

    def __call__(self, signal: Tensor, wrap: bool) -> Tensor:
        """With `wrap`, or if the kernel would hardly fit, time is a circle and keeps its length."""
        frames = signal.shape[2]
        if not wrap and frames >= 2 * self.width:
            frames -= self.width - 1
        padded = cycle(signal, math.ceil(frames / self.step) * self.step + self.width - 1)
        return Rectified.apply(padded, self, frames)

    def forward(self, signal: Tensor) -> Tensor:
        """[channels, rows, blocks * step + width - 1] -> [rows', blocks * step, filters]."""
        # [block, channels, rows, blocks]; with a step of 1 these are the kernel's own patches.
        pieces = signal.to(self.weight.dtype).unfold(2, self.block, self.step).movedim(3, 0)
        shape, rows = pieces.shape, pieces.shape[2] - self.height + 1
        if self.step > 1:
            pieces = (self.inputs @ pieces.flatten(1)).view(-1, *shape[1:])
        pieces = pieces.contiguous().view(len(self.weight), -1, *shape[2:])
        patches = pieces.unfold(2, rows, 1).permute(0, 2, 1, 4, 3)
        result = patches.flatten(3).flatten(1, 2).mT @ self.weight
        if self.step > 1:
            result = torch.bmm(self.outputs.expand(result.shape[1], -1, -1), result.transpose(0, 1))
        return result.view(rows, -1, result.shape[2])

    def adjoint(self, gradient: Tensor, shape: torch.Size) -> Tensor:
        """The transpose of `forward`, back to a signal of `shape`."""
        rows, blocks, filters = len(gradient), gradient.shape[1] // self.step, gradient.shape[2]
        products = gradient.view(1, -1, filters)
        if self.step > 1:
            outputs = self.outputs.T.expand(rows * blocks, -1, -1)
            products = torch.bmm(outputs, gradient.view(-1, self.step, filters)).transpose(0, 1)
        # BLAS is quicker with the longer side last.
        patches = self.weight @ products.mT if rows > 1 else (products @ self.weight.mT).mT
        patches = patches.reshape(len(self.weight), self.height, -1, rows, blocks)
        pieces = patches[:, 0]
        if self.height > 1:
            pieces = torch.nn.functional.pad(pieces, (0, 0, 0, self.height - 1))
            for row in range(1, self.height):
                pieces[:, :, row : row + rows] += patches[:, row]
        if self.step > 1:
            pieces = self.inputs.T @ pieces.flatten(1)
        signal = overlap_add(pieces.reshape(self.block, -1, blocks), self.step)
        return signal[:, : shape[2]].reshape(shape)


def overlap_add(pieces: Tensor, step: int) -> Tensor:
    """[block, signals, blocks] -> [signals, frames], with the blocks laid `step` frames apart."""
    parts, blocks = pieces.split(step), pieces.shape[2]
    total = pieces.new_zeros(step, pieces.shape[1], blocks + len(parts) - 1, dtype=torch.float32)
    for delay, part in enumerate(parts):
        total[: len(part), :, delay : delay + blocks] += part
    return total.permute(1, 2, 0).flatten(1)


class Rectified(torch.autograd.Function):
    """The first `frames` of a convolution, through a ReLU. The weights need no gradient.

    A large map is made a strip of rows at a time, because the steps between are larger still.
    """

    @staticmethod
    def forward(ctx: Any, signal: Tensor, layer: Convolution, frames: int) -> Tensor:
        rows, filters = signal.shape[1] - layer.height + 1, layer.weight.shape[2]
        ctx.layer, ctx.shape = layer, signal.shape
        ctx.strip_rows = max(1, STRIP_VALUES // (frames * filters))
        response = layer.weight.new_empty(rows, frames, filters)
        for source, strip in zip(
            overlapping_strips(signal, ctx.strip_rows, layer.height),
            response.split(ctx.strip_rows),
            strict=True,
        ):
            torch.clamp(layer.forward(source)[:, :frames], min=0, out=strip)
        ctx.save_for_backward(response)
        return response

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        (response,), layer = ctx.saved_tensors, ctx.layer
        frames, filters = response.shape[1:]
        total = gradient.new_zeros(ctx.shape, dtype=torch.float32)
        for sums, strip, incoming in zip(
            overlapping_strips(total, ctx.strip_rows, layer.height),
            response.split(ctx.strip_rows),
            gradient.split(ctx.strip_rows),
            strict=True,
        ):
            padded = strip.new_empty(len(strip), ctx.shape[2] - layer.width + 1, filters)
            padded[:, frames:] = 0
            torch.sign(strip, out=padded[:, :frames]).mul_(incoming)
            sums += layer.adjoint(padded, sums.shape)
        return total, None, None


def overlapping_strips(signal: Tensor, rows: int, height: int) -> list[Tensor]:
    """Views of [channels, rows, frames] that each give `rows` rows under a kernel of `height`."""
    starts = range(0, signal.shape[1] - height + 1, rows)
    return [signal[:, start : start + rows + height - 1] for start in starts]
