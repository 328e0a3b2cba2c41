"""A table with a time column: a curve to play, or the labels of one recording."""

import re
from collections.abc import Collection
from pathlib import Path

import numpy as np

from mtcrnn.controls.table import Column, read_table
from mtcrnn.controls.text import fold
from mtcrnn.errors import UserError

SECONDS_PER_UNIT = {
    **dict.fromkeys(("", "s", "sec", "secs", "second", "seconds"), 1.0),
    **dict.fromkeys(("ms", "msec", "milliseconds"), 1e-3),
    **dict.fromkeys(("min", "minutes"), 60.0),
}
TIME_NAME = re.compile(
    rf"(?:t|times?|timestamp)(?:[ _/]({'|'.join(SECONDS_PER_UNIT)}))?|sec(?:ond)?s?"
)
CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]\d(?:[.,]\d+)?)")


def is_time(name: str) -> bool:
    return TIME_NAME.fullmatch(fold(name)) is not None


def read_timeline(path: Path, expected: Collection[str] = ()) -> tuple[np.ndarray, list[Column]]:
    """([rows] seconds, never falling; the other columns)."""
    columns = read_table(path, is_time, expected)
    time = next((column for column in columns if is_time(column.name)), None)
    if time is None or len(columns) < 2:
        found = ", ".join(repr(column.heading[:40]) for column in columns)
        raise UserError(
            f"{path} needs a first row that names a time column and each control, "
            f"such as 'time,rate'. Its columns are {found}."
        )
    seconds = read_seconds(time)
    if (falls := np.diff(seconds, prepend=0) < 0).any():
        row = int(np.argmax(falls))
        raise time.error(row, f"{time.cells[row]} goes back in time. Sort the rows, from 0 up.")
    return seconds, [column for column in columns if column is not time]


def read_seconds(time: Column) -> np.ndarray:
    named = TIME_NAME.fullmatch(fold(time.name))
    units = fold(time.units) or (named and named[1]) or ""
    seconds = np.empty(len(time.cells))
    for row, cell in enumerate(time.cells):
        if ":" in cell and (clock := CLOCK.fullmatch(cell)):
            hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
            seconds[row] = 3600 * hours + 60 * minutes + rest
        elif units in SECONDS_PER_UNIT:
            seconds[row] = time.number(row) * SECONDS_PER_UNIT[units]
        else:
            raise time.error(row, f"time cannot be in {units!r}. Give it in s, ms or min.")
    return seconds
