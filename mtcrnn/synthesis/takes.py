"""Writing takes of a model to files, on all cores or as one torch batch."""

import os
import tempfile
import threading
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from tqdm import tqdm

from mtcrnn.audio.write import write_audio
from mtcrnn.synthesis import plot, render
from mtcrnn.synthesis.chain import Setup
from mtcrnn.synthesis.model import BLOCK_SAMPLES, Controls, Model


@dataclass(frozen=True)
class Request:
    model: Model
    samples: int
    controls: Controls
    setup: Setup
    temperature: float = 1.0
    loop: bool = False
    plot: bool = False


def write_takes(request: Request, seeds: Sequence[int], paths: Sequence[Path]) -> None:
    """A file for each seed, and with `plot` a PNG beside it."""
    stop = threading.Event()
    bar = tqdm(
        total=len(seeds) * request.samples / request.model.sample_rate,
        bar_format="generating {percentage:3.0f}%|{bar}| {remaining} left",
        delay=1,
        leave=False,
        disable=None,
    )

    def write(group: slice) -> plot.Recorder:
        blocks, recorder = start(request, seeds[group])

        def watched() -> Iterator[np.ndarray]:
            for block in blocks:
                if stop.is_set():
                    raise CancelledError
                bar.update(block.size / request.model.sample_rate)
                yield block

        write_voices(watched(), paths[group], request.model.sample_rate)
        return recorder

    size = len(seeds) if request.setup.backend == "torch" else 1
    groups = [slice(first, first + size) for first in range(0, len(seeds), size)]
    with bar, ThreadPoolExecutor(os.cpu_count()) as pool:
        try:
            recorders = pool.map(write, groups)
            for group, recorder in zip(groups, recorders, strict=True):
                for voice, path in enumerate(paths[group] if request.plot else []):
                    shown = plot.MOST_SECONDS * request.model.sample_rate
                    recorder.plot(path.with_suffix(".png"), voice, soundfile.read(path, shown)[0])
        finally:
            stop.set()  # after a failure or Ctrl-C, the other threads give up their files


def start(request: Request, seeds: Sequence[int]) -> tuple[Iterator[np.ndarray], plot.Recorder]:
    samples, rate = request.samples, request.model.sample_rate
    chain = request.model.chain(
        seeds, request.controls, samples / rate, request.temperature, request.setup
    )
    recorder = plot.Recorder(request.model, chain, render.loop_lead(samples, rate) * request.loop)
    read = recorder.read if request.plot else chain.read
    if not request.loop:
        return render.straight(read, samples), recorder
    for curves in chain.curves:
        curves.update({name: render.wrap_curve(c, samples, rate) for name, c in curves.items()})
    return render.looped(read, samples, rate), recorder


def write_voices(blocks: Iterator[np.ndarray], paths: Sequence[Path], sample_rate: int) -> None:
    """Blocks are [samples, voices]. Several voices wait on disk while each file is written."""
    if len(paths) == 1:
        write_audio(paths[0], (block[:, 0] for block in blocks), sample_rate)
        return
    with tempfile.TemporaryFile() as spool:
        spool.writelines(block.tobytes() for block in blocks)
        for voice, path in enumerate(paths):
            spool.seek(0)
            chunks = iter(lambda: spool.read(4 * len(paths) * BLOCK_SAMPLES), b"")
            samples = (np.frombuffer(chunk, np.float32)[voice :: len(paths)] for chunk in chunks)
            write_audio(path, samples, sample_rate)
