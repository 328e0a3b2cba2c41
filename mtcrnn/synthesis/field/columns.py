"""Where a field tier keeps its controls and its features' means."""

from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.features import Feature, columns
from mtcrnn.controls.spec import Control
from mtcrnn.heads.events import Events
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.stage import BaseStage


def control_columns(spec: TierSpec) -> dict[Control, slice]:
    """Where each control lies in a codebook tier's frames, after its features."""
    ends = spec.output_width + np.cumsum([control.width for control in spec.controls], dtype=int)
    return {c: slice(end - c.width, end) for c, end in zip(spec.controls, ends, strict=True)}


def handed_down(top: TierSpec, reader: TierSpec) -> dict[str, slice]:
    """The labels that `reader` takes from the top tier's frames while they are free.

    Measured controls are not among them: left alone, they are whatever the codes make them.
    """
    return {
        control.name: where
        for control, where in control_columns(top).items()
        if reader is not top
        and control in reader.controls
        and control.name not in reader.head.options.measured
    }


def mean_of(tier: Tier | BaseStage, feature: Feature) -> np.ndarray:
    """A feature's mean in the recordings of a tier that makes or reads it."""
    made, scales = columns(tier.spec.outputs), tier.normalisation
    if feature.name in made:
        return scales.output_mean[made[feature.name]]
    return scales.conditioning_mean[columns(tier.spec.inputs)[feature.name]]


def immediate_controls(tiers: Sequence[Tier]) -> set[str]:
    """Those that set a pitch, which tier 1 plays without its filter's delay."""
    heads = [tier.spec.head for tier in tiers if tiers[0].spec.pitch]
    effects = (head.effect("pitch") for head in heads if isinstance(head, Events))
    return {effect.control for effect in effects if effect}
