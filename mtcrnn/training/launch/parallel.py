"""Training tiers side by side, one here and the others in worker processes.

A worker is a fresh interpreter that never imports the caller's script, so a notebook or a script
with no `__main__` guard can start one. It reads pickles on its input and writes them on its
output. Closing its input tells it to checkpoint and end, and so does the parent's death.
"""

import logging
import pickle
import queue
import subprocess
import threading
import time
from collections import deque
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from itertools import chain
from typing import Any

from mtcrnn.errors import UserError
from mtcrnn.training.launch.processes import Standby, start_process
from mtcrnn.training.loop.fit import TierJob, run_job
from mtcrnn.training.loop.progress import Bars
from mtcrnn.training.planning.memory import parameter_count
from mtcrnn.training.settings.imports import pack

POLL_SECONDS = 0.05  # on Windows, Ctrl-C cannot break a wait that has no timeout
GRACE_SECONDS = 15.0


class Unportable(Exception):
    """The jobs use code that a worker cannot import, such as a head defined in a notebook."""


def lanes(shares: Mapping[int, float], count: int) -> list[list[int]]:
    """Deal the tiers into `count` lanes of about equal length, longest first."""
    dealt: list[list[int]] = [[] for _ in range(count)]
    for level in sorted(shares, key=lambda level: -shares[level]):
        min(dealt, key=lambda lane: sum(shares[other] for other in lane)).append(level)
    return dealt


def cost(job: TierJob) -> float:
    """In proportion to a job's arithmetic."""
    recipe = job.plan.recipe
    return (job.steps or 0) * recipe.batch * recipe.window * parameter_count(job.plan.data.spec)


class Worker:
    """A process, and a thread that feeds it groups of tiers and passes on what it says."""

    def __init__(
        self,
        everything: Any,
        first: list[int],
        waiting: deque[list[int]],
        events: queue.Queue[Any],
        process: subprocess.Popen[bytes] | None = None,
    ) -> None:
        self.process = process or start_process()
        self.events, self.is_loaded = events, False
        arguments = (everything, first, waiting)
        self.thread = threading.Thread(target=self.serve, args=arguments, daemon=True)
        self.thread.start()

    def ask(self, request: Any) -> None:
        assert self.process.stdin and self.process.stdout
        pickle.dump(request, self.process.stdin)
        self.process.stdin.flush()
        while (event := pickle.load(self.process.stdout))[0] != "ready":
            self.events.put(event)

    def serve(self, everything: Any, first: list[int], waiting: deque[list[int]]) -> None:
        try:
            self.ask(everything)
            self.is_loaded = True
            for levels in chain([first], drain(waiting)):
                self.ask(levels)
            self.dismiss()
        except (EOFError, OSError, ValueError, pickle.UnpicklingError):
            self.events.put(("died", self.process.wait()))

    def dismiss(self) -> None:
        if not self.is_loaded:
            self.process.kill()  # it is still starting, and has nothing to save
        with suppress(OSError):
            assert self.process.stdin
            self.process.stdin.close()


def drain(waiting: deque[list[int]]) -> Iterator[list[int]]:
    """Several threads may do this at once."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()


class WorkerMessages:
    """What the workers have said."""

    def __init__(self) -> None:
        self.events: queue.Queue[Any] = queue.Queue()
        self.bars = Bars()
        self.results: dict[int, bool] = {}  # whether each tier that has ended was finished
        self.failure: BaseException | None = None

    def has_failed(self) -> bool:
        """Act on the events so far."""
        while not self.events.empty():
            kind, value = self.events.get()
            if kind == "progress":
                self.bars(value)
            elif kind == "log":
                logging.getLogger(value[0]).log(value[1], "%s", value[2])
            elif kind == "result":
                self.results.update(value)
            else:
                self.failure = self.failure or failure(kind, value)
        return self.failure is not None

    def wait_until(self, condition: Callable[[], bool]) -> None:
        while not self.has_failed() and not condition():
            time.sleep(POLL_SECONDS)
        if self.failure:
            raise self.failure


def run_side_by_side(
    groups: Sequence[Sequence[TierJob]], count: int, standby: Standby | None = None
) -> bool:
    """This process runs the first group. It and `count` - 1 workers then take the next in turn.

    True if every tier was finished. Raises `Unportable` before any training.
    """
    jobs = {job.level: job for group in groups for job in group}
    try:
        everything = (logging.getLogger("mtcrnn").getEffectiveLevel(), *pack(jobs))
    except (pickle.PicklingError, AttributeError, TypeError) as error:
        raise Unportable(error) from error
    waiting = deque([job.level for job in group] for group in groups)
    (first, *others), inbox = [waiting.popleft() for _ in range(count)], WorkerMessages()
    workers: list[Worker] = []
    standby = standby or Standby()
    try:
        for group in others:
            workers.append(Worker(everything, group, waiting, inbox.events, standby.take()))
        standby.close()
        inbox.wait_until(lambda: all(worker.is_loaded for worker in workers))
        for level in chain(first, chain.from_iterable(drain(waiting))):
            if not inbox.has_failed():
                inbox.results[level] = run_job(jobs[level], inbox.bars, inbox.has_failed)
        inbox.wait_until(lambda: len(inbox.results) == len(jobs))
    finally:
        waiting.clear()
        inbox.bars.close()
        stop(workers)
    return all(inbox.results.values())


def failure(kind: str, value: Any) -> BaseException:
    if kind == "died":
        return UserError(
            f"a worker process ended with status {value}, perhaps for lack of memory. "
            "The same command carries on from the checkpoints; jobs=1 needs less memory."
        )
    kinds = {"unportable": Unportable, "refused": UserError, "system": OSError, "exit": SystemExit}
    return kinds.get(kind, RuntimeError)(value)


def stop(workers: Sequence[Worker]) -> None:
    """Wait for their checkpoints, but not for long, and not past a second Ctrl-C."""
    try:
        for worker in workers:
            worker.dismiss()
        deadline = time.monotonic() + GRACE_SECONDS
        while time.monotonic() < deadline and any(w.process.poll() is None for w in workers):
            time.sleep(POLL_SECONDS)
    finally:
        for worker in workers:
            worker.process.kill()
            worker.process.wait()
            worker.thread.join(1)
            assert worker.process.stdout
            worker.process.stdout.close()
