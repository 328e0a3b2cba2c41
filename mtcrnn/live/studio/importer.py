"""From dropped files to a model in runs/. The server holds all of it, so a page may come and go."""

import itertools
import os
import shutil
import threading
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import asdict
from pathlib import PurePosixPath
from typing import Any

from filelock import FileLock, Timeout

from mtcrnn.errors import UserError
from mtcrnn.files import safe_name
from mtcrnn.live.studio.draft import Draft, State, read_state
from mtcrnn.live.studio.jobs import Estimate, Job
from mtcrnn.model.folder import RUNS, SHIPPED, tier_files

HOME = RUNS / ".import"
REPLACED = RUNS / ".replaced"
RECORDINGS = "recordings"  # in the home, and in a model's folder


class NameTakenError(UserError):
    pass


def is_taken(name: str) -> bool:
    return os.path.lexists(RUNS / name) or bool(tier_files(SHIPPED / name))


def numbered(stem: str) -> Iterator[str]:
    return itertools.chain([stem], (f"{stem}-{n}" for n in itertools.count(2)))


def free_name(stem: str) -> str:
    return next(name for name in numbered(stem) if not is_taken(name))


class Importer:
    """`worker` is the module that reads and trains, and `settings` are words of `mtcrnn train`."""

    def __init__(self, worker: str, settings: Sequence[str] = ()) -> None:
        self.worker, self.settings = worker, list(settings)
        self.lock = threading.RLock()
        self.claim = FileLock(HOME / ".lock", timeout=0, thread_local=False)
        self.draft = Draft(HOME / RECORDINGS, State())
        self.version = 0  # of the draft, so that a page knows when to fetch it again
        self.reader: Job | None = None
        self.report: dict[str, Any] | None = None
        self.trainer: Job | None = None
        self.training: dict[str, Any] | None = None  # the one that runs, or else the last
        self.estimate: Estimate | None = None
        self.threads: list[threading.Thread] = []

    def _open(self) -> None:
        """Nothing is written to the disk until there is something to import."""
        if self.claim.is_locked:
            return
        HOME.mkdir(parents=True, exist_ok=True)
        try:
            self.claim.acquire()
            self.draft.state = read_state(self.draft.folder)
        except Timeout:
            raise UserError(
                "another `mtcrnn play` in this folder is importing. Use its page, or stop it."
            ) from None
        except UserError:
            self.claim.release()
            raise
        for stray in HOME.glob(".partial-*"):
            stray.unlink()

    def describe(self) -> dict[str, Any]:
        with self.lock:
            if self.draft.folder.exists():
                self._open()
            state = self.draft.state
            return asdict(state) | {"name": state.name or self._first_name()} | self.status()

    def _first_name(self) -> str:
        """That of the folder that was dropped, or else of the first sound."""
        sounds = [PurePosixPath(entry.file) for entry in self.draft.state.entries if entry.seconds]
        if not sounds:
            return ""
        return free_name(sounds[0].parts[0] if sounds[0].parent.parts else sounds[0].stem)

    def status(self) -> dict[str, Any]:
        training, estimate = self.training, self.estimate
        if training and training["stage"] == "running":
            training = training | {"seconds": time.time() - training["began"]}
            if estimate and estimate.latest:
                training |= {"progress": estimate.progress, "seconds_left": estimate.seconds_left}
        about = {"version": self.version, "is_trained": self.draft.state.is_trained}
        return about | {"report": self.report, "training": training}

    @contextmanager
    def editing(self) -> Iterator[Draft]:
        """A change to the files or their labels outdates the report and any checkpoint."""
        with self.lock:
            self._open()
            if self.trainer:
                raise UserError("a model is in training. Wait for it, or cancel it.")
            before = self.draft.state
            yield self.draft
            after = self.draft.state
            self.version += before != after
            if (before.entries, before.label) != (after.entries, after.label):
                self._stop_reading()
                self.report = self.training = None
                shutil.rmtree(HOME / "model", ignore_errors=True)
                if after.is_trained:
                    self.draft.change(is_trained=False)

    def _start(self, task: str) -> Job:
        if not self.draft.has_sound:
            raise UserError("there is no recording yet. Drop one on the page.")
        request = {"task": task, "path": str(self.draft.folder), "out": str(HOME / "model")}
        options = {"skips": self.draft.skips, "settings": self.settings}
        return Job(self.worker, request | options, HOME / f"{task}.log")

    def _in_background(self, thread: threading.Thread) -> None:
        self.threads = [*filter(threading.Thread.is_alive, self.threads), thread]
        thread.start()

    def read(self) -> None:
        """Have the report made, unless it is there or on its way."""
        with self.lock:
            self._open()
            if not (self.report or self.reader):
                self.reader = job = self._start("data")
                self._in_background(threading.Thread(target=self._read, args=[job], daemon=True))

    def _read(self, job: Job) -> None:
        report: dict[str, Any] = {}
        failure = job.follow(report.update)
        with self.lock:
            if self.reader is job:
                self.reader, self.report = None, report | {"error": failure}

    def _stop_reading(self) -> None:
        if self.reader:
            self.reader.process.kill()
            self.reader = None

    def train(self, name: str, may_replace: bool) -> None:
        with self.editing() as draft:
            if name != safe_name(name):
                raise UserError(f"a model cannot be named {name[:80]!r}. Try {safe_name(name)!r}.")
            if is_taken(name) and not may_replace:
                raise NameTakenError(
                    f"There is a model or a folder named {name} already. "
                    + (
                        f"Replacing it moves the old one to {REPLACED}."
                        if os.path.lexists(RUNS / name)
                        else "Yours would hide the one that comes with mtcrnn."
                    )
                )
            draft.change(name=name, is_trained=False)
            self.trainer, self.estimate = self._start("train"), None
            self.training = {"stage": "running", "name": name, "began": time.time()}
            arguments = [self.trainer, name, may_replace]
            self._in_background(threading.Thread(target=self._train, args=arguments, daemon=True))

    def _take(self, message: dict[str, Any]) -> None:
        if "shares" in message:
            self.estimate = Estimate(dict(message["shares"]), tier_files(HOME / "model"))
        elif self.estimate and "progress" in message:
            self.estimate.add(message["level"], message["progress"])

    def _train(self, job: Job, name: str, may_replace: bool) -> None:
        failure = job.follow(self._take)
        with self.lock:
            outcome = {"stage": "cancelled"} if job.is_cancelled else {"error": failure}
            if not (failure or job.is_cancelled):
                try:
                    outcome = {"stage": "done", "name": self._install(name, may_replace)}
                except (OSError, UserError) as error:
                    outcome = {"error": f"cannot put the model in {RUNS / name}: {error}"}
            self.trainer, self.version = None, self.version + 1
            self.training = (self.training or {}) | {"stage": "failed"} | outcome

    def _install(self, name: str, may_replace: bool) -> str:
        """Only a finished model enters runs/, and what it replaces is kept. -> its name"""
        self.draft.copy_to(HOME / "model" / RECORDINGS)
        if not may_replace:
            name = free_name(name)  # a command may have taken it meanwhile
        elif os.path.lexists(RUNS / name):
            REPLACED.mkdir(exist_ok=True)
            places = (REPLACED / each for each in numbered(name))
            (RUNS / name).rename(next(place for place in places if not os.path.lexists(place)))
        (HOME / "model").rename(RUNS / name)
        self.draft.change(name=name, is_trained=True)
        return name

    def cancel(self) -> None:
        """Its checkpoint stays, so that Train carries on from there."""
        with self.lock:
            if self.trainer:
                self.trainer.cancel()

    def close(self) -> None:
        with self.lock:
            self._stop_reading()
            self.cancel()
        for thread in self.threads:
            thread.join()
        self.claim.release()
