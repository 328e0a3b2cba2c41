"""Steal time: how long the host of a virtual machine has kept its cores from running."""

import os
import threading
import time
from pathlib import Path

import numpy as np

POLL_SECONDS = 0.1


def stolen_seconds() -> float:
    """Since boot, over all cores. Linux counts in ticks, which are usually 10 ms."""
    return int(Path("/proc/stat").read_text().split()[8]) / os.sysconf("SC_CLK_TCK")


class StealLog:
    def __init__(self) -> None:
        self.readings = [(time.time(), stolen_seconds())]
        threading.Thread(target=self._poll, daemon=True).start()

    def _poll(self) -> None:
        while True:
            time.sleep(POLL_SECONDS)
            self.readings.append((time.time(), stolen_seconds()))

    def seconds_between(self, start: float | np.ndarray, end: float | np.ndarray) -> np.ndarray:
        times, totals = np.transpose(self.readings[:])
        return np.interp(end, times, totals) - np.interp(start, times, totals)
