"""mtcrnn export"""

import argparse
from importlib import import_module
from importlib.util import find_spec

from mtcrnn.cli import arguments
from mtcrnn.cli.generate import borrowed_tier
from mtcrnn.errors import UserError, missing_extra

# format -> its module in mtcrnn.export, its function there, and what it writes
FORMATS = {
    "onnx": ("bundle", "export_model", "graphs, which examples/play_onnx.py plays"),
    "c": ("c", "export_c", "the C engine, the model and a program that renders it"),
    "web": ("web", "export_web", "a static page, and a JavaScript module"),
    "plugin": ("plugin", "export_plugin", "a CMake project that builds a VST3 and a CLAP"),
    "player": ("plugin", "export_player", "the same for a plug-in that loads any model's file"),
    "model": ("c", "export_model_file", "one .mtcrnn file, for the player or the C engine"),
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    formats = {name: row for name, row in FORMATS.items() if find_spec(f"mtcrnn.export.{row[0]}")}
    add = parser.add_argument
    add(
        "model",
        nargs="?",
        metavar="MODEL",
        help="a name in runs/, a shipped model or a folder; none with --format player",
    )
    add(
        "--out",
        type=arguments.path,
        required=True,
        metavar="DIR",
        help="the folder to write, or with --format model the file",
    )
    add(
        "--format",
        choices=formats,
        default="onnx",
        help="; ".join(f"{name}: {row[2]}" for name, row in formats.items()) + " (default: onnx)",
    )
    add("--tier", type=borrowed_tier, action="append", metavar="N=MODEL", help="as in generate")
    add("--match-ranges", action=argparse.BooleanOptionalAction, help="as in generate")


def run(args: argparse.Namespace) -> None:
    from mtcrnn.synthesis.model import load

    kind = getattr(args, "format", "onnx")
    module, function, _ = FORMATS[kind]
    if kind == "player":
        if args.model is not None or args.tier or args.match_ranges is not None:
            raise UserError(
                "the player holds no model: its window loads one. Leave out MODEL and its options, "
                "and write the model's file with --format model."
            )
        given: tuple[object, ...] = (args.out,)
    elif args.model is None:
        raise UserError(f"--format {kind} needs a model. Name one: mtcrnn export MODEL --out DIR")
    else:
        given = load(args.model, dict(args.tier or [])), args.out, args.match_ranges
    try:
        export = getattr(import_module(f"mtcrnn.export.{module}"), function)
    except ImportError as error:
        if module != "bundle":  # only ONNX has an extra
            raise
        raise missing_extra("export", "export", error) from error
    for path in export(*given):
        print(path)
