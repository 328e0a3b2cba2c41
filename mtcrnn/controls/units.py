"""Numbers written with their units, as in `800 rpm` or `50%`."""

import re
from collections import Counter
from collections.abc import Iterable

from mtcrnn.controls.numbers import is_number
from mtcrnn.controls.text import fold

QUANTITY = re.compile(
    r"([-+\u2212]?[\d.,'\u2019\s]*\d(?:[eE][-+]?\d+)?)\s*"
    r"((?:[^\W\d]|[%\u2030°\u2103\u2109/])(?:[^\W\d]|[°/·(). ]|(?<=[m^])[23]|\^){0,23})"
)
SECONDS = {
    **dict.fromkeys(("s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "millis", "millisecond", "milliseconds"), 1e-3),
    **dict.fromkeys(("us", "\u03bcs", "usec", "micros", "microseconds"), 1e-6),
    **dict.fromkeys(("ns", "nanoseconds"), 1e-9),
    **dict.fromkeys(("min", "mins", "minute", "minutes"), 60.0),
    **dict.fromkeys(("h", "hr", "hour", "hours"), 3600.0),
}
# The units within each group can be converted. Keys are folded.
DIMENSIONS: tuple[dict[str, float], ...] = (
    SECONDS,
    {"hz": 1, "khz": 1e3},
    {"rpm": 1, "krpm": 1e3, "r/min": 1, "u/min": 1},
    {"mm": 1e-3, "cm": 1e-2, "m": 1, "km": 1e3, "in": 0.0254, "ft": 0.3048},
    {"m/s": 3.6, "km/h": 1, "kph": 1, "kmh": 1, "mph": 1.609344, "kn": 1.852, "knots": 1.852},
    {"g": 1, "kg": 1e3},
    {"ml": 1, "cl": 10, "l": 1e3},
    {"w": 1, "kw": 1e3},
    {"%": 1, "percent": 1, "per cent": 1},
    *({unit: 1.0} for unit in ("db", "bpm", "°c", "°f", "°", "v", "bar", "psi", "mm/h")),
)


def split_units(cell: str) -> tuple[str, str]:
    """`800 rpm` -> (`800`, `rpm`). Any other cell comes back whole, with no units."""
    if cell.startswith("%") and is_number(cell[1:]):  # as Turkish and Basque write it
        return cell[1:], "%"
    may_fit = not cell[-1:].isdecimal() or cell.endswith(("m2", "m3", "^2", "^3"))
    match = QUANTITY.fullmatch(cell) if may_fit and len(cell) < 80 else None
    return (match[1], match[2].strip()) if match and is_number(match[1]) else (cell, "")


def is_known(units: str) -> bool:
    return any(fold(units) in scales for scales in DIMENSIONS)


def conversion(units: str, to: str) -> float | None:
    """The factor from `units` to `to`, or None where there is none. No units fit any."""
    units, to = fold(units), fold(to)
    for scales in DIMENSIONS:
        if units in scales and to in scales:
            return scales[units] / scales[to]
    return 1.0 if not units or not to or units.removesuffix("s") == to.removesuffix("s") else None


def usual_units(cells: Iterable[str]) -> str:
    counts = Counter(units for cell in cells if (units := split_units(cell)[1]))
    return max(counts, key=counts.__getitem__, default="")
