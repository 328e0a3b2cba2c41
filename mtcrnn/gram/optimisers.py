"""L-BFGS and Adam. A step is one evaluation of the loss and its gradient."""

import math
from collections import deque
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass

import torch
from torch import Tensor


class Stop(Exception):
    """Leaves torch's L-BFGS loop, which has no other way out."""


@dataclass(frozen=True)
class Lbfgs:
    steps: int
    history: int = 20

    def minimise(self, variables: list[Tensor], evaluate: Callable[[], float], steps: int) -> None:
        """A run that stalls or overflows starts again from its best point, without its history."""
        while steps > 0:
            steps -= self.run(variables, evaluate, steps)

    def run(self, variables: list[Tensor], evaluate: Callable[[], float], steps: int) -> int:
        optimiser = torch.optim.LBFGS(
            variables,
            max_iter=steps + 1,
            max_eval=steps + 1,
            history_size=self.history,
            tolerance_grad=0,
            tolerance_change=0,
            line_search_fn="strong_wolfe",
        )
        best = Best(variables)
        taken, scale = 0, 1.0

        def closure() -> float:
            nonlocal taken, scale
            loss = evaluate()
            taken += 1
            best.offer(loss)
            if taken == steps or not math.isfinite(loss):
                raise Stop
            if taken == 1:  # torch's thresholds are absolute, and the papers' losses are any size
                scale = 1e3 / max(abs(loss), 1e-20)
            for variable in variables:
                assert variable.grad is not None
                variable.grad *= scale
            return loss * scale

        with suppress(Stop, ZeroDivisionError):  # the second is a line search with no room left
            optimiser.step(closure)
        best.restore()
        return taken


@dataclass(frozen=True)
class Adam:
    """Lamadrid's rule stops it when `patience` steps change the loss by less than `tolerance`."""

    steps: int
    learning_rate: float = 0.1
    patience: int = 100
    tolerance: float = 0.0005

    def minimise(self, variables: list[Tensor], evaluate: Callable[[], float], steps: int) -> None:
        optimiser = torch.optim.Adam(variables, self.learning_rate, eps=1e-12)
        recent: deque[float] = deque(maxlen=self.patience + 1)
        for _ in range(steps):
            recent.append(evaluate())
            settled = len(recent) > self.patience and abs(recent[0] - recent[-1]) < self.tolerance
            if settled or not math.isfinite(recent[-1]):
                return
            optimiser.step()


class Best:
    """The values that the variables had at the lowest loss so far."""

    def __init__(self, variables: list[Tensor]) -> None:
        self.variables, self.loss = variables, math.inf
        self.values = [variable.detach().clone() for variable in variables]

    def offer(self, loss: float) -> None:
        if loss < self.loss:
            self.loss, self.values = loss, [each.detach().clone() for each in self.variables]

    def restore(self) -> None:
        for variable, value in zip(self.variables, self.values, strict=True):
            variable.detach().copy_(value)
