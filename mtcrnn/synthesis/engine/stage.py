"""One tier at work in the engine, on conditioning that Python gives it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.model_file import tier_bytes, unplayable
from mtcrnn.synthesis.engine.runtime import EngineVoice
from mtcrnn.synthesis.stage import BaseStage


@dataclass(frozen=True)
class Frames:
    """A stretch of one voice's work. Each array has a row for each frame."""

    conditioning: np.ndarray  # NaN where it is left to the tier; tier 1 reads one more row
    uniforms: np.ndarray | None = None  # None: the engine draws its own
    normals: np.ndarray | None = None
    temperature: float = 1.0
    is_steered: bool = False  # whether the user has set any control
    forced: np.ndarray | None = None  # what to follow, in place of drawing


class Player(Protocol):
    """One voice of one tier."""

    def run(self, frames: Frames) -> np.ndarray:
        """-> [frames, columns], or from tier 1 [samples, channels]."""
        ...


@dataclass(frozen=True)
class EnginePlayer:
    spec: TierSpec
    voice: EngineVoice
    index: int = 0  # of the tier, among those that the voice has

    def run(self, frames: Frames) -> np.ndarray:
        spec = self.spec
        width = spec.hop_samples * spec.channels if spec.is_audio else spec.head.frame_width
        out = np.zeros((len(frames.conditioning) - spec.is_audio, width), np.float32)
        draws = frames.uniforms, frames.normals
        self.voice.set_temperature(frames.temperature)
        self.voice.run_tier(
            self.index, frames.conditioning, draws, frames.forced, frames.is_steered, out
        )
        return out.reshape(-1, spec.channels) if spec.is_audio else out


def needs_engine(spec: TierSpec, backend: str) -> bool:
    """For a head that has a kernel: on request, or in an install without numba."""
    if backend == "compiled":
        try:
            import numba  # noqa: F401
        except ImportError:
            return not unplayable(spec)
    return backend == "engine"


class EngineStage(BaseStage):
    """The `engine` backend takes the engine's own draws. Any other is given numpy's."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str) -> None:
        super().__init__(tier, seeds, backend)
        self.has_own_draws = backend == "engine"
        self.is_steered = [False] * len(seeds)  # whether a voice's user has set any control
        self.players = [self.build_player(tier, seed, backend) for seed in seeds]

    def build_player(self, tier: Tier, seed: int, backend: str) -> Player:
        return EnginePlayer(tier.spec, EngineVoice(tier_bytes(tier), seed, "mt_load_tier"))

    def play(
        self,
        conditioning: np.ndarray,
        voice: int,
        temperature: float,
        forced: np.ndarray | None = None,
    ) -> np.ndarray:
        """One voice: [frames, conditioning] -> what its `Player` gives."""
        uniforms = normals = None
        if not self.has_own_draws:
            count, sizes = len(conditioning) - self.spec.is_audio, self.spec.head.draws
            uniforms = self.uniform[voice].random((count, sizes[0]), np.float32)
            normals = self.normal[voice].standard_normal((count, sizes[1]), np.float32)
        frames = Frames(
            conditioning, uniforms, normals, temperature, self.is_steered[voice], forced
        )
        return self.players[voice].run(frames)

    def generate(self, conditioning: np.ndarray, temperature: float = 1.0) -> np.ndarray:
        voices = enumerate(conditioning.swapaxes(0, 1))
        made = np.stack([self.play(rows, voice, temperature) for voice, rows in voices], axis=1)
        if not self.spec.is_audio:
            return made.astype(np.float64)
        return np.clip(made if self.spec.channels > 1 else made[..., 0], -1, 1)

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        count = len(conditioning) - self.spec.is_audio
        for voice in range(len(self.players)):
            self.play(conditioning[:, voice], voice, 1.0, outputs[:, voice].reshape(count, -1))
