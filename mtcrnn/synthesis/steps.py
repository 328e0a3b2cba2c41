"""What a runner has to do. It imports neither numba nor torch."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Protocol

import numpy as np

if TYPE_CHECKING:
    from mtcrnn.synthesis.kernels import VoiceBudget

LOWEST_TEMPERATURE = 1e-4


@dataclass(frozen=True)
class EnergyBudget:
    """What a bounded tier's runner needs for `model.budget`. It updates the last two in place."""

    income: np.ndarray  # [frames, voices]
    keep: float
    emphasis: np.ndarray
    credit: np.ndarray  # [voices]
    filter_state: np.ndarray  # [voices, order]

    def of_voice(self, voice: int, steps: int) -> "VoiceBudget":
        from mtcrnn.synthesis.kernels import VoiceBudget

        audio = np.empty(steps, np.float32)
        return VoiceBudget(
            np.ascontiguousarray(self.income[:, voice]),
            self.credit[voice : voice + 1],
            np.float32(self.keep),
            np.array(self.emphasis[::-1], np.float32),
            np.concatenate([self.filter_state[voice], audio], dtype=np.float32),
            audio,
        )


@dataclass(frozen=True)
class Steps:
    """A stretch of one tier's work. Every array is [time, voices, ...], in float32."""

    conditioning: np.ndarray  # normalised frames; the audio tier also reads the one after its last
    lags: np.ndarray  # see `pitch_lags`
    uniforms: np.ndarray  # [steps, voices]
    normals: np.ndarray  # [steps, voices, columns]
    temperature: float = 1.0
    forced: np.ndarray | None = None  # outputs to follow, in place of sampling
    budget: EnergyBudget | None = None  # with one, the runner gives de-emphasised samples


class Runner(Protocol):
    """One tier's network and its state, for a number of voices."""

    def run(self, steps: Steps) -> np.ndarray:
        """-> [steps, voices, columns]: normalised frames, or pre-emphasised samples."""
        ...
