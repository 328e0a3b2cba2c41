"""Quality of a Gram method on 4 s of each clip, as a Markdown table. Times are CPU, one thread.

python benchmarks/gram_quality.py --yamnet yamnet.tflite CLIP[@START_SECONDS]... [--method M]
"""

import argparse
import time
from pathlib import Path

import numpy as np
import torch

from mtcrnn.audio.read import read_audio
from mtcrnn.audio.write import write_audio
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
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


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--yamnet", type=Path, required=True)
    parser.add_argument("--method")
    parser.add_argument("--preset", default="default")
    parser.add_argument("--steps", type=int)
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    args = parser.parse_args()
    torch.set_num_threads(1)
    measures = (Yamnet(args.yamnet).label_match, texture_ratio, copying, spectrum_error)
    settings = {"method": args.method, "preset": args.preset, "seed": args.seed}
    print_head(*COLUMNS)
    rows = []
    for word in args.clips:
        real, start = excerpt(word), time.process_time()
        result = synthesise_texture([real], RATE, **settings, options=Options(steps=args.steps))
        seconds = time.process_time() - start
        made = resampled(result.audio, result.sample_rate, RATE)
        rows.append([*(measure(real, made, RATE) for measure in measures), seconds])
        print_row(Path(word).name, *rows[-1])
        if args.keep:
            write_audio(args.keep / f"{Path(word).stem}.wav", np.stack([real, made]), RATE)
    print_row("Mean", *np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
