"""A column as a label: its name, its values, and whether it is only bookkeeping."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from mtcrnn.controls.logs import wall_clock
from mtcrnn.controls.numbers import MAX_MAGNITUDE, is_number
from mtcrnn.controls.table import REMARKS, Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import is_time
from mtcrnn.controls.units import SECONDS, conversion, is_known, split_units, usual_units
from mtcrnn.datasets.labels.headings import role_units
from mtcrnn.datasets.labels.track import CLASS_WORDS, Track
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

MAX_CLASS_CHARACTERS = 200
INDEX = re.compile(
    r"index|idx|row|line|take|selection|unnamed: \d+|(row|take|file|clip).?(no|nr|num\w*|#)"
)
SERIAL = re.compile(r"[a-z#]{0,2}\d+")
COUNTER = re.compile(
    r"n|n°|item|serial|order|s/n|sample|record|scan"
    r"|((s[lr]?|serial|seq|entry|item|track|rec\w*)[ _.-]*)?(no|nr|num|number)"
)
IDENTIFIER = re.compile(r"(?!class|label|categ)(.*[ _.-])?(id|uid|uuid|guid)|id[ _.#-].*|url|md5")
DATE_HEADING = re.compile(
    r"(.*[ _.-])?(date|datetime|timestamp)([ _.-].*)?|datum|fecha"
    r"|(created|modified|recorded)([ _](at|on))?"
)
DATE = re.compile(
    r"(\d{4}([-/.])\d\d?\2\d\d?|\d\d?([-/.])\d\d?\3\d\d(\d\d)?)([ t].*)?"
    r"|\d\d?:\d\d(:\d\d)?( ?[ap]m)?"
    r"|([a-z]{3,9},? )?\d\d?(st|nd|rd|th|\.)?[ -][a-z]{3,9}[ -]\d\d(\d\d)?"
    r"|([a-z]{3,9},? ){1,2}\d\d?,? \d{4}"
    r"|\d\d?[ -](jan|feb|mar|apr|may|jun|jul|aug|sep|oct|nov|dec)"
)
REMARK = re.compile(rf"(.*[ _.-])?({REMARKS.pattern})|desc|memo|info|bemerkung(en)?|kommentar")
REMARK_WORD = re.compile(
    rf"(?<![a-z])({REMARKS.pattern}|note|obs|observations?|memos?|notiz(en)?|anmerkung(en)?"
    r"|commentaires?|remarques?|notas|comentarios?|observaciones)(?![a-z])"
)
PITCH = re.compile(r"([a-h]|do|re|mi|fa|sol|la|si)[#b\u266f\u266ds]?-?\d?")


@dataclass(frozen=True)
class Values:
    """A label's numbers or class names by row, without the empty cells."""

    name: str
    by_row: dict[int, float] | dict[int, str]
    units: str = ""
    aside: str = ""  # what it is, if it is not a control unless asked for

    def track(self, times: np.ndarray, rows: list[int]) -> Track:
        values = np.array([self.by_row[row] for row in rows])
        return Track(times, values, self.units, aside=self.aside)


def label_name(column: Column) -> str:
    return " ".join(column.name.lower().split())


def column_values(column: Column) -> dict[int, float] | dict[int, str]:
    """Numbers or class names by row, without the empty cells."""
    return read_values(column).by_row


def read_values(column: Column, aside: str = "", is_free_text: bool = False) -> Values:
    """Among numbers, a word is an error, unless the column `is_free_text` as a region's name is."""
    aside = aside or bookkeeping(column)
    try:
        if fold(column.name) not in CLASS_WORDS and (found := quantities(column)):
            return Values(label_name(column), *found, aside)
    except UserError:
        # A slip in a column that nobody asked for must stop nothing.
        if not aside and not is_free_text:
            raise
        if not aside:
            note_classes(column)
    names = {row: column.cells[row][:MAX_CLASS_CHARACTERS] for row in column.filled()}
    return Values(label_name(column), names, aside=aside)


def with_only_label(labels: Sequence[Values]) -> list[Values]:
    """A table is written to label something, so its only label counts whatever it is headed."""
    meant = [v for v in labels if v.by_row and v.aside in ("", "an id", "a duration")]
    if not meant and len(labels) == 1 and labels[0].aside != "remarks":
        meant = [v for v in labels if not any(isinstance(x, str) for x in v.by_row.values())]
    return [replace(v, aside="") if [v] == meant else v for v in labels]


def quantities(column: Column) -> tuple[dict[int, float], str] | None:
    """(numbers by row, their units), or None for a column of names."""
    rows = column.filled()
    units = column.units or usual_units(column.cells)
    parts = [split_units(cell) for cell in column.cells]
    bare = replace(column, cells=[number for number, _ in parts])
    factors = {written: conversion(written, units) for written in {units for _, units in parts}}
    if not column.is_numeric():
        # Names such as `808 kick` and `909 snare` begin with a number too.
        fitting = sum(is_number(parts[row][0]) and bool(factors[parts[row][1]]) for row in rows)
        is_measured = (
            bare.is_numeric() and is_known(units) and (len(units) > 1 or 2 * fitting > len(rows))
        )
        if fitting < len(rows) and not is_measured:
            if bare.is_numeric() and not bookkeeping(column):
                note_classes(column)
            return None
    numbers = {}
    for row in rows:
        if (factor := factors[parts[row][1]]) is None:
            raise column.error(
                row,
                f"{column.cells[row]!r} is not in {units}, as others are. "
                "Use one unit, or head the column 'class' if these are names.",
            )
        numbers[row] = float(np.clip(bare.number(row) * factor, -MAX_MAGNITUDE, MAX_MAGNITUDE))
    return numbers, units


def note_classes(column: Column) -> None:
    logger.info(
        "%s: %r is read as classes, as its cells are not all plain numbers in one unit.",
        column.path.name,
        column.heading,
    )


def bookkeeping(column: Column) -> str:
    """What a column is if it does not describe the sound, such as `an index`; or else nothing."""
    name = fold(column.name)
    cells = [fold(column.cells[row]) for row in column.filled()[:1000]]
    if REMARK.fullmatch(name) or (REMARK_WORD.search(name) and not all(map(is_pitch, cells))):
        return "remarks"
    if name == "#" or (COUNTER.fullmatch(name.rstrip(".")) and counts_up(cells)):
        return "an index"
    if INDEX.fullmatch(name.rstrip(".")) and all(map(SERIAL.fullmatch, cells)):
        return "an index"
    if IDENTIFIER.fullmatch(name) or re.fullmatch(r"(?!class|label)\w*[a-z](ID|Id)", column.name):
        return "an id"
    if name in CLASS_WORDS or not any(char.isdecimal() for cell in cells for char in cell):
        return ""
    if role_units(column, "duration") is not None or (name in SECONDS and name != "hour"):
        return "a duration" if fold(usual_units(cells)) in ("", *SECONDS) else ""
    is_dated = 2 * sum(bool(DATE.fullmatch(cell) or wall_clock(cell)) for cell in cells) > len(
        cells
    )
    is_dated = is_dated or (is_time(name) and name != "t")  # T is as often a temperature
    return "a date or time" if is_dated or DATE_HEADING.fullmatch(name) else ""


def is_pitch(cell: str) -> bool:
    return is_number(split_units(cell)[0]) or PITCH.fullmatch(cell) is not None


def counts_up(cells: list[str]) -> bool:
    """Whether the cells are 0 or 1 and the whole numbers after it, in order."""
    numbers = [int(cell) if cell.isdecimal() and len(cell) < 10 else -1 for cell in cells]
    return any(numbers == list(range(first, first + len(cells))) for first in (0, 1))
