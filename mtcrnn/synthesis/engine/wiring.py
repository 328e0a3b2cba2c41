"""Where each column of a tier's conditioning comes from: what the chains decide as they play."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from mtcrnn.audio.features import Feature, columns
from mtcrnn.controls.spec import Control
from mtcrnn.model.folder import JoinedTiers
from mtcrnn.model.saturation import control_limits
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.container import NONE
from mtcrnn.synthesis.field.columns import control_columns, handed_down, mean_of
from mtcrnn.synthesis.tracks import match_range, should_match


class Source(NamedTuple):
    """`mt_source` of engine/tier.h. Tiers count from 0."""

    tier: int = NONE
    column: int = 0
    gain: float = 1.0
    offset: float = 0.0
    control: int = NONE
    class_index: int = NONE
    low: float = 0.0
    high: float = 1.0


def free_place(model: JoinedTiers, control: Control) -> tuple[int, int] | None:
    """The tier and column that show where a control has moved, or None if it cannot be free."""
    readers = [t for t in model.tiers if any(c.name == control.name for c in t.spec.controls)]
    if not model.can_be_free(control) or not all(t.spec.head.has_free_controls for t in readers):
        return None
    return readers[-1].spec.level - 1, control_columns(readers[-1].spec)[control].start


def stretch(feature: Feature, maker: Tier, reader: Tier, asked: bool | None) -> np.ndarray:
    """[2, columns]: what 0 and 1 become on the way from `maker` to `reader`."""
    ends = np.outer([0, 1], np.ones(feature.size))
    if maker.spec.head.keeps_movement:
        shift = mean_of(reader, feature) - mean_of(maker, feature)
        return ends if asked is False else ends + shift
    if not should_match(maker.spec, reader.spec, asked):
        return ends
    made = maker.normalisation.output_range[:, columns(maker.spec.outputs)[feature.name]]
    known = reader.normalisation.input_range[:, columns(reader.spec.inputs)[feature.name]]
    return match_range(ends, made, known)


def feature_sources(
    model: JoinedTiers, reader: Tier, match_ranges: bool | None
) -> Iterator[Source]:
    for feature in reader.spec.inputs:
        above = model.tiers[reader.spec.level :]
        maker = next((tier for tier in above if feature.name in columns(tier.spec.outputs)), None)
        if maker is None:
            yield from (Source(offset=mean) for mean in mean_of(reader, feature))
            continue
        first = columns(maker.spec.outputs)[feature.name].start
        for i, (zero, one) in enumerate(stretch(feature, maker, reader, match_ranges).T):
            yield Source(maker.spec.level - 1, first + i, one - zero, zero)


def control_sources(model: JoinedTiers, reader: Tier) -> Iterator[Source]:
    top, limits = model.tiers[-1], control_limits(reader, model.tiers)
    can_be_free = model.free_controls and reader.spec.head.has_free_controls
    free = handed_down(top.spec, reader.spec) if can_be_free else {}
    for control in reader.spec.controls:
        index = [each.name for each in model.controls].index(control.name)
        low, high = limits.get(control.name, (0, 1))
        for i in range(control.width):
            source = Source(class_index=i if control.classes else NONE, low=low, high=high)
            if model.controls[index].classes == control.classes:
                source = source._replace(control=index)
            if control.name in free:
                column = free[control.name].start + i
                source = source._replace(tier=top.spec.level - 1, column=column)
            yield source


def sources(model: JoinedTiers, reader: Tier, match_ranges: bool | None) -> list[Source]:
    found = [*feature_sources(model, reader, match_ranges), *control_sources(model, reader)]
    return found or [Source()]
