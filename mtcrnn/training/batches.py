"""Batches for truncated backpropagation.

A batch of excerpts is cut into consecutive windows, with the state carried from one to the next.
It depends only on the seed, the process and its number, so a resumed run sees what an unbroken
one would.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import count
from typing import Any

import numpy as np
from torch.utils.data import IterableDataset, get_worker_info

from mtcrnn.model.normalisation import Normalisation
from mtcrnn.training.config import Recipe
from mtcrnn.training.data import TierData
from mtcrnn.training.imports import pack, unpack
from mtcrnn.training.tasks import Task, Window, build_task


@dataclass(frozen=True)
class Batches:
    data: TierData
    normalisation: Normalisation
    recipe: Recipe
    seed: int

    @cached_property
    def task(self) -> Task:
        return build_task(self.data.spec, self.recipe)

    @property
    def window_frames(self) -> int:
        return self.task.window_frames

    @property
    def length(self) -> int:
        """Windows in a batch: fewer than the recipe's if most spans would end in padding."""
        frames = self.data.training[:, 2]
        fitting = round(np.average(frames, weights=frames) / self.window_frames)
        return int(np.clip(fitting, 1, self.recipe.windows_carried))

    def make(self, number: int, rank: int = 0, validation: bool = False) -> Sequence[Window]:
        seed = 0 if validation else self.seed  # so that runs can be compared
        rng = np.random.default_rng([seed, self.data.spec.level, rank, number])
        spans = self.data.validation if validation else self.data.training
        frames = self.length * self.window_frames
        sequences = self.task.sequences(self.data, self.normalisation, spans, frames, rng)
        return self.task.windows(sequences, self.length)


class BatchDataset(IterableDataset[Sequence[Window]]):
    """Endless batches. Workers take turns, so their number does not change the order."""

    def __init__(self, batches: Batches, first: int, rank: int) -> None:
        self.batches, self.first, self.rank = batches, first, rank

    def __iter__(self) -> Iterator[Sequence[Window]]:
        worker = get_worker_info()
        start, stride = (worker.id, worker.num_workers) if worker else (0, 1)
        return (self.batches.make(n, self.rank) for n in count(self.first + start, stride))

    def __getstate__(self) -> tuple[list[str], bytes]:
        return pack(vars(self))

    def __setstate__(self, state: Any) -> None:
        vars(self).update(unpack(*state))
