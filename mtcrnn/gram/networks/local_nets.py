"""Random ReLU layers whose filters each hear a few neighbouring bands, scaled to the clips."""

from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.parts import Branch, Features, Job, View
from mtcrnn.gram.spectra import cycle


@dataclass(frozen=True)
class Kernel:
    """`width` taps on view `view_index`, each the mean of `stride` frames."""

    view_index: int
    width: int
    stride: int = 1
    share: float = 1.0  # of the network's `filters`


@dataclass(frozen=True)
class LocalNets:
    """A branch for each view. Its first map is the view itself, and the rest are its kernels'."""

    kernels: tuple[Kernel, ...]
    filters: int = 192
    reach: float = 0.3  # a filter's spread in bands is this times 1 to half of all the bands
    bias: float = 0.5
    change_share: float = 0.5

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        return [
            self.branch(index, [views[index].image for views in examples], job)
            for index in range(len(examples[0]))
        ]

    def branch(self, index: int, images: list[Tensor], job: Job) -> Branch:
        kernels = [kernel for kernel in self.kernels if kernel.view_index == index]
        layers = [self.layer(kernel, images, job) for kernel in kernels]

        def respond(view: View, wrap: bool) -> Features:
            signal = side_by_side(view.image)
            maps = [
                torch.addmm(bias, patches(signal, kernel, wrap), weight).relu_()[None]
                for kernel, (weight, bias) in zip(kernels, layers, strict=True)
            ]
            rates_hz = [view.rate_hz / kernel.stride for kernel in kernels]
            return Features(view, [signal, *maps], [view.rate_hz, *rates_hz])

        return Branch(index, respond)

    def layer(self, kernel: Kernel, images: list[Tensor], job: Job) -> tuple[Tensor, Tensor]:
        """Weights [taps * planes * bands, filters] of unit response to the clips, and biases."""
        planes, _, bands = images[0].shape
        filters = max(1, round(self.filters * kernel.share))
        centres, spreads = job.uniform(filters, high=bands), (bands / 2) ** job.uniform(filters)
        offsets = torch.arange(bands, device=centres.device)[:, None] + 0.5 - centres
        region = torch.exp(-0.5 * (offsets / (self.reach * spreads)) ** 2)
        weight = job.normal(kernel.width, planes, bands, filters) * region
        if kernel.width > 1:
            # Level would drown the fine grain, so some filters hear only change.
            changing = weight[..., : round(filters * self.change_share)]
            changing -= changing.mean(0)
        weight = weight.flatten(0, 2)
        heard = torch.cat([patches(side_by_side(image), kernel, False) for image in images])
        response = (heard @ weight).square().mean(0).sqrt()
        # Unequal thresholds let the Gram matrix see the tails of a distribution.
        return weight / response.maximum(0.03 * weight.norm(dim=0)), self.bias * job.normal(filters)


def patches(signal: Tensor, kernel: Kernel, wrap: bool) -> Tensor:
    """[1, frames, channels] -> [frames / stride, taps * channels]."""
    if kernel.stride > 1:
        length = kernel.stride * max(1, signal.shape[1] // kernel.stride)
        signal = cycle(signal, length, 1).unflatten(1, (-1, kernel.stride)).mean(2)
    if wrap or signal.shape[1] < 2 * kernel.width:
        signal = cycle(signal, signal.shape[1] + kernel.width - 1, 1)
    frames = signal.shape[1] - kernel.width + 1
    return torch.cat([signal[0, tap : tap + frames] for tap in range(kernel.width)], dim=1)


def side_by_side(image: Tensor) -> Tensor:
    """[planes, frames, bands] -> [1, frames, planes * bands]."""
    return image.transpose(0, 1).flatten(1)[None]
