"""Training one tier with Lightning."""

import ctypes
import logging
import platform
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import torch
from lightning import Callback, Trainer
from lightning.fabric.utilities.exceptions import MisconfigurationException
from lightning.pytorch.loggers import TensorBoardLogger

from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, save_tier
from mtcrnn.networks.gru import GRU, MOST_FUSED_UNITS
from mtcrnn.networks.tiers import AudioTier, TierNetwork, build_network, load_network
from mtcrnn.training.callbacks import Budget, Checkpoints, KeepBest, Progress
from mtcrnn.training.config import TrainConfig
from mtcrnn.training.material import Material
from mtcrnn.training.module import TierModule
from mtcrnn.training.resume import checkpoint_path
from mtcrnn.training.statistics import fit_normalisation
from mtcrnn.training.windows import Rounds, WindowData

NOISE = (
    ".*does not have many workers",
    ".*resuming from a checkpoint that ended",
    ".*LeafSpec",
)


def fresh_network(rounds: Rounds) -> TierNetwork:
    spec = rounds.material.spec
    torch.manual_seed(rounds.seed * 100 + spec.level)
    network = build_network(spec)
    if isinstance(network.core, GRU):
        network.core.spread_memory(rounds.recipe.memory_steps)
    if isinstance(network, AudioTier) and spec.network.head == "predictive":
        network.steering.start_at_level(float(rounds.make(0)[0].tape.abs().mean()))
    return network


def keep_freed_memory() -> None:
    """glibc hands each large block back to the system, so every step would fault its pages in."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(trim_threshold, 2**28)
        mallopt(mmap_threshold, 2**25)


@contextmanager
def tuned_torch(threads: int) -> Iterator[None]:
    before = torch.get_num_threads()
    torch.set_num_threads(threads)
    keep_freed_memory()
    torch.set_flush_denormal(True)  # gradients fading through time get this small, and slow
    logging.getLogger("lightning.pytorch").setLevel(logging.WARNING)
    logging.getLogger("lightning.fabric").setLevel(logging.WARNING)
    try:
        with warnings.catch_warnings():
            for message in NOISE:
                warnings.filterwarnings("ignore", message)
            yield
    finally:
        torch.set_flush_denormal(False)
        torch.set_num_threads(before)


def build_trainer(
    options: dict[str, Any], callbacks: list[Callback], logs: Path, level: int
) -> Trainer:
    options = dict(options)
    if options.pop("enable_progress_bar", True):
        callbacks = [*callbacks, Progress()]
    if options.pop("logger", True):
        options["logger"] = TensorBoardLogger(logs, "", f"tier{level}", default_hp_metric=False)
    # Checkpoints and the bar are our own callbacks, and the data has no epochs.
    fixed: dict[str, Any] = {
        "enable_checkpointing": False,
        "enable_progress_bar": False,
        "callbacks": callbacks,
    }
    defaults: dict[str, Any] = {"logger": False, "max_epochs": -1}
    try:
        return Trainer(**defaults | options | fixed)
    except (TypeError, ValueError, MisconfigurationException) as error:
        raise UserError(
            f"Lightning refused a trainer setting: {error}\n"
            "trainer.NAME takes the arguments of lightning.Trainer."
        ) from error


def fit_tier(
    config: TrainConfig,
    material: Material,
    folder: Path,
    settings: dict[str, Any],
    start: Tier | None,
    resume: bool,
    seconds: float | None,
) -> None:
    """Train and save a tier. `start` is one to fine-tune; `seconds` replaces the step budget."""
    spec, run = material.spec, config.run
    recipe = config.tiers[spec.level].recipe
    if start is None:
        rounds = Rounds(material, fit_normalisation(material, recipe), recipe, run.seed)
        network = fresh_network(rounds)
    else:
        rounds = Rounds(material, start.normalisation, recipe, run.seed)
        network = load_network(replace(start, spec=spec))
    options = dict(config.trainer)
    limit = options.pop("max_steps", None)
    budget = Budget(limit if limit and limit > 0 else None if seconds else recipe.steps, seconds)
    checkpoint = checkpoint_path(folder, spec.level)
    keeper = KeepBest(rounds)
    callbacks = [budget, keeper, Checkpoints(checkpoint, settings)]
    # A small tier's operations are too short to gain from being shared between threads.
    threads = run.threads or (
        1 if spec.network.units <= MOST_FUSED_UNITS else torch.get_num_threads()
    )
    with tuned_torch(threads):
        trainer = build_trainer(options, callbacks, folder / "logs", spec.level)
        try:
            trainer.fit(
                TierModule(network, recipe, run.seed),
                datamodule=WindowData(rounds, run.workers),
                ckpt_path=checkpoint if resume else None,
                weights_only=True,
            )
        except SystemExit:
            if trainer.interrupted:  # Lightning turns Ctrl-C into a silent exit
                raise KeyboardInterrupt from None
            raise
    if trainer.is_global_zero:
        best = dict(keeper.best)
        if "weights" not in best:
            raise UserError(
                f"tier {spec.level} never made finite output. Saved tiers are untouched. Train "
                f"again with a lower tier{spec.level}.learning_rate and overwrite=true."
            )
        facts = {"steps": trainer.global_step, "seconds": round(budget.spent_seconds, 1)}
        tier = keeper.tier(best.pop("weights"), settings=settings, best=best, **facts)
        save_tier(tier, tier_path(folder, spec.level))
        checkpoint.unlink(missing_ok=True)
    trainer.strategy.barrier()
