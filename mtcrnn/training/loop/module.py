"""The Lightning module that trains one tier."""

import json
import math
import os
from collections.abc import Mapping, Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any, Self, cast

import torch
from pytorch_lightning import LightningModule
from pytorch_lightning.utilities import move_data_to_device, rank_zero_only
from torch import Tensor
from torch.optim.lr_scheduler import LambdaLR

from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier, save_tier
from mtcrnn.model.typed import build
from mtcrnn.networks.base import BaseNetwork
from mtcrnn.networks.tiers import build_network
from mtcrnn.training.loop.datamodule import TextureDataModule
from mtcrnn.training.loop.optimiser import build_optimiser
from mtcrnn.training.loop.schedule import rate_factor, run_progress
from mtcrnn.training.settings.recipe import Recipe
from mtcrnn.training.tasks import Step, Task, Window, build_task
from mtcrnn.training.tasks.base import Batches, mix_in_samples
from mtcrnn.training.tasks.free_run import FreeRun


def check_precision(precision: object) -> None:
    if str(precision) in ("16-true", "bf16-true"):
        raise UserError(
            f"trainer.precision={precision} is too coarse to hold audio samples. "
            f"Use {str(precision).replace('true', 'mixed')}, or leave it out."
        )


class TierModule(LightningModule):
    """Logs `train/loss`, `val/loss` (both NLL in nats a step) and `val/free_run_error`.

    Make one with `for_data` or `load_from_checkpoint`. `network` and `recipe` may be given as the
    plain data that `hparams` holds, where the network is its `TierSpec`.
    """

    def __init__(
        self, network: BaseNetwork | dict[str, Any], recipe: Recipe | dict[str, Any], seed: int = 0
    ) -> None:
        super().__init__()
        if isinstance(network, dict):
            network = build_network(build(TierSpec, network, "network"))
        if isinstance(recipe, dict):
            recipe = build(Recipe, recipe, "recipe")
        self.network, self.recipe, self.seed = network, recipe, seed
        self.spec, self.task = network.spec, build_task(network.spec, recipe)
        plain = {"network": asdict(self.spec), "recipe": asdict(recipe), "seed": seed}
        self.save_hyperparameters(json.loads(json.dumps(plain)))
        self.batches: Batches | None = None
        self.normalisation: Normalisation | None = None
        self.header: dict[str, Any] = {}  # how the tier was made, for its file
        self.progress = 0.0  # 0 to 1 through the schedule
        self.state: Tensor | None = None  # carried from one window to the next
        self.log_interval = 1  # in steps; `self.log` takes a few per cent of a small tier's step
        self.last_loss = float("nan")
        self.last_validation: tuple[float, FreeRun] | None = None

    @classmethod
    def for_data(cls, data: TextureDataModule) -> Self:
        """A module for the data's tier, with its network initialised from the data or `init`."""
        plan, batches = data.plan, data.batches
        if plan.start is None:
            network = batches.task.fresh_network(batches)
        else:
            network = batches.task.carry_over(plan.start.tier, batches)
        module = cls(network, plan.recipe, plan.seed)
        module.attach(data)
        return module

    def attach(self, data: TextureDataModule) -> None:
        """Take the data to validate on. A module keeps the normalisation that it has learnt in."""
        spec = data.plan.data.spec
        if (spec.level, spec.describe_inputs(), spec.describe_outputs()) != (
            self.spec.level,
            self.spec.describe_inputs(),
            self.spec.describe_outputs(),
        ):
            raise UserError(
                f"this module is tier {self.spec.level} and reads {self.spec.describe_inputs()}, "
                f"but the data is for tier {spec.level} and gives {spec.describe_inputs()}. "
                "Make the module with TierModule.for_data(data)."
            )
        if self.normalisation is not None:
            data.batches = Batches(
                data.plan.data, self.normalisation, data.plan.recipe, data.plan.seed
            )
        self.batches, self.normalisation = data.batches, data.batches.normalisation
        self.header = self.header | data.plan.header

    def setup(self, stage: str) -> None:
        check_precision(self.trainer.precision)
        if isinstance(data := self.trainer.datamodule, TextureDataModule):  # type: ignore[attr-defined]
            self.attach(data)

    def configure_optimizers(self) -> Any:
        recipe = self.recipe
        optimiser = build_optimiser(
            recipe.optimiser, self.network, recipe.learning_rate, recipe.weight_decay
        )
        if self._trainer is None:  # a loop of the caller's own has no length to fit a schedule to
            return optimiser
        scheduler = LambdaLR(optimiser, lambda _: rate_factor(self.progress))
        return {
            "optimizer": optimiser,
            "lr_scheduler": {"scheduler": scheduler, "interval": "step"},
        }

    def on_train_start(self) -> None:
        """A checkpoint's rate may belong to another budget, or to the step before."""
        self.progress = run_progress(self.trainer, self.recipe.steps)
        for config in self.trainer.lr_scheduler_configs:
            if isinstance(scheduler := config.scheduler, LambdaLR):
                groups = scheduler.optimizer.param_groups
                for group, peak, factor in zip(
                    groups, scheduler.base_lrs, scheduler.lr_lambdas, strict=True
                ):
                    group["lr"] = peak * factor(scheduler.last_epoch)

    def lr_scheduler_step(self, scheduler: Any, metric: Any) -> None:
        self.progress = run_progress(self.trainer, self.recipe.steps)
        super().lr_scheduler_step(scheduler, metric)

    @property
    def step_seed(self) -> int:
        return hash((self.seed, self.global_rank, self.global_step))

    def losses(
        self, window: Window, state: Tensor | None, own_share: float = 0.0, training: bool = False
    ) -> tuple[Tensor, Tensor, Tensor]:
        """-> mean NLL in nats, the loss to minimise, and the state to carry."""
        if window.fresh or state is None:
            state = self.network.initial_state(window.inside.shape[1])
        state = state.to(window.inside.device)  # one from a checkpoint starts on the CPU
        step = Step(self.progress, self.step_seed, own_share) if training or own_share else None
        nll, loss, state = self.task.losses(self.network, window, state, step)
        return nll, loss, state.detach()

    def training_step(self, window: Window, batch_idx: int) -> Tensor:
        own_share = self.recipe.scheduled_sampling * self.progress
        nll, loss, self.state = self.losses(window, self.state, own_share, training=True)
        if not math.isfinite(loss.item()):
            raise UserError(
                f"the loss of tier {self.spec.level} stopped being finite at step "
                f"{self.global_step}. Saved tiers are untouched. Train again with a lower "
                f"tier{self.spec.level}.learning_rate and overwrite=true."
            )
        self.last_loss = nll.item()
        if self.log_interval and (self.global_step + 1) % self.log_interval == 0:
            self.log("train/loss", nll, prog_bar=True, batch_size=window.inside.shape[1])
        return loss

    @torch.no_grad()
    def mean_nll(self, windows: Sequence[Window]) -> float:
        """Over consecutive windows, with the state carried."""
        total, steps, state = 0.0, 0.0, None
        for window in windows:
            nll, _, state = self.losses(move_data_to_device(window, self.device), state)
            total += nll.item() * window.inside.sum().item()
            steps += window.inside.sum().item()
        return total / steps

    def validation_step(self, windows: Sequence[Window], batch_idx: int) -> dict[str, float]:
        metrics = {"val/loss": self.mean_nll(windows)}
        if self.batches is not None:
            with torch.autocast("cpu", enabled=False):  # as the tier will be played
                result = self.task.free_run(self.to_tier(), self.batches.data)
            metrics["val/free_run_error"] = result.error
            self.last_validation = metrics["val/loss"], result
            figures = {"error": result.error, "validation_loss": metrics["val/loss"]}
            self.header["best"] = figures | {"step": self.header.get("steps", 0)}
        self.log_dict(metrics, prog_bar=True, batch_size=1, sync_dist=True)
        return metrics

    def on_train_batch_end(self, *_: Any) -> None:
        if self.log_interval != 1 and self.trainer.should_stop:  # Lightning writes a last row
            self.log("train/loss", self.last_loss, batch_size=1)
        self.header["steps"] = self.global_step
        self.header.pop("best", None)  # those figures were of earlier weights

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if self.state is not None:
            states = cast(Tensor, self.all_gather(self.state))
            checkpoint["carried_states"] = states.view(-1, *self.state.shape)  # for each process
        if self.normalisation is not None:
            arrays = vars(self.normalisation)
            checkpoint["normalisation"] = {name: torch.tensor(a) for name, a in arrays.items()}
        checkpoint["tier_header"] = self.header | {"steps": checkpoint["global_step"]}

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        if (states := checkpoint.get("carried_states")) is not None:
            self.state = states[self.global_rank % len(states)]
        if arrays := checkpoint.get("normalisation"):
            self.normalisation = Normalisation(**{n: a.cpu().numpy() for n, a in arrays.items()})
        self.header = checkpoint.get("tier_header", {}) | self.header
        if self._trainer is not None:
            self.setup("fit")  # the batches must follow the checkpoint's normalisation

    def weights(self) -> dict[str, Tensor]:
        """A copy of the network's state, on the CPU."""
        return {
            name: value.to("cpu", torch.float32 if value.is_floating_point() else None, copy=True)
            for name, value in self.network.state_dict().items()
        }

    def to_tier(self, weights: Mapping[str, Tensor] | None = None) -> Tier:
        """The tier as it stands, or with other `weights`."""
        if self.normalisation is None:
            raise UserError("this module has seen no data. Make it with TierModule.for_data(data).")
        arrays = {name: value.cpu().numpy() for name, value in (weights or self.weights()).items()}
        return Tier(self.spec, self.normalisation, arrays, dict(self.header))

    def finished_tier(self, weights: Mapping[str, Tensor] | None = None) -> Tier:
        """`to_tier`, with the task's last adjustment."""
        tier = self.to_tier(weights)
        if not all(torch.as_tensor(array).isfinite().all() for array in tier.weights.values()):
            raise UserError("the weights are not finite. Train again with a lower learning_rate.")
        if self.batches is not None:
            return self.task.finish(tier, self.batches)
        if type(self.task).finish is not Task.finish:
            raise UserError("this tier is finished on its data. Call module.attach(data) first.")
        return tier

    def save(self, folder: str | os.PathLike[str]) -> Path:
        """Write the current weights as this tier of the model in `folder`, and return the file."""
        path = tier_path(Path(folder).expanduser(), self.spec.level)
        if getattr(rank_zero_only, "rank", 0) == 0:
            save_tier(self.finished_tier(), path)
        return path

    # Earlier names
    mean_surprise = mean_nll

    def mix_in_samples(
        self, past: Tensor, steering: tuple[Tensor, ...], state: Tensor, share: float
    ) -> Tensor:
        return mix_in_samples(self.network, past, steering, state, share, self.step_seed)


def tier_module(module: LightningModule) -> TierModule:
    """For callbacks, which Lightning hands any module."""
    assert isinstance(module, TierModule)
    return module
