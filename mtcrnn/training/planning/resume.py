"""Deciding whether a tier is finished, half trained, being trained, or in the way."""

import hashlib
import json
import pickle
import shlex
from collections.abc import Iterable, Iterator, Mapping
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from dataclasses import asdict
from enum import Enum
from pathlib import Path
from typing import Any

import numpy as np
import torch
from filelock import FileLock, Timeout

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, load_tier, stored_spec
from mtcrnn.training.tasks import Task

CHECKPOINT_FORMAT_VERSION = 1
# The Trainer options that change what is learnt. Others, such as logging, may differ on resuming.
TRAINER_KEYS = ("max_steps", "precision", "gradient_clip_val", "accumulate_grad_batches")
# How a run was trained if it is older than these settings.
IMPLIED_SETTINGS = {
    "cascade": False,
    "optimiser": "muon",
    "offsets": 4,
    "stray_decays": 0,
    "log_floor": 0.01,
}


class Status(Enum):
    NEW = "new"
    UNFINISHED = "unfinished"
    FINISHED = "finished"


def checkpoint_path(folder: Path, level: int) -> Path:
    return folder / "checkpoints" / f"tier{level}.ckpt"


def digest(parts: list[bytes]) -> str:
    return hashlib.sha256(b"".join(parts)).hexdigest()[:16]


def describe_settings(
    task: Task,
    corpus: Corpus,
    start: Tier | None,
    *,
    seed: int,
    minutes: float | None,
    trainer: Mapping[str, Any],
) -> dict[str, Any]:
    """Everything that a tier's weights depend on, flat and free of paths."""
    labelled = [c.name for c in task.spec.head.learnt.controls if c.name not in corpus.derived]
    data = []
    for clip in corpus.clips:
        times = np.arange(0, clip.samples / corpus.sample_rate, 0.05)
        labels = [clip.curves[name](times).astype(np.float32) for name in labelled]
        data += [clip.path.stem.encode(), *(values.tobytes() for values in labels)]
    spec, recipe = asdict(task.spec), asdict(task.recipe)
    del recipe["extra"]
    spec["controls"] = stored_spec(task.spec)[0]["controls"]
    settings = spec.pop("network") | recipe | asdict(task.settings) | spec
    settings |= {f"trainer.{key}": trainer.get(key) for key in TRAINER_KEYS}
    settings |= {"data": digest(data), "seed": seed, "minutes": minutes}
    settings["effects"] = {effect.moves: effect.control for effect in corpus.effects}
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


def check_same(
    stored: dict[str, Any], wanted: dict[str, Any], what: str, folder: Path | None = None
) -> None:
    """`folder` holds a finished tier, which new recordings could be added to."""
    stored = stored and IMPLIED_SETTINGS | stored
    # Any other setting that the stored run lacks came in a later release, and is not compared.
    keys = [key for key in wanted if key in stored and stored[key] != wanted[key]]
    if stored and not keys:
        return
    changed = [f"{k} was {stored[k]}" if isinstance(stored[k], int | float) else k for k in keys]
    fix = "Give out=DIR to train elsewhere, or add overwrite=true to replace it."
    if folder and "data" in keys and stored.get("dataset") == wanted["dataset"]:
        init = shlex.quote(f"init={folder if folder.parent != Path() else f'./{folder}'}")
        fix += f"\nTo carry on from it with the new recordings, add {init} overwrite=true."
    raise UserError(
        f"{what} with other settings or data ({', '.join(changed) or 'unknown'}).\n{fix}"
    )


def find_status(
    folder: Path, level: int, settings: dict[str, Any], overwrite: bool, start: Path | None = None
) -> Status:
    """With `overwrite`, only work that does not match is replaced, so that command resumes too.

    `start` is the file of the tier to fine-tune.
    """
    finished, checkpoint = tier_path(folder, level), checkpoint_path(folder, level)
    excused = suppress(UserError) if overwrite else nullcontext()
    if finished.exists():
        with excused:
            stored, wanted = load_tier(finished).training.get("settings", {}), settings
            if start and start.samefile(finished) and stored.get("init"):
                wanted = settings | {"init": stored["init"]}  # it has replaced its own start
            check_same(stored, wanted, f"{finished} is a finished tier, trained", folder)
            return Status.FINISHED
    if checkpoint.exists():
        with excused:
            stored = checkpoint_settings(checkpoint)
            check_same(stored, settings, f"{checkpoint} is an unfinished run")
            return Status.UNFINISHED
    return Status.NEW


@contextmanager
def lock_tiers(folder: Path, levels: Iterable[int]) -> Iterator[None]:
    """Keep other runs off these tiers. The system frees a lock when its process dies."""
    with ExitStack() as held:
        for level in levels:
            try:
                held.enter_context(FileLock(folder / f".tier{level}.lock", timeout=0))
            except Timeout:
                raise UserError(
                    f"another run is training tier {level} in {folder}. "
                    "Wait for it to end, or give out=DIR to train elsewhere."
                ) from None
        yield
