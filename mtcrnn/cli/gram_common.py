"""What `texture`, `style` and `classifier` share: options, reading, progress and writing."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtcrnn.cli import arguments
from mtcrnn.errors import UserError
from mtcrnn.gram.options import CHOICES, Options

if TYPE_CHECKING:
    import numpy as np

    from mtcrnn.gram.engine import Progress, Result

logger = logging.getLogger(__name__)


def add_run_arguments(parser: argparse.ArgumentParser, out_help: str) -> None:
    add = parser.add_argument
    add("--out", type=arguments.path, required=True, metavar="FILE", help=out_help)
    add("--preset", choices=["default", "paper"], default="default", help="paper is far slower")
    add("--seed", type=arguments.seed, default=0, metavar="N", help="repeats a result (0)")
    add("--device", default="cpu", help="a torch device, such as cuda (cpu)")


def add_sound_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_arguments(parser, ".wav, .flac or .ogg")
    add, count = parser.add_argument, arguments.count
    add("--loop", action="store_true", help="join the end to the start without a seam")
    add("--plot", action="store_true", help="also write a PNG of originals, result and losses")
    add("--steps", type=count, metavar="N", help="evaluations of the loss; time is in proportion")
    add("--filters", type=count, metavar="N", help="filters in each layer")
    add("--sample-rate", type=count, metavar="HZ", help="of the result")
    add("--channels", type=int, choices=[1, 2], help="of the result")


def add_stack_arguments(add: Callable[..., Any]) -> None:
    add("--orientation", choices=CHOICES["orientation"], help="what the network's channels are")
    add("--weights", type=arguments.path, metavar="FILE", help="made by `mtcrnn classifier`")
    add_weight(add, "range", "keeps the spectrogram within 0..1")


def add_spectrogram_arguments(add: Callable[..., Any], starts: list[str]) -> None:
    add("--frequency", choices=CHOICES["frequency"], help="the spectrogram's frequency axis")
    add("--start", choices=starts, help="noise has the clips' spectrum; white has none")


def add_weight(add: Callable[..., Any], name: str, effect: str) -> None:
    add(f"--{name}-weight", type=arguments.non_negative, metavar="W", help=effect)


def options_from(args: argparse.Namespace) -> Options:
    return Options(**{field.name: getattr(args, field.name, None) for field in fields(Options)})


def read_clips(files: list[Path], out: Path, mono: bool) -> tuple[list[np.ndarray], int]:
    """The files at the highest of their sample rates, after checking that `out` can be written."""
    from mtcrnn.audio.read import read_audio
    from mtcrnn.audio.write import check_output
    from mtcrnn.gram.clips import check_clip, resampled

    check_output(out)
    sounds = [read_audio(file, mono=mono) for file in files]
    for file, (audio, rate) in zip(files, sounds, strict=True):
        if out.exists() and out.samefile(file):
            raise UserError(f"--out would overwrite the input {file}. Name another file.")
        check_clip(audio, rate, str(file))
    highest = max(rate for _, rate in sounds)
    return [resampled(audio, rate, highest) for audio, rate in sounds], highest


def find_clips(paths: list[Path]) -> list[Path]:
    from mtcrnn.audio.read import find_audio
    from mtcrnn.gram.clips import check_count

    files = [file for path in paths for file in find_audio(path)]
    check_count(len(files))
    return files


@contextmanager
def progress_bar(unit: str) -> Iterator[Progress]:
    """A bar that shows the loss terms. It opens at the first step, after any notes."""
    from tqdm import tqdm

    bars: list[tqdm] = []
    with ExitStack() as stack:

        def advance(total: int, terms: dict[str, float]) -> None:
            if not bars:
                interval_seconds = 0.2 if sys.stderr.isatty() else 10
                bar = tqdm(total=total, unit=unit, mininterval=interval_seconds)
                bars.append(stack.enter_context(bar))
            bars[0].set_postfix(terms, refresh=False)
            bars[0].update()

        yield advance


def make_and_write(
    make: Callable[..., Result],
    args: argparse.Namespace,
    originals: list[tuple[str, np.ndarray]],
    sample_rate: int,
) -> None:
    """Call `make` with the settings that both commands have. Ctrl-C writes the best so far."""
    from mtcrnn.gram.engine import Interrupted

    try:
        with progress_bar("step") as progress:
            shared = {name: getattr(args, name) for name in ("preset", "seed", "loop", "device")}
            result = make(**shared, options=options_from(args), progress=progress)
    except Interrupted as stop:
        logger.info("Writing the best of %d steps.", len(stop.result.losses))
        write_result(stop.result, args, originals, sample_rate)
        raise
    write_result(result, args, originals, sample_rate)


def write_result(
    result: Result,
    args: argparse.Namespace,
    originals: list[tuple[str, np.ndarray]],
    sample_rate: int,
) -> None:
    from mtcrnn.audio.write import write_audio

    write_audio(args.out, result.audio, result.sample_rate)
    print(args.out)
    if args.plot:
        from mtcrnn.gram.plot import plot_result

        plot_result(args.out.with_suffix(".png"), originals, sample_rate, result)
        print(args.out.with_suffix(".png"))
