"""The interface between a kind of tier and the training loop, in the order that it is called."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from pkgutil import resolve_name
from typing import Any, ClassVar, NamedTuple

import numpy as np
import torch
from torch import Tensor

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.errors import UserError
from mtcrnn.heads.base import Head
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import Network, TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.model.typed import build
from mtcrnn.networks.base import BaseNetwork
from mtcrnn.networks.tiers import build_network, load_network
from mtcrnn.training.loading.data import CachedFeatures, TierData
from mtcrnn.training.settings.config import TrainConfig
from mtcrnn.training.settings.recipe import Recipe
from mtcrnn.training.tasks.free_run import FreeRun

# For a head that names no task. They are named as a head would name them, since they build on this.
AUDIO_TASK = "mtcrnn.training.tasks.audio:AudioTask"
FRAME_TASK = "mtcrnn.training.tasks.frames:FrameTask"


class Window(NamedTuple):
    """One training step's batch. Tensors are [time, batch, ...]."""

    tape: Tensor  # the tier's memory, then the steps to predict
    conditioning: Tensor
    lags: Tensor
    inside: Tensor  # [steps, batch]: 1 for real steps, 0 for padding
    fresh: bool  # the first of its sequences: start from an empty state


class Sequences(NamedTuple):
    """A batch of excerpts, before it is cut into windows. Arrays are [time, batch, ...]."""

    tape: np.ndarray  # memory + steps
    conditioning: np.ndarray  # frames, normalised; an audio tier has one more, to interpolate to
    lags: np.ndarray  # frames
    inside: np.ndarray  # steps


class Step(NamedTuple):
    """Where training stands."""

    progress: float  # 0 to 1
    seed: int  # for any random draw in this step, so that a resumed run repeats it
    own_share: float  # of the inputs, under scheduled sampling


@dataclass(frozen=True)
class NoSettings:
    pass


class Task(ABC):
    """How one kind of tier is trained. It holds no state, and is pickled for worker processes."""

    Settings: ClassVar[type] = NoSettings
    """A dataclass of further recipe settings, each set as tierN.NAME and read from `settings`."""

    holds_out: ClassVar[bool] = True
    """If False, the spans for training and for validation are both the whole clips."""

    def __init__(self, spec: TierSpec, recipe: Recipe) -> None:
        self.spec, self.recipe = spec, recipe
        self.settings: Any = build(self.Settings, recipe.extra, f"tier{spec.level}")

    @staticmethod
    def prepare(corpus: Corpus, cache_dir: Path) -> Corpus:
        """The corpus that every tier learns from."""
        return corpus

    @staticmethod
    def settle(config: TrainConfig, corpus: Corpus) -> TrainConfig:
        """Fill in settings that are measured from the corpus. Tier 1's task does so for all."""
        return config

    @staticmethod
    def inherit(start: Network, own: Network) -> Network:
        """The network to fine-tune, given that of the tier to start from and the configured one."""
        return start

    def check(self) -> None:
        """Refuse what this task cannot learn, before any feature is measured."""
        if self.spec.channels != 1:
            raise UserError(
                f"tier {self.spec.level}'s {self.spec.network.head} head learns mono sound. "
                "Add dataset.channels=1."
            )

    def cache(
        self, corpus: Corpus, offsets: Sequence[int], cache_dir: Path
    ) -> CachedFeatures | None:
        """Measure what this tier makes: its `data.own`, and in `data.above` for lower tiers."""
        return None

    @abstractmethod
    def fit_normalisation(self, data: TierData) -> Normalisation: ...

    def adapt_normalisation(self, normalisation: Normalisation, data: TierData) -> Normalisation:
        """Called instead when fine-tuning, to make room for sound that the tier has not met."""
        return normalisation

    def initialise(self, network: BaseNetwork, batches: "Batches") -> None:
        """Set a new network's weights and buffers from the data. Not called when fine-tuning."""
        network.initialise(batches.make(0)[0].tape, self.recipe.memory_steps)

    def fresh_network(self, batches: "Batches") -> BaseNetwork:
        with torch.random.fork_rng(devices=[]):
            torch.default_generator.manual_seed(batches.seed * 100 + self.spec.level)
            network = build_network(self.spec)
            self.initialise(network, batches)
        return network

    def carry_over(self, start: Tier, batches: "Batches") -> BaseNetwork:
        """The network that fine-tuning starts from."""
        return load_network(replace(start, spec=self.spec))

    @property
    def steps_per_frame(self) -> int:
        """Steps of the network for each frame of conditioning."""
        return 1

    @property
    def window_frames(self) -> int:
        return max(1, round(self.recipe.window / self.steps_per_frame))

    @abstractmethod
    def sequences(
        self,
        data: TierData,
        normalisation: Normalisation,
        spans: np.ndarray,
        frames: int,
        rng: np.random.Generator,
    ) -> Sequences:
        """`recipe.batch` excerpts of `frames` from `spans`. All chance must come from `rng`."""

    def windows(self, sequences: Sequences, count: int) -> Sequence[Any]:
        """Cut into `count` batches for `losses`: any named tuples with `inside` and `fresh`."""
        tape, conditioning, lags, inside = (
            torch.from_numpy(np.ascontiguousarray(array, np.float32)) for array in sequences
        )
        frames, steps = len(lags) // count, len(inside) // count
        memory, ahead = len(tape) - len(inside), len(conditioning) - len(lags)
        return [
            Window(
                tape[i * steps : (i + 1) * steps + memory],
                conditioning[i * frames : (i + 1) * frames + ahead],
                lags[i * frames : (i + 1) * frames],
                inside[i * steps : (i + 1) * steps],
                i == 0,
            )
            for i in range(count)
        ]

    def losses(
        self, network: BaseNetwork, window: Window, state: Tensor, step: Step | None
    ) -> tuple[Tensor, Tensor, Tensor]:
        """-> mean NLL in nats, the loss to minimise, and the next state. Validation has no step."""
        conditioning = network.condition(window.conditioning, window.lags)
        past, target = window.tape[:-1], window.tape[self.spec.memory :]
        if step and step.own_share:
            past = mix_in_samples(network, past, conditioning, state, step.own_share, step.seed)
        distribution, state = network(past, conditioning, state)
        weights = window.inside / window.inside.sum().clamp(min=1)
        nll = (distribution.nll(target) * weights).sum()
        return nll, nll + (network.auxiliary_loss(conditioning, target) * weights).sum(), state

    @abstractmethod
    def free_run(self, tier: Tier, data: TierData) -> FreeRun:
        """Generate with `tier`, and measure that against the data."""

    def finish(self, tier: Tier, batches: "Batches") -> Tier:
        """Adjust the weights once, as they are saved. Checkpoints keep them unadjusted."""
        return tier

    def add_noise(self, conditioning: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Generated features are never exactly like measured ones. Controls are left exact."""
        features = conditioning[..., : self.spec.input_width]
        features += self.recipe.conditioning_noise * rng.standard_normal(features.shape, np.float32)
        return conditioning


def find_task(head: type[Head]) -> type[Task]:
    """A head names its own with `task = MyTask`, or "module:Class" to keep torch out of playing."""
    task = getattr(head, "task", None) or (AUDIO_TASK if head.makes_audio else FRAME_TASK)
    return resolve_name(task) if isinstance(task, str) else task


def build_task(spec: TierSpec, recipe: Recipe) -> Task:
    return find_task(type(spec.head))(spec, recipe)


@dataclass(frozen=True)
class Batches:
    """A task's batches, for truncated backpropagation.

    A batch of excerpts is cut into consecutive windows, with the state carried from one to the
    next. It depends only on the seed, the process and its number, so a resumed run sees what an
    unbroken one would.
    """

    data: TierData
    normalisation: Normalisation
    recipe: Recipe
    seed: int

    @cached_property
    def task(self) -> Task:
        return build_task(self.data.spec, self.recipe)

    @property
    def window_frames(self) -> int:
        return self.task.window_frames

    @property
    def length(self) -> int:
        """Windows in a batch: fewer than the recipe's if most spans would end in padding."""
        frames = self.data.training[:, 2]
        fitting = round(np.average(frames, weights=frames) / self.window_frames)
        return int(np.clip(fitting, 1, self.recipe.windows_carried))

    def make(self, number: int, rank: int = 0, validation: bool = False) -> Sequence[Window]:
        seed = 0 if validation else self.seed  # so that runs can be compared
        rng = np.random.default_rng([seed, self.data.spec.level, rank, number])
        spans = self.data.validation if validation else self.data.training
        frames = self.length * self.window_frames
        sequences = self.task.sequences(self.data, self.normalisation, spans, frames, rng)
        return self.task.windows(sequences, self.length)


@torch.no_grad()
def mix_in_samples(
    network: BaseNetwork,
    past: Tensor,
    conditioning: tuple[Tensor, ...],
    state: Tensor,
    share: float,
    seed: int,
) -> Tensor:
    """Scheduled sampling in two passes: swap inputs for the first pass's own samples."""
    memory = network.spec.memory
    distribution, _ = network(past, conditioning, state)
    shape = (len(past) - memory + 1, *past.shape[1:])
    draws = torch.Generator().manual_seed(seed)
    uniform, swap = torch.rand(2, *shape[:2], generator=draws).to(past.device)
    own = distribution.sample(uniform, torch.randn(shape, generator=draws).to(past.device), 1.0)
    mixed = torch.where(swap[:-1, :, None] < share, own[:-1], past[memory:])
    return torch.cat([past[:memory], mixed])
