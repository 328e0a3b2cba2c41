"""The terms that Huzaifah and Wyse add to the style loss."""

from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.losses.gram import TINY, squared_distance
from mtcrnn.gram.parts import Features, Loss, Measure, Target


@dataclass(frozen=True)
class Content(Loss):
    """Equation 3: the squared distance from the content's response in the last layer.

    `norm` is "filters", as published, or "relative" to the size of that response.
    """

    norm: str = "filters"
    name = "content"

    def bind(self, target: Target) -> Measure | None:
        if target.content is None:
            return None
        wanted = target.content.maps[-1].float()
        scale = wanted.shape[-1] if self.norm == "filters" else float(wanted.square().sum()) + TINY
        return lambda features: squared_distance(features.maps[-1].float(), wanted) / scale


@dataclass(frozen=True)
class Range(Loss):
    """Equations 4 to 6: the length of whatever lies outside 0..1 in the picture."""

    name = "range"

    def bind(self, target: Target) -> Measure:
        def measure(features: Features) -> Tensor:
            image = features.view.image + features.view.offset
            return torch.linalg.vector_norm((image - 1).relu() + (-image).relu())

        return measure
