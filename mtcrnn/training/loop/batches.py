"""A tier's batches as a dataset, for a DataLoader's workers."""

from collections.abc import Iterator, Sequence
from itertools import count
from typing import Any

from torch.utils.data import IterableDataset, get_worker_info

from mtcrnn.training.settings.imports import pack, unpack
from mtcrnn.training.tasks import Window
from mtcrnn.training.tasks.base import Batches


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
