"""What happens between steps: the budget, validation, checkpoints and the progress bar."""

import logging
import math
import sys
import time
from pathlib import Path
from typing import Any, cast

import torch
from lightning import Callback, LightningModule, Trainer
from lightning.pytorch.loggers import TensorBoardLogger
from tqdm import tqdm

from mtcrnn.files import atomic_path
from mtcrnn.model.tier import Tier
from mtcrnn.training.audition import audition
from mtcrnn.training.board import log_audition
from mtcrnn.training.module import TierModule
from mtcrnn.training.windows import Rounds

CHECKPOINT_FORMAT_VERSION = 1
CHECKPOINT_SECONDS = 30.0
TIE = 1.25  # a free run is random, so errors this close are a tie, which the later weights win
logger = logging.getLogger(__name__)


class Budget(Callback):
    """Moves the module's progress from 0 to 1, by steps or by time, and stops the run there."""

    def __init__(self, steps: int | None, seconds: float | None) -> None:
        self.steps, self.seconds = steps, seconds
        self.spent_seconds, self.clock = 0.0, 0.0

    def progress(self, trainer: Trainer) -> float:
        by_steps = trainer.global_step / self.steps if self.steps else 0.0
        # Every process must come to the same number, and their clocks differ.
        by_time = (
            trainer.strategy.broadcast(self.spent_seconds) / self.seconds if self.seconds else 0.0
        )
        return min(max(by_steps, by_time), 1.0)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.clock = time.monotonic()
        cast(TierModule, module).progress = self.progress(trainer)

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        before, self.clock = self.clock, time.monotonic()
        self.spent_seconds += self.clock - before
        cast(TierModule, module).progress = progress = self.progress(trainer)
        trainer.should_stop |= progress == 1

    def state_dict(self) -> dict[str, Any]:
        return {"spent_seconds": self.spent_seconds}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.spent_seconds = state_dict["spent_seconds"]


class KeepBest(Callback):
    """Validates by generating freely, and keeps the weights that do best there."""

    def __init__(self, rounds: Rounds) -> None:
        self.rounds = rounds
        self.done, self.last_step = 0, -1
        self.least_error = math.inf
        self.best: dict[str, Any] = {}

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        # By the square, so that validations crowd towards the end, where the best weights are.
        due = int(cast(TierModule, module).progress ** 2 * self.rounds.recipe.validations)
        if due > self.done:
            self.done = due
            self.validate(trainer, cast(TierModule, module))

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.validate(trainer, cast(TierModule, module))

    def tier(self, weights: dict[str, torch.Tensor], **training: Any) -> Tier:
        arrays = {name: weight.numpy() for name, weight in weights.items()}
        return Tier(self.rounds.material.spec, self.rounds.normalisation, arrays, training)

    def validate(self, trainer: Trainer, module: TierModule) -> None:
        if not trainer.is_global_zero or trainer.global_step == self.last_step:
            return
        self.last_step = step = trainer.global_step
        weights = {
            n: w.to("cpu", torch.float32, copy=True) for n, w in module.network.state_dict().items()
        }
        loss = module.mean_surprise(self.rounds.make(0, validation=True))
        result = audition(self.tier(weights), self.rounds.material)
        logger.debug(
            "step %d: loss %.4f, validation %.4f, free-run error %.4f",
            step,
            module.last_loss,
            loss,
            result.error,
        )
        if result.error < TIE * self.least_error and math.isfinite(loss):
            self.least_error = min(self.least_error, result.error)
            self.best = {
                "error": result.error,
                "validation_loss": loss,
                "step": step,
                "weights": weights,
            }
        for sink in trainer.loggers:
            sink.log_metrics({"loss/validation": loss, "free_run/error": result.error}, step)
            if isinstance(sink, TensorBoardLogger):
                log_audition(sink.experiment, result, self.rounds.material.spec, step)

    def state_dict(self) -> dict[str, Any]:
        return {"done": self.done, "least_error": self.least_error, "best": self.best}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.done, self.best = state_dict["done"], state_dict["best"]
        self.least_error = state_dict["least_error"]


class Checkpoints(Callback):
    """Saves atomically, by the clock, and never weights that are not finite."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self.settings = path, settings
        self.saved_at, self.windows = time.monotonic(), 0

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        self.windows += 1
        if self.windows % trainer.accumulate_grad_batches:
            return
        due = time.monotonic() - self.saved_at >= CHECKPOINT_SECONDS or not self.path.exists()
        if not trainer.strategy.broadcast(due) or trainer.should_stop:
            return
        self.saved_at = time.monotonic()
        sound = torch.stack([weight.isfinite().all() for weight in module.parameters()]).all()
        if not sound:
            return
        if trainer.is_global_zero:
            with atomic_path(self.path) as scratch:
                trainer.save_checkpoint(scratch, weights_only=False)
        else:
            trainer.save_checkpoint(self.path, weights_only=False)  # takes part; writes nothing

    def on_save_checkpoint(
        self, trainer: Trainer, module: LightningModule, checkpoint: dict[str, Any]
    ) -> None:
        checkpoint["mtcrnn"] = {
            "format_version": CHECKPOINT_FORMAT_VERSION,
            "settings": self.settings,
        }


class Progress(Callback):
    """One bar for the tier, with the time left. Sent to a file, it updates every half minute."""

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        assert isinstance(module, TierModule)
        self.bar = tqdm(
            desc=f"tier {module.network.spec.level}",
            total=1000,
            initial=int(1000 * module.progress),
            bar_format="{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}",
            mininterval=0.5 if sys.stderr.isatty() else 30,
            maxinterval=60,
            smoothing=0,
            disable=not trainer.is_global_zero,
        )

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        assert isinstance(module, TierModule)
        self.bar.set_postfix_str(f"step {trainer.global_step}, loss {module.last_loss:.3f}", False)
        self.bar.update(int(1000 * module.progress) - self.bar.n)

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.bar.close()

    def on_exception(self, *_: Any) -> None:
        if hasattr(self, "bar"):
            self.bar.close()
