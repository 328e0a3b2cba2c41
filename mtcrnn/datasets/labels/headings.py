"""What a column's heading says it holds."""

import re
from collections.abc import Sequence

from mtcrnn.controls.clock import SAMPLE_UNITS, SECONDS_PER_UNIT, STATED_RATE
from mtcrnn.controls.table import Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import find_clocks, is_time, time_units

FILE_HEADING = re.compile(
    r"((audio|sound|wav)[ _-]?)?(file[ _-]?(name|path)?|path)|f?name|clip|recording|audio"
)
UNITS = "|".join(filter(None, (*SECONDS_PER_UNIT, *SAMPLE_UNITS)))
ROLES = {
    role: re.compile(
        rf"(?:(?:t|time|tc|region|segment|event)[ _.-]?)?(?:{words})"
        rf"(?:[ _.-]?(?:time|timecode|tc|position|point))?(?:[ _./-]?(?:in )?({UNITS}))?\.?"
    )
    for role, words in {
        "start": "start|begin|onset|from|in|(?<=t)min|(?<=t)0|anfang|beginn|d[eé]but|inicio|inizio",
        "end": "end|stop|finish|offset|to|out|(?<=t)max|(?<=t)1|ende|fin",
        "duration": "duration|dur|length|len|delta(?= time)|dauer|dur[eé]e|duraci[oó]n|durata",
    }.items()
}
CLOCK_UNITS = re.compile(r"[hmsf:.]+|timecode|tc|smpte|frames?|bars?.*|beats?")


def is_file_heading(name: str) -> bool:
    return FILE_HEADING.fullmatch(fold(name)) is not None


def is_time_heading(name: str) -> bool:
    """Whether it can only begin a time or a stretch; `in` and `from` may be ordinary words."""
    is_start = ROLES["start"].fullmatch(fold(name)) and fold(name) not in ("in", "from", "tin")
    return is_time(name) or bool(is_start)


def role_units(column: Column, role: str) -> str | None:
    """The units of a start, end or duration column, or None if it is no such thing."""
    if not (match := ROLES[role].fullmatch(fold(column.name))) or fold(column.name) == "tin":
        return None
    units = fold(column.units) or match[1] or ""
    known = units in (*SECONDS_PER_UNIT, *SAMPLE_UNITS) or STATED_RATE.search(units)
    cells = [column.cells[row] for row in column.filled()]
    has_digits = not cells or any(char.isdecimal() for cell in cells for char in cell)
    return units if (known or CLOCK_UNITS.fullmatch(units)) and has_digits else None


def time_columns(columns: Sequence[Column]) -> dict[str, tuple[Column, str]]:
    """The columns that place a row in time, and their units.

    The keys are `time` alone for values over time, or `start` with any of `end` and `duration`.
    """
    found: dict[str, tuple[Column, str]] = {}
    for column in columns:
        for role in ROLES:
            if (units := role_units(column, role)) is not None:
                found.setdefault(role, (column, units))
    has_stretches = "start" in found and (len(found) > 1 or is_time_heading(found["start"][0].name))
    for clock in find_clocks(columns)[:1]:
        if is_time(clock.name):
            found["time"] = clock, time_units(clock)
        elif not has_stretches and role_units(clock, "duration") is None:
            return {"time": (clock, time_units(clock))}
    if "time" in found:
        if "start" not in found and "end" in found and not is_plain_end(found["end"][0]):
            del found["end"]  # beside `time`, an `offset` or an `out` is a value
        if not found.keys() & {"end", "duration"}:
            return {"time": found["time"]}
        found.setdefault("start", found.pop("time"))
    if "start" not in found or (len(found) == 1 and not is_time_heading(found["start"][0].name)):
        return {}
    return found


def is_plain_end(column: Column) -> bool:
    return re.search("end|stop", fold(column.name)) is not None
