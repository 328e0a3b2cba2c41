"""A field model's tiers as the modules that are traced. `synthesis.field` does the arithmetic."""

from collections.abc import Iterator, Sequence
from typing import Any

import torch
from torch import Tensor, nn

from mtcrnn.export.branches import Branches
from mtcrnn.export.parts import SamplingStep, step_rows
from mtcrnn.export.trace import KeptFloors
from mtcrnn.model.field import STEPS_PER_FRAME
from mtcrnn.model.saturation import conditioning_limits
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, TorchOps
from mtcrnn.synthesis.field.events import EventStep, upper_step
from mtcrnn.synthesis.field.excitation import Excitation
from mtcrnn.synthesis.field.filter import Filter, FilterState
from mtcrnn.synthesis.field.oscillators import Oscillators, OscillatorState
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE


class OnnxOps(TorchOps):
    def may_be(self, flag: Array) -> bool:
        """The flag is kept for `Branches`."""
        self.flag = flag
        return True

    def irfft(self, real: Array, imaginary: Array) -> Array:
        """From the whole spectrum, since older runtimes have no one-sided inverse DFT."""
        parts = (
            torch.cat([part, sign * part[..., 1:-1].flip(-1)], -1)
            for part, sign in ((real, 1), (imaginary, -1))
        )
        spectrum = torch.view_as_complex(torch.stack(list(parts), -1))
        return torch.view_as_real(torch.fft.ifft(spectrum))[..., 0]


class CodeFrame(nn.Module):
    """One frame of an upper tier. Whole numbers pass in and out as floats, as all else does."""

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        ops, width = OnnxOps(), tier.spec.conditioning_width
        self.step, self.limits = upper_step(tier, ops), ops.array(conditioning_limits(tier, chain))
        self.start = self.step.initial_state()
        self.branches = Branches(lambda: ops.flag)
        if isinstance(step := self.step, EventStep):  # both are called only after a `may_be`
            step.step.step = self.branches.wrap(step.step.step)  # type: ignore[method-assign]
            step.playhead = self.branches.wrap(step.playhead)
        self.state = {name: a.float() for name, a in named_arrays(self.start).items()}
        self.inputs = {
            "conditioning": torch.zeros(1, width),
            "given": torch.zeros(1, width),
            "temperature": torch.ones(1),
            "uniform": torch.zeros(tier.spec.head.draws[0]),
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
        state = filled(self.start, iter(carried))
        row = conditioning[0].clamp(*self.limits)
        temperature = temperature.clamp(min=LOWEST_TEMPERATURE)
        with KeptFloors():
            frame, state = self.step(state, row, given[0], uniform, temperature)
        return frame, *(part.float() for part in named_arrays(state).values())


def named_arrays(state: Any, prefix: str = "") -> dict[str, Tensor]:
    """The leaves of nested tuples and lists, each under its path."""
    if isinstance(state, Tensor):
        return {prefix[:-1]: state}
    names = getattr(state, "_fields", range(len(state)))
    parts = (
        named_arrays(part, f"{prefix}{name}_") for name, part in zip(names, state, strict=True)
    )
    return {name: array for part in parts for name, array in part.items()}


def filled(like: Any, arrays: Iterator[Tensor]) -> Any:
    """The inverse of `named_arrays`, in the types of `like`."""
    if isinstance(like, Tensor):
        return next(arrays).to(like.dtype)
    parts = [filled(part, arrays) for part in like]
    return parts if isinstance(like, list) else type(like)(*parts)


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
        self.oscillators = Oscillators(tier, OnnxOps()) if tier.spec.pitch else None
        if self.oscillators:
            lines = self.oscillators.initial_state()
            self.inputs["waver"] = torch.zeros_like(lines.waver)
            self.state |= named_arrays(lines, "lines_")

    def forward(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        *carried: Tensor,
    ) -> tuple[Tensor, ...]:
        """-> samples, the next state, then the loop's inputs. `carried` ends on its output.

        For a tier with lines, it begins with the input `waver`.
        """
        waver, (mdct, *rest, drawn) = carried[0], carried[bool(self.oscillators) :]
        signal, mdct = self.excitation.signal(drawn.flatten(1), mdct)
        count, frame = len(FilterState._fields), conditioning[1]
        lines: tuple[Tensor, ...] = ()
        with KeptFloors():
            sound, state = self.filter(FilterState(*rest[:count]), frame, signal)
            if self.oscillators:
                given = OscillatorState(*rest[count:]), frame, self.filter.ratio(frame), waver
                added, lines = self.oscillators(*given)
                sound = sound + added
        rows = self.before(conditioning, temperature, uniform, normal)
        return sound.T.clamp(-1, 1), mdct, *state, *lines, *rows

    def before(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        waver: Tensor | None = None,
    ) -> list[Tensor]:
        pair = self.excitation.summarise(conditioning)[:, None]
        return step_rows(temperature, uniform, normal, self.step.network.condition(pair, uniform))
