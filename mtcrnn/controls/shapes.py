"""Curves that keep no state, so that any block of times gives the same values. All pickle."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np


@dataclass(frozen=True)
class Constant:
    value: float

    def __call__(self, times: np.ndarray) -> np.ndarray:
        return np.full(np.shape(times), self.value, np.float64)


@dataclass(frozen=True, eq=False)
class Breakpoints:
    """Lines between points, or `steps` for a class. The end values hold outside `times`."""

    times: np.ndarray
    values: np.ndarray
    steps: bool = False

    def __call__(self, times: np.ndarray) -> np.ndarray:
        if not self.steps:
            return np.interp(times, self.times, self.values)
        return self.values[np.maximum(np.searchsorted(self.times, times, side="right") - 1, 0)]


@dataclass(frozen=True)
class Shape:
    """One of `SHAPES`, moving between `start` and `end`."""

    name: str
    start: float
    end: float
    period_seconds: float
    seed: int = 0

    def __call__(self, times: np.ndarray) -> np.ndarray:
        amount = SHAPES[self.name](np.asarray(times, np.float64) / self.period_seconds, self.seed)
        return (1 - amount) * self.start + amount * self.end


def uniform_at(index: np.ndarray, seed: int) -> np.ndarray:
    """The `index`th random number of a stream, from 0 to 1, without those before (SplitMix64)."""
    with np.errstate(over="ignore", invalid="ignore"):
        bits = index.astype(np.int64).astype(np.uint64) * np.uint64(0x9E3779B97F4A7C15)
        bits += np.uint64(seed % 2**64)
        for shift, multiplier in ((30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1)):
            bits = (bits ^ (bits >> np.uint64(shift))) * np.uint64(multiplier)
    return bits / 2.0**64


def walk(cycles: np.ndarray, seed: int) -> np.ndarray:
    """Glides to a new random point in each cycle."""
    index, glide = np.floor(cycles), (1 - np.cos(np.pi * (cycles % 1))) / 2
    return (1 - glide) * uniform_at(index, seed) + glide * uniform_at(index + 1, seed)


# (cycles, seed) -> 0 to 1
SHAPES: dict[str, Callable[[np.ndarray, int], np.ndarray]] = {
    "sine": lambda cycles, _: (1 - np.cos(2 * np.pi * cycles)) / 2,
    "ramp": lambda cycles, _: cycles % 1,
    "triangle": lambda cycles, _: 1 - np.abs(2 * (cycles % 1) - 1),
    "square": lambda cycles, _: np.floor(2 * (cycles % 1)),
    "walk": walk,
}
