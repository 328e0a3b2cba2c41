"""What every synthesiser shares: a control, a seed and a room to be recorded in."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mtcrnn.controls.spec import Control, Curve
from mtcrnn.datasets.synthetic.parts import noise

ROOM_NOISE_DB = -65.0
LIMITER_KNEE = 0.8

Source = Callable[[np.ndarray, int, np.random.Generator], np.ndarray]
"""The control's value at each sample, the sample rate and a generator -> sound, as long."""


def limit(audio: np.ndarray) -> np.ndarray:
    """Bend the rare peak above the knee, so that gain is fixed and nothing reaches 1."""
    linear, room = np.clip(audio, -LIMITER_KNEE, LIMITER_KNEE), 0.99 - LIMITER_KNEE
    return linear + room * np.tanh((audio - linear) / room)


@dataclass(frozen=True)
class Synthesiser:
    control: Control
    source: Source

    def render(self, curve: Curve, seconds: float, sample_rate: int, seed: int) -> np.ndarray:
        """Mono float32 sound that follows `curve`, inside the control's range or outside it."""
        rng = np.random.default_rng(seed)
        times = np.arange(max(1, round(seconds * sample_rate))) / sample_rate
        values = np.broadcast_to(np.asarray(curve(times), dtype=np.float64), times.shape)
        sound = self.source(values, sample_rate, rng)
        rumble = noise(len(times), sample_rate, rng, high_hz=500, order=1)
        room = 0.8 * rumble + 0.6 * rng.standard_normal(len(times))
        return limit(sound + 10 ** (ROOM_NOISE_DB / 20) * room).astype(np.float32)
