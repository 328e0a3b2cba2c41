"""MTCRNN, each Gram method and phase-scrambled noise on the same recordings.

python benchmarks/compare_methods.py --yamnet FILE --out DIR RECORDING...
MTCRNN learns each whole recording into --out/NAME, unless that is done. The others get 4 s from its
middle. Every method makes those 4 s anew; copying is measured against all that it was given.
"""

import argparse
import time
from collections.abc import Callable
from pathlib import Path

import numpy as np
from common import print_table, recordings, trained

import mtcrnn
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
from mtcrnn.evaluation.spectra import phase_scrambled
from mtcrnn.evaluation.yamnet import Yamnet
from mtcrnn.gram.presets import TEXTURES
from mtcrnn.gram.synthesis import synthesise_texture

SECONDS, RATE = 4, 16000


def timed(make: Callable[[], np.ndarray]) -> tuple[np.ndarray, float]:
    start = time.process_time()
    return make(), time.process_time() - start


def measure(path: Path, out: Path, yamnet: Yamnet) -> dict[str, list[float]]:
    settings = ["dataset=folder", f"dataset.path={path}"]
    model = mtcrnn.load(trained(out / path.stem, *settings))
    corpus, real = recordings(*settings)
    middle = corpus.clips[len(corpus.clips) // 2]
    start = max(0, middle.samples - SECONDS * RATE) // 2
    clip = np.array(middle.audio()[start : start + SECONDS * RATE])

    def row(source: np.ndarray, audio: np.ndarray, first: float, further: float) -> list[float]:
        judges = spectrum_error, yamnet.label_match, texture_ratio
        return [
            *(judge(clip, audio, RATE) for judge in judges),
            copying(source, audio, RATE),
            first,
            further,
        ]

    curves = {name: lambda t, c=curve: c(t + start / RATE) for name, curve in middle.curves.items()}
    model.generate(0.1)
    audio, seconds = timed(lambda: model.generate(SECONDS, curves))
    training = sum(tier.training["seconds"] for tier in model.tiers)
    rows = {"MTCRNN": row(real, audio, training, seconds / SECONDS)}
    for method in TEXTURES:
        audio, seconds = timed(
            lambda m=method: np.ravel(synthesise_texture([clip], RATE, method=m).audio)
        )
        rows[f"Gram, `{method}`"] = row(clip, audio, seconds, seconds / SECONDS)
    audio, seconds = timed(lambda: phase_scrambled(clip))
    return rows | {"Phase-scrambled noise": row(clip, audio, seconds, seconds / SECONDS)}


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--yamnet", type=Yamnet, required=True, help="a .tflite file")
    parser.add_argument("--out", type=Path, required=True, help="where the models go")
    args = parser.parse_args()
    results = [measure(path, args.out, args.yamnet) for path in args.recordings]
    header = ["Method", "Spectrum error, dB", "Label match", "Texture ratio", "Copying"]
    means = {name: np.mean([result[name] for result in results], axis=0) for name in results[0]}
    print_table(
        [*header, "Seconds to first sound", "For each further second"],
        ([name, *(f"{value:.2f}" for value in values)] for name, values in means.items()),
    )
