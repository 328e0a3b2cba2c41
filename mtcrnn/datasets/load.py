"""Loading a dataset, and saying what it holds."""

from pathlib import Path

from mtcrnn.controls.effect import describe_effects
from mtcrnn.datasets.corpus import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Corpus, DatasetConfig
from mtcrnn.datasets.edges import with_trimmed_edges
from mtcrnn.datasets.effects.find import with_pitch, with_rate
from mtcrnn.datasets.excerpts import excerpted
from mtcrnn.datasets.kinds import LOADERS
from mtcrnn.datasets.recordings import counted, printable
from mtcrnn.errors import UserError, unknown


def load_corpus(config: DatasetConfig, cache_dir: Path, min_seconds: float = 1.0) -> Corpus:
    """Read, check and label the sound. No clip is shorter than `min_seconds`."""
    if config.kind not in LOADERS:
        raise unknown("dataset", config.kind, LOADERS)
    if (
        config.sample_rate is not None
        and not MIN_SAMPLE_RATE <= config.sample_rate <= MAX_SAMPLE_RATE
    ):
        raise UserError(
            f"dataset.sample_rate is {config.sample_rate}. "
            f"Give {MIN_SAMPLE_RATE} to {MAX_SAMPLE_RATE} Hz."
        )
    if config.channels not in (1, 2, None):
        raise UserError(f"dataset.channels is {config.channels}. Give 1 or 2.")
    if config.kind != "field" and config.channels != 1:
        raise UserError(
            f"dataset={config.kind} is mono. Leave out dataset.channels, or use dataset=field."
        )
    if config.max_seconds is not None and config.max_seconds < 2:
        raise UserError(f"dataset.max_seconds is {config.max_seconds:g}. Give 2 or more, or null.")
    corpus = LOADERS[config.kind](config, cache_dir, min_seconds)
    if config.kind == "field":  # first, or a fade would be chosen as the quietest excerpt
        corpus = with_trimmed_edges(corpus, cache_dir)
    if is_searched := config.kind == "field" and config.effects:
        corpus = with_rate(corpus, cache_dir)  # before the excerpts, which a cycle may outlast
    if config.max_seconds:
        corpus = excerpted(corpus, config.max_seconds, cache_dir)
    return with_pitch(corpus) if is_searched else corpus


def describe_corpus(corpus: Corpus) -> str:
    files = len({clip.source for clip in corpus.clips if clip.source})
    amount = counted(len(corpus.clips), "clip")
    if files:
        amount = counted(files, "file") + (f" in {amount}" if files != len(corpus.clips) else "")
    length = f"{corpus.seconds / 60:.1f} minutes ({corpus.seconds:.0f} s)"
    layout = "mono" if corpus.channels == 1 else "stereo"
    lines = [f"{corpus.name}: {amount}, {length} at {corpus.sample_rate} Hz, {layout}"]
    lines += [f"  {conversion}" for conversion in corpus.conversions]
    lines.append("controls:" if corpus.controls else "controls: none")
    for control in corpus.controls:
        lines.append(f"  {control.name}: {control.describe()}")
        lines += [
            f"    {line}" for line in describe_effects(control, corpus.effects, corpus.unfollowed)
        ]
    if corpus.left_out:
        lines.append(f"left out, {counted(len(corpus.left_out), 'file')}:")
        lines += [f"  {name}: {reason}" for name, reason in corpus.left_out.items()]
    return "\n".join(map(printable, lines))
