"""CPU time a step and peak memory against the length of the output, one process for each.

python benchmarks/gram_length.py CLIP [--method M] [--preset P] [--seconds 4 15 60] [--steps 26]
"""

import argparse
import resource
import sys
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context

import torch
from gram_quality import RATE, excerpt, print_head, print_row

from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture


def measure(args, seconds):
    torch.set_num_threads(1)
    stamps = []
    synthesise_texture(
        [excerpt(args.clip)],
        RATE,
        method=args.method,
        preset=args.preset,
        seconds=seconds,
        options=Options(steps=args.steps),
        progress=lambda total, terms: stamps.append(time.process_time()),
    )
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    peak_bytes = peak if sys.platform == "darwin" else 1024 * peak
    return (stamps[-1] - stamps[0]) / (len(stamps) - 1), peak_bytes / 1e9


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clip")
    parser.add_argument("--method")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--seconds", type=float, nargs="+", default=[4, 15, 60])
    parser.add_argument("--steps", type=int, default=26, help="26 fills the history of L-BFGS")
    args = parser.parse_args()
    print_head("Output, s", "CPU s a step", "CPU ms a step for each second", "Peak GB")
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as pool:
        for seconds in args.seconds:
            step_seconds, gigabytes = pool.submit(measure, args, seconds).result()
            print_row(f"{seconds:g}", step_seconds, 1000 * step_seconds / seconds, gigabytes)


if __name__ == "__main__":
    main()
