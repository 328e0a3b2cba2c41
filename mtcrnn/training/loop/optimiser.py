"""Muon for the hidden matrices and Adam for the rest, as one optimiser; or Adam alone.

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


def is_hidden_matrix(name: str, weight: Tensor) -> bool:
    return weight.ndim == 2 and min(weight.shape) >= 16 and not name.startswith("head.")


def parameter_groups(network: nn.Module, weight_decay: float) -> list[dict[str, Any]]:
    """Only the hidden matrices decay: they are what can learn a short recording by heart."""
    named = list(network.named_parameters())
    hidden = [weight for name, weight in named if is_hidden_matrix(name, weight)]
    rest = [weight for name, weight in named if not is_hidden_matrix(name, weight)]
    return [{"params": rest}, {"params": hidden, "weight_decay": weight_decay}]


def build_optimiser(
    name: str, network: nn.Module, learning_rate: float, weight_decay: float
) -> torch.optim.Optimizer:
    if name == "muon":
        return MuonAdam(network, learning_rate, weight_decay)
    groups = parameter_groups(network, weight_decay)
    return torch.optim.AdamW(groups, learning_rate, weight_decay=0.0)


class MuonAdam(torch.optim.Adam):
    """Its second group, the hidden matrices, takes Muon's step."""

    def __init__(self, network: nn.Module, learning_rate: float, weight_decay: float) -> None:
        groups = parameter_groups(network, weight_decay)
        super().__init__(groups, learning_rate, (MOMENTUM, SQUARE_MOMENTUM), fused=True)
        # Fused Adam offers to unscale mixed-precision gradients itself, which Muon would miss.
        self._step_supports_amp_scaling = False

    def step(self, closure: Callable[[], Any] | None = None) -> Any:
        loss = closure() if closure else None
        hidden = self.param_groups[1]
        with torch.no_grad():
            for weight in hidden["params"]:
                state = self.state[weight]
                if not state:  # Adam expects a step count in every state that it loads
                    state.update(momentum=torch.zeros_like(weight), step=torch.zeros(()))
                momentum = state["momentum"].lerp_(weight.grad, 1 - MOMENTUM)
                update = orthogonalise(weight.grad.lerp(momentum, MOMENTUM))
                weight.mul_(1 - hidden["lr"] * hidden["weight_decay"])
                weight.sub_(update, alpha=hidden["lr"] * ADAM_LIKE_SIZE * max(weight.shape) ** 0.5)
                weight.grad = None  # so that Adam passes it by
        super().step()
        return loss
