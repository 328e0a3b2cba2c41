"""Whether a label file's times fit its recording, and the likely cause when they do not."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtcrnn.controls.clock import TimeBase
from mtcrnn.controls.logs import is_stamp, stamp_seconds
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

ROUNDING_SECONDS = 0.1
SLACK_SECONDS, SLACK_SHARE = 1.0, 0.1  # a logger is seldom stopped with the recorder
SUSPECT_SHARE = 1 / 30  # minutes that are read as seconds fill a sixtieth
LEAST_UNIT_RATIO = 8  # no mistaken unit makes times fewer times too long than this
LOG_STEP_SECONDS = 2.0  # loggers write at least this often


@dataclass(frozen=True, eq=False)
class Timing:
    path: Path
    seconds: np.ndarray  # every time that the file states, rising
    heading: str = "time"
    is_clock: bool = False  # written with colons
    sampled: bool = True  # values at moments, and not stretches
    has_headings: bool = True  # or could be given them
    first_cell: str = ""  # the first time, as it is written
    has_units: bool = False  # stated, and not taken to be seconds

    def start_seconds(self, name: str, length_seconds: float, offset: str) -> float:
        """The time in this file at which the recording `name` starts. `offset` is the user's."""
        is_time_of_day = self.sampled and self.is_clock and self.seconds[0] >= length_seconds
        origin = float(self.seconds[0]) if is_stamp(self.first_cell) or is_time_of_day else 0.0
        if not offset:
            if origin:
                logger.info(
                    "%s: %s is taken to start at its first row, %r under %r. If the sound "
                    "starts S seconds later, add dataset.log_offset=S.",
                    *(self.path.name, name, self.first_cell, self.heading),
                )
            return origin
        try:
            _, seconds = stamp_seconds(offset) or ("", TimeBase().read(offset, "."))
        except ValueError:
            raise UserError(
                f"dataset.log_offset is {offset!r}. Give the seconds into the log at which the "
                "sound starts, such as 2.5 or -1, or the log's own time then, such as 10:00:03."
            ) from None
        start = seconds if is_stamp(offset) or offset.count(":") == 2 else origin + seconds
        after = start - self.seconds[0]
        logger.info(
            "%s: %s is taken to start %g s after its first row.", self.path.name, name, after
        )
        return start

    def check(self, name: str, length_seconds: float, sample_rate: int) -> None:
        """Raises unless the times lie within the recording `name`, or nearly."""
        first, last = self.seconds[[0, -1]]
        limit = length_seconds + max(SLACK_SECONDS, SLACK_SHARE * length_seconds)
        found = f"{self.path}: its times run from {first:.10g} to {last:.10g} s"
        lasts = f"{name} lasts {length_seconds:.6g} s"
        if last < 0:
            raise UserError(f"{found}, before the recording starts. Lower dataset.log_offset.")
        if first >= length_seconds or (last > limit and not self.outlasts(length_seconds)):
            where = "after the end" if first >= length_seconds else "past the end"
            cause = self.likely_cause(length_seconds, limit, sample_rate)
            raise UserError(f"{found}, {where} of the recording: {lasts}. {cause}")
        if last > length_seconds + ROUNDING_SECONDS:
            logger.info("%s, and %s. What lies past its end is not used.", found, lasts)
        elif 0 < last < SUSPECT_SHARE * length_seconds:
            logger.info(
                "%s, though %s. If they are minutes, head the column '%s (min)'.",
                found,
                lasts,
                self.heading,
            )

    def outlasts(self, length_seconds: float) -> bool:
        """Whether times past the end are those of a logger that ran on, and in no other unit."""
        ratio = (self.seconds[-1] - min(self.seconds[0], 0)) / length_seconds
        if not self.sampled:
            return bool(self.seconds[0] < 0)  # lined up by the user
        if ratio < LEAST_UNIT_RATIO or is_stamp(self.first_cell):
            return True
        frame_rates = (24, 25, 30, 50, 60) * bool((self.seconds % 1 == 0).all())
        signs = [
            self.has_units,
            np.median(np.diff(self.seconds)) <= LOG_STEP_SECONDS,
            all(abs(ratio / scale - 1) > 0.05 for scale in (*frame_rates, 100, 1000)),
        ]
        return bool(np.count_nonzero(self.seconds < length_seconds) >= 3 and sum(signs) >= 2)

    def brackets(self, length_seconds: float) -> bool:
        """Whether the readings merely take their last one after the end."""
        return self.outlasts(length_seconds) and self.seconds[-2] < length_seconds

    def likely_cause(self, length_seconds: float, limit: float, sample_rate: int) -> str:
        """Of the readings under which the times fit, the one that best fills the recording."""
        first, last = self.seconds[[0, -1]]

        def headed(what: str, units: str) -> str:
            if not self.has_headings:
                return f"They look like {what}. Convert them to seconds."
            return (
                f"They look like {what}. If so, say it in a first row of names, "
                f"as in '{self.heading} ({units})', or convert them to seconds."
            )

        scales = {
            1e3: headed("milliseconds", "ms"),
            sample_rate: headed(f"samples at {sample_rate} Hz", "samples"),
            1e6: headed("microseconds", "us"),
        }
        for rate in (44100, 48000, 96000):  # the recording may have been resampled since
            if abs(last / rate - length_seconds) < 0.01 * length_seconds:
                scales.setdefault(rate, headed(f"samples at {rate} Hz", f"{rate} Hz"))
        if (self.seconds % 1 == 0).all() and last / 30 > length_seconds / 2:
            scales[30] = headed("video frames, perhaps 25 or 30 a second", "30 fps")
        if self.is_clock:
            scales = {
                60: "They look like minutes:seconds that a spreadsheet turned into hours:minutes, "
                "60 times too long. Write them as seconds, or as in 0:03.0."
            }
        # Under a hundredth of the recording is no sign of a unit.
        fits = [
            ((last - first) / scale, cause)
            for scale, cause in scales.items()
            if length_seconds / 100 < last / scale <= limit
        ]
        offset = (
            f"They seem to have an offset of up to {first:.10g} s, as a session's timecode or a "
            f"logger's uptime has. Give the time at which the sound starts, as in "
            f"dataset.log_offset={first:.10g}."
        )
        if first > 0 and last - first <= limit:
            fits.append((last - first, offset))
        elif first > limit and not fits:
            return f"{offset} Check their unit too."
        unknown = (
            "They may be in another unit, or belong to a longer recording. "
            "Give seconds from the start of this one, and remove the rows past its end."
        )
        return min(fits, key=lambda fit: abs(fit[0] - length_seconds), default=(0, unknown))[1]
