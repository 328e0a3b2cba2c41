"""What a field model costs, from a recording of about a minute. Linux, on a quiet machine.

python benchmarks/speed_field.py RECORDING [--beside CHECKOUT]
Each training is the plain command with an empty cache, timed from start to exit. Its memory is
the resident size summed over its processes, so libraries that they share count more than once.
"""

import argparse
import os
import resource
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import soundfile
from common import best_seconds, print_table, processor

import mtcrnn

HERE = Path(mtcrnn.__file__).parents[1]


def resident_bytes(process: int) -> int:
    with suppress(OSError):
        own = int(Path(f"/proc/{process}/statm").read_text().split()[1]) * 4096
        lists = [path.read_text() for path in Path(f"/proc/{process}/task").glob("*/children")]
        return own + sum(resident_bytes(int(child)) for child in " ".join(lists).split())
    return 0


def train(
    recording: Path, folder: Path, checkout: Path = HERE, *settings: str
) -> tuple[float, float]:
    """-> seconds, and the most bytes at any time."""
    command = [sys.executable, "-m", "mtcrnn", "train", str(recording.resolve()), *settings]
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
    start, most = time.perf_counter(), 0
    with subprocess.Popen(command, cwd=folder, stdout=sys.stderr, env=environment) as child:
        while child.poll() is None:
            most = max(most, resident_bytes(child.pid))
            time.sleep(0.1)
    if child.returncode:
        raise SystemExit(child.returncode)
    return time.perf_counter() - start, most


def timed(recording: Path, checkout: Path) -> tuple[float, float]:
    """-> seconds by the clock, and of CPU. A few steps first fill Python's and numba's caches."""
    with tempfile.TemporaryDirectory() as warm, tempfile.TemporaryDirectory() as cold:
        few = "trainer.max_steps=2", "dataset.max_seconds=5", "tier1.voicing_seconds=1"
        train(recording, Path(warm), checkout, *few)
        before = sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2])
        seconds, _ = train(recording, Path(cold), checkout)
        return seconds, sum(resource.getrusage(resource.RUSAGE_CHILDREN)[:2]) - before


def compare(recording: Path, other: Path) -> None:
    theirs, ours = timed(recording, other), timed(recording, HERE)
    rows = [
        [name, *(f"{s:.0f} s" for s in row)] for name, row in (("Other", theirs), ("This", ours))
    ]
    rows.append(["Ratio", *(f"{b / a:.2f}" for a, b in zip(theirs, ours, strict=True))])
    print_table(["Checkout", "Training", "CPU time"], rows)


def real_time(model: mtcrnn.Model) -> str:
    return f"{20 / best_seconds(lambda: model.generate(20), 3):.1f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recording", type=Path)
    parser.add_argument("--beside", type=Path, help="only time this checkout against that one")
    arguments = parser.parse_args()
    recording, other = arguments.recording, arguments.beside
    if other and not (other / "mtcrnn" / "__main__.py").is_file():
        parser.error(f"{other} is no checkout of mtcrnn. Make one with `git worktree add`.")
    print(processor())
    if other:
        compare(recording, other)
        sys.exit()
    with tempfile.TemporaryDirectory() as scratch:
        folder, (audio, rate) = Path(scratch), soundfile.read(recording, dtype="float32")
        with soundfile.SoundFile(folder / "long.wav", "w", rate, audio[0].size) as long:
            for turn in range(10):  # each turn differs, or the cache would hold it once
                long.write(np.roll(audio, 4801 * turn, axis=0) * (1 - turn / 50))
        short, longer = train(recording, folder), train(folder / "long.wav", folder)
        rows = [
            [f"{times * len(audio) / rate:.0f} s", f"{seconds:.0f} s", f"{most / 1e9:.2f} GB"]
            for times, (seconds, most) in ((1, short), (10, longer))
        ]
        rows.append(["Ratio", *(f"{b / a:.2f}" for a, b in zip(short, longer, strict=True))])
        print_table(["Recording", "Training", "Memory"], rows)
        models = [mtcrnn.load(folder / "runs" / recording.stem), mtcrnn.load("engine")]
        print_table(["Model", "x real time"], ([m.name, real_time(m)] for m in models))
