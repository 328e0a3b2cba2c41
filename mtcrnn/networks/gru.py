"""A GRU that trains quickly on a CPU."""

from typing import Any

import torch
from torch import Tensor, nn

from mtcrnn.compiled.products import TILE_COLUMNS, TILE_ROWS
from mtcrnn.networks import recurrence

MOST_FUSED_UNITS = 256  # past this the weights outgrow the cache, and torch's threads do better


def _arrays(*tensors: Tensor) -> list[Any]:
    return [tensor.detach().contiguous().numpy() for tensor in tensors]


class FusedLayer(torch.autograd.Function):
    """[steps, batch, inputs], [batch, units] -> [steps, batch, units]."""

    @staticmethod
    def forward(
        ctx: Any, x: Tensor, state: Tensor, w_ih: Tensor, w_hh: Tensor, b_ih: Tensor, b_hh: Tensor
    ) -> Tensor:
        steps, (batch, units) = len(x), state.shape
        hidden = x.new_empty(steps + 1, batch, units)
        hidden[0] = state
        gates, work = x.new_empty(steps, batch, 4, units), x.new_empty(2, batch, 3 * units)
        biases = torch.stack([b_ih, b_hh])
        recurrence.forward(*_arrays(x, w_ih.T, w_hh.T, biases, hidden, gates, work))
        ctx.save_for_backward(x, w_ih, w_hh, hidden, gates)
        return hidden[1:]

    @staticmethod
    def backward(ctx: Any, d_output: Tensor) -> tuple[Tensor, ...]:  # type: ignore[override]
        x, w_ih, w_hh, hidden, _ = ctx.saved_tensors
        gradients = [x.new_zeros(like.shape) for like in (x, hidden[0], w_ih, w_hh)]
        d_biases, work = x.new_zeros(2, len(w_hh)), x.new_empty(2, x.shape[1], len(w_hh))
        recurrence.backward(*_arrays(*ctx.saved_tensors, d_output, *gradients, d_biases, work))
        return *gradients, d_biases[0], d_biases[1]


class GRU(nn.GRU):
    """`nn.GRU` with the same weights, and a compiled recurrence wherever that applies."""

    def initial_state(self, batch: int) -> Tensor:
        return self.get_parameter("bias_hh_l0").new_zeros(self.num_layers, batch, self.hidden_size)

    def spread_memory(self, longest_steps: float) -> None:
        """Start the units with time constants from 1 to `longest_steps` (chrono initialisation)."""
        update = slice(self.hidden_size, 2 * self.hidden_size)
        with torch.no_grad():
            for layer in range(self.num_layers):
                self.get_parameter(f"bias_ih_l{layer}")[update].uniform_(1, longest_steps).log_()

    def is_fused(self, x: Tensor) -> bool:
        return (
            x.device.type == "cpu"
            and x.dtype == torch.float32
            and len(x) > 1
            and x.shape[1] % TILE_ROWS == 0
            and self.input_size % TILE_COLUMNS == self.hidden_size % TILE_COLUMNS == 0
            and self.hidden_size <= MOST_FUSED_UNITS
        )

    def forward(self, x: Tensor, state: Tensor) -> tuple[Tensor, Tensor]:  # type: ignore[override]
        """[steps, batch, inputs], [layers, batch, units] -> [steps, batch, units], next state."""
        if not self.is_fused(x):
            return super().forward(x, state.to(x.dtype))
        last = []
        for layer_state, weights in zip(state, self.all_weights, strict=True):
            x = FusedLayer.apply(x, layer_state, *weights)
            last.append(x[-1])
        return x, torch.stack(last)
