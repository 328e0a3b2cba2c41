"""Earlier forms that nothing here calls any more. `aliases` keeps their old imports working."""

from pathlib import Path
from typing import Any, cast

import numpy as np
import torch
from pytorch_lightning import LightningModule, Trainer

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.model.folder import Link
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.tier import Tier
from mtcrnn.networks.base import BaseNetwork
from mtcrnn.networks.keywords import old_keywords
from mtcrnn.training.loading.data import Excerpt, TierData
from mtcrnn.training.loop import datamodule
from mtcrnn.training.loop.batches import BatchDataset
from mtcrnn.training.loop.board import log_validation
from mtcrnn.training.loop.callbacks import BestWeights
from mtcrnn.training.loop.fit import TierJob, run_job
from mtcrnn.training.loop.module import TierModule, tier_module
from mtcrnn.training.loop.trainer import find_deadline
from mtcrnn.training.loop.tuning import thread_count
from mtcrnn.training.planning.plan import TierPlan, build_tasks, load_tier_data
from mtcrnn.training.planning.resume import describe_settings
from mtcrnn.training.settings.config import TrainConfig
from mtcrnn.training.settings.recipe import Recipe
from mtcrnn.training.tasks import AudioTask, audio, build_task, frames
from mtcrnn.training.tasks.base import Batches
from mtcrnn.training.tasks.free_run import FreeRun, generate

free_run = old_keywords(material="data")(generate)
audition_audio = old_keywords(material="data")(audio.audio_free_run)
audition_features = old_keywords(material="data")(frames.frame_free_run)


def audition(tier: Tier, material: TierData) -> FreeRun:
    return (audition_audio if tier.spec.is_audio else audition_features)(tier, material)


def gather(config: TrainConfig, corpus: Corpus, level: int) -> TierData:
    return load_tier_data(build_tasks(config, corpus), corpus, level, config.cache_dir)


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


def fit_normalisation(material: TierData, recipe: Recipe) -> Normalisation:
    """Whatever the tier's task fits."""
    return build_task(material.spec, recipe).fit_normalisation(material)


def describe_run(
    config: TrainConfig, corpus: Corpus, level: int, start: Tier | None
) -> dict[str, Any]:
    """`describe_settings`, from a whole config."""
    spec = config.for_corpus(corpus).spec(level, corpus.controls)
    task, run = build_task(spec, config.tiers[level].recipe), config.run
    return describe_settings(
        task, corpus, start, seed=run.seed, minutes=run.minutes, trainer=config.trainer
    )


def fit_tier(
    config: TrainConfig,
    material: TierData,
    folder: Path,
    settings: dict[str, Any],
    start: Tier | None,
    resume: bool,
    seconds: float | None,
) -> None:
    """`run_job`, from a whole config."""
    spec, run = material.spec, config.run
    link = Link(start, Path(run.init or "")) if start else None
    plan = TierPlan(
        material, config.tiers[spec.level].recipe, run.seed, link, {"settings": settings}
    )
    threads, deadline = thread_count(spec.network, run.threads), find_deadline(config.trainer)
    run_job(TierJob(plan, folder, config.trainer, resume, threads, run.workers, seconds, deadline))


def fresh_network(rounds: Batches) -> BaseNetwork:
    return rounds.task.fresh_network(rounds)


class KeepBest(BestWeights):
    """The earlier form of `BestWeights`, which validates without Lightning's validation loop."""

    def __init__(self, rounds: Batches) -> None:
        super().__init__(rounds.recipe.validations)
        self.rounds, self.last_step = rounds, -1

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if (count := int(tier_module(module).progress ** 2 * self.validations)) > self.done:
            self.done = count
            self.validate(trainer, tier_module(module))

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.validate(trainer, tier_module(module))

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        pass

    def tier(self, weights: dict[str, torch.Tensor], **training: Any) -> Tier:
        arrays = {name: weight.numpy() for name, weight in weights.items()}
        return Tier(self.rounds.data.spec, self.rounds.normalisation, arrays, training)

    def validate(self, trainer: Trainer, module: TierModule) -> None:
        if trainer.is_global_zero and trainer.global_step != self.last_step:
            self.last_step = trainer.global_step
            loss = module.mean_nll(self.rounds.make(0, validation=True))
            result = module.task.free_run(self.tier(module.weights()), self.rounds.data)
            module.last_validation = loss, result
            log_validation(trainer, module)
            self.consider(trainer, module, loss, result)
