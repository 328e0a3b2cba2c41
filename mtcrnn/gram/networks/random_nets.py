"""Ensembles of random ReLU layers: 1-D after Antognini et al., 2-D after Caracalla and Roebel."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.errors import UserError
from mtcrnn.gram.devices import number_type
from mtcrnn.gram.networks.convolution import Convolution
from mtcrnn.gram.parts import Branch, Features, Job, View


def bins_as_channels(image: Tensor) -> Tensor:
    """[planes, frames, bins] -> [planes * bins, 1, frames]."""
    return image.mT.flatten(0, 1)[:, None].contiguous()


def halve(signal: Tensor) -> Tensor:
    """Every other frame: [1, frames, filters] -> [filters, 1, frames / 2].

    Averaging pairs would overlap what they hear, and give receptive fields of 2, 5, 11 ... 95.
    """
    return bins_as_channels(signal[:, ::2].float())


def output_frames(view: View, job: Job) -> int:
    return math.ceil(job.samples / job.sample_rate * view.rate_hz)


@dataclass(frozen=True)
class Multiscale:
    """One-layer nets over time, of widths 2, 4, ... `kernel_width`, with Glorot weights.

    `stack` gets the same receptive fields from layers of width 2 that each halve the frame rate.
    """

    filters: int = 512
    kernel_width: int = 64
    stack: bool = False
    precision: str = "auto"

    def widths(self) -> list[int]:
        doublings = range(1, (self.kernel_width - 1).bit_length())
        return [*(2**n for n in doublings), self.kernel_width]

    def weights(self, bins: int, job: Job) -> list[Tensor]:
        """[1, width, channels, filters] for each layer."""
        shapes = [(width, bins) for width in self.widths()]
        if self.stack:
            shapes = [(2, bins)] + [(2, self.filters)] * (len(shapes) - 1)
        return [
            job.uniform(1, width, channels, self.filters, low=-1)
            * math.sqrt(6 / (width * (channels + self.filters)))
            for width, channels in shapes
        ]

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        example = examples[0][0]
        dtype = number_type(self.precision, example.image.device)
        weights = self.weights(len(bins_as_channels(example.image)), job)
        layers = [Convolution(each, 1, output_frames(example, job), dtype) for each in weights]

        def side_by_side(view: View, wrap: bool) -> Features:
            signal = bins_as_channels(view.image)
            maps = [layer(signal, wrap) for layer in layers]
            return Features(view, maps, [view.rate_hz] * len(maps))

        def stacked(view: View, wrap: bool) -> Features:
            maps = [layers[0](bins_as_channels(view.image), wrap)]
            for layer in layers[1:]:
                maps.append(layer(halve(maps[-1]), wrap))
            return Features(view, maps, [view.rate_hz / 2**n for n in range(len(maps))])

        return [Branch(0, stacked if self.stack else side_by_side)]


@dataclass(frozen=True)
class Planar:
    """One-layer nets over frequency and time. Each of `shapes` is (bins, frames).

    Neighbouring rows of a tall kernel have nearly the same statistics. With an `overlap`, only so
    many rows cover each bin, and no net has more filters than twice the values under its kernel.
    Nets of `second_shapes` read a second view, and their losses count for `second_weight`.
    """

    shapes: tuple[tuple[int, int], ...]
    filters: int = 128
    weight_limit: float = 0.05
    precision: str = "auto"
    overlap: float | None = None
    second_shapes: tuple[tuple[int, int], ...] = ()
    second_weight: float = 1.0

    def weights(self, planes: int, job: Job) -> list[Tensor]:
        """[height, width, planes, filters] for each net."""
        return [self.weight(shape, planes, job) for shape in self.shapes]

    def weight(self, shape: tuple[int, int], planes: int, job: Job) -> Tensor:
        most = 8 * math.ceil(math.prod(shape) * planes / 4) if self.overlap else self.filters
        return job.uniform(*shape, planes, min(self.filters, most), low=-1) * self.weight_limit

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        views = examples[0]
        first = [self.branch(shape, views[0], job) for shape in self.shapes]
        second = [self.branch(shape, views[1], job) for shape in self.second_shapes]
        return first + [Branch(1, each.respond, self.second_weight) for each in second]

    def branch(self, shape: tuple[int, int], example: View, job: Job) -> Branch:
        planes, _, bins = example.image.shape
        if shape[0] > bins:
            raise UserError(f"a kernel of {shape[0]} bins does not fit in {bins}. Use a lower one.")
        stride = math.ceil(shape[0] / self.overlap) if self.overlap else 1
        weight = fold_rows(self.weight(shape, planes, job).permute(2, 0, 1, 3), stride)
        dtype = number_type(self.precision, example.image.device)
        sizes = math.ceil(bins / stride), output_frames(example, job)
        layer = Convolution(weight.permute(1, 2, 0, 3), *sizes, dtype)
        return planar_branch(layer, stride)


def fold_rows(signal: Tensor, stride: int) -> Tensor:
    """[channels, rows, ...] -> [channels * stride, rows / stride, ...], with zeros to fill up.

    Done to both the picture and the kernel, it makes a convolution skip rows.
    """
    if spare := -signal.shape[1] % stride:
        signal = torch.cat([signal, signal.new_zeros(len(signal), spare, *signal.shape[2:])], 1)
    return signal.unflatten(1, (-1, stride)).transpose(1, 2).flatten(0, 1).contiguous()


def planar_branch(layer: Convolution, stride: int = 1) -> Branch:
    def respond(view: View, wrap: bool) -> Features:
        return Features(view, [layer(fold_rows(view.image.mT, stride), wrap)], [view.rate_hz])

    return Branch(0, respond)
