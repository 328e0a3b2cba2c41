"""Loading a dataset, and saying what it holds."""

from pathlib import Path

from mtcrnn.datasets.corpus import Corpus, DatasetConfig
from mtcrnn.datasets.kinds import LOADERS
from mtcrnn.datasets.recordings import printable
from mtcrnn.errors import UserError, unknown

MIN_SAMPLE_RATE, MAX_SAMPLE_RATE = 4000, 48000


def load_corpus(config: DatasetConfig, cache_dir: Path, min_seconds: float = 1.0) -> Corpus:
    """Read, check and label the sound. No clip is shorter than `min_seconds`."""
    if config.kind not in LOADERS:
        raise unknown("dataset", config.kind, LOADERS)
    if not MIN_SAMPLE_RATE <= config.sample_rate <= MAX_SAMPLE_RATE:
        raise UserError(
            f"dataset.sample_rate is {config.sample_rate}. "
            f"Give {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
        )
    return LOADERS[config.kind](config, cache_dir, min_seconds)


def describe_corpus(corpus: Corpus) -> str:
    files = len({clip.source for clip in corpus.clips if clip.source})
    amount = counted(len(corpus.clips), "clip")
    if files:
        amount = counted(files, "file") + (f" in {amount}" if files != len(corpus.clips) else "")
    length = f"{corpus.seconds / 60:.1f} minutes ({corpus.seconds:.0f} s)"
    lines = [f"{corpus.name}: {amount}, {length} at {corpus.sample_rate} Hz"]
    lines.append("controls:" if corpus.controls else "controls: none")
    lines += [f"  {control.name}: {control.describe()}" for control in corpus.controls]
    if corpus.left_out:
        lines.append(f"left out, {counted(len(corpus.left_out), 'file')}:")
        lines += [f"  {name}: {reason}" for name, reason in corpus.left_out.items()]
    return "\n".join(map(printable, lines))


def counted(count: int, noun: str) -> str:
    return f"{count} {noun}{'' if count == 1 else 's'}"
