"""Starting from a trained tier, whose classes may differ from the new recordings'."""

from dataclasses import replace

import numpy as np

from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError
from mtcrnn.model.folder import Link, open_link
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier, learnt_tier, weight_shapes


def outline(spec: TierSpec) -> str:
    """What two tiers must share for one to start from the other."""
    controls = [f"{c.name} (classes)" if c.classes else c.name for c in spec.controls]
    reads = ", ".join([*map(str, spec.inputs), *controls]) or "nothing"
    stereo = " in stereo" * (spec.channels == 2)
    return f"reads {reads} and makes {spec.describe_outputs()} at {spec.sample_rate} Hz{stereo}"


def open_start(model: str, wanted: TierSpec) -> Link:
    """The model's tier, as far as it was learnt, reading `wanted`'s controls."""
    link, wanted = open_link(model, wanted.level), wanted.head.learnt
    link = replace(link, tier=learnt_tier(link.tier))
    if outline(link.tier.spec) != outline(wanted):
        raise UserError(
            f"tier {wanted.level} of {model} {outline(link.tier.spec)}, "
            f"but here it {outline(wanted)}.\n"
            "Start from a model of the same kind of dataset, or leave out init."
        )
    return replace(link, tier=with_controls(link.tier, wanted.controls))


def starting_tier(model: str, wanted: TierSpec) -> Tier:
    return open_start(model, wanted).tier


def column_map(spec: TierSpec, controls: tuple[Control, ...]) -> np.ndarray:
    """[old columns, new columns] of the conditioning. A new class is the mean of the old ones."""
    own = np.eye(spec.conditioning_width)
    found, first = list(own[: spec.input_width]), spec.input_width
    for old, new in zip(spec.controls, controls, strict=True):
        rows = own[first : first + old.width]
        by_class = dict(zip(old.classes, rows, strict=False))
        found += [by_class.get(name, rows.mean(axis=0)) for name in new.classes] or list(rows)
        first += old.width
    return np.stack(found, axis=1)


def remap(array: np.ndarray, wider: tuple[int, ...], mapping: np.ndarray) -> np.ndarray:
    """`wider` is the array's shape given one more column of conditioning.

    An axis that would grow by k ends in k copies of the conditioning's columns.
    """
    for axis, copies in enumerate(np.subtract(wider, array.shape)):
        if copies:
            rows = np.moveaxis(array, axis, -1)
            kept, blocks = np.split(rows, [rows.shape[-1] - copies * len(mapping)], axis=-1)
            moved = [block @ mapping for block in np.split(blocks, copies, axis=-1)]
            array = np.moveaxis(np.concatenate([kept, *moved], -1), -1, axis).astype(array.dtype)
    return array


def with_controls(tier: Tier, controls: tuple[Control, ...]) -> Tier:
    """The same tier under each class that it knew."""
    old, spec = tier.spec, replace(tier.spec, controls=controls)
    if [c.classes for c in old.controls] == [c.classes for c in controls]:
        return replace(tier, spec=spec)
    mapping = column_map(old, controls)
    wider = replace(old, controls=(*old.controls, Control("")))
    shapes = weight_shapes(wider)
    weights = {name: remap(array, shapes[name], mapping) for name, array in tier.weights.items()}
    shapes, before = Normalisation.shapes(wider), tier.normalisation
    after = Normalisation(**{n: remap(getattr(before, n), shapes[n], mapping) for n in shapes})
    # A bent trend is not 0 where a class's column is, so each column brings an offset with it.
    offset = before.baseline(np.zeros(len(mapping))) - after.baseline(np.zeros(mapping.shape[1]))
    after = replace(after, output_mean=(after.output_mean + offset).astype(np.float32))
    return Tier(spec, after, weights, tier.training)
