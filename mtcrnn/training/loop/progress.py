"""A bar for each tier, with the time left. Sent to a file, it updates every half minute."""

import math
import sys
import time
from collections.abc import Callable
from typing import Any, ClassVar, NamedTuple

from pytorch_lightning import Callback, LightningModule, Trainer
from tqdm import tqdm

from mtcrnn.training.loop.module import tier_module

REPORT_SECONDS = 0.25
BAR = "{desc} {percentage:3.0f}%|{bar}| {elapsed} gone, {remaining} left{postfix}"


class Report(NamedTuple):
    level: int
    progress: float
    step: int
    loss: float
    last: bool = False


class Bars:
    watchers: ClassVar[list[Callable[[Report], None]]] = []  # told of every report in this process

    def __init__(self) -> None:
        self.open: dict[int, tqdm] = {}

    def __call__(self, report: Report) -> None:
        for watcher in self.watchers:
            watcher(report)
        if report.level not in self.open:
            self.open[report.level] = tqdm(
                desc=f"tier {report.level}",
                total=1000,
                initial=int(1000 * report.progress),
                bar_format=BAR,
                mininterval=0.5 if sys.stderr.isatty() else 30,
                maxinterval=60,
                smoothing=0,
                position=None if sys.stderr.isatty() else 0,  # a file has no cursor to move
            )
        bar = self.open[report.level]
        bar.set_postfix_str(f"step {report.step}, loss {report.loss:.3f}", refresh=False)
        bar.update(int(1000 * report.progress) - bar.n)
        if report.last:
            self.open.pop(report.level).close()

    def close(self) -> None:
        while self.open:
            self.open.popitem()[1].close()


class Progress(Callback):
    """Hands reports to `show`, which by default draws them here."""

    def __init__(self, show: Callable[[Report], None] | None = None) -> None:
        self.show = show or Bars()
        self.shown_at = -math.inf
        self.latest: Report | None = None

    def on_train_start(self, trainer: Trainer, module: LightningModule) -> None:
        self.shown_at, self.latest = -math.inf, None

    def on_train_batch_end(self, trainer: Trainer, module: LightningModule, *_: Any) -> None:
        if trainer.is_global_zero:
            tier = tier_module(module)
            self.latest = Report(
                tier.spec.level, tier.progress, trainer.global_step, tier.last_loss
            )
            if time.monotonic() - self.shown_at >= REPORT_SECONDS:
                self.shown_at = time.monotonic()
                self.show(self.latest)

    def close(self) -> None:
        if self.latest is not None:
            self.show(self.latest._replace(last=True))
            self.latest = None

    def on_train_end(self, trainer: Trainer, module: LightningModule) -> None:
        self.close()

    def on_exception(self, *_: Any) -> None:
        self.close()
