"""Rows that are placed in time: values at moments, markers, and stretches."""

import logging
import math
import re
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from mtcrnn.controls.clock import FRAME_RATES, TimeBase, assume_fps
from mtcrnn.controls.logs import between_ticks, is_stamp
from mtcrnn.controls.table import Column
from mtcrnn.controls.text import fold
from mtcrnn.controls.timeline import find_clocks, read_times
from mtcrnn.datasets.labels.columns import Values, read_values, with_only_label
from mtcrnn.datasets.labels.headings import time_columns
from mtcrnn.datasets.labels.stretches import merged, stretch_track
from mtcrnn.datasets.labels.timing import Timing
from mtcrnn.datasets.labels.track import Labels

logger = logging.getLogger(__name__)

# What editors call a marker or a region that nobody has named.
UNNAMED = re.compile(r"(marker|mark|region|cue|range|slice)[ _#-]*\d+|new (point|region)|marker")
NAME_HEADINGS = ("name", "marker name", "region name")
FORMAT_HEADINGS = ("time format", "fps", "frame rate")
REAPER, AUDITION = {"#", "name", "start"}, {"start", "time format"}
RAVEN, PREMIERE = {"selection", "begin time"}, {"marker name", "in", "out"}
BOXES = {"extent start", "extent end"}  # Sonic Visualiser's
SONIC_VISUALISER = {"time", "frame", "value", "pitch", "height", "duration", "level", "label"}
EDITOR_COLUMNS = re.compile(
    r"#|colou?r|(marker )?type|render track list|info|lane|extent (start|end)"
    r"|selection|view|channel|\w+ freq|\w+ power( density)?|file offset|(begin|end) .+"
)
CONFIDENCE = re.compile(r"confidence|score|probability")
MEASURED_UNITS = re.compile(r"k?hz|s|db.*|u|bits|frames|samples")  # of what Raven measures in a box


@dataclass(frozen=True, eq=False)
class FileLabels:
    """What one label file says of one recording."""

    labels: Labels = field(default_factory=dict)
    stretches: np.ndarray | None = None  # [stretches, 2] seconds; None is the whole recording
    timing: Timing | None = None

    def counted_from(self, start_seconds: float) -> "FileLabels":
        """With what was at `start_seconds` moved to 0."""

        def moved(spans: np.ndarray | None) -> np.ndarray | None:
            return None if spans is None else spans - start_seconds

        labels = {
            name: replace(track, times=track.times - start_seconds, spans=moved(track.spans))
            for name, track in self.labels.items()
        }
        timing = self.timing and replace(self.timing, seconds=self.timing.seconds - start_seconds)
        return FileLabels(labels, moved(self.stretches), timing)


def is_from_editor(columns: Sequence[Column]) -> bool:
    names = {fold(column.name) for column in columns}
    return any(layout <= names for layout in (REAPER, AUDITION, RAVEN, PREMIERE, BOXES))


def with_sample_times(columns: list[Column]) -> list[Column]:
    """Sonic Visualiser heads its times FRAME when they, and the durations, count samples."""
    names = {fold(column.name) for column in columns}
    if names >= {"startframe", "endframe", *BOXES}:
        headings = {"startframe": "start (samples)", "endframe": "end (samples)"}
    elif "frame" in names and "time" not in names and names <= SONIC_VISUALISER:
        headings = {"frame": "time (samples)", "duration": "duration (samples)"}
    else:
        return columns
    return [replace(c, heading=headings.get(fold(c.heading), c.heading)) for c in columns]


class TimedTable:
    """A table with `time_columns`. Its labels are read once, for all the recordings in it."""

    def __init__(self, columns: Sequence[Column]) -> None:
        found = time_columns(columns)
        self.times = {role: column for role, (column, _) in found.items()}
        self.first = self.times.get("time") or self.times["start"]
        self.from_editor = is_from_editor(columns)
        stating = [c for c in columns if fold(c.name) in FORMAT_HEADINGS and c.filled()]
        # A unit that is given for one of the columns holds for those that give none.
        shared = next((units for _, units in found.values() if units), stated_units(stating))
        self.units = {role: units or shared for role, (_, units) in found.items()}
        likeliest = 30 if self.from_editor else FRAME_RATES[0]  # Reaper's default
        ordered = [
            self.times[role] for role in ("time", "start", "end", "duration") if role in found
        ]
        self.fps = assume_fps(ordered, shared, likeliest)
        others = [c for c in columns if c not in [*ordered, *stating]]
        self.values = with_only_label(self.read_labels(others))

    def read_labels(self, columns: list[Column]) -> list[Values]:
        if "time" in self.times:
            named = [without_default_names(c) if fold(c.name) == "label" else c for c in columns]
            # A layer of text has a height, which is where on the screen it stands.
            is_text = [column.heading for column in columns] == ["HEIGHT", "LABEL"]
            clocks = find_clocks([self.first, *columns])
            return [read_values(c, "another clock" * (c in clocks)) for c in named[is_text:]]
        if self.from_editor:
            columns = [c for c in columns if not EDITOR_COLUMNS.fullmatch(fold(c.name))]
        if "label" not in (fold(column.name) for column in columns):
            name = next((c for c in columns if fold(c.name) in NAME_HEADINGS), None)
            columns = [replace(c, heading="label") if c is name else c for c in columns]
        columns = [without_default_names(c) if fold(c.name) == "label" else c for c in columns]
        names = {fold(column.name) for column in columns if column.filled()}
        # Sonic Visualiser stacks named regions by a value, which then says nothing of the sound.
        is_layer = fold(self.first.name) == "time" and "duration" in self.times and "label" in names
        asides = dict.fromkeys(
            ("value", "level") * (is_layer and "value" in names), "a layer's own numbers"
        )
        values = [
            read_values(c, is_free_text=True)
            if fold(c.name) == "label"
            else read_values(c, asides.get(fold(c.name), ""))
            for c in columns
        ]
        return self.with_one_class(values)

    def with_one_class(self, values: list[Values]) -> list[Values]:
        """A detector or an annotator names each call. The other columns only qualify that name."""
        named = [
            v for v in values if not v.aside and isinstance(next(iter(v.by_row.values()), 0), str)
        ]
        has_common_name = any(re.fullmatch("common.?name", v.name) for v in named)

        def aside(v: Values) -> str:
            if has_common_name and re.fullmatch("scientific.?name|species.?code", v.name):
                return "the same as the common name"
            is_measured = self.from_editor and MEASURED_UNITS.fullmatch(fold(v.units))
            if named and v.name != "label" and (is_measured or CONFIDENCE.fullmatch(v.name)):
                return "a measure of each call"
            return "a file's name" if v.name in ("file", "filepath") else v.aside

        return [replace(v, aside=aside(v)) for v in values]

    def of(self, rows: Sequence[int], sample_rate: Callable[[], int] | None) -> FileLabels:
        """The labels of the recording that `rows` describe."""
        bases = {role: TimeBase(units, sample_rate, self.fps) for role, units in self.units.items()}
        if "time" in self.times:
            return self.moments(rows, bases["time"])
        return self.stretches(rows, bases)

    def timing(self, seconds: Sequence[float], rows: Sequence[int], sampled: bool) -> Timing:
        is_clock = any(":" in column.cells[row] for column in self.times.values() for row in rows)
        return Timing(
            *(self.first.path, np.unique(seconds), self.first.name, is_clock, sampled),
            first_cell=self.first.cells[rows[0]],
            has_units=is_clock or any(self.units.values()),
        )

    def moments(self, rows: Sequence[int], base: TimeBase) -> FileLabels:
        times, first = read_times(self.first, rows, base), self.first.cells[rows[0]]
        # Two rows with one time are a jump, unless the clock is coarser than its log.
        if is_stamp(first) or (first.count(":") == 2 and len(times) > 1.5 * len(set(times)) > 6):
            times = between_ticks(times)
        seconds = dict(zip(rows, times, strict=True))
        labels = {
            values.name: values.track(np.array([seconds[row] for row in filled]), filled)
            for values in self.values
            if (filled := [row for row in rows if row in values.by_row])
        }
        # Where nothing changes, the times do not matter.
        changes = any(track.changes and not track.aside for track in labels.values())
        return FileLabels(
            labels, None, self.timing([*seconds.values()], rows, True) if changes else None
        )

    def stretches(self, rows: Sequence[int], bases: dict[str, TimeBase]) -> FileLabels:
        if sure := next((v.by_row for v in self.values if CONFIDENCE.fullmatch(v.name)), None):
            rows = sorted(rows, key=lambda row: (row in sure, sure.get(row)))  # the last one holds
        spans = {row: self.span(row, bases, is_alone=len(rows) == 1) for row in rows}
        markers = [row for row, (start, end) in spans.items() if start == end]
        only_markers = len(markers) == len(spans)
        if markers and not only_markers:
            logger.info(
                "%s: %d marker(s) with no length are skipped, as it has regions too.",
                self.first.path.name,
                len(markers),
            )
            spans = {row: (start, end) for row, (start, end) in spans.items() if start != end}
        stated = [seconds for span in spans.values() for seconds in span if seconds < math.inf]
        starts = np.r_[np.unique([start for start, _ in spans.values()]), math.inf]
        for row, (start, end) in spans.items():
            if end in (start, math.inf):  # it holds until the next
                spans[row] = start, starts[np.searchsorted(starts, start, side="right")]
        labels = {
            values.name: stretch_track(values, spans, self.first.path.name)
            for values in self.values
            if any(row in values.by_row for row in spans)
        }
        if only_markers and not labels:
            logger.info("%s is not used: its markers have no names.", self.first.path.name)
            return FileLabels()
        return FileLabels(
            labels, merged(np.array([*spans.values()])), self.timing(stated, rows, False)
        )

    def span(self, row: int, bases: dict[str, TimeBase], is_alone: bool) -> tuple[float, float]:
        """(start, end) in seconds: equal for a marker, and endless where the end is left open."""
        given = {
            role: bases[role].seconds(column, row)
            for role, column in self.times.items()
            if column.cells[row].lower() not in ("", "-", "end")
        }
        # Only a recording's one row may give no time at all, which labels the whole of it.
        if "start" not in given and (given or not is_alone):
            raise self.first.error(row, "the start is missing. Give it, or remove the row.")
        start = given.get("start", 0.0)
        is_marker = self.from_editor or len(self.times) == 1
        end = given.get("end", start + given.get("duration", 0 if is_marker else math.inf))
        if end < start:
            raise self.first.error(
                row,
                f"the stretch ends at {end:g} s, before it starts at {start:g} s. "
                "Mend the times, or head a column of lengths 'duration'.",
            )
        return max(start, 0.0), max(end, 0.0)


def stated_units(columns: list[Column]) -> str:
    """From Audition's Time Format column, or one of frame rates."""
    if not columns:
        return ""
    column = columns[0]
    first, *others = column.filled()
    units = fold(column.cells[first])
    for row in others:
        if fold(column.cells[row]) != units:
            raise column.error(row, f"earlier rows have {units!r}. Use one time format.")
    if fold(column.name) != "time format":
        return f"{units.removesuffix('fps').strip()} fps"
    return "" if units.startswith("decimal") else units


def without_default_names(column: Column) -> Column:
    return replace(column, cells=["" if UNNAMED.fullmatch(fold(c)) else c for c in column.cells])
