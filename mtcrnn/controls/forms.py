"""One function for each form that a curve can be given in."""

import math
import os
import zlib
from numbers import Real
from pathlib import Path

import numpy as np

from mtcrnn.controls.expression import Expression
from mtcrnn.controls.limits import Checked, check_values, is_outside, note_outside, saturation_point
from mtcrnn.controls.midi import MIDI_CURVE, controller_points
from mtcrnn.controls.names import class_index, column_control, find_name
from mtcrnn.controls.shapes import SHAPES, Breakpoints, Constant, Shape
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.controls.table import SUFFIXES
from mtcrnn.controls.timeline import read_timeline
from mtcrnn.errors import UserError, unknown

DEFAULT_PERIOD_SECONDS = 5.0
MIN_PERIOD_SECONDS = 1e-3
FORMS = (
    f"Give a number; one of {', '.join(SHAPES)}, alone or as in sine:FROM:TO:PERIOD; "
    "expr:4+2*sin(t); or a .csv or .mid file."
)
# Live play gives a number for every block, and one note for each control and limit is enough.
noted_controls: set[tuple[Control, float | None]] = set()


def from_number(value: float | Real, control: Control) -> Curve:
    try:
        number = float(value)
    except OverflowError:
        number = math.inf
    if control.classes or not control.low <= number <= control.high:
        check_values(control, np.array(number))
        note_once(control, number)
    return Constant(number)


def note_once(control: Control, value: float) -> None:
    key = control, saturation_point(control, value)
    if is_outside(control, value) and key not in noted_controls:
        noted_controls.add(key)
        note_outside(control, value)


def from_points(times: np.ndarray, values: np.ndarray, control: Control) -> Curve:
    check_values(control, values, times if len(times) > 1 else None)
    note_outside(control, values.min(), values.max())
    return Breakpoints(times, values, steps=bool(control.classes))


def from_array(value: object, control: Control, seconds: float) -> Curve:
    try:
        values = np.atleast_1d(np.asarray(value))
        if control.classes and values.dtype.kind == "U":
            values = np.array([class_index(str(name), control) for name in values])
    except UserError:
        raise
    except (TypeError, ValueError, RuntimeError):
        values = np.empty(0)
    if values.ndim != 1 or not values.size or values.dtype.kind not in "biuf":
        raise UserError(
            f"{control.name} cannot follow this {type(value).__name__}. Give a number, a curve "
            "such as 'sine', a flat list of one or more numbers, or a function of time."
        )
    # Each class gets an equal share of the time, where numbers sit at the ends of their lines.
    times = np.linspace(0, seconds, len(values), endpoint=not control.classes)
    return from_points(times, values.astype(np.float64), control)


def from_function(function: Curve, control: Control, seconds: float) -> Curve:
    curve = Checked(function, control)
    # Most faults show in a quick look ahead, before any sound is made.
    values = curve(np.linspace(0, min(seconds, 1e9), 2048, endpoint=False))
    note_outside(control, values.min(), values.max())
    return curve


def from_text(text: str, control: Control, seconds: float, seed: int) -> Curve:
    if (index := find_name(text, control.classes)) is not None:
        return Constant(index)
    form, _, rest = text.strip().partition(":")
    if form.lower() == "expr":
        return from_function(Expression(rest), control, seconds)
    if is_table(text):
        return from_table(Path(os.path.expanduser(text)), control)
    if control.classes:
        raise unknown(control.name, text[:80], control.classes)
    if form.lower() in SHAPES:
        return from_shape(text.strip().lower(), control, seconds, seed)
    if (number := to_number(text)) is None:
        raise UserError(f"{text[:80]!r} is not a curve for {control.name}. {FORMS}")
    return from_points(np.zeros(1), np.array([number]), control)


def to_number(text: str) -> float | None:
    try:
        return float(text.replace("\u2212", "-"))
    except ValueError:
        return None


def is_table(text: str) -> bool:
    if text.lower().endswith(SUFFIXES) or MIDI_CURVE.fullmatch(text):
        return True
    # A file named `sine` or `4` must not change what those words mean.
    is_word = text.partition(":")[0].lower() in SHAPES or to_number(text) is not None
    return not is_word and os.path.exists(text) and not os.path.isdir(text)


def from_shape(text: str, control: Control, seconds: float, seed: int) -> Curve:
    """`name[:from:to[:period]]`, where a field left empty keeps its default."""
    name, *fields = text.split(":")
    numbers = [control.low, control.high, DEFAULT_PERIOD_SECONDS]
    for index, field in enumerate(fields):
        if len(fields) not in (2, 3) or (number := to_number(field or str(numbers[index]))) is None:
            raise UserError(
                f"cannot read the curve {text[:80]!r}. Write {name}, {name}:FROM:TO or "
                f"{name}:FROM:TO:PERIOD, with numbers such as 0.5."
            )
        numbers[index] = number
    start, end, period = numbers
    if not MIN_PERIOD_SECONDS <= period < math.inf:
        raise UserError(
            f"the period in {text[:80]!r} will not do. "
            f"Give a finite number of seconds, {MIN_PERIOD_SECONDS} or more."
        )
    check_values(control, np.array([start, end]))
    note_outside(control, start, end)
    if name == "ramp" and not any(fields[2:]):
        return Breakpoints(np.array([0.0, seconds]), np.array([start, end]))
    # The name is in the seed, so that two walking controls do not move together.
    stream = (int(seed) << 32) + zlib.crc32(control.name.encode(errors="replace"))
    return Shape(name, start, end, period, stream)


def from_table(path: Path, control: Control) -> Curve:
    """The column named after the control, or else the only one. Or a MIDI controller."""
    if midi := MIDI_CURVE.fullmatch(str(path)):
        number = int(midi[2]) if midi[2] else None
        return from_points(*controller_points(Path(midi[1]), number, control), control)
    times, columns = read_timeline(path, (control.name, *control.classes))
    named = [column for column in columns if column_control(column, [control])]
    if not named and len(columns) > 1:
        found = ", ".join(column.heading for column in columns)
        raise UserError(f"{path} has no column {control.name!r}, only {found}. Rename one.")
    column = (named or columns)[0]
    rows, values = [], []
    for row, cell in enumerate(column.cells):
        if not cell:
            continue
        value = math.nan if control.classes else column.number(row)
        try:
            if control.classes:
                value = class_index(cell, control)
            elif value < 0:
                check_values(control, np.array(value))
        except UserError as error:
            raise column.error(row, str(error)) from None
        rows.append(row)
        values.append(value)
    if not rows:
        raise column.error(0, "the column is empty. Fill it in or remove it.")
    return from_points(times[rows], np.array(values, np.float64), control)
