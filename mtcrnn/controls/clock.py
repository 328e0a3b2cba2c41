"""Times as people and editors write them: seconds, a clock, timecode or samples."""

import logging
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass

from mtcrnn.controls.numbers import read_number
from mtcrnn.controls.table import Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.units import SECONDS, split_units

logger = logging.getLogger(__name__)

SECONDS_PER_UNIT = {"": 1.0, **SECONDS}
SAMPLE_UNITS = ("samples", "sample", "smp")
CLOCK = re.compile(r"(?:(\d{1,3}):)?(\d{1,4}):([0-5]?\d(?:[.,]\d+)?)")
SPELT_CLOCK = re.compile(r"(?:(\d{1,3}) ?h ?)?(\d{1,4}) ?(?:m|min|') ?(\d\d?(?:[.,]\d+)?) ?[s\"]?")
TIMECODE = re.compile(r"(\d\d?)[:;]([0-5]\d)[:;]([0-5]\d)([:;])(\d{1,3})")
BARS_AND_BEATS = re.compile(r"\d+[.:|]\d\d?[.|]\d+")
STATED_RATE = re.compile(r"([1-9]\d{0,5}(?:[.,]\d+)?) ?(fps|hz)")
DROP_FRAME = re.compile(r"(?<!non)(?<!non[- ])(drop|\bdf\b)")
FRAME_RATES = (25, 30, 24, 50, 60, 48, 75, 100, 120, 1000)  # the likeliest first; then ms


@dataclass(frozen=True)
class TimeBase:
    """What a column's times count. `units` is folded, as in `ms`, `48000 hz` or `25 fps`."""

    units: str = ""
    sample_rate: Callable[[], int] | None = None  # of the recording, asked for only if needed
    assumed_fps: int = FRAME_RATES[0]

    def seconds(self, column: Column, row: int) -> float:
        try:
            return self.read(column.cells[row], column.decimal_mark)
        except ValueError as error:
            raise column.error(row, str(error)) from None

    def read(self, cell: str, mark: str | None) -> float:
        if not cell.replace(".", "", 1).isdecimal():
            if timecode := TIMECODE.fullmatch(cell):
                return self.timecode_seconds(timecode)
            if "bar" not in self.units and (clock := clock_seconds(cell)) is not None:
                return clock
            if BARS_AND_BEATS.fullmatch(cell):
                raise ValueError(
                    f"{cell!r} is in bars and beats, or is a date. Set the editor's ruler to "
                    "minutes and seconds, and export again."
                )
            if re.search(r"\d[-/]\d+[-/]\d|\d ?[ap]m$", cell, re.IGNORECASE):
                raise ValueError(
                    f"{cell[:40]!r} is a date or a time of day. "
                    "Give starts and ends in seconds from the start of the recording."
                )
        number, own_units = split_units(cell)
        units = fold(own_units) if own_units else self.units
        if units in SECONDS_PER_UNIT:
            return read_number(number, mark) * SECONDS_PER_UNIT[units]
        if stated := STATED_RATE.search(units):
            return read_number(number, mark) / float(stated[1].replace(",", "."))
        if units in SAMPLE_UNITS and self.sample_rate:
            return read_number(number, mark) / self.sample_rate()
        raise ValueError(f"time cannot be in {units[:40]!r}. Give it in s, ms or min.")

    def timecode_seconds(self, timecode: re.Match[str]) -> float:
        fps = stated_fps(self.units) or self.assumed_fps
        nominal = round(fps)
        if int(timecode[5]) >= nominal:
            raise ValueError(f"{timecode[0]!r} is not timecode at {fps:g} fps. Check the rate.")
        frames = count_frames(timecode, nominal)
        if nominal in (30, 60) and (timecode[4] == ";" or DROP_FRAME.search(self.units)):
            # Drop-frame skips two numbers in thirty at each minute but every tenth.
            minutes = 60 * int(timecode[1]) + int(timecode[2])
            return (frames - nominal // 15 * (minutes - minutes // 10)) * 1.001 / nominal
        return frames * 1.001 / nominal if 0 < nominal - fps < 0.1 else frames / fps


def clock_seconds(cell: str) -> float | None:
    if not (clock := CLOCK.fullmatch(cell) or SPELT_CLOCK.fullmatch(cell)):
        return None
    hours, minutes, rest = (float(part.replace(",", ".")) for part in clock.groups("0"))
    return 3600 * hours + 60 * minutes + rest


def stated_fps(units: str) -> float | None:
    stated = STATED_RATE.search(units)
    return float(stated[1].replace(",", ".")) if stated and stated[2] == "fps" else None


def count_frames(timecode: re.Match[str], fps: int) -> int:
    hours, minutes, seconds, frames = (int(timecode[group]) for group in (1, 2, 3, 5))
    return (3600 * hours + 60 * minutes + seconds) * fps + frames


def assume_fps(columns: Sequence[Column], units: str, likeliest: int = FRAME_RATES[0]) -> int:
    """A rate that fits timecode which states none. Three `columns` are start, end and length."""
    if stated_fps(units):
        return likeliest
    cells = zip(*(column.cells for column in columns), strict=True)
    rows = [[code for cell in row if (code := TIMECODE.fullmatch(cell))] for row in cells]
    highest = max((int(code[5]) for row in rows for code in row), default=0)
    if any(code[4] == ";" for row in rows for code in row):
        return 30 if highest < 30 else 60

    def misfit(fps: int) -> tuple[bool, int]:
        counts = ([count_frames(code, fps) for code in row] for row in rows if len(row) == 3)
        return highest >= fps, sum(abs(end - start - length) for start, end, length in counts)

    fps = min((likeliest, *FRAME_RATES), key=misfit)
    if highest:
        logger.info(
            "%s states no frame rate, so its timecode is read at %d fps. "
            "For another, head the column as in '%s (24 fps)'.",
            columns[0].path.name,
            fps,
            columns[0].name,
        )
    return fps
