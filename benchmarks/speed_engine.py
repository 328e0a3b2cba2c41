"""The C engine beside Python, and against a host's deadline. Run it on a quiet machine.

python benchmarks/speed_engine.py [MODEL ...]
"""

import argparse
import os
import subprocess
import tempfile
import time
import timeit
from pathlib import Path
from typing import NamedTuple

os.environ.update(OMP_NUM_THREADS="1", OPENBLAS_NUM_THREADS="1")  # one core for both sides

import numpy as np
from common import print_table, processor
from speed_generation import UNITS_300, untrained

import mtcrnn
from mtcrnn.export.c import ENGINE
from mtcrnn.synthesis.engine.model_file import MODEL_FILE, model_bytes

FRAMES, HOST_RATE = 128, 48000
DEADLINE_SECONDS = FRAMES / HOST_RATE
GAME_VOICES = 32
REPEATS = 3
BACKENDS = "compiled", "engine"


class Timing(NamedTuple):
    voice_bytes: float
    model_bytes: float
    warm_up_seconds: float
    blocks: np.ndarray  # [repeats, blocks], in seconds of processor time
    wall: np.ndarray  # the same by the clock, with whatever else the system did meanwhile

    @property
    def own(self) -> np.ndarray:
        """Each block's quickest time. Repeats do the same work, so this is the engine's own."""
        return self.blocks.min(axis=0)


class Engine:
    """Built as a user builds it, with `cc -O2`."""

    def __init__(self, scratch: Path) -> None:
        self.program, self.file = scratch / "speed", scratch / MODEL_FILE
        sources = [*ENGINE.glob("*.c"), Path(__file__).with_suffix(".c")]
        command = [os.environ.get("CC", "cc"), "-O2", f"-I{ENGINE}", *sources, "-lm"]
        subprocess.run([*command, "-o", self.program], check=True)

    def time(
        self,
        model: mtcrnn.Model,
        rate: int,
        seconds: float,
        voices: int = 1,
        trigger_blocks: int = 0,
        controls: dict[str, float] | None = None,
    ) -> Timing:
        self.file.write_bytes(model_bytes(model))
        numbers = rate, voices, int(seconds * rate / FRAMES), trigger_blocks
        settings = (word for pair in (controls or {}).items() for word in pair)
        command = [self.program, self.file, *map(str, (*numbers, *settings))]
        runs = np.array([subprocess.check_output(command).split() for _ in range(REPEATS)], float)
        return Timing(*runs[:, :3].min(axis=0), *np.hsplit(runs[:, 3:], 2))


def python_seconds(model: mtcrnn.Model, backend: str, samples: int) -> float:
    stream = model.stream(backend=backend)
    runs = timeit.repeat(
        lambda: stream.read(samples), timer=time.process_time, repeat=1 + REPEATS, number=1
    )
    return min(runs[1:])


def speed(engine: Engine, model: mtcrnn.Model, seconds: float) -> list[str]:
    """At the model's own rate, in times real time. A field model should reach half of C's."""
    blocks = engine.time(model, model.sample_rate, seconds).blocks
    samples, native = blocks.shape[1] * FRAMES, blocks.sum(axis=1).min()
    played, row = samples / model.sample_rate, [model.name]
    for taken in (python_seconds(model, backend, samples) for backend in BACKENDS):
        row += [f"{played / taken:.3g}", f"{native / taken:.2f}"]
    return [*row, f"{played / native:.3g}"]


def share(seconds: float) -> str:
    return f"{1000 * seconds:.3f} ms ({seconds / DEADLINE_SECONDS:.0%})"


def deadline(engine: Engine, model: mtcrnn.Model) -> list[str]:
    timing = engine.time(model, HOST_RATE, 20)
    times = map(share, (timing.own.mean(), timing.own.max(), timing.wall.max()))
    sizes = (f"{size / 1000:,.0f} kB" for size in (timing.voice_bytes, timing.model_bytes))
    return [model.name, *times, f"{1000 * timing.warm_up_seconds:.1f} ms", *sizes]


def crowd(engine: Engine) -> None:
    """The most voices whose slowest block is in time, though all of them start together."""
    pop = mtcrnn.load("pop")
    game = engine.time(pop, HOST_RATE, 2, GAME_VOICES).own
    for voices in range(min(256, int(GAME_VOICES * DEADLINE_SECONDS / game.mean()) + 1), 0, -1):
        if (most := engine.time(pop, HOST_RATE, 1, voices).own).max() <= DEADLINE_SECONDS:
            break
    rows = [(f"{GAME_VOICES}", game), (f"{voices}, the most that fit", most)]
    print_table(
        ["Voices of pop on one core", "Mean block", "Slowest block"],
        ([name, share(blocks.mean()), share(blocks.max())] for name, blocks in rows),
    )


if __name__ == "__main__":
    shipped = sorted(path.parent for path in ENGINE.parent.glob("pretrained/*/tier1.safetensors"))
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", help="to time beside the shipped ones")
    models = [mtcrnn.load(name) for name in (*shipped, *parser.parse_args().models)]
    cases = [(model, 10.0) for model in models]
    cases.append((untrained("3 x 300, 8-bit", "model=paper", *UNITS_300), 1.0))
    cases.append((untrained("3 x 800, 8-bit", "model=paper"), 0.1))
    print(f"{processor()}, {os.cpu_count()} cores")
    with tempfile.TemporaryDirectory() as scratch:
        engine = Engine(Path(scratch))
        header = [text for name in BACKENDS for text in (f"Python, {name}", "Share of C's")]
        print_table(["Model", *header, "C"], (speed(engine, *case) for case in cases))
        print(f"\n{FRAMES} stereo frames at {HOST_RATE} Hz are due in {share(DEADLINE_SECONDS)}.")
        header = ["Model", "Mean block", "Slowest block", "With interruptions", "Warm-up"]
        header += ["A voice", "The model"]
        print_table(header, (deadline(engine, model) for model in models))
        crowd(engine)
