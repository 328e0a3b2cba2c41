"""A whole training run: read the recordings, then train each tier that is not finished."""

import logging
from dataclasses import replace
from pathlib import Path

from filelock import FileLock

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.load import describe_corpus, load_corpus
from mtcrnn.errors import UserError
from mtcrnn.model.folder import RUNS, open_link
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.training.config import TrainConfig
from mtcrnn.training.material import gather

logger = logging.getLogger(__name__)


def is_first_process() -> bool:
    """False in the further processes of a distributed run."""
    from lightning.pytorch.utilities import rank_zero_only

    return getattr(rank_zero_only, "rank", 0) == 0


def outline(spec: TierSpec) -> str:
    """What two tiers must share for one to start from the other."""
    reads, makes = spec.describe_inputs(), spec.describe_outputs()
    return f"reads {reads} and makes {makes} at {spec.sample_rate} Hz"


def starting_tier(model: str, wanted: TierSpec) -> Tier:
    tier = open_link(model, wanted.level).tier
    if outline(tier.spec) != outline(wanted):
        raise UserError(
            f"tier {wanted.level} of {model} {outline(tier.spec)}, but here it {outline(wanted)}.\n"
            "Start from a model of the same kind of dataset, or leave out init."
        )
    return tier


def model_folder(config: TrainConfig, corpus: Corpus, job: str | None) -> Path:
    folder = Path(config.run.out) if config.run.out else RUNS / corpus.name
    return folder / job if job else folder


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"cannot make the folder {folder}: {error.strerror}. Give another with out= or cache=."
        ) from error


def train(config: TrainConfig, job: str | None = None) -> Path:
    """Train and return the model folder. `job` names a sub-folder, for one run of a sweep."""
    make_folder(config.cache_dir)
    corpus = load_corpus(config.dataset, config.cache_dir)

    from mtcrnn.training.fit import fit_tier
    from mtcrnn.training.resume import Status, describe_run, find_status

    note = logger.info if is_first_process() else logger.debug
    note("%s", describe_corpus(corpus))
    folder = model_folder(config, corpus, job)
    plan = {}
    for level in config.levels:  # every tier is checked before any is trained
        start = None
        if config.run.init:
            start = starting_tier(config.run.init, config.spec(level, corpus.controls))
            tier = replace(config.tiers[level], network=start.spec.network)
            config = replace(config, tiers=config.tiers | {level: tier})
        settings = describe_run(config, corpus, level, start)
        plan[level] = (start, settings, find_status(folder, level, settings, config.run.overwrite))
    make_folder(folder)
    with FileLock(config.cache_dir / "features.lock"):  # one process fills the cache; others wait
        waiting = [level for level in plan if plan[level][2] is not Status.FINISHED]
        materials = {level: gather(config, corpus, level) for level in waiting}

    shares = {level: config.tiers[level].recipe.share for level in plan}
    for level, (start, settings, status) in plan.items():
        if status is Status.FINISHED:
            note(
                "tier %d in %s is already finished with these settings: skipping it", level, folder
            )
            continue
        if resume := status is Status.UNFINISHED:
            note("resuming tier %d from its checkpoint", level)
        minutes = config.run.minutes
        seconds = minutes and 60 * minutes * shares[level] / sum(shares.values())
        fit_tier(config, materials[level], folder, settings, start, resume, seconds)
    return folder
