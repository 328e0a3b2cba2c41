"""Labels from a table: rows that name their recordings, or the times of one recording."""

import os
import re
from collections.abc import Callable, Collection, Mapping
from functools import cache, partial
from pathlib import Path, PurePosixPath

import numpy as np

from mtcrnn.audio.read import SUFFIXES
from mtcrnn.controls.table import Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import is_time
from mtcrnn.datasets.labels.columns import MAX_CLASS_CHARACTERS as MAX_CLASS_CHARACTERS
from mtcrnn.datasets.labels.columns import bookkeeping, read_values, with_only_label
from mtcrnn.datasets.labels.columns import column_values as column_values
from mtcrnn.datasets.labels.columns import label_name as label_name
from mtcrnn.datasets.labels.file_index import FileIndex as FileIndex
from mtcrnn.datasets.labels.file_index import endings as endings
from mtcrnn.datasets.labels.formats import read_columns
from mtcrnn.datasets.labels.headings import FILE_HEADING as FILE_HEADING
from mtcrnn.datasets.labels.headings import is_file_heading, time_columns
from mtcrnn.datasets.labels.timed import FileLabels, TimedTable, is_from_editor, with_sample_times
from mtcrnn.datasets.labels.track import CLASS_WORDS, Labels
from mtcrnn.errors import UserError


def read_labels(
    path: Path,
    names: Collection[str],
    sample_rate: Callable[[str], int] | None = None,
    is_own: bool = False,
    aliases: Mapping[str, str] | None = None,
) -> tuple[dict[str, FileLabels], dict[str, str]]:
    """(labels of the recordings `names`; the reason for each row that fits none of them).

    `sample_rate` gives a recording's rate, for times in samples. `is_own` is for a file that is
    named after its recording. `aliases` maps other names to those of `names`.
    """
    stems = [PurePosixPath(name).stem for name in names]
    columns = with_sample_times(read_columns(path, stems, lists_files=not is_own))
    index = FileIndex(names, aliases)

    def timed(table: TimedTable, name: str, rows: list[int]) -> FileLabels:
        return table.of(rows, sample_rate and cache(partial(sample_rate, name)))

    times, files = time_columns(columns), file_column(columns, index)
    is_sheet = files is not None and index.count(files.cells) == len(files.cells) > 1
    # In a sheet, a `decay time` that happens to rise is a label.
    has_times = bool(times) and not (
        is_sheet and "time" in times and not is_time(times["time"][0].name)
    )
    if has_times:
        files = files_among_times(columns, index, is_own)
    if has_times and files is None:
        name = sole_recording(path, index)
        if len(columns) < 2:
            raise no_labels(path, columns)
        return {name: timed(TimedTable(columns), name, list(range(len(columns[0].cells))))}, {}
    if files is None or not index.count(files.cells):
        if is_own and files is None:
            raise no_labels(path, columns)
        raise UserError(
            f"no row of {path} names one of the recordings, such as {next(iter(names))!r}. "
            "It needs a first row such as 'file,rate', then a row for each file; or, for one "
            "recording, 'time,rate' or 'start,end,label'."
        )
    if len(columns) < 2 or (index.matches(files.heading) and not is_file_heading(files.name)):
        raise UserError(f"{path} needs a first row of names with a label, such as 'file,rate'.")
    rows, unmatched = rows_by_recording(files, index)
    others = [column for column in columns if column is not files]
    if follows_time(others, rows):
        table = TimedTable(others)
        return {name: timed(table, name, own) for name, own in rows.items()}, unmatched
    return steady_labels(files, others, rows), unmatched


def no_labels(path: Path, columns: list[Column]) -> UserError:
    found = ", ".join(repr(column.heading[:40]) for column in columns)
    return UserError(
        f"{path} needs a first row that names a time column and each control, "
        f"such as 'time,rate' or 'start,end,label'. Its columns are {found}."
    )


def sole_recording(path: Path, index: FileIndex) -> str:
    """The recording that a table with no column of files must be about."""
    names = list(index.names) if len(index.names) == 1 else index.matches(path.stem)
    if len(names) != 1:
        raise UserError(
            f"{path} gives times in one recording, but there are {len(index.names)}. Name it after "
            "its recording, add a 'file' column, or give that one recording as dataset.path."
        )
    return names[0]


def file_column(columns: list[Column], index: FileIndex) -> Column | None:
    """Row numbers and values may match 001.wav by chance, so heading and spelling come first."""

    def evidence(column: Column) -> tuple[int, bool, int, bool]:
        spelt = index.count(column.cells, spelt=True)
        is_headed = is_file_heading(column.name)
        return spelt, is_headed, index.count(column.cells), bool(bookkeeping(column))

    headed = [c for c in columns if fold(c.name) != "name" and is_file_heading(c.name)]
    named = [c for c in headed if index.count(c.cells)]
    named = named or [c for c in columns if index.count(c.cells, spelt=bool(headed))]
    return max(named or headed, key=evidence, default=None)


def files_among_times(columns: list[Column], index: FileIndex, is_own: bool) -> Column | None:
    """A region may share its name with the recording, so a match alone is not enough."""
    if is_from_editor(columns) and not any("file" in fold(column.name) for column in columns):
        return None
    times = [column for column, _ in time_columns(columns).values()]
    others = [column for column in columns if column not in times and column.filled()]

    def lists_files(column: Column) -> bool:
        name, cells = fold(column.name), [column.cells[row] for row in column.filled()]
        if name in ("label", *CLASS_WORDS):
            return False
        if 2 * sum(os.path.splitext(cell)[1].lower() in SUFFIXES for cell in cells) > len(cells):
            return not is_own or index.count(cells) > 0
        if is_file_heading(name) and name != "name":
            return not is_own
        if is_own or (len(others) == 1 and (len(times) > 1 or len(index.names) == 1)):
            return False
        if len(index.names) == 1:
            return all(map(index.spelt_matches, cells))
        if name == "name":
            return index.count(cells) > 0
        # Only an id may match by its number alone: values of 1 and 2 are not 001.wav and 002.wav.
        matches = index.matches if bookkeeping(column) else index.spelt_matches
        return 2 * sum(bool(matches(cell)) for cell in cells) > len(cells)

    listing = [column for column in others if lists_files(column)]
    return file_column(listing, index) or next(iter(listing), None)


def rows_by_recording(
    files: Column, index: FileIndex
) -> tuple[dict[str, list[int]], dict[str, str]]:
    rows: dict[str, list[int]] = {}
    unmatched = {}
    find = cache(index.matches)
    for row, cell in enumerate(files.cells):
        if len(matches := find(cell)) > 1:
            raise files.error(row, f"{cell!r} could be {' or '.join(matches[:3])}. Write it out.")
        if matches:
            rows.setdefault(matches[0], []).append(row)
        else:
            line = f"line {files.lines[row]}"
            reason = f"{files.path.name}, {line} labels it, but there is no such recording."
            unmatched[cell or line] = reason
    return rows, unmatched


def follows_time(columns: list[Column], rows: dict[str, list[int]]) -> bool:
    """With one row a file, a lone `time` says when it was made, and so does a date."""
    found = time_columns(columns)
    if not found:
        return False
    first = (found.get("time") or found["start"])[0]
    if any(len({first.cells[row] for row in own}) > 1 for own in rows.values()):
        return True
    is_dated = any(re.search(r"\d[-/]\d+[-/]\d", cell) for cell in first.cells)
    return len(found) > 1 and not is_dated and ("end" in found or not is_time(first.name))


def steady_labels(
    files: Column, columns: list[Column], rows: dict[str, list[int]]
) -> dict[str, FileLabels]:
    labels = with_only_label([read_values(column) for column in columns])
    found = {}
    for name, (first, *repeats) in rows.items():
        for row in repeats:
            if any(v.by_row.get(row) != v.by_row.get(first) for v in labels if not v.aside):
                raise files.error(
                    row,
                    f"{files.cells[row]!r} has other labels on line {files.lines[first]}. "
                    "Keep one row, or add 'start' and 'end' columns.",
                )
        tracks = {v.name: v.track(np.zeros(1), [first]) for v in labels if first in v.by_row}
        found[name] = FileLabels(tracks)
    return found


def read_timed_labels(path: Path) -> Labels:
    """The labels of one recording, from values over time or from stretches."""
    return read_labels(path, [path.name], is_own=True)[0][path.name].labels


def read_file_labels(
    path: Path, names: Collection[str]
) -> tuple[dict[str, Labels], dict[str, str]]:
    """`read_labels`, with the labels alone."""
    found, unmatched = read_labels(path, names)
    return {name: each.labels for name, each in found.items()}, unmatched


def has_time_column(path: Path) -> bool:
    """Whether the table follows one recording through time, and does not list files."""
    columns = read_columns(path)
    return bool(time_columns(columns)) and not files_among_times(columns, FileIndex(()), False)
