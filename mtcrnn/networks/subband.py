"""Tier 1 of a field model: a GRU that draws all sub-bands of an excitation at each step."""

from dataclasses import dataclass
from typing import Protocol, cast

import numpy as np
import torch
from torch import Tensor, nn

from mtcrnn.model.field import (
    ENERGY_FLOOR,
    FULL_SCALE,
    LOG_VARIANCE_LIMIT,
    STEPS_PER_FRAME,
    SUMMARY,
)
from mtcrnn.model.spec import TierSpec
from mtcrnn.networks.base import Arrays, BaseNetwork
from mtcrnn.networks.distributions import Distribution, choose, mulaw_decode, mulaw_encode
from mtcrnn.networks.gru import GRU

MOST_WEIGHT = 3  # sub-bands that a group counts for, or the top octave would decide every step


@dataclass
class ScaleMixture(Distribution):
    """Zero-mean Gaussians, one component for all sub-bands: that is what makes a click."""

    logits: Tensor  # [..., components]
    log_variances: Tensor  # [..., groups]
    shapes: Tensor  # [components, groups], added to those
    groups: Tensor  # [sub-bands]: each one's group
    means: Tensor  # [sub-bands, groups]: averages over each group
    levels: int

    def nll(self, target: Tensor) -> Tensor:
        """Nats for each sample, less those of a unit Gaussian's bins: [..., sub-bands] -> [...]."""
        counts = (self.means > 0).sum(0).clamp(max=MOST_WEIGHT).to(target.dtype)
        scaled = (target**2 @ self.means) * counts * torch.exp(-self.log_variances)
        misfits = 0.5 * (scaled @ torch.exp(-self.shapes).T + self.shapes @ counts)
        joint = torch.logsumexp(torch.log_softmax(self.logits, -1) - misfits, -1)
        return (0.5 * self.log_variances @ counts - joint) / counts.sum() - 0.5

    def sample(self, uniform: Tensor, normal: Tensor, temperature: float | Tensor) -> Tensor:
        chosen = choose(self.logits, uniform, temperature)[..., 0]
        log_variances = (self.log_variances + self.shapes[chosen]).clamp(max=LOG_VARIANCE_LIMIT)
        values = normal * torch.exp(0.5 * log_variances).index_select(-1, self.groups) / FULL_SCALE
        return FULL_SCALE * mulaw_decode(mulaw_encode(values, self.levels), self.levels)


class SubbandLayout(Protocol):
    """What the network asks of its spec's head."""

    spec: TierSpec
    groups: np.ndarray
    entry_width: int
    parameter_width: int


class SubbandHead(nn.Module):
    groups: Tensor
    means: Tensor

    def __init__(self, head: SubbandLayout) -> None:
        super().__init__()
        net = head.spec.network
        self.levels = net.levels
        self.project = nn.Linear(net.units, head.parameter_width)
        louder = torch.linspace(-0.5, 1, net.components)[:, None]
        self.shapes = nn.Parameter(louder + 0.3 * torch.randn(net.components, head.entry_width))
        members = np.eye(head.entry_width, dtype=np.float32)[head.groups]
        self.register_buffer("groups", torch.tensor(head.groups), persistent=False)
        self.register_buffer("means", torch.tensor(members / members.sum(0)), persistent=False)
        with torch.no_grad():
            self.project.weight *= 0.1

    def read(self, past: Tensor) -> Tensor:
        return torch.log(past**2 @ self.means + ENERGY_FLOOR)

    def forward(self, hidden: Tensor) -> ScaleMixture:
        logits, log_variances = self.project(hidden).split(list(self.shapes.shape), -1)
        bounded = log_variances.clamp(-2 * LOG_VARIANCE_LIMIT, LOG_VARIANCE_LIMIT)
        return ScaleMixture(logits, bounded, self.shapes, self.groups, self.means, self.levels)


class SubbandTier(BaseNetwork):
    def __init__(self, spec: TierSpec) -> None:
        super().__init__(spec)
        net, head = spec.network, cast(SubbandLayout, spec.head)
        self.frames = nn.Sequential(
            nn.Linear(2 * sum(SUMMARY.values()), net.frame_units),
            nn.ReLU(),
            nn.Linear(net.frame_units, 2 * net.width),
        )
        self.entry = nn.Linear(spec.entry_width, net.width)
        self.core = GRU(net.width, net.units, net.layers)
        self.exit = nn.Linear(net.units, net.units)
        self.head = SubbandHead(head)
        self.filter = Arrays(spec, "filter")

    def initial_state(self, batch: int) -> Tensor:
        return self.core.initial_state(batch)

    def condition(self, conditioning: Tensor, lags: Tensor) -> tuple[Tensor, ...]:
        """Summaries of [frames + 1] -> offsets of the entry layer, in a line through each frame."""
        start, end = self.frames(torch.cat([conditioning[:-1], conditioning[1:]], -1)).chunk(2, -1)
        ramp = torch.arange(STEPS_PER_FRAME, device=start.device)[:, None, None] / STEPS_PER_FRAME
        return ((start[:, None] + ramp.to(start.dtype) * (end - start)[:, None]).flatten(0, 1),)

    def forward(
        self, past: Tensor, conditioning: tuple[Tensor, ...], state: Tensor
    ) -> tuple[ScaleMixture, Tensor]:
        hidden, state = self.core(self.entry(self.head.read(past)) + conditioning[0], state)
        return self.head(torch.relu(self.exit(hidden))), state
