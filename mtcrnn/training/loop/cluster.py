"""Running under torchrun, srun or Lightning's own launcher."""

import importlib.util
import logging
import os
import signal
import subprocess
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)


def number(*names: str, default: int) -> int:
    """The first of these environment variables that holds one."""
    values = (os.environ.get(name, "") for name in names)
    return next((int(value) for value in values if value.isdecimal()), default)


def is_first_process() -> bool:
    """False in the further processes of a distributed run."""
    return number("RANK", "LOCAL_RANK", "SLURM_PROCID", "JSM_NAMESPACE_RANK", default=0) == 0


def under_slurm() -> bool:
    """As Lightning judges it: an interactive shell does not count."""
    interactive = os.environ.get("SLURM_JOB_NAME") in ("bash", "interactive")
    return "SLURM_NTASKS" in os.environ and not interactive


def launched() -> tuple[int, int]:
    """How many processes a launcher started with this command, and on how many machines."""
    if "WORLD_SIZE" in os.environ and {"RANK", "LOCAL_RANK"} & set(os.environ):
        world = number("WORLD_SIZE", default=1)
        return world, max(1, world // max(1, number("LOCAL_WORLD_SIZE", default=world)))
    # A batch script has the job's variables too, but is one process until it calls srun.
    if under_slurm() and ("SLURM_STEP_ID" in os.environ or not is_first_process()):
        return number("SLURM_NTASKS", default=1), max(1, number("SLURM_NNODES", default=1))
    return 1, 1


def check_processes(expected: int) -> None:
    """`expected` is the Trainer's devices times its nodes. Others would each train on their own."""
    processes, nodes = launched()
    if processes > 1 and processes != expected:
        raise UserError(
            f"{processes} processes were launched, but trainer.devices and trainer.num_nodes make "
            f"{expected}. Add trainer.devices={processes // nodes} trainer.num_nodes={nodes}, "
            "or launch one process."
        )


def requeue(*_: object) -> None:
    job = os.environ.get("SLURM_JOB_ID", "")
    if "SLURM_ARRAY_JOB_ID" in os.environ:
        job = f"{os.environ['SLURM_ARRAY_JOB_ID']}_{os.environ.get('SLURM_ARRAY_TASK_ID')}"
    if is_first_process():
        try:
            subprocess.run(["scontrol", "requeue", job], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            logger.warning("cannot requeue job %s, so training carries on: %s", job, error)


@contextmanager
def requeue_on_signal() -> Iterator[None]:
    """SIGUSR1 requeues a SLURM job, which then resumes from the model folder's checkpoints.

    Lightning's handler stands back for this one. It would write a checkpoint of its own, in the
    middle of a step, that any later Trainer in that folder starts from.
    """
    ours = under_slurm() and threading.current_thread() is threading.main_thread()
    if sys.platform == "win32" or not ours or signal.getsignal(signal.SIGUSR1) != signal.SIG_DFL:
        yield
        return
    signal.signal(signal.SIGUSR1, requeue)
    try:
        yield
    finally:
        signal.signal(signal.SIGUSR1, signal.SIG_DFL)


def make_relaunchable() -> None:
    """Have further processes started as `python -m mtcrnn`, if this one came from an archive.

    pip's launcher on Windows is one, and Lightning would try `python -m __main__`.
    """
    main = sys.modules["__main__"]
    archived = getattr(main.__spec__, "name", None) == "__main__"
    if archived and os.path.basename(sys.argv[0]).lower().startswith("mtcrnn"):
        main.__spec__ = importlib.util.find_spec("mtcrnn.__main__")
