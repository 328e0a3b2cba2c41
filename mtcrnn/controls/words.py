"""Which controls a `--control [NAME=]CURVE` word sets."""

import os
from collections.abc import Sequence
from pathlib import Path

from mtcrnn.controls.forms import FORMS, is_table, to_number
from mtcrnn.controls.midi import MIDI_CURVE
from mtcrnn.controls.names import column_control, find_control, find_name
from mtcrnn.controls.shapes import SHAPES
from mtcrnn.controls.spec import Control
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import read_timeline
from mtcrnn.errors import UserError, unknown


def assignments(word: str, controls: Sequence[Control]) -> list[tuple[Control, str | Path]]:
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
        if MIDI_CURVE.fullmatch(word) and controls:
            return [((first or controls)[0], path)]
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
