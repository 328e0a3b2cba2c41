"""A bounded audio tier as the modules that are traced. Its filter runs inside the loop."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn

from mtcrnn.export.parts import SamplingStep, loop_rows, padded_emphasis
from mtcrnn.model.budget import credit_income, credit_keep
from mtcrnn.model.tier import Tier
from mtcrnn.networks.damping import damped_step


class DampedStep(nn.Module):
    emphasis: Tensor

    def __init__(self, step: SamplingStep, tier: Tier) -> None:
        super().__init__()
        self.step, self.keep = step, credit_keep(tier.spec)
        self.register_buffer("emphasis", torch.tensor(padded_emphasis(tier)).float())

    def forward(
        self, state: Tensor, past: Tensor, tail: Tensor, credit: Tensor, *rows: Tensor
    ) -> tuple[Tensor, ...]:
        """-> the four states, then the sample. `rows` are the step's, then the income."""
        state, past, _ = self.step(state, past, *rows[:-1])
        sample, past, outputs, credit = damped_step(
            past, tail[None], credit, rows[-1], self.emphasis, self.keep
        )
        return state, past, outputs[0], credit, sample.view(1, 1, 1)


class BoundedFrame(nn.Module):
    """What happens once a frame, before and after the loop over `DampedStep`."""

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        self.spec, self.step = tier.spec, SamplingStep(tier, chain)

    def forward(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        drawn: Tensor,
    ) -> tuple[Tensor, ...]:
        """-> samples, then the loop's inputs. `drawn` stands for the loop's output."""
        rows = self.before(conditioning, temperature, uniform, normal)
        return drawn.flatten().clamp(-1, 1), *rows

    def before(
        self, conditioning: Tensor, temperature: Tensor, uniform: Tensor, normal: Tensor
    ) -> list[Tensor]:
        income = credit_income(self.spec, conditioning[:, None], torch).expand(len(uniform), 1)
        return [*loop_rows(self.step, conditioning, temperature, uniform, normal), income]
