"""The `mtcrnn` command.

Each command is a module of this package with `add_arguments(parser)` and `run(args)`. Only the
chosen one is imported, and it imports heavy libraries inside `run`, so `--help` is instant.
"""

import argparse
import io
import logging
import sys
from collections.abc import Sequence
from importlib import import_module

from mtcrnn import __version__
from mtcrnn.cpu import limit_thread_pools
from mtcrnn.errors import UserError
from mtcrnn.training.settings.imports import import_modules

COMMANDS = {
    "train": "train a model on a dataset or on your recordings",
    "generate": "write sound from a model",
    "play": "play a model live",
    "data": "show what training would use",
    "info": "show a model's tiers, features and controls",
    "synth": "write a synthetic dataset's ground truth",
    "texture": "make more of a clip by Gram-matrix synthesis, with no training",
    "style": "give one sound the timbre of another",
    "classifier": "train the network that style can use in place of random weights",
    "evaluate": "measure generated sound against real sound",
    "export": "write a model as ONNX, C, a web page, a plug-in or one file; or the player plug-in",
}


def build_parser(chosen: str | None) -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="mtcrnn", description="Learn a sound texture from recordings and play it for ever."
    )
    parser.add_argument("--version", action="version", version=f"mtcrnn {__version__}")
    parser.add_argument(
        "--import",
        action="append",
        default=[],
        dest="imports",
        metavar="FILE.py",
        help="import your own code first, such as a head",
    )
    commands = parser.add_subparsers(dest="command", required=True, metavar="COMMAND")
    for name, summary in COMMANDS.items():
        command = commands.add_parser(
            name,
            help=summary,
            description=f"{summary[0].upper()}{summary[1:]}.",
            formatter_class=argparse.RawDescriptionHelpFormatter,
        )
        if name == chosen:
            module = import_module(f"mtcrnn.cli.{name}")
            module.add_arguments(command)
            command.set_defaults(run=module.run)
    return parser


def escape_unencodable() -> None:
    """Print a name that the terminal cannot show in escapes, whatever Python's default there."""
    for stream in sys.stdout, sys.stderr:
        if not isinstance(stream, io.TextIOWrapper):
            continue
        # In UTF-8 that handler can write anything, and gives a file name its own bytes back.
        if (stream.errors, stream.encoding.lower()) != ("surrogateescape", "utf-8"):
            stream.reconfigure(errors="backslashreplace")


def report_missing(command: str | None, error: ModuleNotFoundError) -> int:
    """Say what to add to an install that only plays. -> the exit status"""
    if (package := (error.name or "mtcrnn").partition(".")[0]) == "mtcrnn":
        raise error
    print(
        f"error: this use of mtcrnn {command} needs {package}, which is not installed.\n"
        'For the whole install, run in a clone of mtcrnn: pip install "."',
        file=sys.stderr,
    )
    return 1


def main(argv: Sequence[str] | None = None) -> int:
    """Run one command and return its exit status. Notes go to standard error."""
    limit_thread_pools()
    escape_unencodable()
    words = list(sys.argv[1:] if argv is None else argv)
    chosen = next((word for word in words if word in COMMANDS), None)
    try:
        parser = build_parser(chosen)
    except ModuleNotFoundError as error:
        return report_missing(chosen, error)
    args, rest = parser.parse_known_args(words)
    if hasattr(args, "overrides") and not any(word.startswith("-") for word in rest):
        args.overrides += rest  # argparse alone takes no more positionals once a flag has come
    elif rest:
        parser.error(f"unrecognized arguments: {' '.join(rest)}")
    logger = logging.getLogger("mtcrnn")
    handler = logging.StreamHandler(sys.stderr)
    logger.addHandler(handler)
    logger.setLevel(logging.INFO)
    logger.propagate = False
    try:
        import_modules(args.imports)
        args.run(args)
    except UserError as error:
        print(f"error: {error}", file=sys.stderr)
        return 1
    except ModuleNotFoundError as error:
        return report_missing(args.command, error)
    except OSError as error:  # such as a disk that fills up under a library's log file
        print(f"error: {error}. Check permissions and free space, and try again.", file=sys.stderr)
        return 1
    except KeyboardInterrupt:
        print("interrupted", file=sys.stderr)
        return 130
    finally:
        logger.removeHandler(handler)
        logger.propagate = True
    return 0
