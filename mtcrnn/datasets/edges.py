"""A corpus without the fades at the ends of its clips."""

from dataclasses import replace
from pathlib import Path

from mtcrnn.audio.fades import between_fades
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.datasets.excerpts import excerpt
from mtcrnn.datasets.recordings import printable


def trimmed(clip: Clip, rate: int, cache_dir: Path) -> Clip:
    if clip.ends:  # one-shots, which begin and end in silence
        return clip
    kept = between_fades(clip.audio(), rate, printable(clip.name))
    is_whole = kept == slice(0, clip.samples)
    return clip if is_whole else excerpt(clip, kept.start, kept.stop, rate, cache_dir)


def with_trimmed_edges(corpus: Corpus, cache_dir: Path) -> Corpus:
    return replace(corpus, clips=[trimmed(c, corpus.sample_rate, cache_dir) for c in corpus.clips])
