"""A whole training run: read the recordings, then train each tier that is not finished."""

import logging
from contextlib import closing
from dataclasses import dataclass
from pathlib import Path

from mtcrnn.cpu import available_cores
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.load import describe_corpus
from mtcrnn.datasets.recordings import Recordings
from mtcrnn.files import protect_inputs
from mtcrnn.model.folder import RUNS, tier_path
from mtcrnn.training.launch.processes import Standby
from mtcrnn.training.loading.corpus import make_folder, read_corpus
from mtcrnn.training.loop.cluster import is_first_process, requeue_on_signal
from mtcrnn.training.planning.earlier import CHANGED_DATASETS, with_earlier_defaults
from mtcrnn.training.settings.config import TrainConfig

logger = logging.getLogger(__name__)


@dataclass(frozen=True)
class Outcome:
    folder: Path
    finished: bool  # False if a tier stopped short, as under trainer.max_time


def model_folder(config: TrainConfig, corpus: Corpus, job: str | None) -> Path:
    return folder_named(config, corpus.name, job)


def folder_named(config: TrainConfig, name: str, job: str | None) -> Path:
    folder = Path(config.run.out) if config.run.out else RUNS / name
    return folder / job if job else folder


def train(config: TrainConfig, job: str | None = None) -> Path:
    """Train and return the model folder. `job` names a sub-folder, for one run of a sweep."""
    return run_training(config, job).folder


def run_training(config: TrainConfig, job: str | None = None) -> Outcome:
    if config.dataset.kind in CHANGED_DATASETS:
        config = with_earlier_defaults(config, folder_named(config, config.dataset.kind, job))
    elif config.dataset.kind == "field" and config.dataset.path:
        name = Recordings(Path(config.dataset.path).expanduser(), 0).name
        config = with_earlier_defaults(config, folder_named(config, name, job))
    corpus = read_corpus(config.dataset, config.cache_dir, config.run.init)
    if is_first_process():
        logger.info("%s", describe_corpus(corpus))
    with closing(Standby(likely_workers(config))) as standby:
        return train_tiers(config, corpus, model_folder(config, corpus, job), standby)


def likely_workers(config: TrainConfig) -> int:
    """Besides this process. `run_jobs` has the last word, once the devices are known."""
    if any(config.trainer.get(key, 1) != 1 for key in ("devices", "num_nodes")):
        return 0
    return min(config.run.jobs, len(config.levels), available_cores()) - 1


def train_tiers(config: TrainConfig, corpus: Corpus, folder: Path, standby: Standby) -> Outcome:
    # Only now, so that a fault in the recordings does not wait for torch.
    from mtcrnn.training.launch.jobs import check_devices, make_jobs, run_jobs
    from mtcrnn.training.planning.plan import Planner
    from mtcrnn.training.planning.resume import lock_tiers

    planner = Planner(config, corpus)
    tasks = {level: planner.tasks[level] for level in config.levels}
    devices = {level: check_devices(task, config.trainer) for level, task in tasks.items()}
    # A tier may replace the one that it starts from: `overwrite` decides that.
    protect_inputs([tier_path(folder, level) for level in tasks], corpus.files)
    make_folder(folder)
    with lock_tiers(folder, tasks if is_first_process() else ()), requeue_on_signal():
        jobs = make_jobs(planner, folder, config.run, config.trainer, devices)
        shares = {level: task.recipe.share for level, task in tasks.items()}
        most = config.run.jobs if all(found.is_one_cpu for found in devices.values()) else 1
        return Outcome(folder, run_jobs(jobs, shares, config.run.minutes, most, standby))
