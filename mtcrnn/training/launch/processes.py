"""Starting worker processes. It imports no torch, so they can start while this process loads it."""

import atexit
import gc
import os
import subprocess
import sys

# Ctrl-C reaches the whole process group, and is the parent's to act on.
COMMAND = (
    "import signal; signal.signal(signal.SIGINT, signal.SIG_IGN); "
    "from mtcrnn.training.launch.worker import main; main()"
)


def collect_seldom() -> None:
    """For a process of our own. Python would search torch's objects for cycles again and again."""
    gc.set_threshold(50_000)
    atexit.register(gc.freeze)


def start_process() -> subprocess.Popen[bytes]:
    path = os.pathsep.join(os.path.abspath(entry) for entry in sys.path)
    return subprocess.Popen(
        [sys.executable, "-P", "-c", COMMAND],
        stdin=subprocess.PIPE,
        stdout=subprocess.PIPE,
        env={"OMP_NUM_THREADS": "1"} | os.environ | {"PYTHONPATH": path},
    )


class Standby:
    """Processes started before they are known to be needed, since their imports take seconds."""

    def __init__(self, count: int = 0) -> None:
        self.processes = [start_process() for _ in range(count)]

    def take(self) -> subprocess.Popen[bytes]:
        return self.processes.pop() if self.processes else start_process()

    def close(self) -> None:
        """End those that were not taken."""
        while self.processes:
            with self.processes.pop() as process:
                process.kill()
