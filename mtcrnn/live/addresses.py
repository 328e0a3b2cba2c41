"""What an OSC address and its value mean for a model's controls."""

import math
from collections.abc import Sequence

import numpy as np

from mtcrnn.controls.curves import is_release
from mtcrnn.controls.forms import note_once
from mtcrnn.controls.limits import check_values
from mtcrnn.controls.names import class_index, find_name
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError, unknown
from mtcrnn.model.spec import check_range
from mtcrnn.synthesis.model import MOST_TEMPERATURE

MOST_WAITING_TRIGGERS = 8  # as many as can sound at once
TEMPERATURE = Control("temperature", 0, 2)
TRIGGER = Control("trigger", 0, 1)  # its value is the strength
NORMALISED = "/norm"


def denormalise(control: Control, share: float) -> float:
    """0 to 1 -> the trained range, or an equal part for each class. A fader may overshoot."""
    if not math.isfinite(share):
        raise UserError(f"{control.name}{NORMALISED} cannot be {share}. Send 0 to 1.")
    share = min(max(share, 0.0), 1.0)
    if count := len(control.classes):
        return min(int(share * count), count - 1)
    return (1 - share) * control.low + share * control.high


def find_address(name: str, names: Sequence[str]) -> tuple[int, bool]:
    """An index, and whether the value is normalised. A control's whole name comes first."""
    if (index := find_name(name, names)) is not None:
        return index, False
    stem = name[: -len(NORMALISED)]
    if name.lower().endswith(NORMALISED) and (index := find_name(stem, names)) is not None:
        return index, True
    raise unknown("control", name[:80], names)


def check_trigger(strength: float | str, has_events: bool) -> float:
    if not has_events:
        raise UserError("this model has no events to trigger. Play one that has.")
    if isinstance(strength, str):
        raise UserError("trigger was sent text. Send a strength from 0 to 1, or no value.")
    check_range("a trigger's strength", strength, 0, 1)
    return float(strength)


def interpret(
    name: str, value: float | str, controls: Sequence[Control], has_events: bool = False
) -> tuple[int, float | None]:
    """An index into the controls, the temperature and the trigger, and a value. None releases."""
    controls = [*controls, TEMPERATURE, TRIGGER]
    index, is_normalised = find_address(name, [control.name for control in controls])
    control = controls[index]
    if control is TRIGGER:
        return index, check_trigger(value, has_events)
    if is_release(value, control):
        return index, None
    if isinstance(value, str):
        if is_normalised or not control.classes:
            raise UserError(f"{control.name} was sent text. Send a number, or auto.")
        value = class_index(value, control)
    number = float(denormalise(control, value) if is_normalised else value)
    if control is TEMPERATURE:
        check_range("temperature", number, 0, MOST_TEMPERATURE)
    else:
        check_values(control, np.array(number))
        note_once(control, number)
    return index, number
