"""The other end of `parallel`: a process that trains the tiers that it is sent."""

import logging
import os
import pickle
import queue
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from functools import partial
from typing import Any, BinaryIO

from mtcrnn.errors import UserError
from mtcrnn.training.launch.processes import collect_seldom

Send = Callable[[str, object], None]


class Forward(logging.Handler):
    def __init__(self, send: Send) -> None:
        super().__init__()
        self.send = send

    def emit(self, record: logging.LogRecord) -> None:
        self.send("log", (record.name, record.levelno, record.getMessage()))


def listen(source: BinaryIO, requests: queue.Queue[Any], dismissed: threading.Event) -> None:
    with suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            requests.put(pickle.load(source))
    dismissed.set()
    requests.put(None)


def serve(source: BinaryIO, send: Send) -> None:
    from mtcrnn.training.loop.fit import run_job
    from mtcrnn.training.settings.imports import unpack

    try:
        log_level, *packed = pickle.load(source)
    except EOFError:  # the parent ended before it had any work
        return
    logging.getLogger("mtcrnn").setLevel(log_level)
    logging.getLogger("mtcrnn").addHandler(Forward(send))
    try:
        jobs = unpack(*packed)
        for job in jobs.values():  # by name too, as training will look them up
            replace(job.plan.data.spec)
            for feature in (*job.plan.data.spec.inputs, *job.plan.data.spec.outputs):
                replace(feature)
    except (AttributeError, ImportError, UserError) as error:
        send("unportable", str(error))
        return
    requests: queue.Queue[Any] = queue.Queue()
    dismissed = threading.Event()
    threading.Thread(target=listen, args=(source, requests, dismissed), daemon=True).start()
    send("ready", None)
    while levels := requests.get():
        for level in levels:
            if dismissed.is_set():
                break
            finished = run_job(jobs[level], partial(send, "progress"), dismissed.is_set)
            send("result", {level: finished})
        send("ready", None)


def main() -> None:
    # Private copies of the pipes, so that nothing that a library prints or reads gets into them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    if sys.platform != "win32":
        signal.signal(signal.SIGUSR1, signal.SIG_IGN)  # requeueing is the parent's to do
    collect_seldom()
    lock = threading.Lock()

    def send(kind: str, value: object) -> None:
        with lock, suppress(OSError):  # with the parent gone, there is still a checkpoint to write
            pickle.dump((kind, value), sink)
            sink.flush()

    try:
        serve(source, send)
    except UserError as error:
        send("refused", str(error))
    except OSError as error:
        send("system", str(error))
    except SystemExit as error:
        send("exit", error.code)
    except Exception:
        send("fault", f"a worker process failed:\n{traceback.format_exc()}")
    sys.stdout.flush()
    os._exit(0)  # the listening thread may still hold the pipe
