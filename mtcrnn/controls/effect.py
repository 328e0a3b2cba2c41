"""What a numeric label does to a sound: the pitch or the rate of events at each of its values."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np

from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError, unknown

MOVED = "pitch", "rate"
MOST_POINTS = 256


@dataclass(frozen=True)
class Effect:
    """Straight lines between points. They reach past the trained range, and the ends hold."""

    control: str
    moves: str  # one of `MOVED`
    values: tuple[float, ...]  # of the control, rising
    hertz: tuple[float, ...]  # of the main line, or events a second
    stretch: float = 0.0  # 0 if an event keeps its length as the rate changes, 1 if it scales
    unevenness: float = 0.0  # the deviation of the gaps between events, over their mean

    def __post_init__(self) -> None:
        if self.moves not in MOVED:
            raise unknown("effect", self.moves, MOVED)
        is_sized = 2 <= len(self.values) == len(self.hertz) <= MOST_POINTS
        is_rising = all(low < high for low, high in pairwise(self.values))
        is_finite = np.isfinite(self.values).all() and all(0 < f < 1e5 for f in self.hertz)
        is_timed = 0 <= self.stretch <= 1 and 0 <= self.unevenness <= 2
        if not (is_sized and is_rising and is_finite and is_timed):
            raise UserError(f"the {self.moves} of {self.control!r} is no curve. Train it again.")

    def __call__(self, values: np.ndarray | float) -> np.ndarray:
        return np.asarray(np.interp(values, self.values, self.hertz))

    def describe(self, control: Control) -> str:
        low, high = self(np.array([control.low, control.high]))
        if self.moves == "pitch":
            return f"sets the pitch: the main line goes from {low:.4g} to {high:.4g} Hz"
        if max(low, high) < 1:
            return f"sets the rate of events: from {60 * low:.3g} to {60 * high:.3g} a minute"
        return f"sets the rate of events: from {low:.3g} to {high:.3g} a second"


def describe_effects(
    control: Control, effects: Sequence[Effect], unfollowed: Sequence[str]
) -> list[str]:
    lines = [effect.describe(control) for effect in effects if effect.control == control.name]
    if control.name in unfollowed:
        lines.append(
            "seems to move a pitch that the model cannot follow, so it will cross-fade between the "
            "recorded ones. Label the takes with a value that rises steadily with their pitch."
        )
    return lines
