"""A set of takes in steps of one control, with a table of their values."""

import csv
import io
import itertools
import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile

from mtcrnn.controls.limits import check_values
from mtcrnn.controls.names import class_index, find_control
from mtcrnn.controls.spec import Control
from mtcrnn.controls.text import FORMULA
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path, safe_name

USUAL_STEPS, MOST_STEPS = 5, 1000
FORMS = "Write NAME, NAME=FROM:TO:COUNT or NAME=A,B,C, as in --steps density=0.5:2:4."


@dataclass(frozen=True)
class Steps:
    """The value of one control in each file of a set. A class is given as its index."""

    control: Control
    values: tuple[float, ...]

    @classmethod
    def across(cls, control: Control, count: int = USUAL_STEPS) -> "Steps":
        """Every class, or `count` even steps over the trained range."""
        if control.classes:
            return cls(control, tuple(range(len(control.classes))))
        return cls(control, even_steps(control.low, control.high, count))

    def repeated(self, count: int) -> "Steps":
        return Steps(self.control, tuple(value for value in self.values for _ in range(count)))

    @property
    def texts(self) -> list[str]:
        classes = self.control.classes
        return [classes[int(value)] if classes else f"{value:g}" for value in self.values]

    def paths(self, out: Path) -> list[Path]:
        """car.wav -> car-1-rpm-900.wav and so on, and last their table, car-steps.csv."""
        digits = len(str(len(self.values)))
        ends = (safe_name(f"{self.control.name}-{text}") for text in self.texts)
        names = [f"{out.stem}-{n:0{digits}}-{end}{out.suffix}" for n, end in enumerate(ends, 1)]
        return [out.parent / name for name in (*names, f"{out.stem}-steps.csv")]

    def unused_paths(self, stem: str) -> list[Path]:
        """`paths` in the current folder, under a name that overwrites nothing."""
        stems = itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))
        sets = (self.paths(Path(f"{name}.wav")) for name in stems)
        return next(paths for paths in sets if not any(map(os.path.lexists, paths)))

    def write_table(self, table: Path, takes: Sequence[Path], seeds: Sequence[int]) -> None:
        text = io.StringIO()
        writer = csv.writer(text)
        writer.writerow(["file", FORMULA.sub("'", self.control.name), "seed", "samples", "rate_hz"])
        for path, value, seed in zip(takes, self.texts, seeds, strict=True):
            with path.open("rb") as file:
                found = soundfile.info(file)
            cell = FORMULA.sub("'", value) if self.control.classes else value
            writer.writerow(
                [FORMULA.sub("'", path.name), cell, seed, found.frames, found.samplerate]
            )
        with atomic_path(table) as scratch:
            scratch.write_bytes(text.getvalue().encode(errors="replace"))


def even_steps(first: float, last: float, count: float) -> tuple[float, ...]:
    """Rounded as they are written, so that a file holds the very value that the table gives."""
    if not (2 <= count <= MOST_STEPS and count == int(count)):
        raise UserError(f"there cannot be {count:g} steps. Give 2 to {MOST_STEPS}.")
    return tuple(float(f"{value:g}") for value in np.linspace(first, last, int(count)))


def parse_steps(word: str, controls: Sequence[Control]) -> Steps:
    """The word of `--steps`."""
    name, _, text = word.partition("=")
    control = find_control(name.strip(), controls)
    if not text:
        return Steps.across(control)
    if control.classes:
        return Steps(control, tuple(class_index(part, control) for part in text.split(",")))
    try:
        values = tuple(float(part) for part in text.split(":" if ":" in text else ","))
    except ValueError:
        values = ()
    if not values or (":" in text and len(values) != 3):
        raise UserError(f"--steps cannot be {word[:80]!r}. {FORMS}")
    check_values(control, np.array(values[:2] if ":" in text else values))
    return Steps(control, even_steps(*values) if ":" in text else values)
