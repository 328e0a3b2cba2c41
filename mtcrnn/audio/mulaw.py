"""Mu-law companding with mu = levels - 1."""

import math

import numpy as np


def compand(audio: np.ndarray, levels: int) -> np.ndarray:
    """-1..1 -> -1..1, stretched around zero."""
    size = np.minimum(np.abs(audio), 1)
    return np.copysign(np.log1p((levels - 1) * size) / math.log(levels), audio)


def encode(audio: np.ndarray, levels: int) -> np.ndarray:
    """-1..1 -> whole-numbered codes from 0 to levels - 1."""
    return np.rint((compand(audio, levels) + 1) * ((levels - 1) / 2))


def decode(codes: np.ndarray, levels: int) -> np.ndarray:
    companded = codes * (2 / (levels - 1)) - 1
    return np.copysign(np.expm1(np.abs(companded) * math.log(levels)) / (levels - 1), companded)


def quantise(audio: np.ndarray, levels: int) -> np.ndarray:
    return decode(encode(audio, levels), levels)


def finest_step(levels: int) -> float:
    """The width of the bins next to zero. At x it is 1 + (levels - 1) |x| times this."""
    return 2 * math.log(levels) / (levels - 1) ** 2
