"""What a control is."""

from collections.abc import Callable
from dataclasses import asdict, dataclass, field
from typing import Any

import numpy as np

Curve = Callable[[np.ndarray], np.ndarray]
"""Times in seconds -> a control's values, elementwise. A class is given as its index."""

CONTAINER = "container"  # of a fill model. When nobody sets it, the seed picks one.


@dataclass(frozen=True)
class Control:
    """A knob and the range that it was trained on, or a choice among `classes`."""

    name: str
    low: float = 0.0
    high: float = 1.0
    units: str = ""
    classes: tuple[str, ...] = ()
    # A control that has one rests there, and never moves by itself.
    default: float | None = field(default=None, kw_only=True)

    @property
    def rest(self) -> float:
        """The value when nobody sets it: its default, mid-range, or the first class."""
        if self.default is not None:
            return self.default
        return 0.0 if self.classes else (self.low + self.high) / 2

    @property
    def width(self) -> int:
        """Columns in a network's input."""
        return len(self.classes) or 1

    def columns(self, values: np.ndarray) -> np.ndarray:
        """[frames] -> [frames, width]: the value itself, or a class as one-hot."""
        if not self.classes:
            return values[:, None]
        return (np.rint(values)[:, None] == np.arange(self.width)).astype(values.dtype)

    def as_data(self) -> dict[str, Any]:
        """As files hold it: with a `default` only if it has one, as earlier releases know none."""
        return {name: value for name, value in asdict(self).items() if value is not None}

    def describe(self) -> str:
        if self.classes:
            return ", ".join(self.classes)
        return f"{self.low:.4g} to {self.high:.4g} {self.units}".rstrip()
