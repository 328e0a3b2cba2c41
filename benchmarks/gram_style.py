"""What style transfer takes from each sound, beside its own start. Means over the pairs.

python benchmarks/gram_style.py --yamnet FILE --pair CONTENT STYLE... [--weights FILE]
Each is PATH[@START_SECONDS], of which 4 s are used.
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from gram_quality import RATE, excerpt, print_head, print_row

from mtcrnn.audio.write import write_audio
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
from mtcrnn.evaluation.spectra import at_level, mel_spectrogram
from mtcrnn.evaluation.yamnet import Yamnet
from mtcrnn.gram.clips import resampled
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import transfer_style


def log_mel(audio, window):
    return np.log(mel_spectrogram(at_level(audio), RATE, window, window // 2, 24) + 1e-6)


def onsets(audio):
    return np.diff(log_mel(audio, 512), axis=0).clip(min=0).mean(axis=1)


def loudness(audio):
    return log_mel(audio, 2048).mean(axis=1)


def scores(content, style, options, yamnet, path):
    result = transfer_style(content, [style], RATE, options=options)
    made = resampled(result.audio, result.sample_rate, RATE)[: len(content)]
    if path:
        write_audio(path, made, RATE)
    kept = (np.corrcoef(curve(content), curve(made))[0, 1] for curve in (loudness, onsets))
    measures = yamnet.label_match, texture_ratio, spectrum_error, copying
    return [*kept, *(measure(style, made, RATE) for measure in measures)]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pair", nargs=2, action="append", required=True)
    parser.add_argument("--yamnet", type=Yamnet, required=True)
    parser.add_argument("--weights", type=Path, help="measure only this trained network")
    parser.add_argument("--keep", type=Path, help="a folder for the results")
    args = parser.parse_args()
    torch.set_num_threads(1)
    pairs = [[excerpt(word) for word in pair] for pair in args.pair]
    variants = {
        "start": Options(steps=1),
        "no Gram loss": Options(gram_weight=0),
        "default": Options(),
    }
    print_head("Sound", "Loudness", "Onsets", "Label match", "Texture ratio", "Spectrum", "Copying")
    for name, options in (
        {"trained": Options(weights=args.weights)} if args.weights else variants
    ).items():
        paths = (args.keep and args.keep / f"{name}-{n}.wav" for n in range(len(pairs)))
        rows = [
            scores(*pair, options, args.yamnet, path)
            for pair, path in zip(pairs, paths, strict=True)
        ]
        print_row(name, *np.mean(rows, axis=0))


if __name__ == "__main__":
    main()
