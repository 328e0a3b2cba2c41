"""Deciding whether a tier is finished, half trained, or in the way."""

import hashlib
import json
import pickle
from dataclasses import asdict
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import torch

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, load_tier
from mtcrnn.training.callbacks import CHECKPOINT_FORMAT_VERSION
from mtcrnn.training.config import TrainConfig

# The Trainer options that change what is learnt. Others, such as logging, may differ on resuming.
TRAINER_KEYS = ("max_steps", "precision", "gradient_clip_val", "accumulate_grad_batches")


class Status(Enum):
    NEW = "new"
    UNFINISHED = "unfinished"
    FINISHED = "finished"


def checkpoint_path(folder: Path, level: int) -> Path:
    return folder / "checkpoints" / f"tier{level}.ckpt"


def digest(parts: list[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def describe_run(
    config: TrainConfig, corpus: Corpus, level: int, start: Tier | None
) -> dict[str, Any]:
    """Everything that a tier's weights depend on, flat and free of paths."""
    tier, data = config.spec(level, corpus.controls), []
    for clip in corpus.clips:
        times = np.arange(0, clip.samples / corpus.sample_rate, 0.05)
        labels = [clip.curves[control.name](times).astype(np.float32) for control in tier.controls]
        data += [clip.path.stem.encode(), *(values.tobytes() for values in labels)]
    spec = asdict(tier)
    settings = spec.pop("network") | asdict(config.tiers[level].recipe) | spec
    settings |= {f"trainer.{key}": config.trainer.get(key) for key in TRAINER_KEYS}
    settings |= {"data": digest(data), "seed": config.run.seed, "minutes": config.run.minutes}
    settings["init"] = start and digest([w.tobytes() for w in start.weights.values()])
    return json.loads(json.dumps(settings))


def checkpoint_settings(path: Path) -> dict[str, Any]:
    try:
        header = torch.load(path, map_location="cpu", weights_only=True)["mtcrnn"]
    except (
        OSError,
        RuntimeError,
        EOFError,
        LookupError,
        TypeError,
        pickle.UnpicklingError,
    ) as error:
        raise UserError(
            f"the checkpoint {path} is damaged. Add overwrite=true to start that tier again."
        ) from error
    if header["format_version"] != CHECKPOINT_FORMAT_VERSION:
        raise UserError(f"{path} is from a newer mtcrnn. Upgrade, or add overwrite=true.")
    return header["settings"]


def check_same(stored: dict[str, Any], wanted: dict[str, Any], what: str) -> None:
    # A setting that the stored run lacks came in a later release, and cannot have been changed.
    changed = [
        f"{key} was {stored[key]}" if isinstance(stored[key], int | float) else key
        for key in wanted
        if key in stored and stored[key] != wanted[key]
    ]
    if changed or not stored:
        raise UserError(
            f"{what} with other settings or data ({', '.join(changed) or 'unknown'}).\n"
            "Give out=DIR to train elsewhere, or add overwrite=true to replace it."
        )


def find_status(folder: Path, level: int, settings: dict[str, Any], overwrite: bool) -> Status:
    """With `overwrite`, only work that does not match is replaced, so that command resumes too."""
    finished, checkpoint = tier_path(folder, level), checkpoint_path(folder, level)
    for path, status in (finished, Status.FINISHED), (checkpoint, Status.UNFINISHED):
        try:
            if path is finished and path.exists():
                stored = load_tier(path).training.get("settings", {})
                check_same(stored, settings, f"{path} is a finished tier, trained")
                return status
            if path is checkpoint and path.exists():
                check_same(checkpoint_settings(path), settings, f"{path} is an unfinished run")
                return status
        except UserError:
            if not overwrite:
                raise
    return Status.NEW
