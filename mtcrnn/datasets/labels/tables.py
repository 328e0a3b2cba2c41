"""Labels from CSV: a row for each file, or times and values for one file."""

import os
import re
from collections import defaultdict
from collections.abc import Collection
from pathlib import Path, PurePosixPath

import numpy as np

from mtcrnn.audio.read import SUFFIXES
from mtcrnn.controls.table import Column, read_table
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import is_time, read_timeline
from mtcrnn.datasets.labels.track import CLASS_WORDS, Labels, Track
from mtcrnn.errors import UserError

FILE_HEADING = re.compile(
    r"((audio|sound|wav)[ _-]?)?(file[ _-]?(name|path)?|path)|f?name|clip|recording|audio"
)
MAX_CLASS_CHARACTERS = 200


def read_timed_labels(path: Path) -> Labels:
    """A time column, and a column for each label."""
    times, columns = read_timeline(path)
    return {
        label_name(column): Track(times[list(values)], np.array([*values.values()]), column.units)
        for column in columns
        if (values := column_values(column))
    }


def read_file_labels(
    path: Path, names: Collection[str]
) -> tuple[dict[str, Labels], dict[str, str]]:
    """(labels of the recordings `names`; the reason for each row that fits none of them)."""
    stems = [PurePosixPath(name).stem for name in names]
    columns = read_table(path, is_file_heading, stems)
    index = FileIndex(names)
    files = max(
        columns, key=lambda c: (index.count(c.cells), is_file_heading(c.name)), default=None
    )
    if files is None or not index.count(files.cells):
        raise UserError(
            f"no row of {path} names one of the recordings, such as {next(iter(names))!r}. "
            "It needs a first row such as 'file,rate', then a row for each file."
        )
    if len(columns) < 2 or (index.matches(files.heading) and not is_file_heading(files.name)):
        raise UserError(f"{path} needs a first row of names with a label, such as 'file,rate'.")
    others = [(column, column_values(column)) for column in columns if column is not files]
    labels: dict[str, Labels] = {}
    rows: dict[str, int] = {}
    unmatched = {}
    for row, cell in enumerate(files.cells):
        matches = index.matches(cell)
        if len(matches) > 1:
            raise files.error(row, f"{cell!r} could be {' or '.join(matches[:3])}. Write it out.")
        if not matches:
            unmatched[cell or f"line {files.lines[row]}"] = (
                f"{path.name}, line {files.lines[row]} labels it, but there is no such recording."
            )
            continue
        first = rows.setdefault(matches[0], row)
        if any(values.get(row) != values.get(first) for _, values in others):
            raise files.error(
                row, f"{cell!r} has other labels on line {files.lines[first]}. Keep one row."
            )
        labels[matches[0]] = {
            label_name(column): Track.steady(values[row], column.units)
            for column, values in others
            if row in values
        }
    return labels, unmatched


def has_time_column(path: Path) -> bool:
    """Whether the table follows one recording through time, and does not list files."""
    columns = read_table(path, lambda name: is_time(name) or is_file_heading(name))
    names = [column.name for column in columns]
    return any(map(is_time, names)) and not any(map(is_file_heading, names))


def is_file_heading(name: str) -> bool:
    return FILE_HEADING.fullmatch(fold(name)) is not None


def label_name(column: Column) -> str:
    return " ".join(column.name.lower().split())


def column_values(column: Column) -> dict[int, float] | dict[int, str]:
    """Numbers or class names by row, without the empty cells."""
    if column.is_numeric() and fold(column.name) not in CLASS_WORDS:
        return {row: column.number(row) for row in column.filled()}
    return {row: column.cells[row][:MAX_CLASS_CHARACTERS] for row in column.filled()}


class FileIndex:
    """Finds a recording by any ending of its path, in any case, with or without its suffix."""

    def __init__(self, names: Collection[str]) -> None:
        self.names = set(names)
        self.whole: dict[str, list[str]] = defaultdict(list)
        self.endings: dict[str, list[str]] = defaultdict(list)
        for name in names:
            for spelling in (fold(name), fold(name).rpartition(".")[0]):
                self.whole[spelling].append(name)
                for ending in endings(spelling):
                    self.endings[ending].append(name)

    def matches(self, cell: str) -> list[str]:
        if cell in self.names:
            return [cell]
        spellings = endings(fold(cell).replace("\\", "/").removeprefix("./"))
        if found := self.whole.get(spellings[0]) or self.endings.get(spellings[0]):
            return found
        # The row may give more of the path than lies under dataset.path.
        if found := next((self.whole[end] for end in spellings if end in self.whole), []):
            return found
        stem, suffix = os.path.splitext(
            spellings[0]
        )  # the recordings may have been converted since
        return self.endings.get(stem, []) if suffix in SUFFIXES else []

    def count(self, cells: list[str]) -> int:
        """How many different recordings the cells name."""
        return len({found[0] for cell in set(cells) if (found := self.matches(cell))})


def endings(path: str) -> list[str]:
    """a/b/c -> a/b/c, b/c, c"""
    parts = path.split("/")[-32:]
    return ["/".join(parts[start:]) for start in range(len(parts))]
