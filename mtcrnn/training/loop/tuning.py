"""Process-wide settings that make a training step quick and Lightning quiet, and their undoing."""

import ctypes
import logging
import platform
import signal
import threading
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager

import torch
from threadpoolctl import threadpool_limits

from mtcrnn.cpu import available_cores
from mtcrnn.model.spec import Network
from mtcrnn.networks.gru import MOST_FUSED_UNITS

NOISE = (
    ".*LeafSpec",
    ".*GPU available but not used",
    ".*The `srun` command is available",
    ".*The dirpath has changed",
    ".*Checkpoint directory .* exists and is not empty",
)
LOG_LEVELS = {
    "pytorch_lightning": logging.WARNING,
    "lightning_fabric": logging.WARNING,
    # These speak only when a trainer setting asks them to.
    "pytorch_lightning.profilers": logging.INFO,
    "pytorch_lightning.callbacks": logging.INFO,
}


def is_small(network: Network) -> bool:
    """Its operations are too short to gain from being shared between threads."""
    return network.units <= MOST_FUSED_UNITS


def thread_count(network: Network, asked: int | None) -> int:
    return asked or (1 if is_small(network) else min(torch.get_num_threads(), available_cores()))


def keep_freed_memory() -> None:
    """glibc hands each large block back to the system, so every step would fault its pages in."""
    if platform.libc_ver()[0] == "glibc":
        trim_threshold, mmap_threshold = -1, -3
        mallopt = ctypes.CDLL(None).mallopt
        mallopt(trim_threshold, 2**28)
        mallopt(mmap_threshold, 2**25)


@contextmanager
def quiet_lightning() -> Iterator[None]:
    with ExitStack() as undo, warnings.catch_warnings():
        for message in NOISE:
            warnings.filterwarnings("ignore", message)
        for name, level in LOG_LEVELS.items():
            undo.callback(logging.getLogger(name).setLevel, logging.getLogger(name).level)
            logging.getLogger(name).setLevel(level)
        yield


@contextmanager
def tuned_torch(threads: int) -> Iterator[None]:
    keep_freed_memory()
    with ExitStack() as undo, quiet_lightning():
        undo.callback(torch.set_num_threads, torch.get_num_threads())
        undo.enter_context(threadpool_limits(threads, "blas"))
        torch.set_num_threads(threads)
        undo.callback(torch.set_flush_denormal, False)
        torch.set_flush_denormal(True)  # gradients fading through time get this small, and slow
        handler = signal.getsignal(signal.SIGINT)
        if handler and threading.current_thread() is threading.main_thread():
            undo.callback(signal.signal, signal.SIGINT, handler)  # Lightning may leave it ignored
        yield
