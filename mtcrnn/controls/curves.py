"""From what a user gives for a control to a checked function of time."""

import os
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from mtcrnn.controls.forms import (
    from_array,
    from_function,
    from_number,
    from_table,
    from_text,
    is_table,
)
from mtcrnn.controls.midi import MIDI_CURVE
from mtcrnn.controls.names import find_control, find_name
from mtcrnn.controls.shapes import Constant
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.controls.words import assignments
from mtcrnn.errors import UserError

ControlValue = float | str | Path | np.ndarray | Sequence[float] | Curve
AUTO = "auto"


def is_release(value: object, control: Control) -> bool:
    """None, or the word `auto` where no class has that name: the control is to be left alone."""
    if isinstance(value, str):
        return value.strip().lower() == AUTO and find_name(value, control.classes) is None
    return value is None


def resolve_curves(
    values: Mapping[str, ControlValue], controls: Sequence[Control], seconds: float, seed: int
) -> dict[str, Curve]:
    """A curve for each name in `values`. Ramps and arrays span `seconds`, then hold."""
    named = [(find_control(name, controls), value) for name, value in values.items()]
    return {control.name: resolve_curve(value, control, seconds, seed) for control, value in named}


def resolve_curve(value: ControlValue, control: Control, seconds: float, seed: int) -> Curve:
    if isinstance(value, str) and is_release(value, control):
        return Constant(control.rest)
    if isinstance(value, Path):
        return from_table(value, control)
    if isinstance(value, str):
        return from_text(value, control, seconds, seed)
    if callable(value):
        return from_function(value, control, seconds)
    if isinstance(value, float | Real):
        return from_number(value, control)
    return from_array(value, control, seconds)


def parse_control_arguments(
    arguments: Sequence[str], controls: Sequence[Control]
) -> dict[str, ControlValue]:
    """The words of `--control [NAME=]CURVE`, by control name, for `resolve_curves`."""
    values: dict[str, ControlValue] = {}
    for word in arguments:
        if controls and all(is_release(word, control) for control in controls):
            word = f"{min(controls, key=lambda control: bool(control.classes)).name}={word}"
        for control, value in assignments(word, controls):
            if control.name in values:
                raise UserError(
                    f"{control.name} is set twice, by {str(values[control.name])[:80]!r} and "
                    f"{word[:80]!r}. Keep one, or say which control is meant with NAME=CURVE."
                )
            values[control.name] = value
    return values


def table_files(values: Mapping[str, ControlValue]) -> list[str]:
    """The files that these values will be read from."""
    named = (str(value) for value in values.values() if isinstance(value, str | Path))
    files = (midi[1] if (midi := MIDI_CURVE.fullmatch(name)) else name for name in named)
    return [os.path.expanduser(name) for name in files if is_table(name)]
