"""A tier as the modules that are traced, each for one voice."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
import torch
from torch import Tensor, nn

from mtcrnn.model.normalisation import Normalisation, pitch_lags
from mtcrnn.model.saturation import conditioning_limits
from mtcrnn.model.tier import Tier
from mtcrnn.networks.tiers import load_network
from mtcrnn.synthesis.kernels import deemphasise
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE


class TriangularInverse(torch.overrides.TorchFunctionMode):
    """Stands in for `linalg.inv`, which ONNX lacks, on a mixture's unit triangular coupling.

    On such matrices Newton's iteration is exact after log2(size) steps. It folds to a constant.
    """

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is not torch.linalg.inv:
            return func(*args, **(kwargs or {}))
        matrices, size = args[0].double(), args[0].shape[-1]
        inverse = unit = torch.eye(size, dtype=torch.float64)
        for _ in range(size.bit_length()):
            inverse = inverse @ (2 * unit - matrices @ inverse)
        return inverse.float()


class SamplingStep(nn.Module):
    """One step of the network, and a draw from the distribution that it gives."""

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        self.spec = tier.spec
        self.network = load_network(tier).requires_grad_(False)
        for name, array in vars(tier.normalisation).items():
            self.register_buffer(name, torch.tensor(array, dtype=torch.float32))
        self.register_buffer("limits", torch.tensor(conditioning_limits(tier, chain)).float())

    @property
    def scales(self) -> Normalisation:
        """The tier's own, over tensors."""
        return Normalisation(
            **{name: getattr(self, name) for name in Normalisation.shapes(self.spec)}
        )

    def normalised(self, conditioning: Tensor) -> Tensor:
        """Physical units, with controls saturated -> the network's scale."""
        low, high = self.get_buffer("limits")
        return self.scales.conditioning(conditioning.maximum(low).minimum(high), torch)

    def forward(
        self,
        state: Tensor,
        past: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        *conditioned: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """-> next state, next past, and the draw: [1, 1, columns], on the network's scale."""
        distribution, state = self.network(past, conditioned, state)
        with TriangularInverse():
            drawn = distribution.sample(uniform, normal, temperature)
        if not self.spec.is_audio:
            low, high = self.get_buffer("output_bounds")
            drawn = drawn.maximum(low).minimum(high)
        return state, torch.cat([past[1:], drawn]), drawn


class FeatureFrame(nn.Module):
    """One frame of an upper tier, on the scale that tiers exchange."""

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        self.step = SamplingStep(tier, chain)

    def forward(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        state: Tensor,
        past: Tensor,
    ) -> tuple[Tensor, Tensor, Tensor]:
        """-> features [columns], next state, next past."""
        frame = self.step.normalised(conditioning)[None]
        temperature = temperature.clamp(min=LOWEST_TEMPERATURE)
        state, past, drawn = self.step(state, past, temperature, uniform[None], normal[None], frame)
        return self.step.scales.restore(drawn, frame)[0, 0], state, past  # type: ignore


def padded_emphasis(tier: Tier) -> np.ndarray:
    """A tap of zero gives the filter a state even at order 0, so that no tensor is empty."""
    emphasis = tier.normalisation.emphasis.astype(np.float64)
    return np.pad(emphasis, (0, int(len(emphasis) == 1)))


def loop_rows(
    step: SamplingStep, conditioning: Tensor, temperature: Tensor, uniform: Tensor, normal: Tensor
) -> list[Tensor]:
    frames = conditioning[:, None]
    lags = pitch_lags(step.spec, frames, torch)
    conditioned = step.network.condition(step.normalised(frames), lags)
    return step_rows(temperature, uniform, normal, conditioned)


def step_rows(
    temperature: Tensor, uniform: Tensor, normal: Tensor, conditioned: Sequence[Tensor]
) -> list[Tensor]:
    """An audio `SamplingStep`'s arguments from the temperature on, with a first axis of steps."""
    temperatures = temperature.clamp(min=LOWEST_TEMPERATURE).expand(len(uniform))
    rows = (temperatures, uniform[:, None], normal[:, None], *conditioned)
    return [part[:, None] for part in rows]


class AudioFrame(nn.Module):
    """What the audio tier does once a frame, before and after the loop over its samples."""

    response: Tensor
    ringing: Tensor

    def __init__(self, tier: Tier, chain: Sequence[Tier] = ()) -> None:
        super().__init__()
        self.spec, self.step = tier.spec, SamplingStep(tier, chain)
        emphasis = padded_emphasis(tier)
        order = len(emphasis) - 1
        tapes = np.eye(order + 1, order + tier.spec.hop_samples)
        for tape in tapes:
            deemphasise(tape, emphasis[::-1].copy())
        self.register_buffer("ringing", torch.tensor(tapes[:-1, order:]).float())
        self.register_buffer("response", torch.tensor(tapes[-1, order:]).float().flip(0))

    def forward(
        self,
        conditioning: Tensor,
        temperature: Tensor,
        uniform: Tensor,
        normal: Tensor,
        tail: Tensor,
        drawn: Tensor,
    ) -> tuple[Tensor, ...]:
        """-> samples, next tail, then the loop's inputs. `drawn` stands for the loop's output."""
        return *self.after(drawn, tail), *self.before(conditioning, temperature, uniform, normal)

    def before(
        self, conditioning: Tensor, temperature: Tensor, uniform: Tensor, normal: Tensor
    ) -> list[Tensor]:
        return loop_rows(self.step, conditioning, temperature, uniform, normal)

    def after(self, drawn: Tensor, tail: Tensor) -> tuple[Tensor, Tensor]:
        """De-emphasis with no loop: the frame's own response, plus the ringing of earlier sound."""
        padded = nn.functional.pad(drawn.view(1, 1, -1), (len(drawn) - 1, 0))
        audio = torch.conv1d(padded, self.response[None, None])[0, 0] + tail @ self.ringing
        return audio.clamp(-1, 1), torch.cat([tail, audio])[len(audio) :]

    def lags(self, frames: Tensor) -> Tensor:
        return pitch_lags(self.spec, frames, torch)
