"""How far through its run a tier is, and the learning rate that goes with that."""

import math
import time
from typing import Any

from pytorch_lightning import Callback, LightningModule, Trainer
from pytorch_lightning.callbacks import Timer

WARM_UP, DECAY_FROM, FINAL_RATE = 0.02, 0.2, 0.01


def rate_factor(progress: float) -> float:
    """The learning rate's share of its peak: up, level, then straight down."""
    falling = 1 - (1 - FINAL_RATE) * (progress - DECAY_FROM) / (1 - DECAY_FROM)
    return min(0.1 + progress / WARM_UP, 1, falling)


def at_step_end(trainer: Trainer) -> bool:
    """False while gradients are being accumulated."""
    return (trainer.fit_loop.batch_idx + 1) % trainer.accumulate_grad_batches == 0


class Budget(Callback):
    """Fits the schedule to a number of steps or of seconds, and stops the run there."""

    def __init__(self, steps: int | None, seconds: float | None) -> None:
        self.steps, self.seconds = steps, seconds
        self.spent_seconds = 0.0
        self.clock: float | None = None

    def progress(self, trainer: Trainer) -> float:
        by_steps = trainer.global_step / self.steps if self.steps else 0.0
        by_time = self.spent_seconds / self.seconds if self.seconds else 0.0
        return min(max(by_steps, by_time), 1.0)

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.clock = None  # the first step compiles the recurrence, and is not charged for
        trainer.should_stop |= self.progress(trainer) == 1

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        before, self.clock = self.clock, time.monotonic()
        self.spent_seconds += self.clock - (before or self.clock)
        if self.seconds:  # every process must come to the same number, and their clocks differ
            self.spent_seconds = trainer.strategy.broadcast(self.spent_seconds)
        module.progress = progress = self.progress(trainer)  # type: ignore[assignment]
        trainer.should_stop |= progress == 1

    def state_dict(self) -> dict[str, Any]:
        return {"spent_seconds": self.spent_seconds}

    def load_state_dict(self, state_dict: dict[str, Any]) -> None:
        self.spent_seconds = state_dict["spent_seconds"]


def run_progress(trainer: Trainer, default_steps: int) -> float:
    """0 to 1: by a `Budget`, else by the Trainer's own limits, else by `default_steps`."""
    callbacks = trainer.callbacks  # type: ignore[attr-defined]
    for callback in callbacks:
        if isinstance(callback, Budget):
            return callback.progress(trainer)
    shares = []
    if math.isfinite(steps := trainer.estimated_stepping_batches) and steps > 0:
        shares.append(trainer.global_step / steps)
    for timer in callbacks:
        if isinstance(timer, Timer) and (left := timer.time_remaining()) is not None:
            gone = timer.time_elapsed()
            shares.append(trainer.strategy.broadcast(gone / max(gone + left, 1e-9)))
    return min(max(shares, default=trainer.global_step / default_steps), 1.0)
