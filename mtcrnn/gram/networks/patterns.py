"""Small random filters that slide over time and frequency, and so hear ridges and glides.

Neighbouring bands pool their statistics, which a few seconds of sound can then match.
"""

from collections.abc import Callable
from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.spectra import cycle


@dataclass(frozen=True)
class Pattern:
    """A ReLU layer on view `view_index`. `shape` and `stride` are (frames, bands)."""

    view_index: int
    shape: tuple[int, int]
    stride: tuple[int, int]
    pool: int  # positions along frequency that share one Gram matrix
    share: float = 0.25  # of the network's `filters`

    def layer(
        self, images: list[Tensor], filters: int, bias: float, job: Job
    ) -> Callable[[View, bool], tuple[Tensor, float]]:
        """A function from a view to its map and that map's frames a second."""
        heard = torch.cat([self.tiles(image, False).flatten(0, -2) for image in images])
        weight = job.normal(heard.shape[1], max(1, round(filters * self.share)))
        weight -= weight.mean(0)  # level is left to the other layers
        weight = of_unit_response(weight, heard)
        biases = bias * job.normal(weight.shape[1])

        def respond(view: View, wrap: bool) -> tuple[Tensor, float]:
            tiles = self.tiles(view.image, wrap)
            found = torch.addmm(biases, tiles.flatten(0, -2), weight).relu_()
            rate_hz = view.rate_hz / self.stride[0] * tiles.shape[2]
            return found.unflatten(0, (len(tiles), -1)), rate_hz

        return respond

    def tiles(self, image: Tensor, wrap: bool) -> Tensor:
        """[planes, frames, bands] -> [pools, times, planes * positions in a pool, taps]."""
        frames, bands = self.shape[0], min(self.shape[1], image.shape[2])
        if wrap or image.shape[1] < 2 * frames:
            image = cycle(image, image.shape[1] + frames - 1, 1)
        tiles = image.unfold(1, frames, self.stride[0]).unfold(2, bands, self.stride[1])
        pool = min(self.pool, tiles.shape[2])
        pooled = tiles[:, :, : tiles.shape[2] // pool * pool].unflatten(2, (-1, pool))
        return pooled.permute(2, 1, 0, 3, 4, 5).contiguous().flatten(4).flatten(2, 3)


def of_unit_response(weight: Tensor, heard: Tensor) -> Tensor:
    """[taps, filters] scaled to [examples, taps]. One that hears nothing is raised only so far."""
    response = (heard @ weight).square().mean(0).sqrt()
    return weight / response.maximum(0.03 * weight.norm(dim=0))
