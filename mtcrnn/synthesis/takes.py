"""Writing takes of a model to files, on all cores, or on torch as the voices of one chain."""

import itertools
import threading
from collections import deque
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError, ThreadPoolExecutor, wait
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import soundfile
from tqdm import tqdm

from mtcrnn.audio.write import PLAIN, Encoding, write_audio
from mtcrnn.cpu import available_cores
from mtcrnn.files import scratch_path
from mtcrnn.synthesis import plot, render
from mtcrnn.synthesis.chain import Setup
from mtcrnn.synthesis.model import BLOCK_SAMPLES, Controls, Model
from mtcrnn.synthesis.stepped import Steps

POLL_SECONDS = 0.1  # on Windows, Ctrl-C cannot interrupt a wait that has no timeout


@dataclass(frozen=True)
class TakeRequest:
    model: Model
    samples: int  # of each file
    controls: Controls
    setup: Setup
    temperature: float = 1.0
    loop: bool = False
    plot: bool = False
    sample_rate: int | None = None  # None: the model's
    channels: int | None = None  # None: the model's
    bits: int = 16
    triggers: Sequence[float] = ()  # seconds
    one_shot: bool = False  # each take is one event, as long as that lasts
    steps: Steps | None = None  # a control's value in each take

    @property
    def file_rate(self) -> int:
        return self.sample_rate or self.model.sample_rate

    def for_take(self, index: int) -> "TakeRequest":
        if self.steps is None:
            return self
        step = {self.steps.control.name: self.steps.values[index]}
        return replace(self, controls={**self.controls, **step}, steps=None)


class Interrupted(KeyboardInterrupt):
    """Ctrl-C, carrying the files that hold what had been made."""

    def __init__(self, paths: list[Path]) -> None:
        super().__init__()
        self.paths = paths


def write_takes(
    request: TakeRequest,
    seeds: Sequence[int],
    paths: Sequence[Path],
    stop: threading.Event | None = None,
) -> None:
    """A file for each seed, and with `plot` a PNG beside it.

    Ctrl-C, or `stop` from another thread, ends each where it stands.
    """
    interrupted, failed = stop or threading.Event(), threading.Event()
    bar = tqdm(
        total=len(seeds) * request.samples,
        bar_format="generating {percentage:3.0f}%|{bar}| {remaining} left",
        delay=1,
        leave=False,
        disable=None,
    )

    def watched(blocks: Iterator[np.ndarray]) -> Iterator[np.ndarray]:
        try:
            for block in blocks:
                if failed.is_set():
                    raise CancelledError
                bar.update(len(block) * block.shape[1])
                yield block
                if interrupted.is_set():
                    return
        except KeyboardInterrupt:
            interrupted.set()

    def write(group: slice) -> plot.Recorder | None:
        if interrupted.is_set() or failed.is_set():
            return None
        blocks, recorder = start(request.for_take(group.start), seeds[group])
        blocks = watched(blocks)
        if (first := next(blocks, None)) is None:
            return None
        loop_samples = request.samples if request.loop else None
        encoding = Encoding(request.bits, seeds[group][0], loop_samples, request.channels == 2)
        write_voices(itertools.chain([first], blocks), paths[group], request.file_rate, encoding)
        return recorder

    is_batch = request.setup.backend == "torch" and not (request.one_shot or request.steps)
    size = len(seeds) if is_batch else 1
    groups = [slice(first, first + size) for first in range(0, len(seeds), size)]
    written: list[Path] = []
    with bar, ThreadPoolExecutor(available_cores()) as pool:
        try:
            jobs = deque((paths[group], pool.submit(write, group)) for group in groups)
            while jobs:
                try:
                    takes, job = jobs[0]
                    if wait([job], POLL_SECONDS).done:
                        jobs.popleft()
                        if recorder := job.result():
                            written += takes
                            plot_takes(recorder, takes if request.plot else [])
                except KeyboardInterrupt:
                    interrupted.set()
        finally:
            failed.set()  # after a failure, the other threads give up their files
    if interrupted.is_set():
        raise Interrupted(written)


def plot_takes(recorder: plot.Recorder, paths: Sequence[Path]) -> None:
    for voice, path in enumerate(paths):
        with path.open("rb") as file, soundfile.SoundFile(file) as sound:
            audio = sound.read(plot.MOST_SECONDS * sound.samplerate, "float32")
            recorder.plot(path.with_suffix(".png"), voice, audio, sound.samplerate)


def start(request: TakeRequest, seeds: Sequence[int]) -> tuple[Iterator[np.ndarray], plot.Recorder]:
    """A loop is joined last, so that its join is made at the file's own rate and channels."""
    model, samples, rate = request.model, request.samples, request.file_rate
    chain = model.chain(seeds, request.controls, samples / rate, request.temperature, request.setup)
    lead = render.loop_lead(samples, rate) * model.sample_rate // rate
    model.schedule(
        chain,
        render.looped_times(request.triggers, samples, rate) if request.loop else request.triggers,
    )
    recorder = plot.Recorder(model, chain, lead * request.loop)
    read: render.Read = recorder.read if request.plot else chain.read
    shape = (len(seeds), *model.sample_shape)
    if request.one_shot:
        event = model.one_event(chain, read)
        read, samples = render.then_silence(event), -(-len(event) * rate // model.sample_rate)
    if request.channels == 1 < model.channels:
        read, shape = render.mixed_down(read), shape[:1]
    if rate != model.sample_rate:
        read = render.resampled(read, model.sample_rate, rate, shape)
        if not request.loop:  # the resampler reads on past the end, where a curve may have no value
            for curves in chain.curves:
                curves.update({name: render.held(c, samples / rate) for name, c in curves.items()})
    if not request.loop:
        return render.straight(read, samples), recorder
    for curves in chain.curves:
        curves.update({name: render.wrap_curve(c, samples, rate) for name, c in curves.items()})
    return render.looped(read, samples, rate), recorder


def write_voices(
    blocks: Iterator[np.ndarray],
    paths: Sequence[Path],
    sample_rate: int,
    encoding: Encoding = PLAIN,
) -> None:
    """Blocks are [samples, voices, ...]. Several voices wait on disk while each file is written."""
    if len(paths) == 1:
        write_audio(paths[0], (block[:, 0].T for block in blocks), sample_rate, encoding)
        return
    first, spool = next(blocks), scratch_path(paths[0])
    spool.parent.mkdir(parents=True, exist_ok=True)
    try:
        with spool.open("w+b") as file:
            file.writelines(block.tobytes() for block in itertools.chain([first], blocks))
            for voice, path in enumerate(paths):
                file.seek(0)
                chunks = iter(lambda: file.read(first[0].nbytes * BLOCK_SAMPLES), b"")
                kept = (np.frombuffer(c, first.dtype).reshape(-1, *first.shape[1:]) for c in chunks)
                seed = None if encoding.dither_seed is None else encoding.dither_seed + voice
                own = replace(encoding, dither_seed=seed)
                write_audio(path, (block[:, voice].T for block in kept), sample_rate, own)
    finally:
        spool.unlink(missing_ok=True)
