"""Running a method on a job."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import torch

from mtcrnn.errors import UserError
from mtcrnn.gram.objective import Objective
from mtcrnn.gram.optimisers import Best
from mtcrnn.gram.parts import Job, Method
from mtcrnn.gram.threads import no_spinning

Progress = Callable[[int, dict[str, float]], None]  # (steps in all, this step's weighted terms)


@dataclass(frozen=True)
class Result:
    audio: np.ndarray  # float32 [samples], or [2, samples]; from `gram.api`, [samples, 2]
    sample_rate: int
    losses: list[dict[str, float]]  # the weighted terms at each step


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the best result so far."""

    def __init__(self, result: Result) -> None:
        super().__init__()
        self.result = result


@no_spinning()
def optimise(
    method: Method,
    job: Job,
    finish: Callable[[np.ndarray], np.ndarray],
    progress: Progress | None = None,
) -> Result:
    """The sound at the lowest loss. `finish` turns [channels, samples] into the result's audio."""
    objective, steps = Objective(method, job), method.optimiser.steps
    best = Best(objective.canvas.variables)
    losses: list[dict[str, float]] = []

    def evaluate() -> float:
        terms = objective(len(losses))
        loss = sum(terms.values())
        if not losses and not math.isfinite(loss):
            raise UserError("the loss overflows at the first step. Use smaller weights.")
        best.offer(loss)
        losses.append(terms)
        if progress:
            progress(steps, terms)
        return loss

    def result() -> Result:
        best.restore()
        with torch.no_grad():
            return Result(finish(objective.canvas.audio().cpu().numpy()), job.sample_rate, losses)

    # When a term drops out, earlier losses and curvature no longer compare: a new stage begins.
    ends = {min(loss.steps or steps, steps) for loss in objective.losses}
    try:
        for first, last in pairwise(sorted({0, steps, *ends})):
            best.loss = math.inf
            method.optimiser.minimise(best.variables, evaluate, last - first)
        return result()
    except KeyboardInterrupt:
        raise Interrupted(result()) from None
