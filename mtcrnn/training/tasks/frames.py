"""Training an upper tier, which makes a frame of features at each step."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcrnn.audio.features import columns
from mtcrnn.datasets.cache import cache_features
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.tier import Tier
from mtcrnn.training.loading.data import CachedFeatures, TierData
from mtcrnn.training.tasks.augment import add_stray_decays
from mtcrnn.training.tasks.base import Sequences, Task
from mtcrnn.training.tasks.free_run import FreeRun, feature_gaps, generate
from mtcrnn.training.tasks.statistics import bounds, normalisation_of, sample_excerpts

FREE_RUNS, FREE_RUN_SECONDS, LONGEST_LAG_SECONDS = 32, 6.0, 1.2


class FrameTask(Task):
    def cache(self, corpus: Corpus, offsets: Sequence[int], cache_dir: Path) -> CachedFeatures:
        features, hop = self.spec.outputs, self.spec.hop_samples
        paths = cache_features(corpus, features, hop, offsets, cache_dir)
        return CachedFeatures(features, hop, paths)

    def fit_normalisation(self, data: TierData) -> Normalisation:
        return normalisation_of(
            self.spec,
            *sample_frames(data),
            np.ones(self.spec.network.emphasis_order + 1),
            log_controls=self.recipe.log_controls,
            trend=self.recipe.trend,
            log_floor=self.recipe.log_floor,
        )

    def adapt_normalisation(self, normalisation: Normalisation, data: TierData) -> Normalisation:
        """Widen the bounds, or the tier could learn the new sound and never make it."""
        conditioning, outputs = sample_frames(data)
        needed = bounds(normalisation.normalise(outputs, normalisation.conditioning(conditioning)))
        both = np.concatenate([needed, normalisation.output_bounds])
        return replace(normalisation, output_bounds=np.stack([both.min(0), both.max(0)]))

    def sequences(
        self,
        data: TierData,
        normalisation: Normalisation,
        spans: np.ndarray,
        frames: int,
        rng: np.random.Generator,
    ) -> Sequences:
        memory = self.spec.memory
        excerpts = data.draw(spans, self.recipe.batch, memory + frames, rng)
        conditioning = normalisation.conditioning(data.conditioning(excerpts, memory + frames))
        features = data.features(excerpts, memory + frames)
        inside = data.inside(excerpts, memory + frames)
        if self.recipe.stray_decays and "rmse" in (where := columns(self.spec.outputs)):
            log_rmse = features[..., where["rmse"].start]
            inside &= ~add_stray_decays(log_rmse, self.recipe.stray_decays, rng)
        tape, inside = normalisation.normalise(features, conditioning), inside[memory:]
        # The same noise on inputs and targets. Without it silence is an exact constant in the data
        # but never in the tier's own samples, and running freely it meets inputs it has never seen.
        tape += self.recipe.dither * rng.standard_normal(tape.shape, np.float32)
        noisy = self.add_noise(conditioning[memory:], rng)
        return Sequences(tape, noisy, np.zeros(inside.shape), inside)

    def free_run(self, tier: Tier, data: TierData) -> FreeRun:
        return frame_free_run(tier, data)


def sample_frames(data: TierData) -> tuple[np.ndarray, np.ndarray]:
    """Conditioning and outputs from the training spans, both [frames, columns] and compressed."""
    excerpts, frames = sample_excerpts(data)
    inside = data.inside(excerpts, frames)
    return data.conditioning(excerpts, frames)[inside], data.features(excerpts, frames)[inside]


def frame_free_run(tier: Tier, data: TierData) -> FreeRun:
    """Do the generated frames have the real ones' values and rhythm, under the same conditioning?

    These are statistics, not predictions, so they are taken on the longer training spans.
    """
    rate_hz, scale = tier.spec.frame_rate_hz, tier.normalisation.output_scale
    frames, lags = round(FREE_RUN_SECONDS * rate_hz), round(LONGEST_LAG_SECONDS * rate_hz)
    excerpts = data.draw(data.training, FREE_RUNS, frames, np.random.default_rng(0))
    real = [data.features([e], e.frames)[:, 0] / scale for e in excerpts]
    made = [generate(tier, data, e, seed) / scale for seed, e in enumerate(excerpts)]
    sizes = np.array([feature.size for feature in tier.spec.outputs])
    error = np.average(feature_gaps(real, made, lags), weights=np.repeat(1 / sizes, sizes))
    return FreeRun(float(error), real[0] * scale, made[0] * scale)
