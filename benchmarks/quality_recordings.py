"""Train on recordings with the default settings, and measure the model against them.

python benchmarks/quality_recordings.py --yamnet FILE --out DIR dataset=folder dataset.path=PATH
It takes any settings of `mtcrnn train`. A model that is finished in DIR is not trained again.
"""

import argparse
from pathlib import Path

import numpy as np
from common import QUALITY, SEEDS, best_seconds, imitate, print_table, quality, recordings, trained

import mtcrnn
from mtcrnn.audio.descriptors import brightness_octaves, loudness_db
from mtcrnn.audio.tempo import beats_per_minute
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.evaluation.compare import sampled_copying
from mtcrnn.evaluation.measures import spectrum_error, texture_ratio
from mtcrnn.evaluation.resonances import main_resonance, resonance_rise
from mtcrnn.evaluation.spectra import power_spectrogram
from mtcrnn.evaluation.yamnet import Yamnet

SECONDS = 40
MURMUR_ABOVE_HZ = 150


def following(model: mtcrnn.Model, corpus: Corpus) -> None:
    """Each derived control under a sine of 8 s, with the other at rest."""

    def correlation(name: str, seed: int) -> float:
        def curve(seconds: np.ndarray) -> np.ndarray:
            return 0.5 - 0.5 * np.cos(2 * np.pi * seconds / 8)

        times, found = measures[name](
            model.generate(SECONDS, {name: curve}, seed), model.sample_rate
        )
        return float(np.corrcoef(curve(times), found)[0, 1])

    measures = {"loudness": loudness_db, "brightness": brightness_octaves}
    names = [control.name for control in model.controls if control.name in measures]
    row = [f"{np.mean([correlation(name, seed) for seed in SEEDS]):.2f}" for name in names]
    print_table([f"{name} follows" for name in names], [row])


def pouring(model: mtcrnn.Model, corpus: Corpus) -> None:
    """Each pour against its own container's, for one seed."""

    def made(clip: Clip, fill: float | str) -> np.ndarray:
        return model.generate(clip.samples / rate, clip.curves | {"fill": fill})

    rate, rows = model.sample_rate, []
    for clip in corpus.clips:
        real, filling = np.array(clip.audio()), made(clip, "ramp:0:1")
        pitches = [resonance_rise(a, rate) for a in (real, filling, made(clip, "ramp:1:0")[::-1])]
        pitches.append(tuple(main_resonance(made(clip, fill), rate) for fill in (0.25, 0.9)))
        error = f"{spectrum_error(real, filling, rate):.1f}"
        rows.append([clip.name, error, *("{:.0f} to {:.0f}".format(*pair) for pair in pitches)])
    print("\nThe main resonance in Hz, at a quarter and at nine tenths full:")
    print_table(["Pour", "Spectrum error, dB", "Real", "Filling", "Emptying", "Held there"], rows)


def murmur_signs(clips: list[np.ndarray], rate: int) -> list[str]:
    """A murmur fills the gaps between beats, with sound higher than they are."""
    rows = []
    for clip in clips:
        power = power_spectrogram(clip, rate // 16, rate // 64)
        level, high = power.sum(axis=1), power[:, MURMUR_ABOVE_HZ // 16 :].sum(axis=1)
        rows.append([np.median(level) / np.percentile(level, 95), np.median(high / level)])
    return [f"{value:.1f}" for value in np.mean(10 * np.log10(rows), axis=0)]


def beating(model: mtcrnn.Model, corpus: Corpus) -> None:
    rate, asked, rows = model.sample_rate, [70, 85, 100, 115, 130], []
    classes = next(control for control in model.controls if control.classes)
    for index, name in enumerate(classes.classes):
        made = [
            [model.generate(SECONDS, {"class": name, "rate": r}, s) for s in SEEDS] for r in asked
        ]
        rates = [f"{np.mean([beats_per_minute(c, rate) for c in clips]):.0f}" for clips in made]
        real = [
            np.array(c.audio()) for c in corpus.clips if c.curves["class"](np.zeros(1))[0] == index
        ]
        signs = zip(
            murmur_signs([c for clips in made for c in clips], rate),
            murmur_signs(real, rate),
            strict=True,
        )
        rows.append([name, *rates, *(f"{ours} ({theirs})" for ours, theirs in signs)])
    signs = ["Gaps against beats, dB (real)", f"Power above {MURMUR_ABOVE_HZ} Hz, dB (real)"]
    print_table(["Class", *map(str, asked), *signs], rows)


CHECKS = {"folder": following, "fill": pouring, "heartbeat": beating}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("settings", nargs="+")
    parser.add_argument("--yamnet", type=Yamnet, required=True, help="a .tflite file")
    parser.add_argument("--out", type=Path, required=True, help="the model folder")
    args = parser.parse_args()
    model = mtcrnn.load(trained(args.out, *args.settings))
    corpus, real = recordings(*args.settings)
    rate, takes = model.sample_rate, [imitate(model, corpus, seed) for seed in SEEDS]
    copying = np.mean([sampled_copying(real, take[: 30 * rate], rate) for take in takes])
    halves = texture_ratio(*np.array_split(real, 2), rate)
    minutes = sum(tier.training["seconds"] for tier in model.tiers) / 60
    speed = 5 / best_seconds(lambda: model.generate(5), 2)
    extra = [f"{copying:.2f}", f"{halves:.2f}", f"{minutes:.1f}", f"{speed:.0f}"]
    rows = [["its own", *quality(real, takes, rate, args.yamnet), *extra]]
    if model.dataset == "folder":
        resting = [model.generate(SECONDS, seed=seed) for seed in SEEDS]
        rows.append(["at rest", *quality(real, resting, rate, args.yamnet), *[""] * len(extra)])
    more = ["Copying", "Texture ratio of halves", "Minutes trained", "x real time"]
    print_table([f"{corpus.name}: controls", *QUALITY, *more], rows)
    CHECKS[model.dataset](model, corpus)
