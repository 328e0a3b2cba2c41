"""The tiers: dense -> stacked GRU -> dense -> head. Tensors are [steps, batch, columns]."""

import math
from itertools import pairwise
from typing import cast

import torch
from torch import Tensor, nn

from mtcrnn.model.spec import LOG_LEVEL_RANGE, TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.networks.distributions import Distribution
from mtcrnn.networks.gru import GRU
from mtcrnn.networks.heads import CategoricalHead, MixtureHead, PredictiveHead
from mtcrnn.networks.wavenet import WaveNet

AUDIO_HEADS: dict[str, type[PredictiveHead | CategoricalHead]] = {
    "predictive": PredictiveHead,
    "categorical": CategoricalHead,
}


class TierNetwork(nn.Module):
    """What all tiers share. `steer` prepares the conditioning, and `forward` takes the steps."""

    def __init__(self, spec: TierSpec) -> None:
        super().__init__()
        net = spec.network
        self.spec = spec
        self.entry = nn.Linear(spec.entry_width, net.width)
        self.core: GRU | WaveNet = (
            GRU(net.width, net.units, net.layers)
            if net.core == "gru"
            else WaveNet(net.width, net.units, net.dilations)
        )
        self.exit = nn.Linear(net.units, net.units)

    def steer(self, conditioning: Tensor, lags: Tensor) -> tuple[Tensor, ...]:
        """Normalised conditioning frames -> tensors with a row for each step."""
        return (conditioning,)

    def trunk(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        hidden, state = self.core(x, state)
        return torch.relu(self.exit(hidden)), state


class FeatureTier(TierNetwork):
    def __init__(self, spec: TierSpec) -> None:
        super().__init__(spec)
        self.head = MixtureHead(spec)

    def forward(
        self, past: Tensor, steering: tuple[Tensor, ...], state: Tensor
    ) -> tuple[Distribution, Tensor]:
        inputs = self.head.read(past, steering[0])
        hidden, state = self.trunk(self.entry(inputs), state)
        return self.head(hidden, inputs), state


class Steering(nn.Module):
    """Projects conditioning once a frame, to the two ends of the stretch until the next frame.

    With no hidden units it is one dense layer, so interpolating between the ends equals the
    paper's linear interpolation of the conditioning. With them it reads both frames at once.
    """

    def __init__(self, conditioning: int, units: int, outputs: int) -> None:
        super().__init__()
        sizes = [2 * conditioning, units, units, 2 * outputs] if units else [conditioning, outputs]
        self.layers = nn.ModuleList(nn.Linear(*pair) for pair in pairwise(sizes))

    def start_at_level(self, level: float) -> None:
        """Begin with small outputs, and the last of them at log(level)."""
        last = cast(nn.Linear, self.layers[-1])
        with torch.no_grad():
            last.weight *= 0.1
            last.bias.zero_().view(1 if len(self.layers) == 1 else 2, -1)[:, -1] = math.log(level)

    def forward(self, frames: Tensor) -> Tensor:
        """[frames + 1, batch, conditioning] -> [frames, batch, 2, outputs]."""
        x = torch.stack([frames[:-1], frames[1:]], -2)
        if len(self.layers) == 1:
            return self.layers[0](x)
        x = torch.relu(self.layers[0](x.flatten(-2)))
        return self.layers[2](torch.relu(self.layers[1](x))).unflatten(-1, (2, -1))


class AudioTier(TierNetwork):
    def __init__(self, spec: TierSpec) -> None:
        super().__init__(spec)
        net = spec.network
        self.steering = Steering(spec.conditioning_width, net.frame_units, spec.steering_width)
        self.head = AUDIO_HEADS[net.head](spec)

    def steer(self, conditioning: Tensor, lags: Tensor) -> tuple[Tensor, ...]:
        """-> entry offsets, head offsets, log level and pitch lag, for frames * hop samples."""
        hop, width = self.spec.hop_samples, self.spec.network.width
        ends = self.steering(conditioning)
        ramp = torch.arange(hop, device=ends.device, dtype=ends.dtype) / hop
        blend = torch.stack([1 - ramp, ramp], -1)

        def between(part: Tensor) -> Tensor:
            rows = blend @ part.transpose(1, 2).flatten(2)
            return rows.view(len(ends) * hop, ends.shape[1], part.shape[-1])

        log_level = between(ends[..., -1:]).clamp(*LOG_LEVEL_RANGE)
        entry, head = between(ends[..., :width]), between(ends[..., width:-1])
        return entry, head, log_level, lags.repeat_interleave(hop, 0)

    def forward(
        self, past: Tensor, steering: tuple[Tensor, ...], state: Tensor
    ) -> tuple[Distribution, Tensor]:
        entry_offsets, head_offsets, log_level, lags = steering
        log_level = log_level.detach()  # it has a loss of its own: see `level_loss`
        inputs, regressors = self.head.read(past, log_level, lags)
        hidden, state = self.trunk(self.entry(inputs) + entry_offsets, state)
        return self.head(hidden, regressors, head_offsets, log_level), state


def level_loss(log_level: Tensor, target: Tensor) -> Tensor:
    """Least where the level is the mean size of the samples: [..., 1], [..., 1] -> [...]."""
    return (log_level + target.abs() * torch.exp(-log_level))[..., 0]


def build_network(spec: TierSpec) -> TierNetwork:
    return AudioTier(spec) if spec.is_audio else FeatureTier(spec)


def load_network(tier: Tier) -> TierNetwork:
    network = build_network(tier.spec)
    network.load_state_dict({name: torch.tensor(array) for name, array in tier.weights.items()})
    return network
