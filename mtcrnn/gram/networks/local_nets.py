"""Random ReLU layers whose filters each hear a few neighbouring bands, scaled to the clips."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.networks.patterns import Pattern, of_unit_response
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
    """A branch for each view. Its maps are the view itself, its kernels' and its patterns'.

    A view in `fine_views` is taken in groups of bands if its one Gram matrix is `out_of_reach`.
    """

    kernels: tuple[Kernel, ...]
    filters: int = 192
    reach: float = 0.3  # a filter's spread in bands is this times 1 to half of all the bands
    bias: float = 0.5
    change_share: float = 0.5
    patterns: tuple[Pattern, ...] = ()
    fine_views: tuple[int, ...] = ()
    group_bands: int = 24

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        branches = []
        for index, views in enumerate(zip(*examples, strict=True)):
            is_grouped = index in self.fine_views and out_of_reach(views, job)
            branches.append(self.branch(index, [view.image for view in views], job, is_grouped))
        return branches

    def branch(
        self, index: int, images: list[Tensor], job: Job, is_grouped: bool = False
    ) -> Branch:
        kernels = [kernel for kernel in self.kernels if kernel.view_index == index]
        layers = [self.layer(kernel, images, job) for kernel in kernels]
        patterns = [
            pattern.layer(images, self.filters, self.bias, job)
            for pattern in self.patterns
            if pattern.view_index == index
        ]

        def respond(view: View, wrap: bool) -> Features:
            signal = side_by_side(view.image)
            maps = [
                torch.addmm(bias, patches(signal, kernel, wrap), weight).relu_()[None]
                for kernel, (weight, bias) in zip(kernels, layers, strict=True)
            ]
            rates_hz = [view.rate_hz / kernel.stride for kernel in kernels]
            for pattern in patterns:
                found, rate_hz = pattern(view, wrap)
                maps.append(found)
                rates_hz.append(rate_hz)
            first = in_groups(view.image, self.group_bands) if is_grouped else signal
            return Features(view, [first, *maps], [view.rate_hz, *rates_hz])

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
        # Unequal thresholds let the Gram matrix see the tails of a distribution.
        return of_unit_response(weight, heard), self.bias * job.normal(filters)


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


def out_of_reach(views: Sequence[View], job: Job) -> bool:
    """Whether the result has too few frames for the rank of the clips' Gram matrix.

    The nearest matrix of a lower rank lacks the weak directions, which are a sound's fine grain.
    Frames overlap, so it takes two for each direction.
    """
    planes, _, bands = views[0].image.shape
    frames = math.ceil(job.samples / job.sample_rate * views[0].rate_hz)
    return frames < min(sum(view.image.shape[1] for view in views), 2 * planes * bands)


def in_groups(image: Tensor, size: int) -> Tensor:
    """[planes, frames, bands] -> [groups, frames, planes * size]. Groups overlap to fit."""
    bands = image.shape[2]
    size = min(size, bands)
    starts = torch.linspace(0, bands - size, math.ceil(bands / size)).round().long()
    members = (starts[:, None] + torch.arange(size)).to(image.device)
    return image[:, :, members].permute(2, 1, 0, 3).flatten(2)
