"""Where a whole config ends: it is resolved here into a plan for each tier."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
from filelock import FileLock

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.model.folder import Link
from mtcrnn.model.registry import find_head
from mtcrnn.training.loading.data import TierData, in_frames
from mtcrnn.training.loading.splits import split
from mtcrnn.training.planning.finetune import open_start
from mtcrnn.training.planning.resume import describe_settings
from mtcrnn.training.settings.config import TrainConfig
from mtcrnn.training.settings.recipe import Recipe
from mtcrnn.training.tasks import Task, build_task, find_task
from mtcrnn.training.tasks.base import Batches

# A short corpus is framed at several offsets, so that no tier sees the same frames every time.
OFFSETS_UP_TO_SECONDS = 1800


@dataclass(frozen=True)
class TierPlan:
    """Everything that decides one tier's weights. It can be pickled for another process."""

    data: TierData
    recipe: Recipe
    seed: int
    start: Link | None  # a tier to fine-tune
    header: dict[str, Any]  # what the tier's file says about how it was made

    @cached_property
    def batches(self) -> Batches:
        task = build_task(self.data.spec, self.recipe)
        if self.start is None:
            normalisation = task.fit_normalisation(self.data)
        else:
            normalisation = task.adapt_normalisation(self.start.tier.normalisation, self.data)
        return Batches(self.data, normalisation, self.recipe, self.seed)


class Planner:
    """Checks every tier that the config trains. Features are measured only for those planned."""

    def __init__(self, config: TrainConfig, corpus: Corpus) -> None:
        config = config.for_corpus(corpus)
        self.cache_dir, self.seed = config.cache_dir, config.run.seed
        self.starts: dict[int, Link] = {}
        for level in config.levels if config.run.init else ():
            start = open_start(config.run.init or "", config.spec(level, corpus.controls))
            kind, tier = type(start.tier.spec.head), config.tiers[level]
            asked = find_head(tier.network.head)
            task = find_task(asked if issubclass(asked, kind) else kind)
            tier = replace(tier, network=task.inherit(start.tier.spec.network, tier.network))
            config = replace(config, tiers=config.tiers | {level: tier})
            self.starts[level] = start
        self.corpus = learnt_corpus(config, corpus)
        self.tasks = build_tasks(config, self.corpus)
        self.settings = {
            level: describe_settings(
                self.tasks[level],
                corpus,
                self.starts[level].tier if self.starts else None,
                seed=self.seed,
                minutes=config.run.minutes,
                trainer=config.trainer,
            )
            for level in config.levels
        }

    def plan(self, level: int, sources: list[dict[str, Any]]) -> TierPlan:
        data = load_tier_data(self.tasks, self.corpus, level, self.cache_dir)
        header = {"settings": self.settings[level], "sources": sources}
        return TierPlan(data, self.tasks[level].recipe, self.seed, self.starts.get(level), header)


def learnt_corpus(config: TrainConfig, corpus: Corpus) -> Corpus:
    """Less whatever a tier's task accounts for in another way."""
    with FileLock(config.cache_dir / "features.lock"):
        for tier in config.tiers.values():
            corpus = find_task(find_head(tier.network.head)).prepare(corpus, config.cache_dir)
    return corpus


def build_tasks(config: TrainConfig, corpus: Corpus) -> dict[int, Task]:
    config = config.for_corpus(corpus)
    config = find_task(find_head(config.tiers[1].network.head)).settle(config, corpus)
    tasks = {
        level: build_task(config.spec(level, corpus.controls), tier.recipe)
        for level, tier in config.tiers.items()
    }
    for task in tasks.values():
        task.check()
    return tasks


def load_tier_data(
    tasks: Mapping[int, Task], corpus: Corpus, level: int, cache_dir: Path
) -> TierData:
    """Fill the cache for a tier, and split the corpus. `tasks` has every tier of the model."""
    spec, audio, top = tasks[level].spec, tasks[1].spec, tasks[len(tasks)].spec
    recipe = tasks[level].recipe
    highest = min(level + 1, len(tasks)) if recipe.cascade else len(tasks)
    count = recipe.offsets if corpus.seconds <= OFFSETS_UP_TO_SECONDS else 1
    offsets = sorted({audio.hop_samples * i // count for i in range(count)})
    with FileLock(cache_dir / "features.lock"):  # one process fills the cache; others wait
        own, *above = (
            tasks[number].cache(corpus, offsets, cache_dir) for number in range(level, highest + 1)
        )
    if not tasks[level].holds_out:
        frames = [max(1, clip.samples // spec.hop_samples) for clip in corpus.clips]
        whole = np.array([(clip, 0, count) for clip, count in enumerate(frames)])
        return TierData(spec, corpus, offsets, list(filter(None, above)), own, whole, whole.copy())
    # The gap keeps apart whatever a frame's window, or the audio tier's memory, reaches.
    features = [feature for task in tasks.values() for feature in task.spec.inputs]
    longest_window = max((feature.window_seconds for feature in features), default=0)
    reach = audio.memory + audio.network.emphasis_order + 2 * top.hop_samples
    gap = reach + round(longest_window * corpus.sample_rate)
    spans = split([clip.samples for clip in corpus.clips], corpus.sample_rate, gap)
    training, validation = (in_frames(part, spec, offsets[-1]) for part in spans)
    return TierData(spec, corpus, offsets, list(filter(None, above)), own, training, validation)
