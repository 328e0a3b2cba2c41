"""The settings of a field model that are measured from the recordings."""

from dataclasses import replace

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.training.field.coded import code_count
from mtcrnn.training.field.window import choose_window
from mtcrnn.training.settings.config import TierConfig, TrainConfig

LONGER_WINDOWS = 1, 2, 4  # times the window of `bands`


def settle(config: TrainConfig, corpus: Corpus) -> TrainConfig:
    """Choose the window, the number of codes and the length of a phrase."""
    upper = {level: settled(config, corpus, level) for level in config.tiers if level > 1}
    return replace(config, tiers=config.tiers | upper)


def settled(config: TrainConfig, corpus: Corpus, level: int) -> TierConfig:
    tier = config.tiers[level]
    hop, options = config.hop_samples(level), dict(tier.network.options)
    faster = corpus.sample_rate / hop / tier.recipe.rate_hz  # a hop is a power of two
    options["phrase_frames"] = max(4, round(faster * options["phrase_frames"]))
    options["codes"], options["measured"] = (
        code_count(corpus, hop, options["codes"]),
        corpus.derived,
    )
    features = tier.features
    if level == 2 and tier.recipe.extra.get("longer_windows", True):
        shortest = features[0].window_seconds
        chosen = choose_window(corpus, [times * shortest for times in LONGER_WINDOWS])
        features = tuple(
            replace(feature, window_seconds=feature.window_seconds * chosen / shortest)
            for feature in features
        )
    return replace(tier, network=replace(tier.network, options=options), features=features)
