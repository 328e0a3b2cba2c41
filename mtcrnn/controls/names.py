"""Finding controls and classes by name, in any case."""

from collections.abc import Sequence

from mtcrnn.controls.spec import Control
from mtcrnn.controls.table import Column
from mtcrnn.controls.text import fold
from mtcrnn.errors import unknown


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


def column_control(column: Column, controls: Sequence[Control]) -> Control | None:
    names = [control.name for control in controls]
    found = (find_name(name, names) for name in (column.heading, column.name))
    return next((controls[index] for index in found if index is not None), None)
