"""A controller of a MIDI file as a curve."""

import io
import re
from collections import defaultdict
from pathlib import Path

import numpy as np

from mtcrnn.controls.spec import Control
from mtcrnn.controls.text import read_bytes
from mtcrnn.errors import UserError

MIDI_CURVE = re.compile(r"(.+\.midi?)(?::(?:cc)?(\d{1,3}))?", re.IGNORECASE | re.DOTALL)
GLIDE_SECONDS = 0.02  # a value holds until the next, but a step would click


def read_controllers(path: Path) -> dict[int, list[tuple[float, int]]]:
    """Each controller's (seconds, value), on any channel and under the file's tempo changes."""
    import mido

    data, seconds, found = read_bytes(path), 0.0, defaultdict(list)
    try:
        file = mido.MidiFile(file=io.BytesIO(data), clip=True)
        if file.ticks_per_beat <= 0:
            raise ValueError("it counts time in frames")
        for message in file:
            seconds += message.time
            if message.type == "control_change":
                found[message.control].append((seconds, message.value))
    except Exception as error:  # mido has no one class for a damaged file
        raise UserError(
            f"{path} cannot be read as MIDI ({str(error) or 'it ends early'}). "
            "Export it again, as type 0 or 1."
        ) from error
    return found


def controller_points(
    path: Path, number: int | None, control: Control
) -> tuple[np.ndarray, np.ndarray]:
    """(seconds, values) in which 0 to 127 spans `control`. With no `number`, the one that moves."""
    found = read_controllers(path)
    moving = [n for n, events in found.items() if len({value for _, value in events}) > 1]
    # Controllers 32 to 63 may be the fine halves of 0 to 31.
    choices = sorted(n for n in moving or found if not (32 <= n < 64 and n - 32 in moving))
    if not choices:
        raise UserError(f"{path} holds no controller. Record one, such as the modulation wheel.")
    if number not in found and (number is not None or len(choices) > 1):
        raise UserError(
            f"{path} holds controllers {', '.join(map(str, choices))}. "
            f"Name one, as in {control.name}={path}:{choices[0]}."
        )
    times, values = np.array(found[choices[0] if number is None else number]).T
    if control.classes:
        return times, values * len(control.classes) // 128
    values = control.low + (control.high - control.low) * values / 127
    starts = np.maximum(times[1:] - GLIDE_SECONDS, times[:-1])
    return np.r_[times[0], np.c_[starts, times[1:]].ravel()], values.repeat(2)[:-1]
