"""Batches for truncated backpropagation.

A round is a batch of excerpts cut into consecutive windows, with the state carried from one to the
next. It depends only on the seed, the process and its number, so a resumed run sees what an
unbroken one would.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain, count, islice
from typing import NamedTuple

import lightning
import numpy as np
import torch
from torch import Tensor
from torch.utils.data import DataLoader, IterableDataset, get_worker_info

from mtcrnn.audio import mulaw
from mtcrnn.audio.features import columns
from mtcrnn.audio.filters import emphasise
from mtcrnn.model.normalisation import Normalisation, pitch_lags
from mtcrnn.training.augment import add_release
from mtcrnn.training.config import Recipe
from mtcrnn.training.material import Excerpt, Material


class Window(NamedTuple):
    """Tensors are [time, batch, ...]."""

    tape: Tensor  # the tier's memory, then the steps to predict
    conditioning: Tensor
    lags: Tensor
    inside: Tensor  # [steps, batch]: 1 for real steps, 0 for padding
    fresh: bool  # the first of a round: start from an empty state


@dataclass(frozen=True)
class Rounds:
    material: Material
    normalisation: Normalisation
    recipe: Recipe
    seed: int

    @property
    def window_frames(self) -> int:
        spec = self.material.spec
        return max(1, round(self.recipe.window / (spec.hop_samples if spec.is_audio else 1)))

    @property
    def length(self) -> int:
        """Windows in a round: fewer than the recipe's if most spans would end in padding."""
        frames = self.material.training[:, 2]
        typical = np.average(frames, weights=frames)
        return int(np.clip(round(typical / self.window_frames), 1, self.recipe.windows_carried))

    def make(self, number: int, rank: int = 0, validation: bool = False) -> list[Window]:
        seed = 0 if validation else self.seed  # so that runs can be compared
        rng = np.random.default_rng([seed, self.material.spec.level, rank, number])
        spans = self.material.validation if validation else self.material.training
        build = self.audio_round if self.material.spec.is_audio else self.feature_round
        *arrays, inside = build(spans, self.length * self.window_frames, rng)
        tape, conditioning, lags = (
            torch.from_numpy(np.ascontiguousarray(a, np.float32)) for a in arrays
        )
        frames, steps = self.window_frames, len(inside) // self.length
        memory, ahead = self.material.spec.memory, self.material.spec.is_audio
        return [
            Window(
                tape[i * steps : (i + 1) * steps + memory],
                conditioning[i * frames : (i + 1) * frames + ahead],
                lags[i * frames : (i + 1) * frames],
                torch.from_numpy(inside[i * steps : (i + 1) * steps].astype(np.float32)),
                i == 0,
            )
            for i in range(self.length)
        ]

    def noisy(self, conditioning: np.ndarray, rng: np.random.Generator) -> np.ndarray:
        """Generated features are never exactly like measured ones. Controls are left exact."""
        features = conditioning[..., : self.material.spec.input_width]
        features += self.recipe.conditioning_noise * rng.standard_normal(features.shape, np.float32)
        return conditioning

    def feature_round(
        self, spans: np.ndarray, frames: int, rng: np.random.Generator
    ) -> list[np.ndarray]:
        material, memory = self.material, self.material.spec.memory
        excerpts = material.draw(spans, self.recipe.batch, memory + frames, rng)
        conditioning = self.normalisation.conditioning(
            material.conditioning(excerpts, memory + frames)
        )
        tape = self.normalisation.normalise(
            material.features(excerpts, memory + frames), conditioning
        )
        # The same noise on inputs and targets. Without it silence is an exact constant in the data
        # but never in the tier's own samples, and running freely it meets inputs it has never seen.
        tape += self.recipe.dither * rng.standard_normal(tape.shape, np.float32)
        inside = np.arange(memory, memory + frames)[:, None] < [e.frames for e in excerpts]
        return [tape, self.noisy(conditioning[memory:], rng), np.zeros(inside.shape), inside]

    def audio_round(
        self, spans: np.ndarray, frames: int, rng: np.random.Generator
    ) -> list[np.ndarray]:
        material, spec = self.material, self.material.spec
        excerpts = self.draw_audio(spans, frames, rng)
        conditioning = material.conditioning(excerpts, frames + 1)
        if self.recipe.release_seconds and "rmse" in (where := columns(spec.inputs)):
            longest_frames = self.recipe.release_seconds * spec.frame_rate_hz
            add_release(conditioning[..., where["rmse"].start], longest_frames, rng)
        audio = material.audio(excerpts, frames, spec.memory + spec.network.emphasis_order)
        audio = emphasise(audio, self.normalisation.emphasis)
        step = mulaw.finest_step(spec.network.levels)
        audio += self.recipe.dither * step * rng.standard_normal(audio.shape, np.float32)
        tape = mulaw.quantise(audio, spec.network.levels).T[..., None]
        inside = np.arange(frames)[:, None] < [e.frames for e in excerpts]
        normalised = self.noisy(self.normalisation.conditioning(conditioning), rng)
        return [
            tape,
            normalised,
            pitch_lags(spec, conditioning),
            inside.repeat(spec.hop_samples, 0),
        ]

    def draw_audio(self, spans: np.ndarray, frames: int, rng: np.random.Generator) -> list[Excerpt]:
        """Keep one in `favour_loud` candidates, with odds by its RMSE, to see sparse events.

        The choice rests on the conditioning alone, so it does not bias what the tier learns.
        """
        material, batch = self.material, self.recipe.batch
        names = [feature.name for feature in material.spec.inputs]
        if self.recipe.favour_loud == 1 or names[:1] != ["rmse"]:
            return material.draw(spans, batch, frames, rng)
        candidates = material.draw(spans, batch * self.recipe.favour_loud, frames, rng)
        log_rmse = material.above[0].read(candidates, frames, material.spec.hop_samples)[..., 0]
        odds = 0.5 * log_rmse.max(axis=0) + rng.gumbel(size=len(candidates))
        return [candidates[i] for i in np.argsort(odds)[-batch:]]


class RoundDataset(IterableDataset[list[Window]]):
    """Endless rounds. Workers take turns, so their number does not change the order."""

    def __init__(self, rounds: Rounds, first: int, rank: int) -> None:
        self.rounds, self.first, self.rank = rounds, first, rank

    def __iter__(self) -> Iterator[list[Window]]:
        worker = get_worker_info()
        start, stride = (worker.id, worker.num_workers) if worker else (0, 1)
        return (self.rounds.make(number, self.rank) for number in count(self.first + start, stride))


class WindowData(lightning.LightningDataModule):
    def __init__(self, rounds: Rounds, workers: int = 0) -> None:
        super().__init__()
        self.rounds, self.workers = rounds, workers

    def train_dataloader(self) -> Iterator[Window]:
        assert self.trainer is not None
        seen = self.trainer.global_step * self.trainer.accumulate_grad_batches
        first, skipped = divmod(seen, self.rounds.length)
        loader = DataLoader(
            RoundDataset(self.rounds, first, self.trainer.global_rank),
            batch_size=None,
            num_workers=self.workers,
            multiprocessing_context="spawn" if self.workers else None,
        )
        return islice(chain.from_iterable(loader), skipped, None)
