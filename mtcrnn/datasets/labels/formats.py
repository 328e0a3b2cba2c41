"""Any label file as columns: a table with headings, or an editor's export without them."""

import csv
import re
from collections.abc import Callable, Collection, Sequence
from itertools import dropwhile, takewhile
from pathlib import Path
from xml.etree import ElementTree

from mtcrnn.audio.cues import read_cues
from mtcrnn.audio.read import SUFFIXES as SOUND_SUFFIXES
from mtcrnn.controls.numbers import is_number
from mtcrnn.controls.table import (
    DELIMITERS,
    MOST_TITLE_ROWS,
    Column,
    Row,
    check_length,
    check_shape,
    columns_under,
    has_key,
    header_over_times,
    split_table,
    table_columns,
)
from mtcrnn.controls.text import read_text
from mtcrnn.datasets.labels.headings import is_file_heading, is_time_heading
from mtcrnn.errors import UserError

TIME = re.compile(r"-?\.?\d[\d.,:;]*(e[-+]?\d+)?( ?m?s)?", re.IGNORECASE)
NINE_DECIMALS = re.compile(r"\d+[.,]\d{9}")  # how Sonic Visualiser writes a time
# Audacity gives a label's frequency range on a line of its own, after a backslash.
NO_ROW = re.compile(r'[,;|\s"]*$|\s*"?(\\|sep=)')
COMMENT = re.compile(r'\s*"?#(?!"?[,;|\t]|[A-Z/0]+[!?]|N/A)')  # not a heading, or a formula's error
LAYER_COLUMNS = ("value", "duration", "level", "label")
SUBTITLE_SUFFIXES = (".srt", ".vtt")
SUBTITLE_TIMES = re.compile(r"\s*(\S+)\s*-->\s*(\S+)")


def read_columns(
    path: Path, expected: Collection[str] = (), lists_files: bool = False
) -> list[Column]:
    """Every named column. `lists_files` says which kind of heading to look for first."""
    if path.suffix.lower() in SOUND_SUFFIXES:
        if not (columns := cue_columns(path)):
            raise UserError(f"{path} holds no cue regions. Give a label file, or leave it out.")
        return columns
    if path.suffix.lower() == ".svl":
        return layer_columns(path)
    text = read_text(path, expected)
    check_length(text, path)
    if path.suffix.lower() in SUBTITLE_SUFFIXES:
        return subtitle_columns(path, text)
    if (found := headless_rows(text)) and (headings := implied_headings(*found)):
        rows, delimiter = found
        if delimiter == " ":  # the words of a label are one cell
            last = len(headings) - 1
            rows = [(line, [*cells[:last], " ".join(cells[last:])]) for line, cells in rows]
        check_shape(path, (1, headings), rows)
        return columns_under(path, headings, rows, delimiter)
    table = split_table(text, path)
    keys: list[Callable[[str], bool]] = [is_time_heading, is_file_heading]
    keys = keys[::-1] if lists_files else keys
    is_key = next((key for key in keys if has_key(table.rows, key)), keys[0])
    return table_columns(path, table, is_key)


def headless_rows(text: str) -> tuple[list[Row], str] | None:
    """(rows, delimiter) of a file whose lines begin with a time, and that has no headings."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if not NO_ROW.match(line)]
    top = [(number, line) for number, line in lines[:50] if not COMMENT.match(line)]
    # Opening lines with no delimiter in them, or none but at their end, are a title.
    marks = "\t" if any("\t" in line for _, line in top) else ",;|"
    is_row = re.compile(rf"[{marks}]\s*[^{marks}\s]|^\s*\d\S* +\S").search
    if any(re.search(f"[{marks}]", line) for _, line in top):
        top = list(dropwhile(lambda pair: not is_row(pair[1]), top))
    for delimiter in DELIMITERS:
        rows = [split_line(line, delimiter) for _, line in top]
        timed = sum(map(starts_with_time, rows))
        if timed and 2 * timed >= len(rows) and any(map(TIME.fullmatch, rows[0][:2])):
            titled = [(n, split_line(line, delimiter)) for n, line in lines[:MOST_TITLE_ROWS]]
            if header_over_times(titled) or any(is_header(line) for _, line in lines[:50]):
                return None
            body = (pair for pair in lines if pair[0] >= top[0][0] and not COMMENT.match(pair[1]))
            return [(number, split_line(line, delimiter)) for number, line in body], delimiter
    return None


def is_header(line: str) -> bool:
    if re.match(r'\s*"?-?\.?\d', line):
        return False
    rows = [(0, split_line(line, delimiter)) for delimiter in DELIMITERS]
    return has_key(rows, is_time_heading) or has_key(rows, is_file_heading)


def starts_with_time(cells: list[str]) -> bool:
    return len(cells) > 1 and TIME.fullmatch(cells[0]) is not None


def split_line(line: str, delimiter: str) -> list[str]:
    """Editors do not escape a quote in a label, so one that is never closed is text."""
    try:
        cells = next(
            csv.reader([line.strip(" ")], delimiter=delimiter, skipinitialspace=True, strict=True)
        )
    except csv.Error:
        cells = line.split(delimiter)
    cells = [cell.strip() for cell in cells]
    while cells and not cells[-1]:
        cells.pop()
    return cells


def implied_headings(rows: list[Row], delimiter: str) -> list[str] | None:
    """Audacity's columns or Sonic Visualiser's, told by how many hold numbers and how."""
    top = [cells for _, cells in rows[:200] if cells]

    def mostly(index: int, test: Callable[[str], object]) -> bool:
        return 2 * sum(len(cells) > index and bool(test(cells[index])) for cells in top) > len(top)

    width = max(map(len, top))
    # Beside a third cell, one end that reads as a time is enough: a slip in another is reported.
    has_ends = delimiter != " " and any(len(c) > 2 and TIME.fullmatch(c[1]) for c in top)
    if not has_ends and not mostly(1, TIME.fullmatch):
        return ["start", "label"] if width == 2 or delimiter == " " else None
    is_layer = mostly(0, NINE_DECIMALS.fullmatch) and not mostly(1, NINE_DECIMALS.fullmatch)
    if width > 3 and mostly(1, NINE_DECIMALS.fullmatch) and mostly(3, is_number):
        return ["start", "end", "extent start", "extent end", "label"]  # a layer of boxes
    if is_layer and not mostly(2, NINE_DECIMALS.fullmatch):
        return ["time", "value", "label"]
    if is_layer or (width > 3 and delimiter != " " and mostly(2, is_number)):
        has_level = width > 4 or mostly(3, re.compile(r"0[.,]\d+").fullmatch)  # a layer of notes
        return ["time", "value", "duration", *["level"] * has_level, "label"]
    if width == 4 and delimiter == "\t" and mostly(3, is_number):
        return ["start", "end", "label", "confidence"]  # a detector's
    return ["start", "end", "label"] if width > 2 or delimiter == "\t" else None


def made_columns(path: Path, headings: Sequence[str], rows: list[list[str]]) -> list[Column]:
    return columns_under(path, headings, list(enumerate(rows, 1)), ",") if rows else []


def subtitle_columns(path: Path, text: str) -> list[Column]:
    """SubRip and WebVTT, which Audacity can export labels as."""
    rows: list[Row] = []
    lines = text.split("\n")
    for number, line in enumerate(lines, 1):
        if times := SUBTITLE_TIMES.match(line):
            following = (lines[index].strip() for index in range(number, len(lines)))
            words = takewhile(lambda each: each and "-->" not in each, following)
            rows.append((number, [*times.groups(), " ".join(words)]))
    if not rows:
        raise UserError(f"{path} has no line such as '00:00:01,000 --> 00:00:03,500'. Add one.")
    return columns_under(path, ["start", "end", "label"], rows, ",")


def cue_columns(path: Path) -> list[Column]:
    try:
        cues = read_cues(path)
    except OSError as error:
        raise UserError(f"cannot read {path}: {error.strerror}. Check the path.") from error
    rows = [[f"{cue.start_seconds:.9f}", f"{cue.seconds:.9f}", cue.text] for cue in cues]
    return made_columns(path, ["start", "duration", "label"], rows)


def layer_columns(path: Path) -> list[Column]:
    """From Sonic Visualiser's XML, which counts in samples at its model's rate."""
    again = "Export the layer again, as SVL or CSV."
    try:
        root = ElementTree.fromstring(read_text(path).lstrip())
    except (ElementTree.ParseError, ValueError, LookupError) as error:
        raise UserError(f"{path} is not valid XML ({error}). {again}") from error
    models = [model for model in root.iter("model") if model.get("dataset")]
    points = [point.attrib for point in root.iter("point")]
    if len(models) != 1 or not points or not is_number(rate := models[0].get("sampleRate", "")):
        raise UserError(f"{path} must hold one layer, with its sample rate and points. {again}")
    names = [name for name in LAYER_COLUMNS if any(name in point for point in points)]
    units = {"duration": f"{rate} Hz", "value": models[0].get("units", "")}
    headings = [f"{name} ({units[name]})" if units.get(name) else name for name in names]
    first = "time" if "value" in names else "start"
    rows = [[point.get(name, "") for name in ("frame", *names)] for point in points]
    return made_columns(path, [f"{first} ({rate} Hz)", *headings], rows)
