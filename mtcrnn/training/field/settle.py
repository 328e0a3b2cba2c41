"""The settings of a field model that are measured from the recordings."""

from dataclasses import asdict, replace

from mtcrnn.audio.features import Feature
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.heads.codebook import FEATURE_SETS
from mtcrnn.heads.events import Events
from mtcrnn.model.registry import find_head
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
    features, has_events = tier.features, issubclass(find_head(tier.network.head), Events)
    # One-shots and a labelled rate need their onsets sharp, and heard soon.
    is_timed = has_events and any(clip.onsets for clip in corpus.clips)
    if level == 2 and tier.recipe.extra.get("longer_windows", True) and not is_timed:
        shortest = features[0].window_seconds
        chosen = choose_window(corpus, [times * shortest for times in LONGER_WINDOWS])
        features = tuple(
            replace(feature, window_seconds=feature.window_seconds * chosen / shortest)
            for feature in features
        )
    if has_events:
        options |= {"effects": [*map(asdict, corpus.effects)], "unfollowed": corpus.unfollowed}
        added = (Feature(name, size) for name, size in Events.added_features(corpus.effects))
        features = (*features[: len(FEATURE_SETS[1])], *added)
    return replace(tier, network=replace(tier.network, options=options), features=features)
