"""Ensembles of random ReLU layers: 1-D after Antognini et al., 2-D after Caracalla and Roebel."""

import math
from dataclasses import dataclass

from torch import Tensor

from mtcrnn.errors import UserError
from mtcrnn.gram.devices import number_type
from mtcrnn.gram.networks.convolution import Convolution
from mtcrnn.gram.parts import Branch, Features, Job, View
from mtcrnn.gram.spectra import cycle


def bins_as_channels(image: Tensor) -> Tensor:
    """[planes, frames, bins] -> [planes * bins, 1, frames]."""
    return image.mT.flatten(0, 1)[:, None].contiguous()


def halve(signal: Tensor) -> Tensor:
    """Average pooling over pairs of frames: [1, frames, filters] -> [filters, 1, frames / 2]."""
    pairs = cycle(signal.float(), 2 * max(1, signal.shape[1] // 2), 1).unflatten(1, (-1, 2))
    return bins_as_channels(pairs.mean(2))


def output_frames(view: View, job: Job) -> int:
    return math.ceil(job.samples / job.sample_rate * view.rate_hz)


@dataclass(frozen=True)
class Multiscale:
    """One-layer nets over time, of widths 2, 4, ... `kernel_width`, with Glorot weights.

    `stack` gets the same receptive fields from layers of width 2 with pooling between them.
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
    """One-layer nets over frequency and time. Each of `shapes` is (bins, frames)."""

    shapes: tuple[tuple[int, int], ...]
    filters: int = 128
    weight_limit: float = 0.05
    precision: str = "auto"

    def weights(self, planes: int, job: Job) -> list[Tensor]:
        """[height, width, planes, filters] for each net."""
        return [
            job.uniform(*shape, planes, self.filters, low=-1) * self.weight_limit
            for shape in self.shapes
        ]

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        example = examples[0][0]
        planes, _, bins = example.image.shape
        if (tallest := max(height for height, _ in self.shapes)) > bins:
            raise UserError(f"a kernel of {tallest} bins does not fit in {bins}. Use a lower one.")
        dtype = number_type(self.precision, example.image.device)
        frames = output_frames(example, job)
        weights = self.weights(planes, job)
        return [planar_branch(Convolution(weight, bins, frames, dtype)) for weight in weights]


def planar_branch(layer: Convolution) -> Branch:
    def respond(view: View, wrap: bool) -> Features:
        signal = view.image.mT.contiguous()
        return Features(view, [layer(signal, wrap)], [view.rate_hz])

    return Branch(0, respond)
