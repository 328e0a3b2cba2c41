"""The plain torch step loop: the reference for the kernels, and the path for batches on a GPU."""

import numpy as np
import torch
from torch import Tensor

from mtcrnn.model.tier import Tier
from mtcrnn.networks.damping import damped_step
from mtcrnn.networks.tiers import load_network
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE, Steps


class TorchRunner:
    def __init__(self, tier: Tier, voices: int) -> None:
        self.device = torch.accelerator.current_accelerator(check_available=True) or "cpu"
        self.network = load_network(tier).to(self.device).eval()
        self.state = self.network.initial_state(voices)
        self.past = self.state.new_zeros(tier.spec.memory, voices, max(1, tier.spec.output_width))
        self.bounds = self.tensor(tier.normalisation.output_bounds)

    def tensor(self, array: np.ndarray) -> Tensor:
        return torch.tensor(array, dtype=torch.float32, device=self.device)

    @torch.no_grad()
    def run(self, steps: Steps) -> np.ndarray:
        conditioning = self.network.condition(
            self.tensor(steps.conditioning), self.tensor(steps.lags)
        )
        uniforms, normals = self.tensor(steps.uniforms), self.tensor(steps.normals)
        temperature = max(steps.temperature, LOWEST_TEMPERATURE)
        memory, budget = len(self.past), steps.budget
        if steps.forced is not None:
            tape = torch.cat([self.past, self.tensor(steps.forced)])
            _, self.state = self.network(tape[:-1], conditioning, self.state)
            self.past = tape[-memory:]
            return tape[memory:].cpu().numpy()
        if budget:
            emphasis, credit = self.tensor(budget.emphasis), self.tensor(budget.credit)
            outputs, hop = self.tensor(budget.filter_state), self.network.spec.hop_samples
            income = self.tensor(budget.income)
        made = torch.empty_like(normals)
        for t in range(len(made)):
            now = tuple(part[t : t + 1] for part in conditioning)
            distribution, self.state = self.network(self.past, now, self.state)
            drawn = distribution.sample(uniforms[t : t + 1], normals[t : t + 1], temperature)[0]
            made[t] = drawn if self.network.spec.is_audio else drawn.clamp(*self.bounds)
            self.past = torch.cat([self.past[1:], made[t : t + 1]])
            if budget:
                made[t, :, 0], self.past, outputs, credit = damped_step(
                    self.past, outputs, credit, income[t // hop], emphasis, budget.keep
                )
        if budget:
            budget.credit[:], budget.filter_state[:] = credit.cpu().numpy(), outputs.cpu().numpy()
        return made.cpu().numpy()
