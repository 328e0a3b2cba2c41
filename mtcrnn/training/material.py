"""Earlier names of what is now in `data` and `plan`."""

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.training.config import Recipe, TrainConfig
from mtcrnn.training.data import CachedFeatures, Excerpt, TierData, in_frames, mapped
from mtcrnn.training.plan import OFFSETS_UP_TO_SECONDS as OFFSETS_UP_TO_SECONDS
from mtcrnn.training.plan import build_tasks, load_tier_data

__all__ = ["Excerpt", "Material", "Source", "gather", "in_frames", "mapped"]
Material, Source, OFFSETS = TierData, CachedFeatures, Recipe.offsets


def gather(config: TrainConfig, corpus: Corpus, level: int) -> TierData:
    return load_tier_data(build_tasks(config, corpus), corpus, level, config.cache_dir)
