"""A run's tiers as jobs: which are left to do, how they share the time, and where they run."""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

from mtcrnn.cpu import available_cores
from mtcrnn.training.launch.parallel import Unportable, cost, lanes, run_side_by_side
from mtcrnn.training.launch.processes import Standby
from mtcrnn.training.loading.sources import describe_sources
from mtcrnn.training.loop.cluster import is_first_process
from mtcrnn.training.loop.fit import TierJob, run_job
from mtcrnn.training.loop.monitors import Monitors
from mtcrnn.training.loop.trainer import (
    choose_accelerator,
    find_deadline,
    holds_objects,
    listed,
    try_trainer,
)
from mtcrnn.training.loop.tuning import thread_count
from mtcrnn.training.planning.memory import check_fits
from mtcrnn.training.planning.plan import Planner
from mtcrnn.training.planning.resume import Status, find_status
from mtcrnn.training.settings.config import RunConfig
from mtcrnn.training.tasks import Task

logger = logging.getLogger(__name__)


class Devices(NamedTuple):
    kind: str
    processes: int

    @property
    def is_one_cpu(self) -> bool:
        return self == ("cpu", 1)

    def __str__(self) -> str:
        name = {"cpu": "CPU"}.get(self.kind, f"GPU ({self.kind})")
        return f"the {name}" + f", in {self.processes} processes" * (self.processes > 1)


def note(message: str, *values: object) -> None:
    if is_first_process():
        logger.info(message, *values)


def check_devices(task: Task, options: Mapping[str, Any]) -> Devices:
    """Where the tier will train. Refuses trainer settings and sizes that cannot work there."""
    trainer = try_trainer(options, task.spec.network)
    devices = Devices(trainer.strategy.root_device.type, trainer.num_devices * trainer.num_nodes)
    check_fits(task, on_cpu=devices.kind == "cpu")
    return devices


def make_jobs(
    planner: Planner,
    folder: Path,
    run: RunConfig,
    options: dict[str, Any],
    devices: Mapping[int, Devices],
) -> list[TierJob]:
    """One for each tier that is not finished, with its features cached. All are checked first."""
    starts = {level: link.path for level, link in planner.starts.items()}
    statuses = {
        level: find_status(folder, level, settings, run.overwrite, starts.get(level))
        for level, settings in planner.settings.items()
    }
    jobs, sources = [], describe_sources(planner.corpus.files)
    for level, status in statuses.items():
        if status is Status.FINISHED:
            note(
                "tier %d in %s is already finished with these settings: skipping it", level, folder
            )
            continue
        if resume := status is Status.UNFINISHED:
            note("resuming tier %d from its checkpoint", level)
        note("tier %d trains on %s", level, devices[level])
        network = planner.tasks[level].spec.network
        trainer = options | {"accelerator": choose_accelerator(options, network)}
        threads = thread_count(network, run.threads)
        jobs.append(
            TierJob(planner.plan(level, sources), folder, trainer, resume, threads, run.workers)
        )
    return jobs


def timed(
    jobs: Sequence[TierJob], shares: Mapping[int, float], minutes: float | None, lane: Sequence[int]
) -> list[TierJob]:
    """The jobs of the tiers in `lane`, which divide `minutes` between them."""
    whole = sum(shares[level] for level in lane)
    return [
        replace(job, seconds=minutes and 60 * minutes * shares[job.level] / whole)
        for job in jobs
        if job.level in lane
    ]


def run_jobs(
    jobs: Sequence[TierJob],
    shares: Mapping[int, float],
    minutes: float | None,
    most_at_once: int,
    standby: Standby | None = None,
) -> bool:
    """True if all were finished. `shares` has skipped tiers too, so resuming keeps a budget."""
    if not jobs:
        return True
    options, standby = jobs[0].trainer, standby or Standby()
    jobs = [replace(job, deadline=find_deadline(options)) for job in jobs]
    spare = available_cores() // max(job.threads + job.workers for job in jobs)
    count = 1 if holds_objects(options) else max(1, min(most_at_once, spare, len(shares)))
    if minutes:
        groups = [timed(jobs, shares, minutes, lane) for lane in lanes(shares, count)]
        groups = [group for group in groups if group]
    else:
        groups = [[job] for job in sorted(jobs, key=cost, reverse=True)]
    if (count := min(count, len(groups))) == 1:
        standby.close()
        return run_in_turn(groups[0] if minutes else jobs)
    note("%d processes train the tiers side by side", count)
    try:
        return run_side_by_side(groups, count, standby)
    except Unportable as error:
        standby.close()
        logger.warning(
            "the tiers train in turn, since a worker cannot load them (%s). "
            "Put your own classes in a file, and name it in imports=[FILE.py].",
            error,
        )
    return run_in_turn(timed(jobs, shares, minutes, list(shares)))


def run_in_turn(jobs: Sequence[TierJob]) -> bool:
    monitors, finished = Monitors(listed(jobs[0].trainer.get("callbacks"))), []
    for job in jobs:
        monitors.reset(job.level)
        finished.append(run_job(job))
    return all(finished)
