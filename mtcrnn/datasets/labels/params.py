"""Labels from paramManager's .params files."""

import json
from pathlib import Path

import numpy as np

from mtcrnn.controls.numbers import MAX_MAGNITUDE
from mtcrnn.controls.text import fold, read_text
from mtcrnn.datasets.labels.track import CLASS_WORDS, Labels, Track
from mtcrnn.errors import UserError


def read_params(path: Path) -> Labels:
    text = read_text(path)
    try:
        entries = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise UserError(f"{path} is not valid JSON ({error}). Write it again.") from error
    if not isinstance(entries, dict):
        raise UserError(f"{path} must map each parameter's name to its times and values.")
    labels = {}
    for name, entry in entries.items():
        try:
            if name != "meta":
                labels[name] = read_parameter(entry)
        except (ValueError, TypeError, KeyError, OverflowError) as error:
            raise UserError(
                f"{path}: {name[:40]!r} needs 'times' that never fall and as many 'values', "
                "all finite numbers or all class names. Mend it or remove it."
            ) from error
    return labels


def read_parameter(entry: dict) -> Track:
    """The stated range is often wrong, and `nvals` also counts ordered steps: neither is used."""
    times = np.array(entry["times"], np.float64)
    named = isinstance(entry["values"], list) and all(isinstance(v, str) for v in entry["values"])
    values = np.array(entry["values"], object if named else np.float64)
    if times.ndim != 1 or not len(times) or times.shape != values.shape:
        raise ValueError("times and values do not pair up")
    numbers = times if named else np.r_[times, values]
    if not (np.abs(numbers) <= MAX_MAGNITUDE).all() or (np.diff(times) < 0).any():
        raise ValueError("not finite, or not in order")
    units = entry.get("units")
    track = Track(times, values, units if isinstance(units, str) else "")
    return track.as_class() if fold(track.units) in CLASS_WORDS else track
