"""The seconds at which events are to start, as `--trigger` gives them."""

import re
from itertools import takewhile, zip_longest
from pathlib import Path

from mtcrnn.controls.clock import TimeBase, assume_fps
from mtcrnn.controls.logs import may_be_time, words_of
from mtcrnn.controls.numbers import read_with_mark
from mtcrnn.controls.table import (
    Column,
    Row,
    columns_under,
    is_value_cell,
    split_heading,
    split_table,
)
from mtcrnn.controls.text import read_text
from mtcrnn.controls.timeline import is_time, time_units
from mtcrnn.controls.units import SECONDS
from mtcrnn.errors import UserError

FORMS = "Give seconds, such as 0.5,1.2, or a file with one time on each line."
STARTS = {"start", "begin", "onset", "position", "in"}  # as editors head their markers
REMARK = re.compile(r"#(?![A-Z/0]+[!?]?$)|\\$")  # a comment but not #N/A, or Audacity's frequencies


def read_triggers(text: str) -> tuple[list[float], Path | None]:
    """-> the times, and the file that they came from, if any."""
    times = [read_with_mark(part, ".") for part in text.rstrip(",").split(",")]
    if None not in times:
        return [time for time in times if time is not None], None
    try:
        is_file = Path(text).is_file()
    except OSError:  # such as a name too long to be a path
        is_file = False
    if not is_file:
        raise UserError(
            f"--trigger is {text[:60]!r}, which is no list of times and no file. {FORMS}"
        )
    return column_seconds(time_column(Path(text))), Path(text)


def column_seconds(column: Column) -> list[float]:
    """In any order."""
    units, times = time_units(column), []
    base = TimeBase(units, assumed_fps=assume_fps([column], units))
    for row, cell in enumerate(column.cells):
        times.append(base.seconds(column, row))
        if times[-1] < 0:
            raise column.error(row, f"{cell} is before the start. Give times from 0 up.")
    return times


def time_rank(heading: str) -> int:
    """How surely it stands over the times, from 0 to 3."""
    name = split_heading(heading)[0]
    return 3 if is_time(name) else 2 if STARTS & {*words_of(name)} else int(may_be_time(name))


def split_headings(rows: list[Row]) -> tuple[list[str], list[Row]]:
    """-> the headings, if there are any, and the rows under them."""

    def is_text(row: Row) -> bool:
        return bool(REMARK.match(row[1][0])) or not any(map(is_value_cell, row[1]))

    above = [cells for _, cells in takewhile(is_text, rows)]
    named = [index for index, cells in enumerate(above) if max(map(time_rank, cells)) > 1]
    first = named[-1] + 1 if named else len(above)
    headings = above[first - 1] if above else []
    units = [cell.strip("()[] ") for cell in above[first]] if first < len(above) else []
    if any(unit in SECONDS for unit in units):
        pairs = zip_longest(headings, units, fillvalue="")
        headings, first = [f"{name} ({unit})" if unit else name for name, unit in pairs], first + 1
    return headings, [row for row in rows[first:] if not REMARK.match(row[1][0])]


def time_column(path: Path) -> Column:
    """The one headed as a time. With no headings it is the first, as in Audacity's labels."""
    rows, delimiter, _ = split_table(read_text(path), path)
    headings, body = split_headings(rows)
    if not body:
        raise UserError(f"{path} holds no times. {FORMS}")
    (line, first), width = body[0], max(len(cells) for _, cells in body)
    if delimiter == " " and width == 1 and headings:  # one heading of several words
        headings = [" ".join(headings)]
    elif 0 < len(headings) < width and REMARK.match(headings[0]):
        headings = []
    is_digits = all(cell.isdecimal() for _, cells in body for cell in cells)
    if delimiter == "," and len(headings) < 2 == width and is_digits:
        if not headings:
            raise UserError(
                f"{path}, line {line}: a comma may be a decimal mark here, or part two columns. "
                "Write the times with a point, as in 0.5."
            )
        body = [(line, [".".join(cells)]) for line, cells in body]
    if len(body) == 1 and not headings and all(map(is_value_cell, first)) and delimiter != "\t":
        body = [(line, [cell]) for cell in first]  # all on one line
    columns = columns_under(path, headings or ["time"], body, delimiter)
    best = max(columns, key=lambda column: (time_rank(column.heading), column.is_numeric()))
    if not time_rank(best.heading) and sum(column.is_numeric() for column in columns) > 1:
        raise UserError(f"{path} has several columns of numbers. Head the one to use `time`.")
    return best
