"""The parameters that a host shows for a model, and their names."""

import unicodedata
from collections.abc import Container, Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcrnn.controls.spec import Control
from mtcrnn.heads.events import BUILT_IN

MOST_NAME_BYTES = 120  # VST3 holds 127 UTF-16 units, and a repeated name gains a number
MOST_LABELS = 255  # DPF counts them in a byte
MOST_SEED = 9999
SLOTS = 16  # of the player, for a model's own controls
# In the order of `Mode` and `Play` in project/parameter.hpp
MODES = ("free until moved", "free", "held")
PLAYS = ("always", "with transport", "with notes")


@dataclass(frozen=True)
class Parameter:
    """A row of the table that project/parameter.hpp describes."""

    role: str
    name: str
    low: float
    high: float
    default: float
    units: str = ""
    labels: tuple[str, ...] = ()  # of the whole numbers from `low` up
    control: int = -1

    @property
    def symbol(self) -> str:
        """The key under which a host's project keeps the value."""
        if self.role == "built_in":
            return self.name
        return self.role if self.control < 0 else f"{self.role}_{self.control}"


def plugin_parameters(controls: Sequence[Control], free: Container[Control]) -> list[Parameter]:
    """`free` has the controls that can move by themselves.

    The controls come first, so that they keep their names if one is called "gain". But hosts
    find automation by a parameter's place, so the built-in ones, which a model gains when it is
    trained again, come last.
    """
    own = [
        parameter
        for index, control in enumerate(controls)
        if (parameter := control_parameter(control, index, control in free))
    ]
    parameters = [
        *(p for p in own if controls[p.control].default is None),
        *(mode_of(p) for p in own if p.role == "knob" and controls[p.control] in free),
        *common_parameters(),
        *(p for p in own if controls[p.control].default is not None),
    ]
    names = distinct(host_text(parameter.name) for parameter in parameters)
    return [replace(p, name=name) for p, name in zip(parameters, names, strict=True)]


def player_parameters() -> list[Parameter]:
    """The same for every model, since a host learns a plug-in's parameters once."""
    slots = [Parameter("slot", f"control {n + 1}", 0, 1, 0.5, control=n) for n in range(SLOTS)]
    built_in = [Parameter("built_in", c.name, c.low, c.high, c.rest, c.units) for c in BUILT_IN]
    return [*built_in, *common_parameters(), *slots, *map(mode_of, slots)]


def common_parameters() -> list[Parameter]:
    return [
        Parameter("seed", "seed", 0, MOST_SEED, 0),
        Parameter("temperature", "temperature", 0, 2, 1),
        Parameter("gain", "gain", -60, 20, 0, "dB"),
        menu("play", "play", PLAYS),
    ]


def mode_of(knob: Parameter) -> Parameter:
    name = f"{host_text(knob.name, MOST_NAME_BYTES - 5)} mode"
    return replace(menu("mode", name, MODES), control=knob.control)


def control_parameter(control: Control, index: int, can_be_free: bool) -> Parameter | None:
    """None if the control has only one value, since a host divides by a parameter's range."""
    if len(control.classes) > 1:
        labels = distinct([*map(host_text, control.classes), "free"])
        first = -1 if can_be_free else 0
        labels = labels[-1:] * can_be_free + labels[:-1]
        last = len(control.classes) - 1
        return Parameter(
            "choice", control.name, first, last, first, "", tuple(labels[:MOST_LABELS]), index
        )
    if control.classes or np.float32(control.low) == np.float32(control.high):
        return None
    units = host_text(control.units) if control.units.strip() else ""
    return Parameter(
        "knob", control.name, control.low, control.high, control.rest, units, (), index
    )


def menu(role: str, name: str, labels: tuple[str, ...]) -> Parameter:
    return Parameter(role, name, 0, len(labels) - 1, 0, labels=labels)


def host_text(text: str, most_bytes: int = MOST_NAME_BYTES) -> str:
    """One line that is not empty, cut between characters so that a host need not cut within one."""
    line = "".join(" " if unicodedata.category(c) in ("Cc", "Zl", "Zp") else c for c in text)
    cut = line.strip().encode(errors="replace")[:most_bytes]
    return cut.decode(errors="ignore").rstrip() or "unnamed"


def distinct(names: Iterable[str]) -> list[str]:
    """Numbers the repeats, since some hosts look a parameter or a label up by its text."""
    taken: dict[str, str] = {}
    for name in names:
        unique, count = name, 1
        while unique.casefold() in taken:
            count += 1
            unique = f"{name} {count}"
        taken[unique.casefold()] = unique
    return list(taken.values())
