"""The tables of engine/lead.h, by which a field model's level follows a live control at once."""

import math

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB, centres_hz
from mtcrnn.audio.frames import hann
from mtcrnn.export.engine_file import Writer
from mtcrnn.export.engine_wiring import is_codebook
from mtcrnn.heads.codebook import KNOTS
from mtcrnn.heads.subband import Subband
from mtcrnn.synthesis.field.chain import control_columns, mean_of
from mtcrnn.synthesis.model import Model

EASING_SECONDS = 0.002


def control_levels(model: Model) -> np.ndarray:
    """[controls, KNOTS]: the log amplitude that tier 2's trend gives the mean spectrum."""
    audio, upper = model.tiers[:2]
    spec, bands = upper.spec, upper.spec.outputs[0]
    hertz = centres_hz(bands.name, bands.size)
    widths = np.gradient(hertz) * (hertz < model.sample_rate / 2)
    powers = widths * np.exp(NATS_PER_DB * mean_of(audio, bands).astype(float))
    trend = np.exp(NATS_PER_DB * upper.weights["book.trend"].astype(float))
    levels = np.zeros((len(model.controls), KNOTS))
    for control, where in control_columns(spec).items():
        if control in model.controls and not control.classes:
            column = spec.input_width + where.start - spec.output_width
            levels[model.controls.index(control)] = 0.5 * np.log(
                trend[..., column] @ powers / powers.sum()
            )
    return levels


def write_lead(out: Writer, model: Model) -> None:
    """Nothing, unless tier 2 makes a frame for each of the filter's."""
    spec, head = model.tiers[0].spec, model.tiers[0].spec.head
    if not (isinstance(head, Subband) and model.tiers[1:] and is_codebook(model.tiers[1])):
        return
    if model.tiers[1].spec.frame_rate_hz == spec.frame_rate_hz:
        shares = np.square(hann(head.window))
        out.ints(head.window // spec.hop_samples, KNOTS)
        out.numbers(math.exp(-1 / (EASING_SECONDS * spec.sample_rate)))
        out.arrays(shares * spec.hop_samples / shares.sum(), control_levels(model))
