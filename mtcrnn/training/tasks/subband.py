"""Training a field model's tier 1, on what is left of the sound once its features are undone."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import torch

from mtcrnn.audio import mulaw
from mtcrnn.errors import UserError
from mtcrnn.heads.subband import FULL_SCALE, STEPS_PER_FRAME, Subband
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import check_range
from mtcrnn.model.tier import Tier
from mtcrnn.networks.base import BaseNetwork
from mtcrnn.networks.subband import SubbandTier
from mtcrnn.synthesis.field.excitation import SUMMARY_LIMIT, summary_pooling
from mtcrnn.training.field import playback, voicing
from mtcrnn.training.field.coded import CodedCorpus, load_codes
from mtcrnn.training.field.order_tables import read_tables
from mtcrnn.training.field.whiten import excitation_samples, fixed_parts
from mtcrnn.training.loading.data import TierData
from mtcrnn.training.tasks.base import Batches, Sequences
from mtcrnn.training.tasks.field import FieldTask, added_means, plain_normalisation
from mtcrnn.training.tasks.free_run import FreeRun, band_gap_db

HELD_OUT_EVERY, HELD_OUT_FRAMES = 16, 64  # one run of frames in so many is kept for validation
FREE_RUN_FRAMES = 512


@dataclass(frozen=True)
class SubbandSettings:
    voicing_seconds: float = 20.0

    def __post_init__(self) -> None:
        check_range("voicing_seconds", self.voicing_seconds, 0, 600)


class Whitened(NamedTuple):
    filter: dict[str, np.ndarray]
    samples: np.ndarray  # [frames * steps, channels * sub-bands], in mu-law
    summaries: np.ndarray  # [frames, summary], standardised


def coded_of(data: TierData) -> CodedCorpus:
    """Tier 2's codes: tier 1 learns to add whatever they leave out."""
    return load_codes(data.above[0].paths[0])


def whiten_corpus(data: TierData) -> Whitened:
    spec, head, coded = data.spec, data.spec.head, coded_of(data)
    assert isinstance(head, Subband)
    parts = fixed_parts(head, data.corpus, coded)
    samples = excitation_samples(head, data.corpus, coded, parts) / FULL_SCALE
    pooled = (coded.vectors @ summary_pooling(spec)[: len(coded.mean)])[coded.codes]
    mean, deviation = parts["summary"] = np.stack([pooled.mean(axis=0), pooled.std(axis=0) + 0.1])
    if spec.pitch and data.corpus.lines:
        tables = read_tables(data.corpus.lines)
        parts |= {name: tables[name] for name in ("ratios", "resonance", "image", "lines")}
    parts["voicing"] = np.repeat(voicing.START, spec.inputs[0].size, axis=1)
    summaries = ((pooled - mean) / deviation).clip(-SUMMARY_LIMIT, SUMMARY_LIMIT)
    return Whitened(parts, FULL_SCALE * mulaw.quantise(samples, spec.network.levels), summaries)


def whitened(data: TierData) -> Whitened:
    """Worked out once in each process, and kept for as long as `data` is."""
    if "whitened" not in data.derived:
        data.derived["whitened"] = whiten_corpus(data)
    return data.derived["whitened"]


class SubbandTask(FieldTask):
    Settings = SubbandSettings

    def check(self) -> None:
        if self.spec.controls:
            raise UserError(
                "tier1.controls does not apply to dataset=field, whose controls act in the upper "
                "tiers. Leave it out, or add dataset=folder."
            )

    @property
    def steps_per_frame(self) -> int:
        return STEPS_PER_FRAME

    def fit_normalisation(self, data: TierData) -> Normalisation:
        means = [load_codes(tier.paths[0]).mean for tier in data.above]
        means.insert(1, added_means(self.spec.inputs, data.corpus))
        mean = np.concatenate([*means, np.zeros(self.spec.control_width)])
        return plain_normalisation(self.spec, conditioning_mean=mean)

    def initialise(self, network: BaseNetwork, batches: "Batches") -> None:
        assert isinstance(network, SubbandTier)
        network.filter.fill(whitened(batches.data).filter)
        network.core.spread_memory(self.recipe.memory_steps)

    @torch.no_grad()
    def carry_over(self, start: Tier, batches: "Batches") -> BaseNetwork:
        """The filter is measured anew."""
        network = self.fresh_network(batches)
        for name, weight in network.named_parameters():
            weight.copy_(torch.tensor(start.weights[name]))
        return network

    def sequences(
        self,
        data: TierData,
        normalisation: Normalisation,
        spans: np.ndarray,
        frames: int,
        rng: np.random.Generator,
    ) -> Sequences:
        _, samples, summaries = whitened(data)
        total, validation = len(summaries), spans is data.validation
        is_wanted = (np.arange(total) // HELD_OUT_FRAMES % HELD_OUT_EVERY == 1) == validation
        firsts = rng.choice(np.flatnonzero(is_wanted | ~is_wanted.any()), self.recipe.batch)
        numbers = (firsts + np.arange(frames + 1)[:, None]) % total
        steps = firsts * STEPS_PER_FRAME + np.arange(-1, frames * STEPS_PER_FRAME)[:, None]
        conditioning = summaries[numbers]
        conditioning += self.recipe.conditioning_noise * rng.standard_normal(conditioning.shape)
        inside = (is_wanted | ~is_wanted.any())[numbers[:-1]].repeat(STEPS_PER_FRAME, axis=0)
        return Sequences(samples[steps % len(samples)], conditioning, numbers[:-1], inside)

    def free_run(self, tier: Tier, data: TierData) -> FreeRun:
        coded = coded_of(data)
        numbers = playback.pieces(len(coded.codes), FREE_RUN_FRAMES)
        real = playback.real_audio(data.corpus, coded, numbers, self.spec.hop_samples)
        made = playback.resynthesise(tier, coded.vectors[coded.codes[numbers]])
        return FreeRun(band_gap_db(real[:, 0], made[:, 0], self.spec.sample_rate), real, made)

    def finish(self, tier: Tier, batches: "Batches") -> Tier:
        seconds, data = self.settings.voicing_seconds, batches.data
        return playback.voiced(tier, data.corpus, coded_of(data), seconds) if seconds else tier
