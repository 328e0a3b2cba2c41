"""The mixture, categorical and predictive heads, as their files in engine/ read them."""

import math

import numpy as np

from mtcrnn.audio.features import KINDS, columns
from mtcrnn.audio.filters import laguerre_basis
from mtcrnn.audio.mulaw import finest_step
from mtcrnn.errors import UserError
from mtcrnn.heads.mixture import Mixture
from mtcrnn.model import budget
from mtcrnn.model.spec import (
    LOG_GAIN_RANGE,
    LOG_SCALE_LIMIT,
    PERIOD_TAPS,
    POWER_FLOOR,
    REGRESSOR_LIMIT,
    TAP_SCALE,
)
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.container import HUGE, NONE, Writer


def write_normalisation(out: Writer, tier: Tier) -> None:
    scales = tier.normalisation
    out.arrays(scales.conditioning_floor, scales.conditioning_mean, scales.conditioning_scale)


def write_mixture(out: Writer, tier: Tier) -> None:
    net, scales, features = tier.spec.network, tier.normalisation, tier.spec.output_width
    out.ints(features, net.components, net.history, net.knots)
    out.numbers(LOG_SCALE_LIMIT)
    out.network(tier, may_quantise=True)
    write_normalisation(out, tier)
    out.dense(*Mixture(tier.spec).extra_layers(tier)[0])
    out.dense(scales.output_trend.T, scales.output_mean)
    coupling = tier.weights.get("head.coupling", np.zeros((net.components, features, features)))
    out.arrays(coupling, scales.output_bounds, scales.output_scale)
    if tier.spec.bends_by_class:
        out.arrays(scales.trend_roles)


def write_audio_tier(out: Writer, tier: Tier) -> None:
    net = tier.spec.network
    out.network(tier, may_quantise=True)
    out.ints(net.frame_units)
    out.layers(tier, *(f"steering.layers.{depth}" for depth in range(3 if net.frame_units else 1)))
    write_normalisation(out, tier)
    out.ints(net.levels)
    out.numbers(math.log(net.tail) if net.tail else -HUGE)
    out.ints(net.emphasis_order)
    out.arrays(tier.normalisation.emphasis[::-1])


def write_categorical(out: Writer, tier: Tier) -> None:
    out.ints(tier.spec.network.history, tier.spec.network.levels)
    write_audio_tier(out, tier)


def write_predictive(out: Writer, tier: Tier) -> None:
    spec, net, where = tier.spec, tier.spec.network, columns(tier.spec.inputs)
    is_bounded = spec.head.is_bounded
    if net.periodic and not (spec.pitch and spec.memory > PERIOD_TAPS):
        raise UserError("tier 1 is periodic and reads no pitch. Train it with periodic=false.")
    out.ints(net.components, spec.memory, net.history, net.periodic, net.taps)
    out.ints(where["pitch"].start if net.periodic else NONE)
    out.ints(where["rmse"].start if is_bounded else NONE)
    out.numbers(LOG_SCALE_LIMIT, *LOG_GAIN_RANGE, REGRESSOR_LIMIT, TAP_SCALE, POWER_FLOOR)
    out.numbers(finest_step(net.levels) / 2, KINDS["pitch"].floor, budget.HEADROOM)
    out.numbers(budget.credit_keep(spec) if is_bounded else 0, *budget.LOG_RMSE_RANGE)
    out.dense(laguerre_basis(net.history, net.taps, net.warp).T)
    write_audio_tier(out, tier)
