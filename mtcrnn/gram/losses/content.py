"""The terms that Huzaifah and Wyse add to the style loss."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor
from torch.nn.functional import avg_pool2d, pad

from mtcrnn.gram.losses.gram import TINY, squared_distance
from mtcrnn.gram.parts import Features, Loss, Measure, Target

FAINTEST = 1e-4  # a pattern of less power is no event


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
class Outline(Loss):
    """How far each tile of the picture is from holding the content's blurred pattern in full.

    All else in the tile is free. Equation 3 counts that too, and so undoes the style's grain.
    """

    blur_seconds: float = 0.024
    tile_seconds: float = 0.25
    bins: int = 13
    name = "content"

    def bind(self, target: Target) -> Measure | None:
        if target.content is None:
            return None
        view = target.content.view
        _, frames, bins = view.image.shape
        blur = round(self.blur_seconds * view.rate_hz) | 1, self.bins
        edges = (blur[1] // 2,) * 2 + (blur[0] // 2,) * 2
        pattern = avg_pool2d(pad(view.image, edges, "replicate"), blur, 1)
        tile = min(frames, math.ceil(self.tile_seconds * view.rate_hz)), min(bins, self.bins)

        def overlap(image: Tensor) -> Tensor:
            return avg_pool2d(
                image * pattern, tile, (math.ceil(tile[0] / 2), tile[1]), ceil_mode=True
            )

        wanted = overlap(pattern)
        scale = (wanted + FAINTEST) * (wanted.mean() + FAINTEST)
        return lambda features: ((overlap(features.view.image) - wanted).square() / scale).mean()


@dataclass(frozen=True)
class Range(Loss):
    """Equations 4 to 6: the length of whatever lies outside 0..1 in the picture."""

    name = "range"

    def bind(self, target: Target) -> Measure:
        def measure(features: Features) -> Tensor:
            image = features.view.image / features.view.scale + features.view.offset
            return torch.linalg.vector_norm((image - 1).relu() + (-image).relu())

        return measure
