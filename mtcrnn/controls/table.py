"""The one CSV reader, for curves and for labels."""

import csv
import io
import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Sequence
from dataclasses import dataclass
from itertools import compress, islice
from pathlib import Path
from typing import NamedTuple

from mtcrnn.controls.logs import is_stamp, may_be_time
from mtcrnn.controls.numbers import decimal_mark, is_number, read_number
from mtcrnn.controls.text import fold, read_text
from mtcrnn.controls.units import SECONDS, split_units
from mtcrnn.errors import UserError

SUFFIXES = (".csv", ".tsv", ".txt")
DELIMITERS = "\t;,| "  # a tie goes to the earlier: commas and spaces also occur within cells
MAX_LINES = 1_000_000
MAX_COLUMNS = 256
MOST_TITLE_ROWS, MOST_UNIT_ROWS = 200, 3
MISSING = frozenset({"", "-", "?", "na", "n/a", "#n/a", "nan", "null"})
REMARKS = re.compile(r"notes|(comment|remark|description)s?")

Row = tuple[int, list[str]]  # line number, cells


@dataclass(frozen=True)
class Column:
    """A heading such as `Rate (Hz)` as name and units, and the cells under it."""

    path: Path
    heading: str
    cells: list[str]
    lines: list[int]
    decimal_mark: str | None

    @property
    def name(self) -> str:
        return split_heading(self.heading)[0]

    @property
    def units(self) -> str:
        return split_heading(self.heading)[1]

    def filled(self) -> list[int]:
        """The rows that have a value."""
        return [row for row, cell in enumerate(self.cells) if cell.lower() not in MISSING]

    def is_numeric(self) -> bool:
        """Whether it is meant as numbers, so that a typing slip is an error and not a class."""
        cells = [self.cells[row] for row in self.filled()[:1000]]
        return 2 * sum(is_number(cell.strip("% ")) for cell in cells) >= len(cells)

    def number(self, row: int) -> float:
        try:
            return read_number(self.cells[row], self.decimal_mark)
        except ValueError as error:
            raise self.error(row, str(error)) from None

    def error(self, row: int, problem: str) -> UserError:
        return UserError(f"{self.path}, line {self.lines[row]}, column {self.heading!r}: {problem}")


def split_heading(heading: str) -> tuple[str, str]:
    heading = heading.lstrip("# ") or heading
    match = re.fullmatch(r"([^(\[].*)[(\[\uff08]([^()\[\]]*)[)\]\uff09]", heading)
    return (match[1].strip(), match[2].strip()) if match else (heading, "")


def read_table(
    path: Path, is_key: Callable[[str], bool], expected: Collection[str] = ()
) -> list[Column]:
    """The columns, less remarks. `is_key` knows a name that tells the header from a title."""
    columns = table_columns(path, split_table(read_text(path, expected), path), is_key)
    return [c for c in columns if c.heading != "#" and not REMARKS.fullmatch(fold(c.name))]


class Table(NamedTuple):
    rows: list[Row]
    delimiter: str
    width: int  # if every line has the same number of cells, as a spreadsheet writes; else 0


def split_table(text: str, path: Path) -> Table:
    if stated := re.match(r'"?sep=(.)"?[,;\t]*\n', text, re.IGNORECASE):  # Excel's own hint
        text = text[stated.end() - 1 :]
    delimiter = stated[1] if stated and stated[1] in DELIMITERS else find_delimiter(text)
    rows = list(split_rows(text, delimiter, path))
    lines = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    widths = {len(cells) for cells in islice(lines, 1000) if cells}
    return Table(rows, delimiter, widths.pop() if len(widths) == 1 and delimiter != " " else 0)


def table_columns(path: Path, table: Table, is_key: Callable[[str], bool]) -> list[Column]:
    rows, delimiter, width = table
    start = find_header(rows, is_key)
    start, first = header_over_times(rows) or (start, start + 1)
    repeats = [cells for _, cells in rows[start:first]]  # a logger writes them at each restart
    body = [row for row in rows[first:] if row[1] not in repeats and not is_comment(row)]
    if not body:
        raise UserError(f"{path} has no data. It needs a row of names, then rows of values.")
    line, headings = rows[start]
    if delimiter == " " and headings[0] == "#" and len(headings) > len(body[0][1]):
        headings, repeats = headings[1:], []  # numpy and gnuplot put the names in a comment
    units = [unit.strip("()[] ") for unit in next((r for r in repeats if r != headings), [])]
    if units:  # a logger gives two sensors one name, and tells them apart in the rows below
        counts = (headings[:index].count(name) for index, name in enumerate(headings))
        headings = [f"{h} {n + 1}" if h and n else h for h, n in zip(headings, counts, strict=True)]
    check_shape(path, (line, headings + [""] * (width - len(headings))), body)
    headings = [
        f"{name} ({unit})"
        if name and unit.lower() not in MISSING and not split_heading(name)[1]
        else name
        for name, unit in zip(headings, units + [""] * len(headings), strict=False)
    ]
    return columns_under(path, headings, body, delimiter)


def columns_under(
    path: Path, headings: Sequence[str], body: list[Row], delimiter: str
) -> list[Column]:
    mark = decimal_mark((split_units(cell)[0] for _, cells in body for cell in cells), delimiter)
    lines = [line for line, _ in body]
    return [
        Column(path, heading, [row[i] if i < len(row) else "" for _, row in body], lines, mark)
        for i, heading in enumerate(headings)
        if heading  # pandas and R write their row numbers under no heading
    ]


def find_delimiter(text: str) -> str:
    """The delimiter that splits the most rows into the same number of cells."""
    lines = list(islice((line for line in io.StringIO(text) if line.strip(",;| \t\n")), 200))

    def agreement(delimiter: str) -> int:
        rows = csv.reader((line[:10_000] for line in lines), delimiter=delimiter)
        try:
            return max(Counter(len(row) for row in rows if len(row) > 1).values(), default=0)
        except csv.Error:
            return 0

    best = max(DELIMITERS[:-1], key=agreement)
    return best if 2 * agreement(best) >= agreement(" ") or agreement(best) > 1 else " "


def check_length(text: str, path: Path) -> None:
    if text.count("\n") > MAX_LINES:
        raise UserError(f"{path} is over the limit of {MAX_LINES:,} lines. Use fewer.")


def split_rows(text: str, delimiter: str, path: Path) -> Iterator[Row]:
    """The rows that hold anything, with cells trimmed and empty ones dropped from the end."""
    check_length(text, path)
    reader = csv.reader(io.StringIO(text), delimiter=delimiter, skipinitialspace=True)
    line = 1
    try:
        for raw in reader:
            cells = [cell.strip().strip("\u200b") for cell in raw]
            while cells and not cells[-1]:
                cells.pop()
            if len(cells) > MAX_COLUMNS:
                raise UserError(f"{path}, line {line}: over {MAX_COLUMNS} columns. Use fewer.")
            if raw and reader.line_num > line and raw[-1].endswith("\n") and text.count('"') % 2:
                raise csv.Error("a quote is never closed")
            if cells:
                yield line, cells
            line = reader.line_num + 1
    except csv.Error as error:
        raise UserError(f"{path}, line {line}: {error}. Check the quotes there.") from error


def is_comment(row: Row) -> bool:
    return len(row[1]) == 1 and row[1][0].startswith("#")


def has_key(rows: list[Row], is_key: Callable[[str], bool]) -> bool:
    top = (cells for _, cells in rows[:50] if len(cells) > 1)
    return any(is_key(split_heading(cell)[0]) for cells in top for cell in cells)


def header_over_times(rows: list[Row]) -> tuple[int, int] | None:
    """(the row of names, the first row of values), where a clock's heading stands over times.

    Rows with no numbers between the two give units. Whatever is above is a preamble, which may
    speak of times too, so the last such heading counts.
    """
    top, found = [cells for _, cells in rows[:MOST_TITLE_ROWS]], None
    is_text = [not any(map(is_value_cell, row)) for row in top]
    for start, names in enumerate(top):
        if len(names) < 2 or not is_text[start]:
            continue
        if found and (start < found[1] or names == top[found[0]]):
            continue
        below = range(start + 1, min(len(top), start + MOST_UNIT_ROWS + 2))
        if (first := next((row for row in below if not is_text[row]), None)) is None:
            continue
        between = [cell.strip("()[] ") for row in top[start + 1 : first] for cell in row]
        is_title = len(names) < len(top[first]) or (
            len(names) == 2 and any(may_be_time(c) and fold(c) not in SECONDS for c in between)
        )
        clocks = [may_be_time(split_heading(name)[0]) for name in names]
        units = split_heading(names[0])[1] or "".join(between[:1])
        clocks[0] |= fold(units) in SECONDS or is_stamp(top[first][0])
        if not (between and is_title) and any(map(is_time_cell, compress(top[first], clocks))):
            found = start, first
    return found


def is_value_cell(cell: str) -> bool:
    number, units = split_units(cell)
    has_clock = re.search(r"\d:\d", cell) is not None and is_time_cell(cell)
    return (is_number(number) and units in ("", *SECONDS)) or has_clock


def is_time_cell(cell: str) -> bool:
    return re.match(r"-?[.,]?\d", cell) is not None or is_stamp(cell)


def find_header(rows: list[Row], is_key: Callable[[str], bool]) -> int:
    """The index of the row of names, below any title."""
    top = [cells for _, cells in rows[:50]]
    keys = [{i for i, cell in enumerate(row) if is_key(split_heading(cell)[0])} for row in top]
    for index, cells in enumerate(top):
        is_title = index + 1 < len(top) and bool(keys[index] & keys[index + 1])
        if is_title and len(cells) > 2:  # unless the next row is data whose label is a key word
            is_title = not any(re.fullmatch(r"\d[\d.,:;]*", cell) for cell in top[index + 1])
        if keys[index] and len(cells) > 1 and not is_title:
            return index
    widths = [sum(map(bool, cells)) for cells in top]
    usual = max(widths, key=widths.count, default=0)
    return next((index for index, width in enumerate(widths) if width >= usual), 0)


def check_shape(path: Path, header: Row, body: list[Row]) -> None:
    header_line, headings = header
    names = Counter(fold(split_heading(heading)[0]) for heading in headings if heading)
    for name, count in names.items():
        if count > 1 or not name:
            raise UserError(
                f"{path}, line {header_line}: the first row must give each column its own name, "
                f"but has {name[:40]!r} {count} time(s). Rename the columns."
            )
    for line, cells in body:
        if len(cells) > len(headings):
            raise UserError(
                f"{path}, line {line}: {len(cells)} cells under {len(headings)} column name(s). "
                "Name every column, and put quotes round a cell that holds a comma."
            )
