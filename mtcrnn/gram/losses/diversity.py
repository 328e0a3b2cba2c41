"""Terms that push the result away from a copy of the clips."""

from collections import deque
from dataclasses import dataclass
from itertools import count

import torch
from torch import Tensor

from mtcrnn.gram.losses.gram import TINY, squared_distance, total
from mtcrnn.gram.parts import Features, Loss, Measure, Target
from mtcrnn.gram.spectra import cycle


def joined(target: Target) -> list[Tensor]:
    """Each map of all the clips, end to end."""
    each_clip = (clip.maps for clip in target.clips)
    return [torch.cat(maps, dim=1).float() for maps in zip(*each_clip, strict=True)]


def overlay(features: Tensor, original: Tensor, shift: int) -> tuple[Tensor, Tensor]:
    """Frame t + shift of `features` against frame t of `original`, for the length of the shorter.

    The longer of the two is the one that turns.
    """
    if features.shape[1] >= original.shape[1]:
        return cycle(features, original.shape[1], 1, shift).float(), original
    return features.float(), cycle(original, features.shape[1], 1, -shift)


def closeness(maps: list[Tensor], originals: list[Tensor], shifts: list[int]) -> Tensor:
    """The originals' energy over their squared distance from the maps, each at its shift."""
    pairs = [overlay(*each) for each in zip(maps, originals, shifts, strict=True)]
    energy = total([torch.linalg.vector_norm(original) ** 2 for _, original in pairs])
    return energy / (total([squared_distance(*pair) for pair in pairs]) + 1e-6 * energy + TINY)


class ShiftSearch:
    """The two sums of `closeness` for one map at every shift at once, by cross-correlation."""

    def __init__(self, original: Tensor, frames: int) -> None:
        self.size = max(frames, original.shape[1])
        self.spectrum = torch.fft.rfft(original.mT, self.size).conj().resolve_conj()
        self.extent = self.transform(original.new_ones(original.shape[1])).conj()
        energy = self.transform(original.square().sum((0, 2))).conj()
        self.energy = self.inverse(energy * self.transform(original.new_ones(frames)))

    def transform(self, signal: Tensor) -> Tensor:
        return torch.fft.rfft(signal, self.size)

    def inverse(self, spectrum: Tensor) -> Tensor:
        return torch.fft.irfft(spectrum, self.size)

    def __call__(self, features: Tensor, shifts: Tensor) -> Tensor:
        """[2, shifts]: the original's energy, and the squared distance."""
        features = features.detach().float()
        shared = self.transform(features.mT).mul_(self.spectrum).sum((0, 1))
        own = self.transform(features.square().sum((0, 2))) * self.extent
        distance = self.energy + self.inverse(own - 2 * shared)
        return torch.stack([self.energy, distance])[:, shifts % self.size]


@dataclass(frozen=True)
class Diversity(Loss):
    """Antognini et al.'s shift-invariant term: `closeness` at the shift where it is greatest.

    Each step tries every `stride`th shift, from a start that cycles, and the last `memory` winners.
    With `kind` "sendik" it is Sendik and Cohen-Or's term: minus the distance, with no shift.
    """

    steps: int | None = 100
    kind: str = "shift"
    stride: int = 50
    memory: int = 10
    name = "diversity"

    def bind(self, target: Target) -> Measure:
        originals = joined(target)
        if self.kind == "sendik":
            return lambda features: -1 / closeness(features.maps, originals, [0] * len(originals))
        searches: list[ShiftSearch] = []
        winners: deque[int] = deque(maxlen=self.memory)
        calls = count()

        def measure(features: Features) -> Tensor:
            if not searches:
                lengths = (each.shape[1] for each in features.maps)
                searches.extend(map(ShiftSearch, originals, lengths))
            size = searches[0].size
            tried = [*range(next(calls) % min(self.stride, size), size, self.stride), *winners]
            paces = torch.tensor(features.rates_hz) / features.rates_hz[0]
            shifts = (paces[:, None] * torch.tensor(tried)).long().to(originals[0].device)
            each_map = zip(searches, features.maps, shifts, strict=True)
            energy, distance = total([search(each, at) for search, each, at in each_map])
            best = int((distance / (energy + TINY)).argmin())
            winners.append(tried[best])
            return closeness(features.maps, originals, shifts[:, best].tolist())

        return measure
