"""The seconds at which events are to start, as `--trigger` gives them."""

from itertools import takewhile
from pathlib import Path

from mtcrnn.controls.numbers import read_with_mark
from mtcrnn.controls.table import Column, columns_under, is_comment, is_time_cell, split_table
from mtcrnn.controls.text import read_text
from mtcrnn.controls.timeline import is_time, read_seconds
from mtcrnn.errors import UserError

FORMS = "Give seconds, such as 0.5,1.2, or a file with one time on each line."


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
    return read_seconds(time_column(Path(text))).tolist(), Path(text)


def time_column(path: Path) -> Column:
    """The one headed as a time, or else the first, as in a list or in Audacity's labels."""
    text = read_text(path)
    rows, delimiter, _ = split_table(text, path)
    rows = [row for row in rows if not is_comment(row) and row[1][0] != "\\"]
    above = [*takewhile(lambda row: not any(map(is_time_cell, row[1])), rows)]
    if not (body := rows[len(above) :]):
        raise UserError(f"{path} holds no times. {FORMS}")
    headings = above[-1][1] if above else ["time"]
    is_digits = all(cell.isdecimal() for _, cells in body for cell in cells)
    if delimiter == "," and len(headings) == 1 and is_digits and max(len(r[1]) for r in body) == 2:
        raise UserError(
            f"{path}, line {body[0][0]}: a comma may be a decimal mark here, or part two columns. "
            "Write the times with a point, as in 0.5."
        )
    if len(body) == 1 and not above and all(map(is_time_cell, body[0][1])) and delimiter != "\t":
        body = [(body[0][0], [cell]) for cell in body[0][1]]  # all on one line
    columns = columns_under(path, headings, body, delimiter)
    return next((column for column in columns if is_time(column.name)), columns[0])
