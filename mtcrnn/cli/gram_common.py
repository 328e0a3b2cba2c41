"""What `texture`, `style` and `classifier` share: options and progress."""

from __future__ import annotations

import argparse
import logging
import sys
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import fields
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtcrnn.cli import arguments
from mtcrnn.cli.generate import print_paths
from mtcrnn.gram.options import CHOICES, Options

if TYPE_CHECKING:
    import numpy as np

    from mtcrnn.gram.api import Output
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
    add("--loop", action="store_true", help="join the end to the start, and write loop points")
    add("--plot", action="store_true", help="also write a PNG of originals, result and losses")
    add("--steps", type=count, metavar="N", help="evaluations of the loss; time is in proportion")
    add("--filters", type=count, metavar="N", help="filters in each layer")
    add("--sample-rate", type=count, metavar="HZ", help="of the result")
    add("--channels", type=int, choices=[1, 2], help="of the result")
    arguments.add_bits(add)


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
    originals: list[tuple[str, np.ndarray]] | None = None,
    sample_rate: int = 0,
) -> None:
    """Call a function of `gram.api` with the settings that both commands have.

    With `originals` at `sample_rate`, `make` is one of `gram.synthesis`, which writes nothing.
    """
    from mtcrnn.gram.engine import Interrupted

    settings = {name: getattr(args, name) for name in ("preset", "seed", "loop", "device")}
    try:
        with progress_bar("step") as progress:
            make = partial(make, **settings, progress=progress)
            if originals is None:
                make(out=args.out, bits=args.bits, plot=args.plot, **vars(options_from(args)))
            else:
                result = make(options=options_from(args))
                output_from(args).write(result, originals, sample_rate)
    except Interrupted as stop:
        if originals is not None:
            logger.info("Writing the best of %d steps.", len(stop.result.losses))
            output_from(args).write(stop.result, originals, sample_rate)
        print_paths([args.out], args.plot)
        raise
    print_paths([args.out], args.plot)


def output_from(args: argparse.Namespace) -> Output:
    from mtcrnn.gram.api import Output

    given: dict[str, Any] = {"bits": 16, "loop": False, "seed": 0} | vars(args)
    return Output(args.out, given["bits"], args.plot, given["loop"], given["seed"])


# The commands leave reading and writing to `gram.api`. These are for programs that do their own.
def find_clips(paths: list[Path]) -> list[Path]:
    from mtcrnn.audio.read import find_audio
    from mtcrnn.gram.clips import check_count

    files = [file for path in paths for file in find_audio(path)]
    check_count(len(files))
    return files


def read_clips(files: list[Path], out: Path, mono: bool) -> tuple[list[np.ndarray], int]:
    """The files at the highest of their sample rates, after checking that `out` can be written."""
    from mtcrnn.audio.read import read_audio
    from mtcrnn.audio.write import check_output
    from mtcrnn.files import protect_inputs
    from mtcrnn.gram.clips import at_one_rate

    check_output(out)
    protect_inputs([out], files)
    return at_one_rate([(str(file), *read_audio(file, mono=mono)) for file in files])


def write_result(
    result: Result,
    args: argparse.Namespace,
    originals: list[tuple[str, np.ndarray]],
    sample_rate: int,
) -> None:
    output_from(args).write(result, originals, sample_rate)
    print_paths([args.out], args.plot)
