"""Time as loggers write it: under any ordinary heading, and by the calendar or the wall clock."""

import re

import numpy as np

from mtcrnn.controls.text import fold
from mtcrnn.controls.units import SECONDS

DAY_SECONDS = 86400
TIME_WORD = re.compile(
    r"(date|up|run|log|unix|gps|sys)?time(stamp|code|r)?(s|ms|us|ns)?|t|ts|date|elapsed|epoch|unix"
    r"|utc|clock|millis|micros|m?s|m?sec|(milli)?seconds|secs|(uhr)?zeit(stempel)?|temps|tiempo|tijd"
)
STAMP = re.compile(
    r"(.*?)(?<![\d:])(\d\d?):([0-5]\d)(?::([0-5]\d(?:[.,]\d+)?))?(?![\d:]|[.,]\d)"
    r"(?: ?([ap])\.?m\b\.?)?(.*)",
    re.IGNORECASE,
)
# After a date, the parts of a time may have any mark between them, or none.
DATED = re.compile(
    r"(\d{8}|\d{1,4}[-./]\d\d?[-./]\d{2,4})[ T_-](\d\d?)([-.:]?)([0-5]\d)\3([0-5]\d)"
    r"(?:[.,:](\d+))?"
)
# Seconds since 1970, from 2001 to 2096; or thousandths, millionths or billionths.
EPOCH = re.compile(r"[1-3]\d{9}((?:\d{3}){0,3})(?:[.,]\d*)?")


def words_of(name: str) -> list[str]:
    """`TimeMS` and `time_ms` -> [time, ms]."""
    return re.findall(r"[^\W\d_]+", fold(re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name)))


def may_be_time(name: str) -> bool:
    """Whether a heading could be a clock's. Only the cells under it can settle that."""
    words = words_of(name)
    return any(TIME_WORD.fullmatch(w) and (len(w) > 2 or len(words) == 1) for w in words) or (
        words[:1] == ["t"] and words[-1] in SECONDS
    )


def wall_clock(cell: str) -> tuple[str, float] | None:
    """(the date as it is written, seconds since midnight), for a date or an am or pm."""
    if dated := DATED.match(cell):
        cell = dated.expand(r"\1 \2:\4:\5.\g<6>0") + cell[dated.end() :]
    if len(cell) > 80 or not (stamp := STAMP.fullmatch(cell)):
        return None
    before, hours, minutes, seconds, half, after = stamp.groups("")
    if (
        not half
        and len(re.findall(r"\d", before + after)) < 3
        and after.strip() not in ("Z", "UTC")
    ):
        return None
    hour = int(hours) % 12 + 12 * (half.lower() == "p") if half else int(hours)
    return before + after, 3600 * hour + 60 * int(minutes) + float(seconds.replace(",", ".") or 0)


def is_stamp(cell: str) -> bool:
    return EPOCH.fullmatch(cell) is not None or wall_clock(cell) is not None


def stamp_seconds(cell: str) -> tuple[str, float] | None:
    """As `wall_clock`, or else ("", seconds since 1970)."""
    if epoch := EPOCH.fullmatch(cell):
        return "", float(cell.replace(",", ".")) / 10 ** len(epoch[1])
    return wall_clock(cell)


def past_midnight(seconds: np.ndarray, dates: list[str]) -> np.ndarray:
    """A new day begins where the date changes or the clock wraps, so no date has to be parsed."""
    is_new = (np.diff(seconds) < -0.9 * DAY_SECONDS) | (np.array(dates[1:]) != np.array(dates[:-1]))
    return seconds + DAY_SECONDS * np.r_[0, np.cumsum(is_new)]


def between_ticks(seconds: np.ndarray) -> np.ndarray:
    """Rows that share a tick of a coarse clock, spread evenly up to the next."""
    ticks, firsts = np.unique(seconds, return_index=True)
    if len(ticks) < 2:
        return seconds
    end = ticks[-1] + np.diff(ticks).min()
    return np.interp(np.arange(len(seconds)), np.r_[firsts, len(seconds)], np.r_[ticks, end])
