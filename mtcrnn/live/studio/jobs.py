"""Reading or training in a process of its own, whose other end is `mtcrnn.cli.play_worker`."""

import json
import os
import subprocess
import sys
import threading
import time
from collections.abc import Callable, Collection, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

GRACE_SECONDS = 20.0  # to write a checkpoint in
LEAST_STRIDE = 0.02  # of a tier's training, before its pace is trusted


def start_python(words: Sequence[str], **options: Any) -> subprocess.Popen[bytes]:
    """With this process's modules. Ctrl-C in the terminal is the server's to pass on."""
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    environment = os.environ | {"PYTHONPATH": path, "PYTHONUTF8": "1"}
    command = [sys.executable, "-P", *words]
    return subprocess.Popen(command, env=environment, start_new_session=True, **options)


class Job:
    """The process reads one request, and writes lines of JSON. Closing its input ends it."""

    def __init__(self, module: str, request: Mapping[str, Any], log: Path) -> None:
        self.log, self.is_cancelled = log, False
        with log.open("wb") as file:
            pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "stderr": file}
            self.process = start_python(["-m", module], **pipes)
        self.request = json.dumps(request).encode() + b"\n"

    def follow(self, take: Callable[[dict[str, Any]], None]) -> str | None:
        """Hand on its messages until it ends. -> why it failed, if it did"""
        assert self.process.stdin and self.process.stdout
        failure = None
        with suppress(OSError, ValueError):  # it has died, or has been cancelled
            self.process.stdin.write(self.request)
            self.process.stdin.flush()
        with self.process.stdout as lines:
            for line in lines:
                with suppress(json.JSONDecodeError):  # a line that its death cut short
                    message = json.loads(line)
                    if not (failure := message.get("error")):
                        take(message)
        status = self.process.wait()
        self._close()
        if failure or not status:
            return failure
        if status < 0:
            return f"the process was ended by signal {-status}, perhaps for lack of memory."
        with suppress(OSError, IndexError):
            failure = self.log.read_text("utf-8", "replace").strip().splitlines()[-1][:400]
        return f"the process ended with status {status}: {failure}. {self.log} has the rest."

    def _close(self) -> None:
        assert self.process.stdin
        with suppress(OSError):
            self.process.stdin.close()

    def cancel(self) -> None:
        self.is_cancelled = True
        self._close()
        timer = threading.Timer(GRACE_SECONDS, self.process.kill)
        timer.daemon = True
        timer.start()


class Estimate:
    """How far training has come, and how long it has left, from each tier's pace so far."""

    def __init__(self, shares: Mapping[int, float], finished: Collection[int] = ()) -> None:
        self.shares = {level: share for level, share in shares.items() if level not in finished}
        self.whole = sum(shares.values())
        self.first: dict[int, tuple[float, float]] = {}  # (time, progress)
        self.latest: dict[int, tuple[float, float]] = {}

    def add(self, level: int, progress: float, now: float | None = None) -> None:
        self.latest[level] = time.monotonic() if now is None else now, progress
        self.first.setdefault(level, self.latest[level])

    def _rest(self, level: int) -> float:
        return 1 - self.latest.get(level, (0, 0))[1]

    @property
    def progress(self) -> float:
        rest = sum(share * self._rest(level) for level, share in self.shares.items())
        return 1 - rest / self.whole

    @property
    def seconds_left(self) -> float | None:
        """Tiers that have begun run side by side, and the others are taken to follow them."""
        lengths = {
            level: (now - self.first[level][0]) / stride
            for level, (now, progress) in list(self.latest.items())
            if level in self.shares and (stride := progress - self.first[level][1]) >= LEAST_STRIDE
        }
        if not lengths:
            return None
        pace = sum(lengths.values()) / sum(self.shares[level] for level in lengths)
        waiting = sum(share for level, share in self.shares.items() if level not in lengths)
        return max(lengths[level] * self._rest(level) for level in lengths) + pace * waiting
