"""Keeping torch's threads from slowing each other on a busy machine.

OpenMP's threads spin while they wait. A step is thousands of short operations, and each would spin
until a thread that has lost its core gets it back. The policy is read once, when torch loads.
"""

import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager

POLICY = "OMP_WAIT_POLICY"


def sleep_while_waiting() -> None:
    if "torch" not in sys.modules:
        os.environ.setdefault(POLICY, "PASSIVE")


@contextmanager
def no_spinning() -> Iterator[None]:
    """One thread, if torch was loaded too early for `sleep_while_waiting`."""
    import torch

    threads = torch.get_num_threads()
    torch.set_num_threads(threads if POLICY in os.environ else 1)
    try:
        yield
    finally:
        torch.set_num_threads(threads)
