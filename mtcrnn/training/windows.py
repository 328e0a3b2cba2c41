"""Earlier names of what is now in `batches`, `datamodule` and `tasks`."""

from typing import cast

import numpy as np

from mtcrnn.networks.keywords import old_keywords
from mtcrnn.training import datamodule
from mtcrnn.training.batches import BatchDataset, Batches
from mtcrnn.training.data import Excerpt
from mtcrnn.training.tasks import AudioTask
from mtcrnn.training.tasks import Window as Window


class Rounds(Batches):
    __init__ = old_keywords(material="data")(Batches.__init__)
    material = property(lambda self: self.data)

    def noisy(self, conditioning: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        return self.task.add_noise(conditioning, rng)

    def feature_round(
        self, spans: np.ndarray, frames: int, rng: np.random.Generator
    ) -> list[np.ndarray]:
        return list(self.task.sequences(self.data, self.normalisation, spans, frames, rng))

    audio_round = feature_round  # the task knows which its tier is

    def draw_audio(self, spans: np.ndarray, frames: int, rng: np.random.Generator) -> list[Excerpt]:
        return cast(AudioTask, self.task).draw(self.data, spans, frames, rng)


class RoundDataset(BatchDataset):
    __init__ = old_keywords(rounds="batches")(BatchDataset.__init__)
    rounds = property(lambda self: self.batches)


class WindowData(datamodule.WindowData):
    __init__ = old_keywords(rounds="batches")(datamodule.WindowData.__init__)
    rounds = property(lambda self: self.batches)

    def train_dataloader(self) -> datamodule.Windows:
        """Endless, whatever the recipe's steps."""
        return datamodule.Windows(self)
