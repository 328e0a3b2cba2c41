"""Training one tier, from its checkpoint if it has one, into the model folder."""

import logging
import signal
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.utilities.exceptions import SIGTERMException

from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import save_tier
from mtcrnn.training.loop.callbacks import BestWeights, Checkpoints, Pause
from mtcrnn.training.loop.datamodule import TextureDataModule
from mtcrnn.training.loop.module import TierModule
from mtcrnn.training.loop.monitors import stopped_by_choice
from mtcrnn.training.loop.progress import Progress, Report
from mtcrnn.training.loop.schedule import Budget
from mtcrnn.training.loop.trainer import build_trainer, explain_refusal
from mtcrnn.training.loop.tuning import tuned_torch
from mtcrnn.training.planning.memory import explain_out_of_memory
from mtcrnn.training.planning.plan import TierPlan
from mtcrnn.training.planning.resume import checkpoint_path

FEW_STEPS = 0.2  # of the recipe's
logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class TierJob:
    """A tier's plan, and how to run it."""

    plan: TierPlan
    folder: Path
    trainer: dict[str, Any]  # the `trainer.*` settings
    resume: bool = False
    threads: int = 1
    workers: int = 0
    seconds: float | None = None  # in place of the recipe's steps
    deadline: float | None = None  # the `time.time()` at which to pause

    @property
    def level(self) -> int:
        return self.plan.data.spec.level

    @property
    def steps(self) -> int | None:
        limit = self.trainer.get("max_steps") or -1
        return limit if limit > 0 else None if self.seconds else self.plan.recipe.steps

    @property
    def is_overdue(self) -> bool:
        return self.deadline is not None and time.time() > self.deadline


def run_job(
    job: TierJob,
    show: Callable[[Report], None] | None = None,
    cancelled: Callable[[], bool] | None = None,
) -> bool:
    """True if the tier was finished and saved. Otherwise its checkpoint is kept."""
    options, checkpoint = job.trainer, checkpoint_path(job.folder, job.level)
    trial = bool(options.get("fast_dev_run"))  # reads and writes nothing, as in Lightning
    budget = Budget(job.steps, job.seconds)
    keeper = BestWeights(job.plan.recipe.validations, options.get("val_check_interval"))
    callbacks: list[Callback] = [budget]
    if job.deadline or cancelled:
        callbacks.append(Pause(lambda: bool(cancelled and cancelled()) or job.is_overdue))
    if not trial:
        callbacks += [keeper, Checkpoints(checkpoint, job.plan.header["settings"])]
    if options.get("enable_progress_bar", True):
        callbacks.append(Progress(show))
    with tuned_torch(job.threads), explain_out_of_memory(job.level):
        data = TextureDataModule.from_plan(job.plan, job.workers)
        module = TierModule.for_data(data)
        trainer = build_trainer(options, callbacks, job.folder / "logs", job.level)
        if not options.get("callbacks"):  # then only the loggers read the loss
            module.log_interval = trainer.log_every_n_steps  # type: ignore[attr-defined]
        with explain_refusal(options):
            fit(trainer, module, data, checkpoint if job.resume and not trial else None)
        finished = not trial and (budget.progress(trainer) == 1 or stopped_by_choice(trainer))
        if trainer.is_global_zero and finished:
            save_best(module, keeper, budget, tier_path(job.folder, job.level))
            with suppress(FileNotFoundError, PermissionError):  # a virus scanner may hold it
                checkpoint.unlink()
            warn_of_few_steps(job, trainer.global_step)
        elif trainer.is_global_zero:
            again = "Its checkpoint is kept, and the same command carries on from there."
            logger.warning(
                "tier %d is unfinished: it stopped at step %d, %.0f%% of the way. %s",
                job.level,
                trainer.global_step,
                100 * budget.progress(trainer),
                "trainer.fast_dev_run saves nothing." if trial else again,
            )
        trainer.strategy.barrier()
    return finished


def fit(
    trainer: Trainer, module: TierModule, data: TextureDataModule, checkpoint: Path | None
) -> None:
    """Lightning turns Ctrl-C and SIGTERM into silent exits, the second with a status of 0."""
    for stray in Path(trainer.default_root_dir).glob("hpc_ckpt_*.ckpt"):
        stray.unlink(missing_ok=True)  # only the tier's own checkpoint is checked against the run
    try:
        trainer.fit(module, datamodule=data, ckpt_path=checkpoint, weights_only=True)
    except SIGTERMException:
        logger.warning("tier %d is unfinished: the process was told to end.", module.spec.level)
        raise SystemExit(128 + signal.SIGTERM) from None
    except SystemExit as error:
        if isinstance(error.__context__, KeyboardInterrupt):
            raise KeyboardInterrupt from None
        raise


def save_best(module: TierModule, keeper: BestWeights, budget: Budget, path: Path) -> None:
    """With validation turned off, the last weights stand for the best."""
    best, level = dict(keeper.best), module.spec.level
    if not best and module.last_validation is not None:
        raise UserError(
            f"tier {level} never made finite output. Saved tiers are untouched. Train "
            f"again with a lower tier{level}.learning_rate and overwrite=true."
        )
    tier = module.finished_tier(best.pop("weights", None))
    facts = {"best": best, "steps": module.global_step, "seconds": round(budget.spent_seconds, 1)}
    save_tier(replace(tier, training=tier.training | facts), path)


def warn_of_few_steps(job: TierJob, steps: int) -> None:
    wanted = job.steps or job.plan.recipe.steps
    if job.seconds and steps < FEW_STEPS * wanted:
        logger.warning(
            "warning: minutes= gave tier %d only %d steps, where it usually takes %d, so it is "
            "barely trained. Give more minutes, with overwrite=true.",
            job.level,
            steps,
            wanted,
        )
