"""Where a control stops acting, outside its trained range.

A tier's generated frames are bounded around its trend, but the trend is a line and has no end. So
a control goes on only while the trend stays near the trained sound. One with no trend, such as a
rate that moves events and not their level, goes on much further.
"""

import math
from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.features import MEL_BANDS, columns
from mtcrnn.controls.spec import Control
from mtcrnn.model.tier import Tier

Limits = dict[str, tuple[float, float]]

# How far the trend may go past the trained range, with all controls together.
SPARE_DB = 1.5
SPARE_SHARE = 0.25  # of each feature's usual range
TRENDED_REACH = 0.5  # in trained ranges, for each control
DB_PER_UNIT = {"rmse": 20 / math.log(10), "level": 20 / math.log(10), "mfcc": MEL_BANDS**-0.5}
SEARCH_STEP = 0.01  # of the trained range


def saturation(tiers: Sequence[Tier]) -> Limits:
    """For a model's tiers, each continuous control's lowest and highest value that still acts."""
    limits: Limits = {}
    for tier in tiers:  # the top tier's controls are the model's
        limits |= control_limits(tier, tiers)
    for spec in (tier.spec for tier in tiers):
        limits |= {c.name: own for c in spec.controls if (own := spec.head.own_limits(c))}
    return limits


def control_limits(tier: Tier, chain: Sequence[Tier]) -> Limits:
    """What `tier` clips its controls to. Tiers that were trained on one control stop together."""
    limits: Limits = {}
    for control in tier.spec.controls:
        if own := tier.spec.head.own_limits(control):
            limits[control.name] = own
        elif not control.classes:
            readers = [other for other in (tier, *chain) if control in other.spec.controls]
            limits[control.name] = (
                max(_furthest(reader, control, -1) for reader in readers),
                min(_furthest(reader, control, 1) for reader in readers),
            )
    return limits


def conditioning_limits(tier: Tier, chain: Sequence[Tier]) -> np.ndarray:
    """`control_limits` for every column of the conditioning: [2, conditioning]."""
    bounds = np.outer([-np.inf, np.inf], np.ones(tier.spec.conditioning_width))
    for name, limits in control_limits(tier, chain).items():
        bounds[:, _column(tier, name)] = limits
    return bounds


def _column(tier: Tier, name: str) -> int:
    controls = tier.spec.controls
    before = controls[: [control.name for control in controls].index(name)]
    return tier.spec.input_width + sum(control.width for control in before)


def _furthest(tier: Tier, control: Control, direction: int) -> float:
    spec, scales = tier.spec, tier.normalisation
    edge, reach = control.high if direction > 0 else control.low, spec.head.control_reach
    span = direction * (control.high - control.low)
    if not scales.output_trend.any():
        return edge + reach * span
    values = edge + span * np.arange(0, min(reach, TRENDED_REACH) + 1e-9, SEARCH_STEP)
    classes = np.diag(scales.trend_roles)[scales.trend_roles > 0]  # each with its own bends
    conditioning = np.zeros((len(values), max(len(classes), 1), spec.conditioning_width))
    conditioning += classes if len(classes) else 0
    conditioning[..., _column(tier, control.name)] = values[:, None]
    trend = scales.baseline(scales.conditioning(conditioning))
    spare = SPARE_SHARE * np.maximum(np.ptp(scales.output_range, axis=0), scales.output_scale)
    for name, where in columns(spec.outputs).items():
        if name in DB_PER_UNIT:
            spare[where.start] = min(spare[where.start], SPARE_DB / DB_PER_UNIT[name])
    sharers = sum(not other.classes for other in spec.controls)
    near = (np.abs(trend - trend[0]) <= spare / sharers).all(axis=(1, 2))
    return float(values[np.logical_and.accumulate(near)][-1])
