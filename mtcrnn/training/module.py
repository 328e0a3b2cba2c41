"""The Lightning module that trains one tier."""

from collections.abc import Sequence
from typing import Any, cast

import lightning
import torch
from lightning.pytorch.utilities import move_data_to_device
from torch import Tensor

from mtcrnn.errors import UserError
from mtcrnn.networks.tiers import TierNetwork, level_loss
from mtcrnn.training.config import Recipe
from mtcrnn.training.optimiser import MuonAdam
from mtcrnn.training.windows import Window

WARM_UP, DECAY_FROM, FINAL_RATE = 0.02, 0.2, 0.01


def rate_factor(progress: float) -> float:
    """The learning rate's share of its peak: up, level, then straight down."""
    falling = 1 - (1 - FINAL_RATE) * (progress - DECAY_FROM) / (1 - DECAY_FROM)
    return min(0.1 + progress / WARM_UP, 1, falling)


class TierModule(lightning.LightningModule):
    def __init__(self, network: TierNetwork, recipe: Recipe, seed: int) -> None:
        super().__init__()
        self.network, self.recipe, self.seed = network, recipe, seed
        self.progress = 0.0  # 0 to 1, by steps or by time; `callbacks.Budget` moves it
        self.state: Tensor | None = None
        self.last_loss = float("nan")

    def configure_optimizers(self) -> torch.optim.Optimizer:
        return MuonAdam(self.network, self.recipe.learning_rate, self.recipe.weight_decay)

    def on_save_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        assert self.state is not None
        states = cast(Tensor, self.all_gather(self.state))
        checkpoint["carried_states"] = states.view(-1, *self.state.shape)  # one for each process

    def on_load_checkpoint(self, checkpoint: dict[str, Any]) -> None:
        states = checkpoint["carried_states"]
        self.state = states[self.global_rank % len(states)]

    def losses(
        self, window: Window, state: Tensor | None, own_share: float = 0.0
    ) -> tuple[Tensor, Tensor, Tensor]:
        """-> mean surprise in nats, the loss to minimise, and the state to carry."""
        network, memory = self.network, self.network.spec.memory
        if window.fresh or state is None:
            state = network.core.initial_state(window.tape.shape[1])
        state = state.to(window.tape.device)  # one from a checkpoint starts on the CPU
        steering = network.steer(window.conditioning, window.lags)
        past, target = window.tape[:-1], window.tape[memory:]
        if own_share:
            past = self.mix_in_samples(past, steering, state, own_share)
        distribution, state = network(past, steering, state)
        weights = window.inside / window.inside.sum().clamp(min=1)
        loss = surprise = (distribution.surprise(target) * weights).sum()
        if network.spec.network.head == "predictive":
            loss = loss + (level_loss(steering[2], target) * weights).sum()
        return surprise, loss, state.detach()

    @torch.no_grad()
    def mix_in_samples(
        self, past: Tensor, steering: tuple[Tensor, ...], state: Tensor, share: float
    ) -> Tensor:
        """Scheduled sampling in two passes: swap inputs for the first pass's own samples."""
        memory = self.network.spec.memory
        distribution, _ = self.network(past, steering, state)
        shape = (len(past) - memory + 1, *past.shape[1:])
        draws = torch.Generator().manual_seed(hash((self.seed, self.global_rank, self.global_step)))
        uniform, swap = torch.rand(2, *shape[:2], generator=draws).to(past.device)
        own = distribution.sample(uniform, torch.randn(shape, generator=draws).to(past.device), 1.0)
        mixed = torch.where(swap[:-1, :, None] < share, own[:-1], past[memory:])
        return torch.cat([past[:memory], mixed])

    def training_step(self, window: Window, batch_idx: int) -> Tensor:
        for group in self.trainer.optimizers[0].param_groups:
            group["lr"] = self.recipe.learning_rate * rate_factor(self.progress)
        own_share = self.recipe.scheduled_sampling * self.progress
        surprise, loss, self.state = self.losses(window, self.state, own_share)
        if not torch.isfinite(loss):
            raise UserError(
                f"the loss of tier {self.network.spec.level} stopped being finite at step "
                f"{self.global_step}. Saved tiers are untouched. Train again with a lower "
                f"tier{self.network.spec.level}.learning_rate and overwrite=true."
            )
        self.last_loss = surprise.item()
        if self.logger and self.global_step % self.trainer.log_every_n_steps == 0:  # type: ignore[attr-defined]
            self.logger.log_metrics({"loss/training": self.last_loss}, self.global_step)
        return loss

    @torch.no_grad()
    def mean_surprise(self, windows: Sequence[Window]) -> float:
        total, steps, state = 0.0, 0.0, None
        for window in windows:
            surprise, _, state = self.losses(move_data_to_device(window, self.device), state)
            total += surprise.item() * window.inside.sum().item()
            steps += window.inside.sum().item()
        return total / steps
