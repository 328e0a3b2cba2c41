"""A tier's own map between physical units and the numbers that its network sees.

`xp` is numpy, or torch when the export traces the same code.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np

from mtcrnn.audio.features import KINDS, columns
from mtcrnn.model.spec import PERIOD_TAPS, TierSpec

Shapes = dict[str, tuple[int, ...]]


@dataclass(frozen=True)
class Normalisation:
    """Features are on the scale of `audio.features.compress`; conditioning ends in the controls."""

    conditioning_floor: np.ndarray  # where it is above 0, a column is read as log(value + floor)
    conditioning_mean: np.ndarray
    conditioning_scale: np.ndarray
    input_range: np.ndarray  # usual lowest and highest, for matching ranges between models
    output_mean: np.ndarray
    output_trend: np.ndarray  # how the mean moves with each column of `trend_terms`
    output_scale: np.ndarray
    output_range: np.ndarray
    output_bounds: np.ndarray  # normalised; generated frames are kept within them
    emphasis: np.ndarray  # audio is filtered by this, which also brings it within -1..1
    # If the trend bends by class: 1 for a class's column, -1 for the control that it bends along.
    trend_roles: np.ndarray = field(default_factory=lambda: np.zeros(0, np.float32))

    @staticmethod
    def shapes(spec: TierSpec) -> Shapes:
        outputs = spec.output_width
        roles = {"trend_roles": (spec.conditioning_width,)} if spec.bends_by_class else {}
        return roles | {
            "conditioning_floor": (spec.conditioning_width,),
            "conditioning_mean": (spec.conditioning_width,),
            "conditioning_scale": (spec.conditioning_width,),
            "input_range": (2, spec.input_width),
            "output_mean": (outputs,),
            "output_trend": ((1 + spec.network.knots) * spec.conditioning_width, outputs),
            "output_scale": (outputs,),
            "output_range": (2, outputs),
            "output_bounds": (2, outputs),
            "emphasis": (spec.network.emphasis_order + 1,),
        }

    def conditioning(self, values: Any, xp: Any = np) -> Any:
        """[..., conditioning] -> normalised. Absurd control values stop short of overflow."""
        values = take_logs(values, self.conditioning_floor, xp)
        normalised = (values - self.conditioning_mean) / self.conditioning_scale
        return xp.asarray(normalised.clip(-100, 100), dtype=xp.float32)

    def baseline(self, conditioning: np.ndarray) -> np.ndarray:
        """The mean output under normalised conditioning: [..., conditioning] -> [..., outputs]."""
        result, width = self.output_mean, conditioning.shape[-1]
        knots = len(self.output_trend) // width - 1
        for i, term in enumerate(trend_terms(conditioning, knots, self.trend_roles)):
            # Not a matrix product, whose rounding would depend on the number of frames.
            result = result + (term[..., None] * self.output_trend[i * width :][:width]).sum(-2)
        return result

    def normalise(self, outputs: np.ndarray, conditioning: np.ndarray) -> np.ndarray:
        return ((outputs - self.baseline(conditioning)) / self.output_scale).astype(np.float32)

    def restore(self, outputs: np.ndarray, conditioning: np.ndarray) -> np.ndarray:
        return outputs * self.output_scale + self.baseline(conditioning)


def trend_terms(
    conditioning: np.ndarray, knots: int, roles: np.ndarray | None = None
) -> list[np.ndarray]:
    """The conditioning and its distance from even knots in -1..1. Their sums are bent lines.

    With `roles`, a class's column holds the control's distance while it is that class, else 0.
    """
    places = [2 * (knot + 1) / (knots + 1) - 1 for knot in range(knots)]
    distances = [abs(conditioning - place) for place in places]
    if roles is None or not len(roles):
        return [conditioning, *distances]
    is_class, is_along = roles.clip(min=0), (-roles).clip(min=0)
    return [conditioning] + [
        (1 - is_class) * each + is_class * conditioning * (is_along * each).sum(-1)[..., None]
        for each in distances
    ]


def take_logs(values: Any, floor: Any, xp: Any = np) -> Any:
    if xp is np and not floor.any():
        return values
    return xp.where(floor > 0, xp.log(values.clip(min=0) + floor + (floor <= 0)), values)


def pitch_lags(spec: TierSpec, conditioning: Any, xp: Any = np) -> Any:
    """The period in samples between each pair of frames, from conditioning not yet normalised.

    [frames + 1, voices, conditioning] -> [frames, voices]; zeros unless the tier is periodic.
    """
    if not (spec.network.periodic and spec.pitch):
        return xp.zeros(conditioning[1:].shape[:-1], dtype=xp.float32)
    pitch = conditioning[..., columns(spec.inputs)["pitch"].start]
    hertz = xp.exp(((pitch[:-1] + pitch[1:]) / 2).clip(max=20)) - KINDS["pitch"].floor
    lags = spec.sample_rate / hertz.clip(min=1)
    return xp.asarray(lags.clip(PERIOD_TAPS // 2 + 1, spec.memory - PERIOD_TAPS), dtype=xp.float32)
