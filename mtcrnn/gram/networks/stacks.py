"""Huzaifah and Wyse's network: three stacks of convolution, batch norm, ReLU and max pooling."""

import copy
from dataclasses import dataclass, field

import torch
from torch import Tensor, nn

from mtcrnn.errors import UserError
from mtcrnn.gram.devices import number_type
from mtcrnn.gram.parts import Branch, Features, Job, View
from mtcrnn.gram.spectra import cycle

DEPTH = 3
PLANAR_SHARE = 16  # a 2-D net has this many times fewer filters: each is applied at every bin


class StackedNet(nn.Module):
    """Pictures [batch, planes, frames, bins] -> each ReLU's output, [batch, filters, rows, steps].

    `orientation` says what the channels are: "frequency" or "time"; or it is "2d".
    """

    def __init__(self, orientation: str, channels: int, filters: int, kernel_width: int) -> None:
        super().__init__()
        self.orientation = orientation
        self.kernel = (kernel_width if orientation == "2d" else 1, kernel_width)
        self.stacks = nn.ModuleList(
            nn.Sequential(
                nn.Conv2d(inputs, filters, self.kernel), nn.BatchNorm2d(filters), nn.ReLU()
            )
            for inputs in [channels] + [filters] * (DEPTH - 1)
        )
        self.pool = nn.MaxPool2d((2 if orientation == "2d" else 1, 2), ceil_mode=True)

    def forward(self, images: Tensor, wrap: bool = False, depth: int = DEPTH) -> list[Tensor]:
        signal, responses = oriented(images, self.orientation), []
        for stack in list(self.stacks)[:depth]:
            responses.append(stack(self.padded(signal, wrap and self.orientation != "time")))
            signal = self.pool(responses[-1])
        return responses

    def padded(self, signal: Tensor, wrap: bool) -> Tensor:
        """Padding that keeps the size: zeros, or along time the other end of the loop."""
        height, width = self.kernel
        signal = nn.functional.pad(signal, (0, 0, height // 2, (height - 1) // 2))
        if wrap:
            return cycle(signal, signal.shape[3] + width - 1, 3, -(width // 2))
        return nn.functional.pad(signal, (width // 2, (width - 1) // 2))


def oriented(images: Tensor, orientation: str) -> Tensor:
    """[batch, planes, frames, bins] -> [batch, channels, rows, steps]."""
    if orientation == "2d":
        return images.mT
    return (images if orientation == "time" else images.mT).flatten(1, 2)[:, :, None]


def filters_for(orientation: str, filters: int) -> int:
    return max(1, filters // PLANAR_SHARE) if orientation == "2d" else filters


@dataclass(frozen=True)
class Stacks:
    """Random weights, or the `trained` network of a classifier."""

    filters: int = 4096
    kernel_width: int = 11
    orientation: str = "frequency"
    precision: str = "auto"
    trained: StackedNet | None = field(default=None, repr=False)

    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        image = examples[0][0].image
        # With frames as channels, all that is past the clips' length goes unheard.
        frames = image.shape[1] if self.orientation == "time" else None
        net = self.trained or self.random_net(oriented(image[None], self.orientation).shape[1], job)
        if self.trained and len(image) > 1:
            raise UserError("trained weights hear one channel. Leave out --channels or --weights.")
        dtype = number_type(self.precision, image.device)
        net = copy.deepcopy(net) if self.trained else net
        net.to(image.device, dtype).eval().requires_grad_(False)
        # Only the content loss reads the third stack.
        depth = DEPTH - 1 if job.content is None else DEPTH

        def respond(view: View, wrap: bool) -> Features:
            responses = net(view.image[None, :, :frames].to(dtype), wrap, depth)
            maps = [response.flatten(2).mT for response in responses]
            return Features(view, maps, [view.rate_hz / 2**n for n in range(depth)])

        return [Branch(0, respond)]

    def random_net(self, channels: int, job: Job) -> StackedNet:
        filters = filters_for(self.orientation, self.filters)
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(job.generator.initial_seed() + 1)
            return StackedNet(self.orientation, channels, filters, self.kernel_width)
