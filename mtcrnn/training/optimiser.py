"""Muon for the hidden matrices and Adam for the rest, as one optimiser.

torch.optim.Muon takes matrices only and works in bfloat16, which most laptop CPUs emulate slowly.
"""

from collections.abc import Callable
from typing import Any

import torch
from torch import Tensor, nn

MOMENTUM, SQUARE_MOMENTUM = 0.9, 0.99
NEWTON_SCHULZ = (3.4445, -4.775, 2.0315)
ADAM_LIKE_SIZE = 0.2  # the RMS of a typical Adam update, so that one learning rate serves both


def orthogonalise(matrix: Tensor, iterations: int = 4) -> Tensor:
    """Bring every singular value near 1, by Newton-Schulz iteration."""
    if matrix.shape[0] > matrix.shape[1]:
        return orthogonalise(matrix.T, iterations).T
    a, b, c = NEWTON_SCHULZ
    x = matrix / (matrix.norm() + 1e-12)
    for _ in range(iterations):
        gram = x @ x.T
        x = torch.addmm(x, torch.addmm(gram, gram, gram, beta=b, alpha=c), x, beta=a)
    return x


class Orthogonal(torch.optim.AdamW):
    def __init__(self, network: nn.Module, learning_rate: float, weight_decay: float) -> None:
        named = dict(network.named_parameters())
        hidden = [
            n for n, p in named.items() if p.ndim == 2 and "head." not in n and min(p.shape) >= 16
        ]
        groups = [
            {
                "params": [p for n, p in named.items() if n not in hidden and p.ndim == 1],
                "weight_decay": 0,
            },
            {"params": [p for n, p in named.items() if n not in hidden and p.ndim > 1]},
            {"params": [named[name] for name in hidden]},
        ]
        super().__init__(
            groups, learning_rate, (0.9, SQUARE_MOMENTUM), weight_decay=weight_decay, fused=True
        )

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        hidden = self.param_groups[-1]
        with torch.no_grad():
            for weight in hidden["params"]:
                state = self.state[weight]
                momentum = state.setdefault("momentum", torch.zeros_like(weight))
                momentum.lerp_(weight.grad, 1 - MOMENTUM)
                update = orthogonalise(weight.grad.lerp(momentum, MOMENTUM))
                weight.mul_(1 - hidden["lr"] * hidden["weight_decay"])
                weight.sub_(update, alpha=hidden["lr"] * ADAM_LIKE_SIZE * max(weight.shape) ** 0.5)
                weight.grad = None  # so that Adam passes it by
                state.setdefault("step", torch.zeros(()))
        super().step()
        return loss
