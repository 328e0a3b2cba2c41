"""What the command does between steps: validation, stopping and checkpoints."""

import logging
import math
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

import torch
from pytorch_lightning import Callback, LightningModule, Trainer

from mtcrnn.files import HeldFileError, atomic_path
from mtcrnn.training.loop.board import log_validation
from mtcrnn.training.loop.module import TierModule, tier_module
from mtcrnn.training.loop.schedule import at_step_end
from mtcrnn.training.planning.resume import CHECKPOINT_FORMAT_VERSION
from mtcrnn.training.tasks.free_run import FreeRun

CHECKPOINT_SECONDS = 30.0
TIE = 1.25  # a free run is random, so errors this close are a tie, which the later weights win
NEVER = 10**15  # as a validation interval
logger = logging.getLogger(__name__)


class BestWeights(Callback):
    """Tells Lightning when to validate, and keeps the weights that generate best.

    `every` is a number of windows, or a share of the run. Without it `validations` are spaced by
    the square of the progress, to crowd towards the end, where the best weights are.
    """

    state_key = "KeepBest"  # as stored checkpoints have it

    def __init__(self, validations: int, every: float | None = None) -> None:
        self.validations, self.every = validations, every
        self.done, self.due = 0, False
        self.least_error = math.inf
        self.best: dict[str, Any] = {}

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        progress = tier_module(module).progress
        if self.every is None:
            count = int(progress**2 * self.validations)
        elif isinstance(self.every, int):
            count = trainer.global_step * trainer.accumulate_grad_batches // self.every
        else:
            count = int(progress / self.every)
        self.due = progress == 1 and trainer.should_stop
        if count > self.done and at_step_end(trainer):
            self.done, self.due = count, True
        self.due = self.due and trainer.enable_validation
        trainer.val_check_batch = 1 if self.due else NEVER
        if trainer.should_stop and not self.due and not trainer.min_steps:
            trainer.limit_val_batches = 0  # a pause need not wait for a validation

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        # Lightning may also validate on stopping early. An unbroken run would not: ignore it.
        tier, counts, self.due = tier_module(module), self.due, False
        trainer.val_check_batch = NEVER
        log_validation(trainer, tier)
        if counts and tier.last_validation is not None:
            self.consider(trainer, tier, *tier.last_validation)

    def consider(self, trainer: Trainer, tier: TierModule, loss: float, result: FreeRun) -> None:
        step = trainer.global_step
        if trainer.is_global_zero:
            figures = (tier.spec.level, step, tier.last_loss, loss, result.error)
            logger.debug(
                "tier %d, step %d: loss %.4f, validation %.4f, free-run error %.4f", *figures
            )
        if result.error < TIE * self.least_error and math.isfinite(loss):
            self.least_error = min(self.least_error, result.error)
            self.best = {"error": result.error, "validation_loss": loss, "step": step}
            self.best["weights"] = tier.weights()

    def state_dict(self) -> dict[str, Any]:
        return {"done": self.done, "least_error": self.least_error, "best": self.best}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.done, self.best = state_dict["done"], state_dict["best"]
        self.least_error = state_dict["least_error"]


class Pause(Callback):
    """Stops after the step at which `wanted()` becomes true, leaving the tier unfinished."""

    def __init__(self, wanted: Callable[[], bool]) -> None:
        self.wanted = wanted

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if at_step_end(trainer):
            trainer.should_stop |= trainer.strategy.broadcast(self.wanted())


class Checkpoints(Callback):
    """Saves atomically, by the clock and on stopping, and never weights that are not finite."""

    def __init__(self, path: Path, settings: dict[str, Any]) -> None:
        self.path, self.settings = path, settings
        self.saved_at = time.monotonic() if path.exists() else -math.inf
        self.between_steps = False

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        self.between_steps = at_step_end(trainer)
        if trainer.val_check_batch != 1:  # else after the validation, which resuming would skip
            self.save_if_due(trainer, module)

    def on_validation_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.save_if_due(trainer, module)

    def save_if_due(self, trainer: Trainer, module: LightningModule) -> None:
        late = time.monotonic() - self.saved_at >= CHECKPOINT_SECONDS
        due = late or trainer.received_sigterm
        if self.between_steps and trainer.strategy.broadcast(due) and not trainer.should_stop:
            try:
                self.save(trainer, module)
            except HeldFileError as held:  # the last one stands, and the next is soon due
                logger.warning(
                    "Another program has %s open, so one checkpoint is skipped.", self.path
                )
                with suppress(OSError):
                    held.kept.unlink()

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        if self.between_steps and tier_module(module).progress < 1:
            self.save(trainer, module)

    def save(self, trainer: Trainer, module: LightningModule) -> None:
        self.saved_at = time.monotonic()
        if not torch.stack([weight.isfinite().all() for weight in module.parameters()]).all():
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


class LogTier(Callback):
    """Adds the tier's number to each row, for a logger that all the tiers share."""

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        module.log("tier", float(tier_module(module).spec.level), batch_size=1)

    def on_validation_epoch_end(self, trainer: Trainer, module: LightningModule) -> None:
        module.log("tier", float(tier_module(module).spec.level), batch_size=1, sync_dist=True)
