"""Numbers as spreadsheets write them, with a decimal point or a decimal comma."""

import re
import unicodedata
from collections.abc import Iterable

MAX_MAGNITUDE = 1e15  # its square still fits a float32
SPACING = str.maketrans({"\u2212": "-", "\u2019": " ", "'": " "})
PLAIN = {mark: re.compile(rf"[+-]?(\d+([{mark}]\d*)?|[{mark}]\d+)([eE][+-]?\d+)?") for mark in ".,"}
GROUPED = {
    mark: re.compile(rf"[+-]?[1-9]\d{{0,2}}([ {other}]\d{{3}})+([{mark}]\d*)?")
    for mark, other in (".,", ",.")
}


def read_with_mark(text: str, mark: str) -> float | None:
    """The number that `text` is if `mark` is the decimal mark."""
    text = unicodedata.normalize("NFKC", text).translate(SPACING).strip()
    if not (PLAIN[mark].fullmatch(text) or GROUPED[mark].fullmatch(text)):
        return None
    thousands = "," if mark == "." else "."
    return float(text.replace(thousands, "").replace(" ", "").replace(",", "."))


def is_number(text: str) -> bool:
    return any(read_with_mark(text, mark) is not None for mark in ".,")


def decimal_mark(cells: Iterable[str], delimiter: str) -> str | None:
    """The mark that the cells prove, as 0,5 does and 1,500 does not; None if it stays open."""
    proven = set()
    marked = [cell for cell in cells if "." in cell or "," in cell]
    for cell in marked[:: len(marked) // 5000 + 1]:
        marks = [mark for mark in ".," if read_with_mark(cell, mark) is not None]
        if len(marks) == 1:
            proven.add(marks[0])
    if proven:
        return proven.pop() if len(proven) == 1 else None
    # With no proof, the delimiter tells which convention saved the file.
    return "," if delimiter == ";" else "."


def read_number(text: str, mark: str | None) -> float:
    """Raises a ValueError that gives the cause and the fix."""
    if PLAIN["."].fullmatch(text) and (mark == "." or "." not in text):
        readings = {".": float(text)}
    else:
        readings = {m: value for m in ".," if (value := read_with_mark(text, m)) is not None}
    if not readings:
        found = repr(text[:40]) if text else "an empty cell"
        raise ValueError(f"{found} is not a number. Write a plain one, such as 0.5.")
    values = sorted(set(readings.values()))
    if len(values) > 1 and (mark is None or mark not in text):
        raise ValueError(
            f"{text!r} could be {values[0]:g} or {values[1]:g}. "
            "Use one decimal mark in the whole file, and no thousands separator."
        )
    value = readings[mark] if mark in readings else values[0]
    if abs(value) > MAX_MAGNITUDE:
        raise ValueError(f"{text[:40]!r} is too large. Keep within {MAX_MAGNITUDE:g}.")
    return value
