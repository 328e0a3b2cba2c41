"""The process in which the page of `mtcrnn play` reads recordings, as `data` does, or trains.

`mtcrnn.live.studio.jobs` is its other end. It takes a request as one line of JSON, and answers in
lines of JSON. When its input closes it stops as at Ctrl-C, and so keeps a checkpoint.
"""

import _thread
import json
import logging
import os
import re
import shlex
import signal
import sys
import threading
from collections.abc import Callable
from dataclasses import replace
from typing import TYPE_CHECKING, Any, BinaryIO

from mtcrnn.cpu import limit_thread_pools
from mtcrnn.errors import UserError

if TYPE_CHECKING:
    from mtcrnn.training.settings.config import TrainConfig

Send = Callable[[dict[str, Any]], None]
SKIP_ADVICE = " To leave it out, add "


class Notes(logging.Handler):
    """Each with the stretches that it advises leaving out, which the page offers on a button."""

    def __init__(self) -> None:
        super().__init__()
        self.notes: list[dict[str, Any]] = []

    def emit(self, record: logging.LogRecord) -> None:
        text, _, advice = record.getMessage().partition(SKIP_ADVICE)
        setting = "".join(shlex.split(advice)).removeprefix("dataset.skip=")
        found = re.findall(r"(?:(.+?)@)??([\d.]+)-([\d.]+)(?:,|$)", setting)
        skips = [[file, float(start), float(end)] for file, start, end in found]
        self.notes.append({"text": text, "skips": skips})


def report(config: "TrainConfig", send: Send) -> None:
    from mtcrnn.controls.effect import describe_effects
    from mtcrnn.datasets.load import describe_corpus
    from mtcrnn.training.loading.corpus import read_corpus

    logging.getLogger("mtcrnn").addHandler(handler := Notes())
    try:
        corpus = read_corpus(config.dataset, config.cache_dir, config.run.init)
    finally:
        send({"notes": handler.notes})
    found = corpus.effects, corpus.unfollowed
    controls = config.for_corpus(corpus).spec(2, corpus.controls).controls
    send(
        {
            "summary": describe_corpus(replace(corpus, name="")).split("\n")[0].removeprefix(": "),
            "conversions": corpus.conversions,
            "controls": [[c.name, c.describe(), describe_effects(c, *found)] for c in controls],
            "left_out": list(corpus.left_out.items()),
        }
    )


def train(config: "TrainConfig", send: Send) -> None:
    from mtcrnn.training.loop.progress import Bars
    from mtcrnn.training.run import run_training

    send({"shares": [[level, config.tiers[level].recipe.share] for level in config.levels]})
    Bars.watchers.append(lambda report: send({"level": report.level, "progress": report.progress}))
    if not run_training(config).finished or config.run.tier is not None:
        raise UserError("training stopped short of a whole model. Check each --setting.")


def interrupt_at_end(source: BinaryIO) -> None:
    while os.read(source.fileno(), 1):  # a buffered read would hold a lock as Python exits
        pass
    _thread.interrupt_main()


def main() -> int:
    # Private copies of the pipes, so that nothing that a library prints or reads gets into them.
    source, sink = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "w")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    signal.signal(signal.SIGINT, signal.default_int_handler)  # a background job ignores it
    limit_thread_pools()
    logging.getLogger("mtcrnn").addHandler(logging.StreamHandler(sys.stderr))
    logging.getLogger("mtcrnn").setLevel(logging.INFO)
    logging.getLogger("mtcrnn").propagate = False

    def send(message: dict[str, Any]) -> None:
        print(json.dumps(message), file=sink, flush=True)

    request = json.loads(source.readline())
    threading.Thread(target=interrupt_at_end, args=[source], daemon=True).start()
    try:
        from mtcrnn.training.launch.processes import collect_seldom
        from mtcrnn.training.settings.arguments import configure

        collect_seldom()
        settings = {"out": request["out"], "overwrite": True, "skip": request["skips"] or None}
        config = configure(request["path"], request["settings"], settings)
        (train if request["task"] == "train" else report)(config, send)
    except UserError as error:
        text = str(error).replace(request["path"] + os.sep, "")
        send({"error": text.replace(request["path"], "these files")})
    except ModuleNotFoundError as error:
        send({"error": f'this needs {error.name}. In a clone of mtcrnn, run: pip install "."'})
    except KeyboardInterrupt:
        return 130
    else:
        return 0
    return 1


if __name__ == "__main__":
    raise SystemExit(main())
