"""Claims on real recordings, as Markdown tables. A CLIP is PATH[@START_SECONDS].

python benchmarks/gram_claims.py rhythm CLOCK
python benchmarks/gram_claims.py diversity|size CLIP
python benchmarks/gram_claims.py replay BIRDSONG
python benchmarks/gram_claims.py hum BACKGROUND
python benchmarks/gram_claims.py extend CLIP
"""

import argparse
from dataclasses import replace
from unittest.mock import patch

import numpy as np
import torch
from gram_quality import RATE, excerpt, print_head, print_row

from mtcrnn.evaluation.antognini import autocorrelation_score
from mtcrnn.evaluation.events import event_rate, unevenness
from mtcrnn.evaluation.measures import copying, texture_ratio
from mtcrnn.evaluation.replay import replay as replay_share
from mtcrnn.evaluation.spectra import at_level, mel_spectrogram
from mtcrnn.gram.clips import rms
from mtcrnn.gram.losses.rhythm import Rhythm
from mtcrnn.gram.options import Options
from mtcrnn.gram.presets import BANDS, TEXTURES
from mtcrnn.gram.synthesis import synthesise_texture


def make(clip, method="bands", preset="default", seconds=None, **changes):
    settings = {"method": method, "preset": preset, "seconds": seconds}
    return synthesise_texture([clip], RATE, **settings, options=Options(**changes)).audio


def rhythm(word):
    def report(name, audio):
        score = autocorrelation_score(clip, audio, RATE)
        print_row(name, event_rate(audio, RATE), unevenness(audio, RATE), score)

    def paper(**changes):
        return make(clip, "multiscale", "paper", **{"steps": 300, "filters": 128} | changes)

    clip = excerpt(word)
    print_head("Sound", "Ticks a second", "Unevenness", "Autocorrelation score")
    report("the clock", clip)
    report("paper, start", paper(steps=1))
    report("paper, Gram alone", paper(autocorrelation_weight=0, diversity_weight=0))
    report("paper, with autocorrelation", paper(diversity_weight=0))
    report("bands, start", make(clip, steps=1))
    report("bands", make(clip, steps=150))


def sweep(word, *settings):
    clip = excerpt(word)
    print_head("Setting", "Copying", "Texture ratio")
    for changes in settings:
        made = make(clip, "multiscale", **{"steps": 100, "filters": 128} | changes)
        name = ", ".join(f"{key} {value}" for key, value in changes.items())
        print_row(name, copying(clip, made, RATE), texture_ratio(clip, made, RATE))


def diversity(word):
    sweep(word, *({"diversity_weight": weight} for weight in (0, 10, 100)))


def size(word):
    widths = [{"kernel_width": width} for width in (2, 8, 32)]
    filters = [{"filters": count} for count in (8, 32)]
    sweep(word, {"steps": 1}, *widths, *filters, {"stack": True})


def sparse_calls(song, seed):
    """5 s of near silence, with a piece of `song` now and then."""
    rng = np.random.default_rng(seed)
    clip = rng.normal(0, 0.01, 5 * RATE)
    for start in (RATE * (np.cumsum(rng.uniform(0.35, 0.9, 12)) - 0.3)).astype(int):
        length = round(rng.uniform(0.12, 0.3) * RATE)
        call = song[rng.integers(len(song) - length) :][:length]
        if start + length < len(clip):
            clip[start : start + length] += np.hanning(length) * call / rms(call)
    return (rms(song) * clip).astype(np.float32)


def replay(word):
    """With every lag, the autocorrelation loss holds the gaps between calls."""
    gram, rhythm, *rest = BANDS.losses
    every_lag = replace(BANDS, losses=(gram, Rhythm(rhythm.weight, beatless_seconds=2), *rest))
    print_head("Clip", "Lags", "Replay", "Copying", "Texture ratio")
    for seed in range(2):
        clip = sparse_calls(excerpt(word, 55), seed)
        for name, method in {"default": BANDS, "to 2 s": every_lag}.items():
            with patch.dict(TEXTURES["bands"], default=method):
                made = make(clip)
            scores = (
                measure(clip, made, RATE) for measure in (replay_share, copying, texture_ratio)
            )
            print_row(str(seed), name, *scores)


def hum(word, hz=50.02):
    """Twelve harmonics that wander as the mains does, 10 dB over a recording."""

    def report(name, audio):
        power = np.abs(np.fft.rfft(audio * np.hanning(len(audio)))) ** 2
        offsets = (np.fft.rfftfreq(len(audio), 1 / RATE) + hz / 2) % hz - hz / 2
        print_row(name, power[np.abs(offsets) <= 1].sum() / power.sum())

    background = excerpt(word)
    turns = np.cumsum(hz + 0.02 * np.sin(np.arange(len(background)) / RATE)) / RATE
    tone = sum(np.sin(2 * np.pi * n * turns) / n for n in range(1, 13))
    clip = background + tone * 10**0.5 * rms(background) / rms(tone)
    print_head("Sound", "Share of power within 1 Hz of a harmonic")
    report("the clip", clip)
    report("bands", make(clip))
    with patch("mtcrnn.gram.representations.bands.split_tones", lambda clip, rate: ([], clip)):
        report("bands, with tones left in", make(clip, steps=150))


def extend(word):
    """The step in band levels over the joint, and the share of all places with a smaller one."""

    def report(name, audio):
        levels = 10 * np.log10(mel_spectrogram(at_level(audio), RATE, 512, 160, 24) + 1e-9)
        means = np.lib.stride_tricks.sliding_window_view(levels, 10, axis=0).mean(2)
        steps = np.abs(means[12:] - means[:-12]).mean(1)  # 0.1 s after, against 0.1 s before
        joint = steps[len(clip) // 160 - 12]
        print_row(name, joint, np.median(steps), np.mean(steps < joint))

    clip = excerpt(word)
    print_head("After the clip", "Step at the joint, dB", "Median step, dB", "Rank")
    report("the recording itself", excerpt(word, 6))
    report("a texture", np.concatenate([clip, make(clip, seconds=2, steps=100)]))
    report("--extend", make(clip, seconds=2, steps=100, extend=True))


def main():
    claims = {each.__name__: each for each in (rhythm, diversity, size, replay, hum, extend)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claim", choices=list(claims))
    parser.add_argument("clip")
    args = parser.parse_args()
    torch.set_num_threads(1)
    claims[args.claim](args.clip)


if __name__ == "__main__":
    main()
