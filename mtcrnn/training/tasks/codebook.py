"""Training a codebook tier, on spliced sequences of its codes."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import torch
from torch import Tensor
from torch.nn import functional

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.errors import UserError
from mtcrnn.heads.codebook import CodebookOptions
from mtcrnn.model.field import JUMP_FLAG
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import Network, check_range
from mtcrnn.model.tier import Tier, learnt_tier
from mtcrnn.networks.base import BaseNetwork
from mtcrnn.networks.codebook import CodebookTier
from mtcrnn.synthesis.field.codes import measured_columns
from mtcrnn.synthesis.field.stages import CodebookStage
from mtcrnn.synthesis.tracks import usual_range
from mtcrnn.training.field.book import fill_book
from mtcrnn.training.field.coded import PLACE_WEIGHT, CodedCorpus, cache_codes, load_codes
from mtcrnn.training.field.quantise import code_means
from mtcrnn.training.field.softmax import linear_cross_entropy
from mtcrnn.training.field.splices import Walk, contexts, splice
from mtcrnn.training.loading.data import CachedFeatures, TierData
from mtcrnn.training.tasks.base import Batches, Sequences, Step
from mtcrnn.training.tasks.field import FieldTask, plain_normalisation
from mtcrnn.training.tasks.free_run import FreeRun, feature_gaps

PHRASES = 12000  # that are spliced for training; validation has a twentieth as many of its own
CONTEXT_SHARES = 1 / 128, 1 / 20, 1 / 4  # of the longest phrase: how far back a match looks
CONTEXT_COMPONENTS = 32
BLUR_FRAMES = 8  # of the conditioning, which the tier above never makes with a step in it
LABEL_NOISE = 0.05
FREE_RUN_SECONDS = 30.0


@dataclass(frozen=True)
class CodebookSettings:
    jump_weight: float = 6.0  # of the loss on a phrase's first code, of which there are few
    longer_windows: bool = True

    def __post_init__(self) -> None:
        check_range("jump_weight", self.jump_weight, 0, 1000)


class CodeWindow(NamedTuple):
    codes: Tensor  # [1 + steps, batch]
    ages: Tensor
    conditioning: Tensor  # [steps, batch, columns]
    noise: Tensor  # [steps, batch, rank], for the embeddings
    inside: Tensor
    fresh: bool


def coded_of(data: TierData) -> CodedCorpus:
    assert data.own is not None
    return load_codes(data.own.paths[0])


@lru_cache(maxsize=2)
def spliced(path: Path, longest: int, is_top: bool, validation: bool) -> Walk:
    """The top tier keeps to a label as the recordings do. Those below must be able to leave one."""
    coded, rng = load_codes(path), np.random.default_rng(int(validation))
    points = np.hstack(
        [coded.components[:, :CONTEXT_COMPONENTS], coded.beat, coded.labels * is_top]
    )
    if coded.places.any():
        points = np.hstack([points, PLACE_WEIGHT * coded.places[:, None]])
    context = contexts(points, coded.edges, tuple(longest * share for share in CONTEXT_SHARES))
    typical = min(0.7 * longest, np.diff(coded.edges).mean())
    steps = round(PHRASES * typical / (20 if validation else 1))
    has_beat = np.abs(coded.beat[coded.edges[:-1]]).max(axis=1) > 0.5
    return splice(context, coded.edges, has_beat, longest, steps, rng, np.isfinite(coded.leads))


class CodebookTask(FieldTask):
    Settings = CodebookSettings

    @staticmethod
    def inherit(start: Network, own: Network) -> Network:
        """Only the rank sizes a weight that is kept. The other options are settled anew."""
        rank = dict(start.options).get("rank", CodebookOptions.rank)
        return replace(start, options=dict(own.options) | {"rank": rank})

    def check(self) -> None:
        if self.recipe.scheduled_sampling:
            raise UserError(
                f"tier{self.spec.level}.scheduled_sampling does not apply to a codebook tier. "
                f"Leave it out; tier{self.spec.level}.dither adds noise to its inputs."
            )

    def cache(self, corpus: Corpus, offsets: Sequence[int], cache_dir: Path) -> CachedFeatures:
        path = cache_codes(corpus, self.spec, cache_dir)
        return CachedFeatures(self.spec.outputs, self.spec.hop_samples, [path])

    def fit_normalisation(self, data: TierData) -> Normalisation:
        """Swell is in units of its own movement, and a control from 0 to 1 across its range."""
        coded, spec = coded_of(data), self.spec.head.learnt
        mean, scale = np.zeros(spec.conditioning_width), np.ones(spec.conditioning_width)
        if spec.inputs:
            mean[: spec.input_width] = coded.inputs.mean(axis=0)
            scale[: spec.input_width] = max(np.sqrt(coded.inputs.var(axis=0).mean()), 0.1)
        column = spec.input_width
        for control in spec.controls:
            if not control.classes:
                mean[column], scale[column] = control.low, control.high - control.low or 1
            column += control.width
        return plain_normalisation(
            spec,
            conditioning_mean=mean,
            conditioning_scale=scale,
            input_range=np.stack([coded.inputs.min(axis=0), coded.inputs.max(axis=0)]),
            output_mean=coded.mean,
            output_range=usual_range(coded.vectors),
        )

    def conditioning(self, coded: CodedCorpus, scales: Normalisation) -> np.ndarray:
        """[frames, conditioning], normalised."""
        own = slice(self.spec.input_width)
        inputs = (coded.inputs - scales.conditioning_mean[own]) / scales.conditioning_scale[own]
        both = np.hstack([inputs, coded.controls])
        return both if both.size else np.zeros((len(both), 1), np.float32)

    def walk(self, data: TierData, validation: bool = False) -> Walk:
        assert data.own is not None
        longest = self.spec.head.options.phrase_frames
        return spliced(data.own.paths[0], longest, not self.spec.inputs, validation)

    def book(self, data: TierData, normalisation: Normalisation) -> dict[str, Any]:
        """The arrays that the tier holds beside its weights."""
        coded, options = coded_of(data), self.spec.head.options
        conditioning = self.conditioning(coded, normalisation)
        return fill_book(coded, conditioning, options.codes, options.phrase_frames)

    @torch.no_grad()
    def initialise(self, network: BaseNetwork, batches: "Batches") -> None:
        """Embeddings start from how the codes sound, so that like codes start out alike."""
        assert isinstance(network, CodebookTier)
        coded, head, options = coded_of(batches.data), network.head, self.spec.head.options
        network.book.fill(self.book(batches.data, batches.normalisation))
        embedded = code_means(coded.codes, coded.components[:, : options.rank])
        embedded /= np.sqrt(embedded.std(axis=0) + 1e-6)
        embedded = np.resize(embedded / (embedded.std() + 1e-6), head.embedding.shape)
        head.embedding.copy_(torch.tensor(embedded))
        head.embedding.add_(torch.randn_like(head.embedding), alpha=0.1)
        head.project.weight.copy_(0.1 * head.embedding)
        head.project.bias.copy_(network.book.get_buffer("shares").clamp(min=1e-12).log())
        ages = self.walk(batches.data).ages
        reached, ended = (
            np.bincount(ages[:-1], w, options.phrase_frames) for w in (None, ages[1:] == 0)
        )
        head.hazard.copy_(torch.tensor((ended + 0.01) / (reached + 0.02)).logit())
        network.core.spread_memory(self.recipe.memory_steps)

    @torch.no_grad()
    def carry_over(self, start: Tier, batches: "Batches") -> BaseNetwork:
        """The codebook is fitted anew. Each code takes the weights of the likest old one."""
        network = self.fresh_network(batches)
        weights = network.state_dict()
        likest = CodebookStage(start, [], "compiled").nearest_codes(coded_of(batches.data).vectors)
        likest = np.resize(likest, self.spec.head.options.codes)
        for name, old in start.weights.items():
            if name.startswith(("head.embedding", "head.project.weight")):
                weights[name].lerp_(torch.tensor(old[likest]), 0.8)  # twins must still differ
            elif not name.startswith(("book.", "head.project.bias", "head.hazard")):
                weights[name].copy_(torch.tensor(old))
        return network

    def sequences(
        self,
        data: TierData,
        normalisation: Normalisation,
        spans: np.ndarray,
        frames: int,
        rng: np.random.Generator,
    ) -> Sequences:
        from scipy.ndimage import gaussian_filter1d

        coded, spec, batch = coded_of(data), self.spec.head.learnt, self.recipe.batch
        walk = self.walk(data, validation=spans is data.validation)
        steps = (rng.integers(len(walk.ages), size=batch) + np.arange(frames + 1)[:, None]) % len(
            walk.ages
        )
        codes, ages = coded.codes[walk.frames[steps]], walk.ages[steps]
        conditioning = self.conditioning(coded, normalisation)[walk.frames[steps[1:]]]
        swell = conditioning[..., : spec.input_width]
        swell[:] = gaussian_filter1d(swell, BLUR_FRAMES, axis=0)
        # One offset for a whole excerpt, or the tier would know its place from the swell.
        is_swell = np.arange(spec.conditioning_width) < spec.input_width
        spread = np.where(is_swell, self.recipe.conditioning_noise, LABEL_NOISE)
        conditioning += spread * rng.standard_normal(conditioning.shape[1:])
        conditioning *= ~measured_columns(spec) & bool(spec.inputs)
        shape = frames, batch, spec.head.options.rank
        noise = self.recipe.dither * rng.standard_normal(shape, np.float32)
        return Sequences(np.stack([codes, ages], -1), conditioning, noise, np.ones(shape[:2], "f"))

    def windows(self, sequences: Sequences, count: int) -> Sequence[Any]:
        tape, *rest = map(torch.from_numpy, sequences)
        steps = len(sequences.inside) // count
        return [
            CodeWindow._make(
                [
                    *tape[first : first + steps + 1].unbind(-1),
                    *(part[first : first + steps] for part in rest),
                    first == 0,
                ]
            )
            for first in range(0, count * steps, steps)
        ]

    def losses(
        self, network: BaseNetwork, window: Any, state: Tensor, step: Step | None
    ) -> tuple[Tensor, Tensor, Tensor]:
        assert isinstance(network, CodebookTier)
        embedded = functional.embedding(window.codes[:-1], network.head.embedding) + window.noise
        jumps = window.ages[1:] == 0
        # `network.predict`, but for its last layer, which is taken together with the loss.
        head, ages = network.head, window.ages[:-1]
        inputs = torch.cat([embedded, JUMP_FLAG * (ages == 0)[..., None], window.conditioning], -1)
        hidden, state = network.core(network.entry(inputs), state)
        going_on, jumping = network.exit(hidden).chunk(2, -1)
        queries = torch.where(jumps[..., None], jumping, going_on).flatten(0, 1)
        code_nll = linear_cross_entropy(queries, head.project, window.codes[1:].flatten())
        log_odds, flags = head.jump(hidden)[..., 0] + head.hazard[ages], jumps.flatten().float()
        jump_nll = functional.binary_cross_entropy_with_logits(log_odds.flatten(), flags)
        nll = code_nll.mean() + jump_nll
        return (
            nll,
            nll + jump_nll + (self.settings.jump_weight - 1) * (flags * code_nll).mean(),
            state,
        )

    def free_run(self, tier: Tier, data: TierData) -> FreeRun:
        """Under the recordings' own swell, does the envelope have their values and rhythm?"""
        coded, spec = coded_of(data), self.spec.head.learnt
        frames = min(len(coded.codes), round(FREE_RUN_SECONDS * spec.frame_rate_hz))
        conditioning = np.full((frames, 1, spec.conditioning_width), np.nan)
        conditioning[:, 0, : spec.input_width] = coded.inputs[:frames]
        made = CodebookStage(learnt_tier(tier), [0], "compiled").generate(conditioning)[
            :, 0, : spec.output_width
        ]
        real, size = coded.vectors[coded.codes[:frames]], spec.outputs[0].size
        scale = real[:, :size].std() + 1e-3
        first, second = (part[:, : size : -(-size // 32)] / scale for part in (real, made))
        error = feature_gaps([first], [second], round(spec.frame_rate_hz)).mean()
        return FreeRun(float(error), real, made)
