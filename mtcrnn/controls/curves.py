"""From what a user gives for a control to a checked function of time."""

import math
import os
import zlib
from collections.abc import Mapping, Sequence
from numbers import Real
from pathlib import Path

import numpy as np

from mtcrnn.controls.expression import Expression
from mtcrnn.controls.limits import Checked, check_values, is_outside, note_outside
from mtcrnn.controls.shapes import SHAPES, Breakpoints, Constant, Shape
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.controls.table import SUFFIXES, Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import read_timeline
from mtcrnn.errors import UserError, unknown

ControlValue = float | str | Path | np.ndarray | Sequence[float] | Curve

DEFAULT_PERIOD_SECONDS = 5.0
MIN_PERIOD_SECONDS = 1e-3
FORMS = (
    f"Give a number; one of {', '.join(SHAPES)}, alone or as in sine:FROM:TO:PERIOD; "
    "expr:4+2*sin(t); or a .csv file."
)
# Live play gives a number for every block, and one note for each control is enough.
noted_controls: set[Control] = set()


def resolve_curves(
    values: Mapping[str, ControlValue], controls: Sequence[Control], seconds: float, seed: int
) -> dict[str, Curve]:
    """A curve for each name in `values`. Ramps and arrays span `seconds`, then hold."""
    named = [(find_control(name, controls), value) for name, value in values.items()]
    return {control.name: resolve_curve(value, control, seconds, seed) for control, value in named}


def resolve_curve(value: ControlValue, control: Control, seconds: float, seed: int) -> Curve:
    if isinstance(value, Path):
        return from_table(value, control)
    if isinstance(value, str):
        return from_text(value, control, seconds, seed)
    if callable(value):
        return from_function(value, control, seconds)
    if isinstance(value, float | Real):
        return from_number(value, control)
    return from_array(value, control, seconds)


def find_name(name: str, names: Sequence[str]) -> int | None:
    """The index of `name`, spelt exactly or else in any case."""
    if name in names:
        return names.index(name)
    folded = [fold(other) for other in names]
    return folded.index(fold(name)) if fold(name) in folded else None


def find_control(name: str, controls: Sequence[Control]) -> Control:
    names = [control.name for control in controls]
    if (index := find_name(str(name), names)) is None:
        raise unknown("control", name, names)
    return controls[index]


def class_index(name: str, control: Control) -> int:
    if (index := find_name(name, control.classes)) is None:
        raise unknown(control.name, name[:80], control.classes)
    return index


def from_number(value: float | Real, control: Control) -> Curve:
    number = float(value) if abs(value) < 1e300 or isinstance(value, float) else math.inf
    if control.classes or not control.low <= number <= control.high:
        check_values(control, np.array(number))
        if is_outside(control, number) and control not in noted_controls:
            noted_controls.add(control)
            note_outside(control, number)
    return Constant(number)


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
    if text.lower().endswith(SUFFIXES):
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


def column_control(column: Column, controls: Sequence[Control]) -> Control | None:
    names = [control.name for control in controls]
    found = (find_name(name, names) for name in (column.heading, column.name))
    return next((controls[index] for index in found if index is not None), None)


def from_table(path: Path, control: Control) -> Curve:
    """The column named after the control, or else the only one."""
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


def parse_control_arguments(
    arguments: Sequence[str], controls: Sequence[Control]
) -> dict[str, ControlValue]:
    """The words of `--control [NAME=]CURVE`, by control name, for `resolve_curves`."""
    values: dict[str, ControlValue] = {}
    for word in arguments:
        for control, value in assignments(word, controls):
            if control.name in values:
                raise UserError(
                    f"{control.name} is set twice, by {str(values[control.name])[:80]!r} and "
                    f"{word[:80]!r}. Keep one, or say which control is meant with NAME=CURVE."
                )
            values[control.name] = value
    return values


def assignments(word: str, controls: Sequence[Control]) -> list[tuple[Control, ControlValue]]:
    """The controls that one word sets. Expressions, paths and classes may hold `=` too."""
    name, equals, curve = word.partition("=")
    if equals and find_name(name, [control.name for control in controls]) is not None:
        return [(find_control(name, controls), curve)]
    takers = [control for control in controls if find_name(word, control.classes) is not None]
    first = [control for control in controls if not control.classes][:1]
    if takers and (word.lower() in SHAPES or to_number(word) is not None):
        takers += first
    if len(takers) > 1:
        choices = " or ".join(f"{control.name}={word}" for control in takers)
        raise UserError(f"{word!r} suits more than one control. Write {choices}.")
    if takers:
        return [(takers[0], word)]
    if not word.strip().lower().startswith("expr:"):
        path = Path(os.path.expanduser(word))
        if equals and not os.path.exists(path):
            raise unknown("control", name[:80], (control.name for control in controls))
        if is_table(word):
            return [(control, path) for control in table_controls(path, controls, first)]
        is_curve = word.strip().partition(":")[0].lower() in SHAPES or to_number(word) is not None
        classes = [name for control in controls for name in control.classes]
        if classes and not is_curve:
            forms = f" Or set {first[0].name}. {FORMS}" if first else ""
            raise UserError(f"{unknown('class', word[:80], classes)}{forms}")
    if not first:
        others = "; ".join(f"{control.name}: {control.describe()}" for control in controls)
        fix = f"Choose a class ({others})." if controls else "Leave out --control."
        raise UserError(f"this model has no continuous control for {word[:80]!r}. {fix}")
    return [(first[0], word)]


def table_controls(path: Path, controls: Sequence[Control], first: list[Control]) -> list[Control]:
    names = [control.name for control in controls]
    _, columns = read_timeline(path, names + [name for c in controls for name in c.classes])
    found = []
    for column in columns:
        if control := column_control(column, controls):
            found.append(control)
        elif first and len(columns) == 1 and fold(column.name) in ("value", "values", "control"):
            return first
        else:
            raise UserError(f"{path}: {unknown('control', column.heading[:80], names)}")
    return found
