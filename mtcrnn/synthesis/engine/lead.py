"""The tables of engine/lead.h, by which a field model's level follows a live control at once."""

import math

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB, centres_hz
from mtcrnn.audio.frames import hann
from mtcrnn.heads.codebook import KNOTS
from mtcrnn.model.folder import JoinedTiers
from mtcrnn.synthesis.engine.container import Writer
from mtcrnn.synthesis.field.columns import control_columns, immediate_controls, mean_of

EASING_SECONDS = 0.002


def control_levels(model: JoinedTiers) -> np.ndarray:
    """[controls, KNOTS]: the log amplitude that tier 2's trend gives the mean spectrum."""
    audio, upper = model.tiers[:2]
    spec, bands = upper.spec, upper.spec.outputs[0]
    hertz = centres_hz(bands.name, bands.size)
    widths = np.gradient(hertz) * (hertz < model.sample_rate / 2)
    powers = widths * np.exp(NATS_PER_DB * mean_of(audio, bands).astype(float))
    trend = np.exp(NATS_PER_DB * upper.weights["book.trend"].astype(float))
    levels = np.zeros((len(model.controls), KNOTS))
    for control, where in control_columns(spec).items():
        # Lines follow their label at once, and need no lead.
        is_plain = control.default is None and control.name not in immediate_controls(model.tiers)
        if is_plain and control in model.controls and not control.classes:
            column = spec.input_width + where.start - spec.output_width
            levels[model.controls.index(control)] = 0.5 * np.log(
                trend[..., column] @ powers / powers.sum()
            )
    return levels


def write_lead(out: Writer, model: JoinedTiers) -> None:
    """Nothing, unless tier 1 lags, and tier 2 has a trend and a frame for each of its frames."""
    spec, upper = model.tiers[0].spec, model.tiers[1:2]
    if not (spec.head.delay_samples and upper and "book.trend" in upper[0].weights):
        return
    if upper[0].spec.frame_rate_hz == spec.frame_rate_hz:
        window = spec.head.delay_samples + spec.hop_samples // 2
        shares = np.square(hann(window))
        out.ints(window // spec.hop_samples, KNOTS)
        out.numbers(math.exp(-1 / (EASING_SECONDS * spec.sample_rate)))
        out.arrays(shares * spec.hop_samples / shares.sum(), control_levels(model))
