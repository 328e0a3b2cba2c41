"""A field model's tiers as the modules that are traced. `synthesis.field` does the arithmetic."""

from collections.abc import Callable, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from mtcrnn.export.parts import SamplingStep, step_rows
from mtcrnn.model.field import STEPS_PER_FRAME
from mtcrnn.model.saturation import conditioning_limits
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, TorchOps
from mtcrnn.synthesis.field.codes import CodeState, CodeStep
from mtcrnn.synthesis.field.excitation import Excitation
from mtcrnn.synthesis.field.filter import Filter, FilterState
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE


class KeptFloors(torch.overrides.TorchFunctionMode):
    """The optimiser drops `+ 1e-12` as it does `+ 0`, but leaves an array of one number alone."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is Tensor.add and isinstance(args[1], float) and args[0].ndim:
            args = args[0], torch.tensor([args[1]], dtype=torch.float32)
        return func(*args, **(kwargs or {}))


class OnnxOps(TorchOps):
    def irfft(self, real: Array, imaginary: Array) -> Array:
        """From the whole spectrum, since older runtimes have no one-sided inverse DFT."""
        parts = (
            torch.cat([part, sign * part[..., 1:-1].flip(-1)], -1)
            for part, sign in ((real, 1), (imaginary, -1))
        )
        spectrum = torch.view_as_complex(torch.stack(list(parts), -1))
        return torch.view_as_real(torch.fft.ifft(spectrum))[..., 0]


class CodeFrame(nn.Module):
    """One frame of a codebook tier. Whole numbers pass in and out as floats, as all else does."""

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        ops, width = OnnxOps(), tier.spec.conditioning_width
        self.step, self.limits = CodeStep(tier, ops), ops.array(conditioning_limits(tier, chain))
        self.state = {name: a.float() for name, a in self.step.initial_state()._asdict().items()}
        self.inputs = {
            "conditioning": torch.zeros(1, width),
            "given": torch.zeros(1, width),
            "temperature": torch.ones(1),
            "uniform": torch.zeros(2),
        }

    def forward(
        self,
        conditioning: Tensor,
        given: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        *carried: Tensor,
    ) -> tuple[Tensor, ...]:
        """-> the features and then each control in force, and the next state."""
        pairs = zip(carried, self.step.initial_state(), strict=True)
        state = CodeState(*(part.to(like.dtype) for part, like in pairs))
        row = conditioning[0].clamp(*self.limits)
        temperature = temperature.clamp(min=LOWEST_TEMPERATURE)
        with KeptFloors():
            frame, state = self.step(state, row, given[0], uniform, temperature)
        return frame, *(part.float() for part in state)


class SubbandFrame(nn.Module):
    """What tier 1 does once a frame: its summary before the loop over steps, and filter after."""

    def __init__(self, tier: Tier) -> None:
        super().__init__()
        self.step = SamplingStep(tier)
        self.excitation, self.filter = Excitation(tier, OnnxOps()), Filter(tier, OnnxOps())
        samples = self.excitation.channels * self.excitation.subbands
        self.loop_state = {
            "state": self.step.network.initial_state(1),
            "past": torch.zeros(1, 1, samples),
        }
        self.state = {"mdct": self.excitation.initial_overlap()}
        self.state |= self.filter.initial_state()._asdict()
        self.inputs = {
            "conditioning": torch.zeros(2, tier.spec.conditioning_width),
            "temperature": torch.ones(1),
            "uniform": torch.zeros(STEPS_PER_FRAME),
            "normal": torch.zeros(STEPS_PER_FRAME, samples),
        }

    def forward(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        *carried: Tensor,
    ) -> tuple[Tensor, ...]:
        """-> samples, the next state, then the loop's inputs. `carried` ends on its output."""
        mdct, *filtering, drawn = carried
        signal, mdct = self.excitation.signal(drawn.flatten(1), mdct)
        with KeptFloors():
            sound, state = self.filter(FilterState(*filtering), conditioning[1], signal)
        rows = self.before(conditioning, temperature, uniform, normal)
        return sound.T.clamp(-1, 1), mdct, *state, *rows

    def before(
        self, conditioning: Tensor, temperature: Tensor, uniform: Tensor, normal: Tensor
    ) -> list[Tensor]:
        pair = self.excitation.summarise(conditioning)[:, None]
        return step_rows(temperature, uniform, normal, self.step.network.condition(pair, uniform))
