"""The whole `mtcrnn generate` process: start-up, use of cores and memory. Needs Linux."""

import os
import subprocess
import sys
from collections.abc import Iterator
from pathlib import Path

from common import best_seconds, print_table

# A child's ru_maxrss starts from its parent's size, so the child reports its own peak.
REPORT_PEAK = """import sys
from mtcrnn.cli.main import main
main(sys.argv[1:])
print(next(line.split()[1] for line in open("/proc/self/status") if line.startswith("VmHWM")))"""


def python(*words: str) -> str:
    return subprocess.run(
        [sys.executable, *words], check=True, capture_output=True, text=True
    ).stdout


def command(scratch: Path) -> None:
    def generate(seconds: int, *more: str) -> list[str]:
        return ["generate", "--seconds", str(seconds), "--out", str(scratch / "a.wav"), *more]

    def seconds(words: list[str], repeats: int = 3) -> float:
        return best_seconds(lambda: python("-m", "mtcrnn", *words), repeats)

    def row(what: str, ours: float, against: str, theirs: float, units: str) -> list[str]:
        return [
            what,
            f"{ours:.3g} {units}",
            against,
            f"{theirs:.3g} {units}",
            f"{ours / theirs:.2f}",
        ]

    def peak_megabytes(length: int) -> float:
        return int(python("-c", REPORT_PEAK, *generate(length)).split()[-1]) / 1e3

    def rows() -> Iterator[list[str]]:
        importing, cores = best_seconds(lambda: python("-c", "import torch"), 3), os.cpu_count()
        yield row("Writing one second", seconds(generate(1)), "`import torch`", importing, "s")
        yield row("`--help`", seconds(["generate", "--help"]), "`import torch`", importing, "s")
        takes, one = seconds(generate(100, "--count", str(cores)), 1), seconds(generate(100), 1)
        yield row(f"{cores} takes of 100 s", takes, "one take", one, "s")
        yield row(
            "Peak memory, an hour", peak_megabytes(3600), "a minute", peak_megabytes(60), "MB"
        )

    print_table(["Process", "Takes", "Against", "Takes", "Ratio"], rows())
