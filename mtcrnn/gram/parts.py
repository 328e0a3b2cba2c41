"""The four parts of a Gram method, and what passes between them.

    variables -> representation -> views -> network -> feature maps -> losses -> optimiser

Each part is a frozen dataclass of settings. Its one method ties it to the sound at hand.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Protocol

import torch
from torch import Tensor


@dataclass(frozen=True)
class Job:
    """What is to be made, and from what. Sound is [channels, samples]."""

    clips: Sequence[Tensor]
    sample_rate: int
    samples: int
    generator: torch.Generator
    loop: bool = False
    content: Tensor | None = None

    @property
    def wraps(self) -> bool:
        """Whether time is a circle for the output. That leaves a texture no weak edges."""
        return self.loop or self.content is None

    # Drawn on the CPU, so that a seed means the same on every device.
    def normal(self, *shape: int) -> Tensor:
        return torch.randn(shape, generator=self.generator).to(self.clips[0].device)

    def uniform(self, *shape: int, low: float = 0.0, high: float = 1.0) -> Tensor:
        values = torch.empty(shape).uniform_(low, high, generator=self.generator)
        return values.to(self.clips[0].device)


@dataclass(frozen=True)
class View:
    """A picture of a sound: `image` is [planes, frames, bins], at `rate_hz` frames a second."""

    image: Tensor
    rate_hz: float
    offset: Tensor | float = 0.0  # what was taken away to centre the image
    scale: Tensor | float = 1.0  # what it was then multiplied by


@dataclass(frozen=True)
class Features:
    """A view and a branch's response to it. Maps are [rows, frames, filters]; 1-D has one row."""

    view: View
    maps: list[Tensor]
    rates_hz: list[float]


@dataclass(frozen=True)
class Branch:
    """A part of a network that can be run and differentiated alone, which bounds memory."""

    view_index: int
    respond: Callable[[View, bool], Features]  # (view, whether time wraps round)
    weight: float = 1.0  # of all its losses


@dataclass(frozen=True)
class Target:
    """One branch's response to each clip, and to the content if there is any."""

    clips: list[Features]
    content: Features | None
    job: Job


class Canvas(Protocol):
    """The sound under construction."""

    variables: list[Tensor]

    def analyse(self, clip: Tensor) -> list[View]:
        """The views of a recording."""

    def views(self) -> list[View]:
        """The views of the variables, with gradients."""

    def audio(self) -> Tensor:
        """The variables as sound: [channels, at least the job's samples]."""


class Representation(Protocol):
    def canvas(self, job: Job) -> Canvas: ...


class Network(Protocol):
    def branches(self, examples: list[list[View]], job: Job) -> list[Branch]:
        """`examples` holds the views of each clip."""


Measure = Callable[[Features], Tensor]


@dataclass(frozen=True)
class Loss:
    """A term of the objective. It counts for the first `steps` steps, or for all."""

    weight: float = 1.0
    steps: int | None = None
    name = "loss"

    def bind(self, target: Target) -> Measure | None:
        """The unweighted term for one branch, or None if it does not apply there."""
        raise NotImplementedError


class Optimiser(Protocol):
    @property
    def steps(self) -> int: ...

    def minimise(self, variables: list[Tensor], evaluate: Callable[[], float], steps: int) -> None:
        """Call `evaluate`, which sets the gradients and gives the loss, about `steps` times."""


@dataclass(frozen=True)
class Method:
    representation: Representation
    network: Network
    losses: tuple[Loss, ...]
    optimiser: Optimiser
    sample_rate: int | None = 16000  # None: that of the input
    channels: int | None = 1  # None: those of the input, up to two
