"""What a label's pitch or rate, a high density and a trigger cost. Run it on a quiet machine.

python benchmarks/speed_controls.py [FOLDER ...]
Each labelled folder is trained twice, with an empty cache: as it is, and with
dataset.effects=false. Density and triggers are timed on the shipped models that have events.
"""

import argparse
import tempfile
from pathlib import Path

from common import print_table, processor
from speed_engine import HOST_RATE, Engine, share
from speed_field import train

import mtcrnn
from mtcrnn.model.folder import SHIPPED

SECONDS, TRIGGER_BLOCKS = 10, 188  # two triggers a second
ROUNDS = 7


def speed(engine: Engine, model: mtcrnn.Model, controls: dict[str, float]) -> float:
    """In times real time."""
    return SECONDS / engine.time(model, model.sample_rate, SECONDS, controls=controls).own.sum()


def speeds(engine: Engine, *cases: tuple[mtcrnn.Model, dict[str, float]]) -> list[float]:
    """The best of each, taken in turns, since a shared host is slow for seconds at a time."""
    rounds = [[speed(engine, *case) for case in cases] for _ in range(ROUNDS)]
    return [max(each) for each in zip(*rounds, strict=True)]


def effect_cost(engine: Engine, recordings: Path) -> list[str]:
    seconds, cases = [], []
    for setting in "dataset.effects=true", "dataset.effects=false":
        with tempfile.TemporaryDirectory() as folder:
            seconds.append(train(recordings, Path(folder), SHIPPED.parents[1], setting, "out=m")[0])
            model = mtcrnn.load(Path(folder, "m"))
            cases.append((model, {c.name: c.rest for c in model.controls if not c.classes}))
    pairs = seconds, speeds(engine, *cases)
    return [recordings.name, *(text for a, b in pairs for text in (f"{a:.0f}", f"{a / b:.2f}"))]


def event_cost(engine: Engine, model: mtcrnn.Model) -> list[str]:
    usual, dense = speeds(engine, (model, {"density": 1}), (model, {"density": 4}))
    blocks = engine.time(model, HOST_RATE, SECONDS, trigger_blocks=TRIGGER_BLOCKS).own
    return [model.name, f"{usual:.0f}", f"{dense / usual:.2f}", share(blocks.max())]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folders", nargs="*", type=Path)
    folders = parser.parse_args().folders
    models = [mtcrnn.load(path) for path in sorted(SHIPPED.iterdir()) if path.is_dir()]
    print(processor())
    with tempfile.TemporaryDirectory() as scratch:
        engine = Engine(Path(scratch))
        header = ["Model", "x real time", "Share of that at density 4", "Slowest block, triggered"]
        print_table(header, (event_cost(engine, model) for model in models if model.has_events))
        header = ["Folder", "Training, s", "Over no effect", "x real time", "Share of no effect's"]
        print_table(header, (effect_cost(engine, folder) for folder in folders))
