"""Training tier 1, which makes a mu-law sample at each step."""

from dataclasses import replace

import numpy as np

from mtcrnn.audio import mulaw
from mtcrnn.audio.features import columns
from mtcrnn.audio.filters import emphasise, fit_emphasis
from mtcrnn.model.normalisation import Normalisation, pitch_lags
from mtcrnn.model.tier import Tier
from mtcrnn.training.loading.data import Excerpt, TierData
from mtcrnn.training.tasks.augment import add_release
from mtcrnn.training.tasks.base import Sequences, Task
from mtcrnn.training.tasks.free_run import FreeRun, band_gap_db, generate
from mtcrnn.training.tasks.statistics import HEADROOM, normalisation_of, sample_excerpts

FREE_RUNS, FREE_RUN_SECONDS = 8, 1.0


class AudioTask(Task):
    @property
    def steps_per_frame(self) -> int:
        return self.spec.hop_samples

    def fit_normalisation(self, data: TierData) -> Normalisation:
        order, (excerpts, frames) = self.spec.network.emphasis_order, sample_excerpts(data)
        conditioning = data.conditioning(excerpts, frames)[data.inside(excerpts, frames)]
        audio = data.audio(excerpts, frames, order)
        emphasis = fit_emphasis(audio, order, self.recipe.emphasis_range_db)
        emphasis /= HEADROOM * emphasised_peak(audio, emphasis)
        outputs = np.zeros((len(conditioning), 0))
        return normalisation_of(
            self.spec,
            conditioning,
            outputs,
            emphasis,
            log_controls=self.recipe.log_controls,
            log_floor=self.recipe.log_floor,
        )

    def adapt_normalisation(self, normalisation: Normalisation, data: TierData) -> Normalisation:
        """Turn the filter down if the new sound would clip in mu-law."""
        audio = data.audio(*sample_excerpts(data), self.spec.network.emphasis_order)
        if (peak := emphasised_peak(audio, normalisation.emphasis)) <= 1:
            return normalisation
        return replace(normalisation, emphasis=normalisation.emphasis / (HEADROOM * peak))

    def sequences(
        self,
        data: TierData,
        normalisation: Normalisation,
        spans: np.ndarray,
        frames: int,
        rng: np.random.Generator,
    ) -> Sequences:
        spec = self.spec
        excerpts = self.draw(data, spans, frames, rng)
        conditioning = data.conditioning(excerpts, frames + 1)
        if self.recipe.release_seconds and "rmse" in (where := columns(spec.inputs)):
            longest_frames = self.recipe.release_seconds * spec.frame_rate_hz
            add_release(conditioning[..., where["rmse"].start], longest_frames, rng)
        audio = data.audio(excerpts, frames, spec.memory + spec.network.emphasis_order)
        audio = emphasise(audio, normalisation.emphasis)
        step = mulaw.finest_step(spec.network.levels)
        audio += self.recipe.dither * step * rng.standard_normal(audio.shape, np.float32)
        return Sequences(
            mulaw.quantise(audio, spec.network.levels).T[..., None],
            self.add_noise(normalisation.conditioning(conditioning), rng),
            pitch_lags(spec, conditioning),
            data.inside(excerpts, frames).repeat(spec.hop_samples, 0),
        )

    def draw(
        self, data: TierData, spans: np.ndarray, frames: int, rng: np.random.Generator
    ) -> list[Excerpt]:
        """Keep one in `favour_loud` candidates, with odds by its RMSE, to see sparse events.

        The choice rests on the conditioning alone, so it does not bias what the tier learns.
        """
        batch, names = self.recipe.batch, [feature.name for feature in self.spec.inputs]
        if self.recipe.favour_loud == 1 or names[:1] != ["rmse"]:
            return data.draw(spans, batch, frames, rng)
        candidates = data.draw(spans, batch * self.recipe.favour_loud, frames, rng)
        log_rmse = data.above[0].read(candidates, frames, self.spec.hop_samples)[..., 0]
        odds = 0.5 * log_rmse.max(axis=0) + rng.gumbel(size=len(candidates))
        return [candidates[i] for i in np.argsort(odds)[-batch:]]

    def free_run(self, tier: Tier, data: TierData) -> FreeRun:
        return audio_free_run(tier, data)


def emphasised_peak(audio: np.ndarray, emphasis: np.ndarray) -> float:
    return max(float(np.abs(emphasise(audio, emphasis)).max()), 1e-6)


def audio_free_run(tier: Tier, data: TierData) -> FreeRun:
    """From held-out conditioning, does each band have the real one's levels and power? In dB."""
    frames = round(FREE_RUN_SECONDS * tier.spec.frame_rate_hz)
    excerpts = data.draw(data.validation, FREE_RUNS, frames, np.random.default_rng(0))
    real = np.concatenate([data.audio([e], e.frames)[0] for e in excerpts])
    made = np.concatenate([generate(tier, data, e, seed) for seed, e in enumerate(excerpts)])
    return FreeRun(band_gap_db(real, made, tier.spec.sample_rate), real, made)
