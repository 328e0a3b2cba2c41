"""Seconds a step when threads have to share one core, as they do on a busy machine. Linux only.

python benchmarks/gram_threads.py CLIP
"""

import os
import subprocess
import sys
import time

POLICY = "OMP_WAIT_POLICY"


def measure(word, threads, order):
    """`order` says which is imported first: mtcrnn, torch, or torch with its threads kept."""
    if order == "mtcrnn":
        import mtcrnn.gram  # noqa: F401
    import torch
    from gram_quality import RATE, excerpt

    from mtcrnn.gram.options import Options
    from mtcrnn.gram.synthesis import synthesise_texture

    def progress(total, terms):
        if order == "kept":
            torch.set_num_threads(threads)
        for thread in os.listdir("/proc/self/task"):
            os.sched_setaffinity(int(thread), {core})
        stamps.append(time.perf_counter())

    torch.set_num_threads(threads)
    stamps, core = [], max(os.sched_getaffinity(0))
    synthesise_texture([excerpt(word)], RATE, options=Options(steps=8), progress=progress)
    print(f"{(stamps[-1] - stamps[2]) / (len(stamps) - 3):.2f}")


def main(word):
    cases = {
        "one thread": (1, "mtcrnn"),
        "two that spin, as torch leaves them": (2, "kept"),
        "two, as in the commands": (2, "mtcrnn"),
        "two asked for, with torch imported first": (2, "torch"),
    }
    clean = {name: value for name, value in os.environ.items() if name != POLICY}
    for name, (threads, order) in cases.items():
        words = [sys.executable, __file__, word, str(threads), order]
        print(f"{name}: {subprocess.check_output(words, env=clean, text=True).strip()} s a step")


if __name__ == "__main__":
    if len(sys.argv) == 4:
        measure(sys.argv[1], int(sys.argv[2]), sys.argv[3])
    else:
        main(sys.argv[1]) if len(sys.argv) == 2 else sys.exit(__doc__)
