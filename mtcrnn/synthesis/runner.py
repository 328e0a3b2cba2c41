"""The runner that takes a tier's steps in numba's kernels."""

from collections.abc import Callable
from typing import TYPE_CHECKING, cast

import numpy as np

from mtcrnn.model.tier import Tier
from mtcrnn.synthesis import kernels
from mtcrnn.synthesis.cores import Core, build_core, layer
from mtcrnn.synthesis.dense import Layer, Layers, pack
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE, Steps

if TYPE_CHECKING:
    from mtcrnn.heads.compiled import CompiledHead

Kernel = Callable[
    [Layers, Core, kernels.Work, np.ndarray, np.ndarray, kernels.VoiceBudget | None], None
]
"""A head's step loop. The arrays are the conditioning (projected, in tier 1) and the lags."""


def unbiased(weight: np.ndarray) -> Layer:
    return weight, np.zeros(len(weight), np.float32)


class CompiledVoice:
    """One voice of a tier on the kernels. It shares nothing, so voices can run on threads."""

    def __init__(self, tier: Tier, int8: bool | None = None) -> None:
        self.spec = spec = tier.spec
        net, columns = spec.network, max(1, spec.output_width)
        outer = [layer(tier, name) for name in ("entry", "exit", "head.project")]
        head = cast("CompiledHead", spec.head)
        self.outer, self.kernel = pack(outer + head.extra_layers(tier)), head.bind_kernel(tier)
        if spec.is_audio:
            depths = range(3 if net.frame_units else 1)
            self.frame_network = pack([layer(tier, f"steering.layers.{d}") for d in depths])
        self.core = build_core(tier, int8)
        self.memory = np.zeros((spec.memory, columns), np.float32)

    def run(self, steps: Steps, voice: int = 0, record: np.ndarray | None = None) -> np.ndarray:
        """-> [steps, columns]. `record` [steps, parameters] gets each step's distribution."""
        spec, net = self.spec, self.spec.network
        conditioning, lags, uniforms, normals = (
            np.ascontiguousarray(part[:, voice], np.float32)
            for part in (steps.conditioning, steps.lags, steps.uniforms, steps.normals)
        )
        new = normals if steps.forced is None else steps.forced[:, voice]
        tape = np.concatenate([self.memory, new], dtype=np.float32)
        work = kernels.Work(
            tape,
            uniforms,
            normals,
            np.float32(max(steps.temperature, LOWEST_TEMPERATURE)),
            np.float32(np.log(net.tail) if net.tail and spec.is_audio else -np.inf),
            steps.forced is not None,
            np.zeros((0, 0), np.float32) if record is None else record,
            np.zeros(spec.entry_width, np.float32),
            np.zeros(spec.regressors, np.float32),
        )
        given = self.condition(conditioning) if spec.is_audio else conditioning
        budget = steps.budget.of_voice(voice, len(new)) if steps.budget else None
        self.kernel(self.outer, self.core, work, given, lags, budget)
        self.memory = tape[-spec.memory :].copy()
        if steps.budget and budget:
            steps.budget.filter_state[voice] = budget.outputs[len(new) :]
            return budget.audio[:, None]
        return tape[spec.memory :]

    def condition(self, frames: np.ndarray) -> np.ndarray:
        """As `networks.tiers.FrameNetwork`: [frames + 1, conditioning] -> [frames, 2, outputs]."""
        pairs = np.stack([frames[:-1], frames[1:]], axis=1)
        ends = np.empty((len(pairs), 2, self.spec.projection_width), np.float32)
        rows = len(pairs) * (1 if self.spec.network.frame_units else 2)
        kernels.run_frame_network(
            self.frame_network, pairs.reshape(rows, -1), ends.reshape(rows, -1)
        )
        return ends

    steer = condition  # its earlier name


class CompiledRunner:
    def __init__(self, tier: Tier, voices: int, int8: bool | None = None) -> None:
        self.voices = [CompiledVoice(tier, int8) for _ in range(voices)]

    def run(self, steps: Steps) -> np.ndarray:
        return np.stack([voice.run(steps, i) for i, voice in enumerate(self.voices)], axis=1)
