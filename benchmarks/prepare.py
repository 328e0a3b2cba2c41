"""Time and peak memory of preparing made-up audio: decoding, derived controls and features.

    python benchmarks/prepare.py [--hours 1 10]

Each length is one WAV file, prepared in a process of its own with an empty cache. Ten hours need
about 6 GB of scratch space. Linux and macOS only.
"""

import argparse
import multiprocessing
import resource
import sys
import tempfile
import time
from collections.abc import Iterator
from pathlib import Path

import numpy as np

from mtcrnn.audio.write import write_audio
from mtcrnn.datasets.load import load_corpus
from mtcrnn.training.retired import gather
from mtcrnn.training.settings.compose import compose_config

FILE_RATE = 44100


def gusts(hours: float) -> Iterator[np.ndarray]:
    """Noise whose level wanders, a second at a time."""
    random = np.random.default_rng(0)
    for second in range(round(hours * 3600)):
        yield (0.3 + 0.2 * np.sin(second / 7)) * (random.random(FILE_RATE, np.float32) - 0.5)


def prepare(recording: Path) -> tuple[float, float, float]:
    """(CPU seconds to load, CPU seconds for features, peak MB)."""
    cache = recording.with_name("cache")
    config = compose_config(["dataset=folder", f"dataset.path={recording}", f"cache={cache}"])
    start = time.process_time()
    corpus = load_corpus(config.dataset, config.cache_dir)
    loaded = time.process_time()
    for level in config.tiers:
        gather(config, corpus, level)
    peak = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss
    megabytes = peak / (2**20 if sys.platform == "darwin" else 2**10)
    return loaded - start, time.process_time() - loaded, megabytes


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--hours", type=float, nargs="+", default=[1, 10])
    print("hours  load (CPU s)  features (CPU s)  peak (MB)  time per hour, against the first")
    first = None
    for hours in parser.parse_args().hours:
        with tempfile.TemporaryDirectory() as folder:
            recording = Path(folder, "gusts.wav")
            write_audio(recording, gusts(hours), FILE_RATE)
            with multiprocessing.get_context("spawn").Pool(1) as pool:
                load, features, peak = pool.apply(prepare, [recording])
        per_hour = (load + features) / hours
        first = first or per_hour
        print(f"{hours:5g}  {load:12.1f}  {features:16.1f}  {peak:9.0f}  {per_hour / first:.2f}")


if __name__ == "__main__":
    main()
