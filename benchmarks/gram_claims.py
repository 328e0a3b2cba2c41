"""The papers' claims on real recordings, as Markdown tables. A CLIP is PATH[@START_SECONDS].

python benchmarks/gram_claims.py rhythm CLOCK
python benchmarks/gram_claims.py diversity|size CLIP
python benchmarks/gram_claims.py style CONTENT STYLE [--weights FILE]
"""

import argparse
from pathlib import Path

import numpy as np
import torch
from gram_quality import RATE, excerpt, print_head, print_row

from mtcrnn.evaluation.antognini import autocorrelation_score
from mtcrnn.evaluation.events import event_rate, unevenness
from mtcrnn.evaluation.measures import copying, spectrum_error, texture_ratio
from mtcrnn.evaluation.spectra import at_level, mel_spectrogram
from mtcrnn.gram.clips import resampled
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture, transfer_style


def multiscale(clip, **changes):
    options = Options(**{"steps": 150, "filters": 128} | changes)
    return synthesise_texture([clip], RATE, method="multiscale", options=options).audio


def rhythm(clip):
    def report(name, audio):
        score = autocorrelation_score(clip, audio, RATE)
        print_row(name, event_rate(audio, RATE), unevenness(audio, RATE), score)

    print_head("Sound", "Ticks a second", "Unevenness", "Autocorrelation score")
    report("the clock", clip)
    report("multiscale, Gram alone", multiscale(clip, autocorrelation_weight=0, diversity_weight=0))
    report("multiscale, with autocorrelation", multiscale(clip, diversity_weight=0))
    report("default, 8 s long", synthesise_texture([clip], RATE, seconds=8).audio)


def sweep(clip, *settings):
    print_head("Setting", "Copying", "Texture ratio")
    for changes in settings:
        made = multiscale(clip, **changes)
        name = ", ".join(f"{key} {value}" for key, value in changes.items())
        print_row(name, copying(clip, made, RATE), texture_ratio(clip, made, RATE))


def diversity(clip):
    sweep(clip, *({"diversity_weight": weight, "steps": 120} for weight in (0, 10, 100)))


def size(clip):
    widths = [{"kernel_width": width} for width in (2, 8, 32)]
    sweep(clip, *widths, *({"filters": count} for count in (8, 32)), {"stack": True})


def onsets(audio):
    level = np.log(mel_spectrogram(at_level(audio), RATE, 512, 256, 24) + 1e-6)
    return np.diff(level, axis=0).clip(min=0).mean(axis=1)


def style(content, timbre, weights):
    def report(name, audio):
        gaps = (spectrum_error(source, audio, RATE) for source in (content, timbre))
        length = min(len(content), len(audio))
        kept = np.corrcoef(onsets(content[:length]), onsets(audio[:length]))[0, 1]
        print_row(name, kept, *gaps, copying(timbre, audio, RATE))

    print_head("Sound", "Onsets like content", "dB from content", "dB from style", "Copying style")
    report("the style", timbre)
    variants = {"default": Options(), "from noise": Options(start="noise")}
    for name, options in ({"trained": Options(weights=weights)} if weights else variants).items():
        result = transfer_style(content, [timbre], RATE, options=options)
        report(name, resampled(result.audio, result.sample_rate, RATE))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claim", choices=["rhythm", "diversity", "size", "style"])
    parser.add_argument("clips", nargs="+")
    parser.add_argument("--weights", type=Path)
    args = parser.parse_args()
    if len(args.clips) != (2 if args.claim == "style" else 1):
        parser.error("style takes two clips, and the others one")
    torch.set_num_threads(1)
    clips = [excerpt(word) for word in args.clips]
    if args.claim == "style":
        style(*clips, args.weights)
    else:
        {"rhythm": rhythm, "diversity": diversity, "size": size}[args.claim](*clips)


if __name__ == "__main__":
    main()
