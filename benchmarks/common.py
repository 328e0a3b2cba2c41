"""What the benchmarks share."""

import contextlib
import platform
import sys
import time
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.datasets.load import load_corpus
from mtcrnn.evaluation.fullband import as_channels
from mtcrnn.evaluation.measures import spectral_flatness, spectrum_error, texture_ratio
from mtcrnn.evaluation.spectra import resample
from mtcrnn.evaluation.yamnet import Yamnet, label_match
from mtcrnn.training.settings.compose import compose_config

SEEDS, MONO_RATE = (0, 1, 2), 16000
QUALITY = ["Spectrum error, dB", "Label match", "Texture ratio", "Flatness (real)"]


def best_seconds(work: Callable[[], object], repeats: int = 5) -> float:
    """The quickest of several runs, after one that is not timed."""
    work()
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def print_table(header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is measured."""
    print(f"\n| {' | '.join(header)} |\n|{'---|' * len(header)}")
    for row in rows:
        print(f"| {' | '.join(str(cell).replace('|', '&#124;') for cell in row)} |", flush=True)


def with_audio_tier(model: mtcrnn.Model, **changes: object) -> mtcrnn.Model:
    """A copy whose tier 1 has another `spec` or other `weights`."""
    lowest, *upper = model.links
    return mtcrnn.Model(model.name, [replace(lowest, tier=replace(lowest.tier, **changes)), *upper])


def processor() -> str:
    from llvmlite import binding

    return f"{platform.machine()} {binding.get_host_cpu_name()}"


def trained(folder: Path, *settings: str) -> Path:
    """Train into `folder`. Tiers that are finished there already are skipped."""
    with contextlib.redirect_stdout(sys.stderr):
        if main(["train", *settings, f"out={folder}"]):
            raise SystemExit(1)
    return folder


def as_mono(audio: np.ndarray, rate: int) -> np.ndarray:
    """The channels' mean at `MONO_RATE`, for the measures that are not full-band."""
    return resample(as_channels(audio).mean(axis=1), rate, MONO_RATE)


def quality(real: np.ndarray, takes: Sequence[np.ndarray], rate: int, yamnet: Yamnet) -> list[str]:
    """The `QUALITY` columns: each take is measured on its own, and the figures are averaged."""
    heard = yamnet.scores(real, rate)
    rows = [
        [
            spectrum_error(real, take, rate),
            label_match(heard, yamnet.scores(take, rate)),
            texture_ratio(real, take, rate),
            spectral_flatness(take),
        ]
        for take in takes
    ]
    *scores, flatness = np.mean(rows, axis=0)
    return [
        *(f"{score:.2f}" for score in scores),
        f"{flatness:.3g} ({spectral_flatness(real):.3g})",
    ]


def recordings(*settings: str) -> tuple[Corpus, np.ndarray]:
    """A dataset as training sees it, and its clips end to end."""
    config = compose_config(settings)
    corpus = load_corpus(config.dataset, config.cache_dir)
    return corpus, np.concatenate([clip.audio() for clip in corpus.clips])


def imitate(model: mtcrnn.Model, corpus: Corpus, seed: int, like: bool = False) -> np.ndarray:
    """A take under each clip's own controls or, with `like`, its features. At least 30 s."""
    clips = corpus.clips * int(np.ceil(30 / corpus.seconds))
    takes = [
        model.generate(
            clip.samples / corpus.sample_rate,
            clip.curves,
            seed * len(clips) + index,
            like=clip.audio() if like else None,
        )
        for index, clip in enumerate(clips)
    ]
    return np.concatenate(takes)
