"""The Lightning data module that feeds one tier."""

import os
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, islice
from typing import Any, Self

from pytorch_lightning import LightningDataModule
from torch.utils.data import DataLoader

from mtcrnn.audio.read import Sound
from mtcrnn.training.loading.corpus import read_corpus
from mtcrnn.training.loading.sources import describe_sources
from mtcrnn.training.loop.batches import BatchDataset
from mtcrnn.training.planning.earlier import with_earlier_defaults
from mtcrnn.training.planning.plan import Planner, TierPlan
from mtcrnn.training.settings.arguments import configure, plain
from mtcrnn.training.tasks import Window
from mtcrnn.training.tasks.base import Batches


class WindowData(LightningDataModule):
    """Random windows of `batches`. An epoch is the Trainer's `max_steps`, or else the recipe's.

    Under `max_epochs=-1` with no `max_steps` it has no end.
    """

    def __init__(self, batches: Batches, workers: int = 0) -> None:
        super().__init__()
        self.batches, self.workers = batches, workers

    def train_dataloader(self) -> "Windows":
        trainer, steps = self.trainer, self.batches.recipe.steps
        if trainer is None:
            return Epoch(self, steps)
        if trainer.max_steps <= 0 and trainer.max_epochs == -1:
            return Windows(self)
        windows = (
            trainer.max_steps if trainer.max_steps > 0 else steps
        ) * trainer.accumulate_grad_batches
        interval = trainer.val_check_interval
        return Epoch(self, max(windows, interval) if isinstance(interval, int) else windows)

    def val_dataloader(self) -> "HeldOut":
        return HeldOut(self.batches.make(0, validation=True))


class Windows:
    """Each pass takes up where the Trainer's step count says, so resuming needs no other state."""

    def __init__(self, data: WindowData) -> None:
        self.data = data

    def __iter__(self) -> Iterator[Window]:
        trainer, batches, workers = self.data.trainer, self.data.batches, self.data.workers
        seen = trainer.global_step * trainer.accumulate_grad_batches if trainer else 0
        first, skipped = divmod(seen, batches.length)
        loader: Any = BatchDataset(batches, first, trainer.global_rank if trainer else 0)
        if workers:
            loader = DataLoader(loader, None, num_workers=workers, multiprocessing_context="spawn")
        yield from islice(chain.from_iterable(loader), skipped, None)

    # These two tell Lightning that the loader can be resumed in the middle of an epoch.
    def state_dict(self) -> dict[str, Any]:
        return {}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        pass


class Epoch(Windows):
    def __init__(self, data: WindowData, length: int) -> None:
        super().__init__(data)
        self.length = length

    def __len__(self) -> int:
        return self.length

    def __iter__(self) -> Iterator[Window]:
        return islice(super().__iter__(), self.length)


class HeldOut:
    """One validation batch of consecutive windows. Lightning would take a list for many loaders."""

    def __init__(self, windows: Sequence[Window]) -> None:
        self.windows = windows

    def __len__(self) -> int:
        return 1

    def __iter__(self) -> Iterator[Sequence[Window]]:
        yield self.windows


class TextureDataModule(WindowData):
    """One tier's data. `source` and the settings are those of `mtcrnn.train`.

    Nothing is read until it is needed. Processes that read at once share the work by locks.
    """

    def __init__(self, source: Sound | None = None, tier: int = 1, **settings: Any) -> None:
        LightningDataModule.__init__(self)
        self.config = configure(source, (), settings | {"tier": tier})
        self.tier, self.workers = tier, self.config.run.workers
        if isinstance(source, str | os.PathLike | None):
            given = {"source": source, "tier": tier, "seed": self.config.run.seed}
            self.save_hyperparameters(plain(settings | given), logger=False)

    @classmethod
    def from_plan(cls, plan: TierPlan, workers: int = 0) -> Self:
        data = cls.__new__(cls)
        LightningDataModule.__init__(data)
        data.plan, data.tier, data.workers = plan, plan.data.spec.level, workers
        return data

    @cached_property
    def plan(self) -> TierPlan:
        config = with_earlier_defaults(self.config)
        corpus = read_corpus(config.dataset, config.cache_dir, config.run.init)
        return Planner(config, corpus).plan(self.tier, describe_sources(corpus.files))

    @cached_property
    def batches(self) -> Batches:  # type: ignore[override]
        return self.plan.batches
