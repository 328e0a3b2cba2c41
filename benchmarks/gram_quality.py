"""Quality of Gram methods on a stretch of each clip, as Markdown. Times are CPU, on one thread.

python benchmarks/gram_quality.py --yamnet yamnet.tflite CLIP[@START_SECONDS]... [--method M...]
Beside a method's name, M may be `noise`: the clip with its phases scrambled. `--steps 1` gives the
sound that a method starts from.
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch

from mtcrnn.audio.read import read_audio
from mtcrnn.audio.write import write_audio
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
from mtcrnn.evaluation.spectra import phase_scrambled
from mtcrnn.evaluation.yamnet import Yamnet
from mtcrnn.gram.clips import resampled
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture

RATE = 16000
COLUMNS = ("Clip", "Label match", "Texture ratio", "Copying", "Spectrum error, dB", "CPU s")


def excerpt(word, seconds=4):
    """The sound that PATH or PATH@START names."""
    path, _, start = (word, "", "0") if Path(word).exists() else word.rpartition("@")
    first = round(float(start) * RATE)
    return read_audio(Path(path or word), RATE)[0][first : first + round(seconds * RATE)]


def print_row(*cells):
    texts = (cell if isinstance(cell, str) else f"{cell:.2f}" for cell in cells)
    print("|", " | ".join(text.replace("|", "\\|") for text in texts), "|", flush=True)


def print_head(*columns):
    print_row(*columns)
    print("|" + "---|" * len(columns))


def make(real, method, args):
    if method == "noise":
        return phase_scrambled(real)
    settings = {"method": method, "preset": args.preset, "seed": args.seed}
    options = Options(steps=args.steps, autocorrelation_weight=args.autocorrelation_weight)
    result = synthesise_texture([real], RATE, **settings, options=options)
    if args.losses:
        lowest = np.minimum.accumulate([sum(terms.values()) for terms in result.losses])
        steps = np.linspace(1, len(lowest), 11).astype(int)
        print("Loss by step:", ", ".join(f"{step}: {lowest[step - 1]:.4g}" for step in steps))
    return resampled(result.audio, result.sample_rate, RATE)


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--yamnet", type=Path, required=True)
    parser.add_argument("--method", nargs="+", default=["bands"])
    parser.add_argument("--preset", default="default")
    parser.add_argument("--seconds", type=float, default=4)
    parser.add_argument("--steps", type=int)
    parser.add_argument("--autocorrelation-weight", type=float)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--losses", action="store_true", help="show how the loss fell")
    parser.add_argument("--keep", type=Path, help="a folder for the results, beside the clips")
    args = parser.parse_args()
    torch.set_num_threads(1)
    measures = (Yamnet(args.yamnet).label_match, texture_ratio, copying, spectrum_error)
    for method in args.method:
        print(f"\n{method}\n")
        print_head(*COLUMNS)
        rows = []
        for word in args.clips:
            real, start = excerpt(word, args.seconds), time.process_time()
            made = make(real, method, args)
            seconds = time.process_time() - start
            rows.append([*(measure(real, made, RATE) for measure in measures), seconds])
            print_row(Path(word).name, *rows[-1])
            if args.keep:
                path = args.keep / f"{Path(word).stem}-{method}.wav"
                write_audio(path, np.stack([made, real]), RATE)
        print_row("Mean", *np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
