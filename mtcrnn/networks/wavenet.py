"""A conditional WaveNet, as another core for a tier."""

from collections.abc import Sequence

import torch
from torch import Tensor, nn


class WaveNet(nn.Module):
    """Gated causal convolutions of width 2, with residual and skip connections.

    Every layer also reads the stack's input, which carries the conditioning. The state is each
    layer's last `dilation` inputs, so training carries context between windows as a GRU does and
    generation computes nothing twice.
    """

    def __init__(self, channels: int, skip_channels: int, dilations: Sequence[int]) -> None:
        super().__init__()
        self.channels = channels
        self.dilations = list(dilations)
        self.gates = nn.ModuleList(nn.Linear(3 * channels, 2 * channels) for _ in dilations)
        self.mixes = nn.ModuleList(nn.Linear(channels, channels + skip_channels) for _ in dilations)

    def initial_state(self, batch: int) -> Tensor:
        return next(self.parameters()).new_zeros(sum(self.dilations), batch, self.channels)

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:
        """[steps, batch, channels], state -> [steps, batch, skip_channels], next state."""
        residual, skips, queues = x, x.new_zeros(()), []
        layers = zip(self.gates, self.mixes, state.split(self.dilations), strict=True)
        for gate, mix, queue in layers:
            delayed = torch.cat([queue, residual])
            queues.append(delayed[len(x) :])
            signal, opening = gate(torch.cat([delayed[: len(x)], residual, x], -1)).chunk(2, -1)
            mixed = mix(torch.tanh(signal) * torch.sigmoid(opening))
            residual = residual + mixed[..., : self.channels]
            skips = skips + mixed[..., self.channels :]
        return torch.relu(skips), torch.cat(queues)
