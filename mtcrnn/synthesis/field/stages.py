"""The stages of a field model. They play in the engine, or on torch by the array reference."""

from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.model.field import STEPS_PER_FRAME
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.stage import EngineStage, Frames, Player
from mtcrnn.synthesis.field.arrays import NumpyOps, TorchOps
from mtcrnn.synthesis.field.events import upper_step
from mtcrnn.synthesis.field.excitation import Excitation, TorchDraws
from mtcrnn.synthesis.field.filter import Filter
from mtcrnn.synthesis.field.oscillators import Oscillators
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE

MATCHING_EXPONENT = 0.25  # of power, when a recording's frames are matched with codes


class CodebookPlayer:
    """The reference for engine/codebook.c and engine/events.c."""

    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        self.step = upper_step(tier, ops)
        self.state = self.step.initial_state()

    def run(self, frames: Frames) -> np.ndarray:
        array, rows, made = self.step.ops.array, frames.conditioning, []
        if frames.forced is not None:
            for code in frames.forced:
                self.state = self.step.follow(self.state, array(code))
            return np.zeros(0)
        heat = array([max(frames.temperature, LOWEST_TEMPERATURE)])
        given = np.isfinite(rows) * (1.0 + frames.is_steered)
        inputs = map(array, (np.nan_to_num(rows), given, frames.uniforms))
        for row, flags, pair in zip(*inputs, strict=True):
            frame, self.state = self.step(self.state, row, flags, pair, heat)
            made.append(np.asarray(frame))
        return np.array(made)


class SubbandPlayer:
    """The reference for engine/subband.c."""

    def __init__(self, tier: Tier) -> None:
        self.ops, self.network = TorchOps(), TorchDraws(tier)
        self.excitation, self.filter = Excitation(tier, self.ops), Filter(tier, self.ops)
        self.overlap, self.state = self.excitation.initial_overlap(), self.filter.initial_state()
        self.oscillators = Oscillators(tier, self.ops) if tier.spec.pitch else None
        self.lines = self.oscillators and self.oscillators.initial_state()

    def run(self, frames: Frames) -> np.ndarray:
        array, excitation, hops = self.ops.array, self.excitation, []
        rows, uniforms, normals = map(array, (frames.conditioning, frames.uniforms, frames.normals))
        heat = array([max(frames.temperature, LOWEST_TEMPERATURE)])
        count = self.filter.hop * self.filter.channels
        for t in range(len(rows) - 1):
            pair = excitation.summarise(rows[t : t + 2])
            noise = normals[t, :count].reshape(STEPS_PER_FRAME, -1)
            samples = self.network(pair, uniforms[t], noise, heat)
            signal, self.overlap = excitation.signal(samples, self.overlap)
            sound, self.state = self.filter(self.state, rows[t + 1], signal)
            if self.oscillators and self.lines:
                given = rows[t + 1], self.filter.ratio(rows[t + 1]), normals[t, count:]
                lines, self.lines = self.oscillators(self.lines, *given)
                sound = sound + lines
            hops.append(np.asarray(sound))
        return np.concatenate(hops, axis=1).T


class CodebookStage(EngineStage):
    """Conditioning is NaN where a control is free. Frames end with every control in force."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str) -> None:
        super().__init__(tier, seeds, backend)
        self.weights = tier.weights

    def build_player(self, tier: Tier, seed: int, backend: str) -> Player:
        if backend == "torch":
            return CodebookPlayer(tier, TorchOps())
        return super().build_player(tier, seed, backend)

    def nearest_codes(self, frames: np.ndarray) -> np.ndarray:
        """[frames, features] -> [frames], by the envelope alone."""
        size, (start, step) = self.spec.outputs[0].size, self.weights["book.scale"]
        levels = frames, start + step * self.weights["book.vectors"]
        mean, exponent = self.normalisation.output_mean[:size], MATCHING_EXPONENT * NATS_PER_DB
        real, book = (np.exp(exponent * (each[:, :size] - mean)) for each in levels)
        gaps = np.square(book).sum(axis=1) - 2 * real @ book.T
        return np.where(self.weights["book.shares"] > 0, gaps, np.inf).argmin(axis=1)

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        """Read the codes that are nearest to `outputs`, as the middle of a phrase."""
        unread = np.zeros((len(outputs), self.spec.conditioning_width))
        for voice, player in enumerate(self.players):
            player.run(Frames(unread, forced=self.nearest_codes(outputs[:, voice])[:, None]))


class SubbandStage(EngineStage):
    """The sound lags the conditioning by the head's `delay_samples`."""

    def build_player(self, tier: Tier, seed: int, backend: str) -> Player:
        if backend == "torch":
            return SubbandPlayer(tier)
        return super().build_player(tier, seed, backend)

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        """The filter has no use for past sound, so it is only run through the last features."""
        self.warm_up(conditioning)
        self.generate(conditioning)
