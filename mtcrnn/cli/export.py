"""mtcrnn export"""

import argparse

from mtcrnn.cli import arguments
from mtcrnn.cli.generate import borrowed_tier
from mtcrnn.errors import missing_extra


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = "examples/play_onnx.py plays the folder with only onnxruntime and numpy."
    add = parser.add_argument
    add("model", metavar="MODEL", help="a name in runs/, a shipped model or a folder")
    add(
        "--out",
        type=arguments.path,
        required=True,
        metavar="DIR",
        help="for model.json, and each tier's graph and sample call",
    )
    add("--tier", type=borrowed_tier, action="append", metavar="N=MODEL", help="as in generate")
    add("--match-ranges", action=argparse.BooleanOptionalAction, help="as in generate")


def run(args: argparse.Namespace) -> None:
    from mtcrnn.synthesis.model import load

    model = load(args.model, dict(args.tier or []))
    try:
        from mtcrnn.export.bundle import export_model
    except ImportError as error:
        raise missing_extra("export", "export", error) from error
    for path in export_model(model, args.out, args.match_ranges):
        print(path)
