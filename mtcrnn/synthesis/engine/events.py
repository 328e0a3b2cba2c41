"""The events head, as engine/events.c reads it. Tables are taken from the array reference."""

import numpy as np

from mtcrnn.audio.features import KINDS
from mtcrnn.heads.events import CEILING_BANDS, CEILING_DB, VARIED
from mtcrnn.model.findings import has_events
from mtcrnn.model.tier import Tier, learnt_tier
from mtcrnn.synthesis.engine.container import Writer
from mtcrnn.synthesis.engine.field import write_codebook
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.events import EventStep
from mtcrnn.synthesis.field.playheads import TAPS, Playhead


def write_events(out: Writer, tier: Tier) -> None:
    step = EventStep(tier, NumpyOps())
    out.ints(step.labels_end)
    write_codebook(out, learnt_tier(tier))
    write_playhead(out, step.playhead)
    for column, rest in zip(step.knobs, step.rests, strict=True):
        out.ints(column)
        out.numbers(rest)
    out.ints(has_events(tier))
    out.arrays(step.trained, step.not_cue, step.leads)
    out.int_array(tier.weights["book.followers"])
    for curve in step.blend, step.rate, step.pitch:
        out.ints(len(curve.values) if curve else 0)
        if curve:
            out.ints(curve.column)
            out.arrays(curve.values, curve.results)
    if clock := step.clock:
        out.numbers(clock.stretch, clock.frame_seconds, clock.period_seconds, clock.last_place)
        out.numbers(clock.power, clock.log_mean)
        out.arrays(clock.places)
    if step.pitch:
        out.ints(len(step.orders))
        out.numbers(KINDS["pitch"].floor, step.gliding)
        out.arrays(step.orders, step.order_trend)


def write_playhead(out: Writer, playhead: Playhead) -> None:
    middles = playhead.under.reshape(-1, len(TAPS))[:, len(TAPS) // 2]
    out.ints(len(middles), playhead.sides, CEILING_BANDS)
    out.numbers(CEILING_DB[1], *(playhead.varied[name] for name in VARIED))
    out.byte_array(playhead.ceilings)
    out.int_array(middles)
    out.arrays(playhead.pauses, playhead.is_sharp, playhead.background, playhead.semitone)
    out.arrays(playhead.usual_image)
    out.dense(np.transpose(playhead.colours))
    out.int_array(playhead.to_sides.below)
    out.arrays(playhead.to_sides.share)
