"""One tier at work, in the units that tiers exchange."""

import logging
from collections.abc import Sequence
from functools import cache

import numpy as np

from mtcrnn.audio import mulaw
from mtcrnn.audio.filters import emphasise
from mtcrnn.errors import unknown
from mtcrnn.model.budget import HEADROOM, credit_income, credit_keep
from mtcrnn.model.normalisation import pitch_lags
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.steps import EnergyBudget, Runner, Steps

logger = logging.getLogger(__name__)
RUNNER_BACKENDS = ("compiled", "float32", "int8", "torch")
BACKENDS = (*RUNNER_BACKENDS, "engine")


def build_runner(tier: Tier, voices: int, backend: str) -> Runner:
    """`compiled` is float32 for a core that fits in the cache, and int8 for a larger one."""
    if backend not in RUNNER_BACKENDS:
        raise unknown("backend", backend, RUNNER_BACKENDS)
    if backend != "torch":
        int8 = None if backend == "compiled" else backend == "int8"
        if (runner := tier.spec.head.build_runner(tier, voices, int8)) is not None:
            return runner
        note_no_kernel(tier.spec.network.head)
    from mtcrnn.synthesis.torch_runner import TorchRunner

    return TorchRunner(tier, voices)


@cache  # once for each head: a validation builds dozens of runners
def note_no_kernel(head: str) -> None:
    logger.warning("the %s head has no compiled kernel, so it runs on torch, more slowly.", head)


def build_stage(tier: Tier, seeds: Sequence[int], backend: str = "compiled") -> "BaseStage":
    """The stage that the tier's head asks for. Use this and not `Stage` for any given tier."""
    return tier.spec.head.build_stage(tier, seeds, backend)


class BaseStage:
    """A tier with all of its state, for a number of voices."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str = "compiled") -> None:
        if backend not in BACKENDS:
            raise unknown("backend", backend, BACKENDS)
        self.spec, self.normalisation = tier.spec, tier.normalisation
        # A generator for each kind of draw, so that the size of a block cannot change the order.
        self.uniform = [np.random.default_rng([seed, self.spec.level, 0]) for seed in seeds]
        self.normal = [np.random.default_rng([seed, self.spec.level, 1]) for seed in seeds]

    def generate(self, conditioning: np.ndarray, temperature: float = 1.0) -> np.ndarray:
        """[frames, voices, conditioning] -> [frames, voices, features], both compressed.

        The audio tier gives the samples between its first and last frame, as [samples, voices].
        """
        raise NotImplementedError

    def warm_up(self, conditioning: np.ndarray) -> None:
        """Settle under the first conditioning frame. An empty state would start with a tick."""
        if frames := self.spec.head.warm_up_frames:
            self.generate(np.repeat(conditioning[:1], frames + self.spec.is_audio, axis=0))

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        """Take `outputs` as the tier's own, so that `generate` carries on from them."""
        raise NotImplementedError


class Stage(BaseStage):
    """A tier whose steps a `Runner` takes. This normalises for it, and de-emphasises after it."""

    def __init__(self, tier: Tier, seeds: Sequence[int], backend: str = "compiled") -> None:
        super().__init__(tier, seeds, backend)
        self.runner = build_runner(tier, len(seeds), backend)
        self.emphasis = self.normalisation.emphasis.astype(np.float64)
        self.filter_state = np.zeros((len(seeds), len(self.emphasis) - 1))
        self.credit = np.zeros(len(seeds), np.float32)  # of a bounded tier

    @property
    def tail(self) -> np.ndarray:
        """The earlier name of `filter_state`."""
        return self.filter_state

    @tail.setter
    def tail(self, state: np.ndarray) -> None:
        self.filter_state = state

    def steps(
        self, conditioning: np.ndarray, temperature: float, forced: np.ndarray | None = None
    ) -> Steps:
        spec = self.spec
        count = (len(conditioning) - 1) * spec.hop_samples if spec.is_audio else len(conditioning)
        shape = (count, max(1, spec.output_width))
        return Steps(
            self.normalisation.conditioning(conditioning),
            pitch_lags(spec, conditioning),
            np.stack([draw.random(count, np.float32) for draw in self.uniform], axis=1),
            np.stack([draw.standard_normal(shape, np.float32) for draw in self.normal], axis=1),
            temperature,
            forced,
            self.budget(conditioning) if spec.head.is_bounded and forced is None else None,
        )

    def budget(self, conditioning: np.ndarray) -> EnergyBudget:
        income, keep = credit_income(self.spec, conditioning), credit_keep(self.spec)
        return EnergyBudget(income, keep, self.emphasis, self.credit, self.filter_state)

    def generate(self, conditioning: np.ndarray, temperature: float = 1.0) -> np.ndarray:
        steps = self.steps(conditioning, temperature)
        outputs = self.runner.run(steps)
        if not self.spec.is_audio:
            return self.normalisation.restore(outputs, steps.conditioning)
        if steps.budget:
            return np.clip(outputs[..., 0], -1, 1)
        from mtcrnn.synthesis.kernels import deemphasise

        tapes = np.ascontiguousarray(np.concatenate([self.filter_state, outputs[..., 0].T], axis=1))
        for tape in tapes:
            deemphasise(tape, self.emphasis[::-1].copy())
        self.filter_state = tapes[:, len(outputs) :].copy()
        return np.clip(tapes[:, -len(outputs) :].T, -1, 1).astype(np.float32)

    def follow(self, conditioning: np.ndarray, outputs: np.ndarray) -> None:
        if self.spec.is_audio:
            tapes = np.concatenate([self.filter_state, outputs.T], axis=1)
            self.filter_state = tapes[:, len(outputs) :]
            forced = mulaw.quantise(emphasise(tapes, self.emphasis), self.spec.network.levels)
            forced = forced.T[..., None]
            if self.spec.head.is_bounded:  # what steady sound at the last frame's level would leave
                budget = self.budget(conditioning)
                self.credit[:] = budget.income[-1] * (1 - 1 / HEADROOM) / (1 - budget.keep)
        else:
            scales = self.normalisation
            forced = scales.normalise(outputs, scales.conditioning(conditioning))
        self.runner.run(self.steps(conditioning, 1.0, forced))
