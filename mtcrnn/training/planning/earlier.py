"""Work that an earlier release began is carried on with the defaults that it began with."""

import logging
from collections.abc import Mapping
from contextlib import suppress
from dataclasses import fields, replace
from pathlib import Path
from typing import Any

from mtcrnn.errors import UserError
from mtcrnn.heads.codebook import CodebookOptions
from mtcrnn.model.folder import find_tiers, tier_files
from mtcrnn.model.tier import load_tier
from mtcrnn.training.settings.config import TrainConfig

logger = logging.getLogger(__name__)

# The recipe settings that have changed since release 0.1.0, by dataset and tier: then, and now.
CHANGED: dict[tuple[str, int], dict[str, tuple[Any, Any]]] = {
    ("pop", 2): {"log_controls": (False, True), "log_floor": (0.01, 1), "stray_decays": (0, 2)},
    ("geiger", 1): {
        "favour_loud": (3, 6),
        "conditioning_noise": (0.1, 0.02),
        "batch": (64, 32),
        "window": (64, 128),
        "windows_carried": (8, 4),
        "steps": (5000, 7000),
    },
    ("field", 1): {"steps": (800, 600)},
}
CHANGED_DATASETS = {"fill", "pop", "geiger"}  # whose models are named after them


def stored_settings(folder: Path) -> dict[int, dict[str, Any]]:
    """Of each tier in `folder`, finished or not."""
    found = {}
    for path in folder.glob("checkpoints/tier[0-9].ckpt"):
        from mtcrnn.training.planning.resume import checkpoint_settings  # brings torch

        with suppress(UserError):  # a damaged file is reported when its tier comes up
            found[int(path.stem[-1])] = checkpoint_settings(path)
    for level, path in tier_files(folder).items():
        with suppress(UserError):
            found[level] = load_tier(path).training.get("settings", {})
    return found


def controls_read(stored: Mapping[int, dict[str, Any]], init: str | None) -> set[str]:
    """By the tiers to carry on with, and by those to fine-tune."""
    starts = map(load_tier, find_tiers(init).values()) if init else ()
    names = {control.name for tier in starts for control in tier.spec.controls}
    return names | {c["name"] for tier in stored.values() for c in tier.get("controls") or ()}


def is_without_events(stored: Mapping[int, dict[str, Any]]) -> bool:
    """Whether a field model was begun with a plain codebook as its tier 2."""
    features = [*stored.get(1, {}).get("inputs", ()), *stored.get(2, {}).get("outputs", ())]
    names = {feature["name"] for feature in features}
    if "bands" in names:
        return "transposition" not in names
    return stored.get(3, {}).get("head") == "codebook" and "effects" not in stored[3]


def with_earlier_defaults(config: TrainConfig, folder: Path | None = None) -> TrainConfig:
    """For the work in `folder`, and `init`. Only a setting at today's default is changed."""
    dataset, tiers = config.dataset, dict(config.tiers)
    stored = stored_settings(folder) if folder and not config.run.overwrite else {}
    is_default_fill = dataset.kind == "fill" and dataset.controls is None
    if is_default_fill and controls_read(stored, config.run.init) == {"fill"}:
        dataset = replace(dataset, controls=("fill",))  # and no container
    if dataset.kind == "field" and 2 in tiers and is_without_events(stored):
        logger.info(
            "the model keeps the recipe of the release that began it; overwrite=true renews it"
        )
        dataset = replace(dataset, effects=False, one_shots=False)
        known = {field.name for field in fields(CodebookOptions)}
        options = {k: v for k, v in tiers[2].network.options.items() if k in known}
        tiers[2] = replace(
            tiers[2], network=replace(tiers[2].network, head="codebook", options=options)
        )
    for level in stored.keys() & tiers.keys():
        recipe, changed = tiers[level].recipe, CHANGED.get((dataset.kind, level), {})
        at_default = [key for key, (_, now) in changed.items() if getattr(recipe, key) == now]
        kept = {key: changed[key][0] for key in at_default}
        if kept and all(stored[level].get(key, then) == then for key, then in kept.items()):
            logger.info("tier %d keeps the defaults of the release that began it", level)
            tiers[level] = replace(tiers[level], recipe=replace(recipe, **kept))
    return replace(config, dataset=dataset, tiers=tiers)
