"""A table with a time column: a curve to play, or the labels of one recording."""

import logging
import re
from collections.abc import Collection, Sequence
from pathlib import Path

import numpy as np

from mtcrnn.controls.clock import CLOCK as CLOCK
from mtcrnn.controls.clock import FRAME_RATES, SAMPLE_UNITS, SECONDS_PER_UNIT, TimeBase, assume_fps
from mtcrnn.controls.logs import (
    between_ticks,
    is_stamp,
    may_be_time,
    past_midnight,
    stamp_seconds,
    wall_clock,
    words_of,
)
from mtcrnn.controls.table import Column, read_table
from mtcrnn.controls.text import fold
from mtcrnn.controls.units import SECONDS
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

ROWS_TO_JUDGE = 500
SHEET_DAYS = 36526, 73051  # the years 2000 and 2100, as a spreadsheet counts
UNITS = "|".join((*SECONDS_PER_UNIT, *SAMPLE_UNITS))
TIME_NAME = re.compile(rf"(?:t|times?|timestamp|timecode)(?:[ _/]({UNITS}))?|sec(?:ond)?s?")


def is_time(name: str) -> bool:
    return TIME_NAME.fullmatch(fold(name)) is not None


def read_timeline(path: Path, expected: Collection[str] = ()) -> tuple[np.ndarray, list[Column]]:
    """([rows] seconds, never falling; the other columns)."""
    columns = read_table(path, is_time, expected)
    clocks = find_clocks(columns)
    if not clocks or len(columns) == len(clocks):
        found = ", ".join(repr(column.heading[:40]) for column in columns)
        raise UserError(
            f"{path} needs a first row that names a time column and each control, "
            f"such as 'time,rate'. Its columns are {found}."
        )
    time, seconds = clocks[0], read_seconds(clocks[0])
    is_time_of_day = time.cells[0].count(":") >= 2 and seconds[0] >= max(3600, np.ptp(seconds))
    if is_stamp(time.cells[0]) or is_time_of_day:
        logger.info("%s: time counts from its first row, %r.", path.name, time.cells[0])
        seconds = between_ticks(seconds - seconds[0])
    return seconds, [column for column in columns if column not in clocks]


def find_clocks(columns: Sequence[Column]) -> list[Column]:
    """The columns that tell the time, the finest first. Plain seconds under `time` stand alone."""
    named = next((column for column in columns if is_time(column.name)), None)
    if named and not any(":" in cell or is_stamp(cell) for cell in named.cells[:1]):
        return [named]
    clocks = [c for c in columns if c is named or is_clock(c, is_first=c is columns[0])]
    return sorted(clocks, key=lambda c: (-len(set(c.cells[:ROWS_TO_JUDGE])), c is not named))


def is_clock(column: Column, is_first: bool) -> bool:
    """Whether its heading or its cells speak of time, and it nearly always runs on."""
    cells = [column.cells[row] for row in column.filled()[:ROWS_TO_JUDGE]]
    is_hinted = may_be_time(column.name) or (is_first and fold(column.units) in SECONDS)
    if len(set(cells)) < 2 or not (is_hinted or ":" in cells[0] or wall_clock(cells[0])):
        return False
    if len(cells) > 3:  # a total or a cut line at the end is then reported as what it is
        cells.pop()
    try:
        base = TimeBase(time_units(column), assumed_fps=max(FRAME_RATES))
        seconds = [(stamp_seconds(c) or (0, base.read(c, column.decimal_mark)))[1] for c in cells]
    except ValueError:
        return False
    falls = np.count_nonzero(np.diff(past_midnight(np.array(seconds), [""] * len(cells))) < 0)
    return bool(falls <= len(cells) / 10)


def read_times(time: Column, rows: Sequence[int], base: TimeBase) -> np.ndarray:
    """[rows] seconds, never falling. Stamps count from the first one's midnight, or from 1970."""
    first = time.cells[rows[0]]
    is_clock = ":" in first or wall_clock(first) is not None
    if not is_stamp(first):
        seconds, dates = [base.seconds(time, row) for row in rows], [""] * len(rows)
    else:
        seconds, dates = [], []
        for row in rows:
            if not (stamp := stamp_seconds(time.cells[row])) or is_clock != (stamp[1] < 1e9):
                raise time.error(row, f"it is not written as {first!r} is. Mend or remove the row.")
            dates.append(stamp[0])
            seconds.append(stamp[1])
    times = past_midnight(np.array(seconds), dates) if is_clock else np.array(seconds)
    check_rising(time, rows, times)
    if not is_clock and SHEET_DAYS[0] < times[0] < times[-1] < min(SHEET_DAYS[1], times[0] + 1):
        raise time.error(rows[0], "these look like a spreadsheet's days. Format them as times.")
    return times


def check_rising(time: Column, rows: Sequence[int], seconds: np.ndarray) -> None:
    if (falls := np.diff(seconds, prepend=0) < 0).any():
        row = rows[int(np.argmax(falls))]
        if seconds[0] < 0:
            raise time.error(row, f"{time.cells[row]} is before the start. Count time from 0 up.")
        raise time.error(row, f"{time.cells[row]} goes back in time. Sort the rows, from 0 up.")


def time_units(time: Column) -> str:
    """As the heading states them, in brackets or as a word of the name."""
    units, words = fold(time.units), words_of(time.heading)
    if time.units and (units in SECONDS or not may_be_time(units)):
        return units
    words += [word[-2:] for word in words if re.fullmatch(r"time(stamp)?[mun]s", word)]
    return next((word for word in words if word in (*SECONDS, *SAMPLE_UNITS)), "")


def read_seconds(time: Column) -> np.ndarray:
    units = time_units(time)
    base = TimeBase(units, assumed_fps=assume_fps([time], units))
    return read_times(time, range(len(time.cells)), base)
