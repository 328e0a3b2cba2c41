"""The Gram matrix, and the ways in which the papers compare two of them."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import torch
from torch import Tensor

from mtcrnn.gram.parts import Features, Loss, Measure, Target

TINY = 1e-20
STRIP = 128


class GramMatrix(torch.autograd.Function):
    """Autograd does not know that both factors are one tensor, and would multiply twice."""

    @staticmethod
    def forward(ctx: Any, features: Tensor) -> Tensor:
        ctx.save_for_backward(features)
        rows, frames, filters = features.shape
        if rows > 1 or filters < 256 or features.dtype != torch.float32:
            return (features.mT @ features).float().div_(frames)
        # A large matrix is worth computing only above the diagonal.
        signal, gram = features[0], features.new_empty(filters, filters)
        for start in range(0, filters, STRIP):
            strip = signal[:, start : start + STRIP].T @ signal[:, start:]
            gram[start : start + STRIP, start:], gram[start:, start : start + STRIP] = (
                strip,
                strip.T,
            )
        return gram.div_(frames)[None]

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        (features,) = ctx.saved_tensors
        both = (gradient + gradient.mT).div_(features.shape[1]).to(features.dtype)
        if len(features) > 1:
            return features @ both
        # Filter by filter in memory, like the autocorrelation's gradient, to which it is added.
        return (both[0] @ features[0].T).T[None]


def gram_matrix(features: Tensor) -> Tensor:
    """Time-averaged products of filter pairs: [rows, frames, filters] -> [rows, filters, filters].

    With a row for each frequency this is Caracalla and Roebel's Gram tensor.
    """
    return GramMatrix.apply(features)


def blend(target: Target, statistic: Callable[[Tensor], Tensor], index: int) -> Tensor:
    """A statistic of map `index`, with an equal say for each clip."""
    return total([statistic(clip.maps[index]) for clip in target.clips]) / len(target.clips)


def total(terms: list[Tensor]) -> Tensor:
    return sum(terms[1:], terms[0])


def squared_distance(first: Tensor, second: Tensor) -> Tensor:
    return torch.nn.functional.mse_loss(first, second, reduction="sum")


@dataclass(frozen=True)
class Gram(Loss):
    """The squared distance between Gram matrices, in one of three norms.

    "relative": over the sum of the target's squares (Antognini et al.).
    "root": the square root of that (Caracalla and Roebel; Lamadrid).
    "filters": over the number of filters (Huzaifah and Wyse, equation 2).
    """

    norm: str = "relative"
    layers: int | None = None  # the first so many maps, or all
    name = "gram"

    def bind(self, target: Target) -> Measure:
        indices = range(len(target.clips[0].maps))[: self.layers]
        wanted = [blend(target, gram_matrix, index) for index in indices]
        scale = total([gram.square().sum() for gram in wanted]) + TINY
        if self.norm == "filters":
            scale = scale.new_tensor(wanted[0].shape[-1])

        def measure(features: Features) -> Tensor:
            pairs = zip(features.maps, wanted, strict=False)
            loss = (
                total([squared_distance(gram_matrix(each), gram) for each, gram in pairs]) / scale
            )
            return (loss + TINY).sqrt() if self.norm == "root" else loss

        return measure


@dataclass(frozen=True)
class BalancedGram(Loss):
    """Gram matrices about the target's mean, with their few strongest directions turned down.

    Otherwise the mean and overall loudness make up nearly all of the loss, and detail comes last.
    """

    damping: float = 2.0  # directions under this many mean eigenvalues are left as they are
    least_variance: float = 1e-6  # under this, a map is taken to be steady
    first_map_weight: float = 1.0
    layers: int | None = None
    row_floor: float = 0.1  # of a 2-D net's mean variance: quieter rows are raised no further
    name = "gram"

    def bind(self, target: Target) -> Measure:
        terms = [
            self.term(target, index) for index in range(len(target.clips[0].maps))[: self.layers]
        ]

        def measure(features: Features) -> Tensor:
            first, *rest = (term(each) for term, each in zip(terms, features.maps, strict=False))
            return total([self.first_map_weight * first, *rest])

        return measure

    def term(self, target: Target, index: int) -> Callable[[Tensor], Tensor]:
        mean = blend(target, lambda features: features.mean(1, keepdim=True), index)
        wanted = blend(target, lambda features: gram_matrix(features - mean), index)
        strengths, directions = torch.linalg.eigh(wanted.cpu().double())
        typical = strengths.mean(1, keepdim=True).clamp(min=self.least_variance)
        damped = strengths + self.damping * typical.clamp(
            min=self.row_floor * float(typical.mean())
        )
        balance = ((directions / damped[:, None]) @ directions.mT).to(wanted)
        scale = max(float((strengths / damped).square().sum()), 1.0)
        return lambda features: BalancedDistance.apply(features, mean, wanted, balance) / scale


class BalancedDistance(torch.autograd.Function):
    """The sum over rows of trace((B D)^2) + 2 s B s', in half the products that autograd takes.

    About the target's `mean`, D is the gap in Gram matrices and s that in means. B is `balance`.
    """

    @staticmethod
    def forward(
        ctx: Any, features: Tensor, mean: Tensor, wanted: Tensor, balance: Tensor
    ) -> Tensor:
        centred = features - mean
        gap, shift = gram_matrix(centred).sub_(wanted), centred.mean(1, keepdim=True).float()
        rough = balance.to(features.dtype)
        slope, pull = rough @ gap.to(features.dtype) @ rough, shift @ balance
        ctx.save_for_backward(centred, slope, pull)
        return gap.mul_(slope).sum() + 2 * (pull * shift).sum()

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        centred, slope, pull = ctx.saved_tensors
        factor = 4 * float(gradient) / centred.shape[1]
        result = torch.baddbmm(pull.to(slope.dtype), centred, slope, beta=factor, alpha=factor)
        return result, None, None, None
