"""The stages of a field model. Each frame is a call of its own, so block sizes change nothing."""

from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.errors import unknown
from mtcrnn.heads.subband import STEPS_PER_FRAME, Subband
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import operations
from mtcrnn.synthesis.field.codes import CodeStep
from mtcrnn.synthesis.field.compiled_codes import CompiledCodeStep
from mtcrnn.synthesis.field.compiled_filter import CompiledFilter
from mtcrnn.synthesis.field.excitation import CompiledDraws, Excitation, TorchDraws
from mtcrnn.synthesis.field.filter import Filter
from mtcrnn.synthesis.runner import LOWEST_TEMPERATURE
from mtcrnn.synthesis.stage import BACKENDS, Stage

MATCHING_EXPONENT = 0.25  # of power, when a recording's frames are matched with codes


def warm_up_frames(head: Subband) -> int:
    """Enough to fill the filter's queue, and then its overlap."""
    return 2 * head.window // head.spec.hop_samples + 2


class FieldStage(Stage):
    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str) -> None:
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        self.spec, self.normalisation = tier.spec, tier.normalisation
        self.ops = operations(backend)
        self.uniform = [np.random.default_rng([seed, self.spec.level, 0]) for seed in seeds]
        self.normal = [np.random.default_rng([seed, self.spec.level, 1]) for seed in seeds]


class CodebookStage(FieldStage):
    """Conditioning is NaN where a control is free. Frames end with every control in force."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str) -> None:
        super().__init__(tier, seeds, backend)
        self.weights = tier.weights
        self.step = (CodeStep if backend == "torch" else CompiledCodeStep)(tier, self.ops)
        self.states = [self.step.initial_state() for _ in seeds]
        self.is_steered = [False] * len(seeds)  # whether a voice's user has set any control

    def generate(self, conditioning: np.ndarray, temperature: float = 1.0) -> np.ndarray:
        array, voices = self.ops.array, []
        heat = array([max(temperature, LOWEST_TEMPERATURE)])
        for voice, draws in enumerate(self.uniform):
            rows, state, frames = conditioning[:, voice], self.states[voice], []
            given = np.isfinite(rows) * (1.0 + self.is_steered[voice])
            uniforms = draws.random((len(rows), 2), np.float32)
            inputs = map(array, (np.nan_to_num(rows), given, uniforms))
            for row, flags, pair in zip(*inputs, strict=True):
                frame, state = self.step(state, row, flags, pair, heat)
                frames.append(np.asarray(frame))
            self.states[voice] = state
            voices.append(frames)
        return np.array(voices, np.float64).swapaxes(0, 1)

    def warm_up(self, conditioning: np.ndarray) -> None:
        """None is needed: the first code is drawn as often as the recording has it."""

    def nearest_codes(self, frames: np.ndarray) -> np.ndarray:
        """[frames, features] -> [frames], by the envelope alone."""
        size, (start, step) = self.step.envelope, self.weights["book.scale"]
        levels = frames, start + step * self.weights["book.vectors"]
        mean, exponent = self.normalisation.output_mean[:size], MATCHING_EXPONENT * NATS_PER_DB
        real, book = (np.exp(exponent * (each[:, :size] - mean)) for each in levels)
        gaps = np.square(book).sum(axis=1) - 2 * real @ book.T
        return np.where(self.weights["book.shares"] > 0, gaps, np.inf).argmin(axis=1)

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        """Read the codes that are nearest to `outputs`, as the middle of a phrase."""
        array, step = self.ops.array, self.step
        age = array([self.spec.head.options.phrase_frames // 4 + 1])
        for voice, state in enumerate(self.states):
            for code in self.nearest_codes(outputs[:, voice]):
                hidden = step.predict(state, step.row("book.homes", state.code) * step.is_read)[0]
                state = state._replace(hidden=hidden, code=array([code]), age=age)
            self.states[voice] = state._replace(home=step.row("book.homes", state.code))


class SubbandStage(FieldStage):
    """The sound lags the conditioning by `filter.delay_samples`."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str) -> None:
        super().__init__(tier, seeds, backend)
        self.excitation, self.filter = (
            Excitation(tier, self.ops),
            (Filter if backend == "torch" else CompiledFilter)(tier, self.ops),
        )
        self.networks = [(TorchDraws if backend == "torch" else CompiledDraws)(tier) for _ in seeds]
        self.overlaps = [self.excitation.initial_overlap() for _ in seeds]
        self.states = [self.filter.initial_state() for _ in seeds]

    def generate(self, conditioning: np.ndarray, temperature: float = 1.0) -> np.ndarray:
        voices = [
            self.play(rows, n, temperature) for n, rows in enumerate(conditioning.swapaxes(0, 1))
        ]
        sound = np.clip(np.stack(voices, axis=1), -1, 1)
        return sound if self.spec.channels > 1 else sound[..., 0]

    def play(self, conditioning: np.ndarray, voice: int, temperature: float) -> np.ndarray:
        """[frames + 1, conditioning] -> [samples, channels]."""
        array, excitation, hops = self.ops.array, self.excitation, []
        frames, heat = array(conditioning), array([max(temperature, LOWEST_TEMPERATURE)])
        shape = len(frames) - 1, STEPS_PER_FRAME, excitation.channels * excitation.subbands
        uniforms = array(self.uniform[voice].random(shape[:2], np.float32))
        normals = array(self.normal[voice].standard_normal(shape, np.float32))
        for t in range(shape[0]):
            pair = excitation.summarise(frames[t : t + 2])
            samples = self.networks[voice](pair, uniforms[t], normals[t], heat)
            signal, self.overlaps[voice] = excitation.signal(samples, self.overlaps[voice])
            sound, self.states[voice] = self.filter(self.states[voice], frames[t + 1], signal)
            hops.append(np.asarray(sound))
        return np.concatenate(hops, axis=1).T

    def warm_up(self, conditioning: np.ndarray) -> None:
        head = self.spec.head
        assert isinstance(head, Subband)
        self.generate(np.repeat(conditioning[:1], warm_up_frames(head) + 1, axis=0))

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        """The filter has no use for past sound, so it is only run through the last features."""
        self.warm_up(conditioning)
        self.generate(conditioning)
