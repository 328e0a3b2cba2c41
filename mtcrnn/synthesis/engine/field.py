"""A field model's heads, as their files in engine/ read them.

Tables are taken from the array reference, so they are worked out in one place.
"""

import math

import numpy as np

from mtcrnn.audio.features import KINDS
from mtcrnn.heads import codebook, subband
from mtcrnn.model import field
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.container import NONE, Writer
from mtcrnn.synthesis.field import codes, excitation, joins
from mtcrnn.synthesis.field import filter as filtering
from mtcrnn.synthesis.field.arrays import BoxMeans, NumpyOps
from mtcrnn.synthesis.field.oscillators import Oscillators


def write_codebook(out: Writer, tier: Tier) -> None:
    step, spec, weights = codes.CodeStep(tier, NumpyOps()), tier.spec, tier.weights
    options = step.options
    out.ints(options.codes, options.rank, options.phrase_frames, spec.output_width)
    out.ints(step.envelope, step.inputs, codebook.KNOTS, codebook.HERDED, codebook.NEIGHBOURS)
    out.numbers(field.JUMP_FLAG, codes.MOST_BIAS, codes.PATIENCE, codes.MOST_BOOST_DB)
    out.numbers(codes.HOME_INERTIA)
    out.numbers(options.herding, options.fatigue, step.forgetting, step.tail, codes.NO_JUMP)
    out.network(tier)
    out.layers(tier, "head.jump")
    out.dense(weights["book.prospects"])
    out.dense(step.swell_shapes.T if step.inputs else np.zeros((step.envelope, 0)))
    out.dense(np.concatenate([step.squared_homes, step.homes]).T, -step.unused)
    out.byte_array(weights["book.vectors"])
    out.int_array(weights["book.neighbours"])
    out.arrays(weights["head.hazard"], weights["head.embedding"], weights["book.scale"])
    out.arrays(weights["book.homes"], weights["book.statistics"], step.trend)
    out.arrays(step.tiring, step.unused, step.log_shares, step.is_rare)
    out.arrays(step.mean, step.scale, step.precision, step.is_read)
    out.arrays(step.seen_range)
    write_join(out, step.join)


def write_join(out: Writer, join: joins.Join) -> None:
    out.numbers(joins.FASTEST_RISE, joins.ONSET, joins.LEVEL_LIMIT)
    out.arrays(join.mean, join.release)
    for blur in joins.blurs(len(join.mean)):
        shares = np.diag(blur)  # since the middle tap is 1
        taps = blur[0] / shares
        out.arrays(np.concatenate([taps[:0:-1], taps]), shares)
    out.arrays(*join.chance)


def write_subband(out: Writer, tier: Tier) -> None:
    head, net, around = tier.spec.head, tier.spec.network, excitation.Excitation(tier, NumpyOps())
    assert isinstance(head, subband.Subband)
    out.ints(field.STEPS_PER_FRAME, head.entry_width, net.components)
    out.ints(len(around.mean), net.frame_units)
    out.numbers(field.ENERGY_FLOOR, field.FULL_SCALE, field.LOG_VARIANCE_LIMIT)
    out.numbers(excitation.SUMMARY_LIMIT)
    out.network(tier)
    out.ints(len(around.pooling))
    out.dense((around.pooling / around.deviation).T, -around.mean / around.deviation)
    out.layers(tier, "frames.0", "frames.2")
    out.dense(around.basis.T)
    out.ints(net.levels)
    out.int_array(head.groups)
    out.arrays(1 / np.bincount(head.groups), tier.weights["head.shapes"])
    write_filter(out, filter := filtering.Filter(tier, NumpyOps()))
    if out.version > 1:
        out.ints(filter.transposition.start if filter.transposition else NONE)
        out.ints(field.ORDERS if tier.spec.pitch else 0)
    if tier.spec.pitch:
        write_oscillators(out, Oscillators(tier, NumpyOps()))


def write_oscillators(out: Writer, bank: Oscillators) -> None:
    out.ints(bank.where["pitch"].start, bank.where["orders"].start, len(bank.resonance))
    out.numbers(KINDS["pitch"].floor, bank.drift, bank.flutter_db, bank.ceiling, bank.memory)
    out.numbers(bank.lowest, bank.points)
    out.arrays(bank.ratios, bank.resonance, bank.gains, bank.angles, bank.ramp)


def write_filter(out: Writer, filter: filtering.Filter) -> None:
    voicing, mean_balance = filter.voicing, filter.mean[filter.where["balance"]]
    out.ints(filter.window, len(filter.smoothing), len(filter.contrast), len(mean_balance))
    out.numbers(filter.log_ceiling, filtering.CONTRAST_LIMIT)
    out.numbers(*filtering.LEVEL_LIMITS, *filtering.DETAIL_LIMITS)
    for grid in filter.to_bins, filter.stereo_to_bands, filter.detail_to_bins:
        out.int_array(grid.below)
        out.arrays(grid.share)
    write_box_means(out, filter.band_means)
    out.dense(filter.smoothing.T)
    out.arrays(voicing["sharpness"], voicing["attack"], voicing["flattening"])
    out.arrays(voicing["spread"], mean_balance, filter.contrast)
    out.arrays(filter.background, *filter.fine, *filter.sides, filter.correlation)
    out.arrays(filter.analysis, filter.synthesis, filter.short_window)
    out.arrays(filter.peak_weights / filtering.FULL_SCALE)

    hops = filter.window / filter.hop
    out.ints(filter.tone_bins)
    out.numbers(filtering.TONE_RAMP, -filtering.HANN_SPREAD * hops / (8 * math.pi), 0.5 / hops)
    write_box_means(out, filter.surroundings)
    out.arrays(filter.to_bins(voicing["tone_threshold"])[: filter.tone_bins])


def write_box_means(out: Writer, boxes: BoxMeans) -> None:
    out.int_array(boxes.first)
    out.int_array(boxes.last)
    out.arrays(boxes.share)
