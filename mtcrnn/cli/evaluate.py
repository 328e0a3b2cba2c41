"""`mtcrnn evaluate`: measure generated sound, or a model, against real sound."""

import argparse
import logging
import os
from pathlib import Path
from typing import TYPE_CHECKING

from mtcrnn.cli import arguments
from mtcrnn.cli.synth import sample_rate
from mtcrnn.errors import UserError

if TYPE_CHECKING:
    from mtcrnn.evaluation.assess import Assessment
    from mtcrnn.evaluation.compare import Comparison, Judges
    from mtcrnn.evaluation.tables import Table

logger = logging.getLogger(__name__)

EXAMPLES = """examples:
  mtcrnn evaluate --real rain.wav --generated more-rain.wav --report rain.html
  mtcrnn evaluate --model pop
  mtcrnn evaluate --model fill --real pours/ --yamnet yamnet.tflite --seeds 3 --json"""
MODEL_DEFAULTS = {"seconds": 30.0, "seeds": 1, "seed": 0, "steps": 4, "control": []}
seconds = arguments.bounded(float, lambda value: 1 <= value <= 3600, "1 to 3600 seconds")
few = arguments.bounded(int, lambda value: 1 <= value <= 100, "a whole number from 1 to 100")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add, path = parser.add_argument, arguments.path
    add("--real", type=path, metavar="PATH", help="a recording, or a folder of them")
    add("--generated", type=path, metavar="PATH", help="a file or folder to set against --real")
    add("--model", help="a model's name or folder, to sweep its controls")
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--report", type=path, metavar="FILE.html", help="also write a page with plots and sound")
    add("--embedding", choices=("builtin", "vggish", "yamnet"), help="for FAD (default: builtin)")
    add("--yamnet", type=path, metavar="FILE", help="YAMNet as .tflite; adds the label scores")
    add("--vggish", type=path, metavar="FILE", help="VGGish weights, in place of downloading them")
    add("--max-seconds", type=seconds, default=600.0, metavar="S", help="read from each path (600)")
    add("--sample-rate", type=sample_rate, metavar="HZ", help="default: the lower of the two")
    add = parser.add_argument_group("with --model").add_argument
    add("--seconds", type=seconds, help="sound for each value and seed (default: 30)")
    add("--seeds", type=few, metavar="N", help="how many seeds (default: 1)")
    add("--seed", type=arguments.seed, help="the first seed (default: 0)")
    add("--steps", type=few, metavar="N", help="values of each control (default: 4)")
    add(
        "--control",
        action="extend",
        nargs="+",
        metavar="[NAME=]CURVE",
        help="set this control throughout, and do not sweep it",
    )


def check(args: argparse.Namespace) -> None:
    if args.model is not None and args.generated:
        raise UserError("--model makes its own sound. Give it or --generated, not both.")
    if args.model is None and not (args.real and args.generated):
        raise UserError("nothing to compare. Give --real PATH --generated PATH, or --model MODEL.")
    if args.model is not None and args.sample_rate:
        raise UserError("a model is measured at its own rate. Leave out --sample-rate.")
    for name, default in MODEL_DEFAULTS.items():
        if getattr(args, name) is None:
            setattr(args, name, default)
        elif args.model is None:
            raise UserError(f"--{name} goes with --model. Leave it out when comparing files.")
    if args.embedding == "yamnet" and not args.yamnet:
        raise UserError("--embedding yamnet needs the network. Add --yamnet FILE.tflite.")
    if args.vggish and args.embedding not in (None, "vggish"):
        raise UserError(f"--vggish is not used by --embedding {args.embedding}. Leave one out.")
    if args.report:
        check_report(args.report)


def check_report(path: Path) -> None:
    if path.suffix.lower() not in (".html", ".htm") or os.path.isdir(path):
        raise UserError(f"cannot write the report to {path}. Name a file that ends in .html.")
    folder = next(parent for parent in path.absolute().parents if os.path.lexists(parent))
    if not (os.path.isdir(folder) and os.access(folder, os.W_OK)):
        raise UserError(f"cannot write {path}. Choose a folder that you can write to.")


def open_judges(args: argparse.Namespace) -> "Judges":
    from mtcrnn.evaluation.compare import Judges
    from mtcrnn.evaluation.frechet import BUILT_IN, Embedding
    from mtcrnn.evaluation.yamnet import Yamnet

    yamnet, embedding = Yamnet(args.yamnet) if args.yamnet else None, BUILT_IN
    if args.embedding == "yamnet":
        embedding = Embedding("yamnet", Yamnet(args.yamnet, with_embedding=True).embed)
    elif args.embedding == "vggish" or args.vggish:
        from mtcrnn.evaluation.vggish import Vggish

        embedding = Embedding("vggish", Vggish(args.vggish).embed)
    return Judges(embedding, yamnet)


def show(result: "Comparison | Assessment", tables: "list[Table]", as_json: bool) -> None:
    from mtcrnn.evaluation.tables import to_json

    print(to_json(result) if as_json else "\n\n".join(table.text() for table in tables))
    for warning in result.warnings:
        logger.warning("warning: %s", warning)


def evaluate_files(args: argparse.Namespace) -> None:
    from mtcrnn.evaluation.compare import compare
    from mtcrnn.evaluation.sounds import common_sample_rate, read_sounds
    from mtcrnn.evaluation.tables import comparison_tables

    paths = args.real, args.generated
    rate = args.sample_rate or common_sample_rate(*paths)
    real, generated = (read_sounds(path, rate, args.max_seconds) for path in paths)
    result = compare(real, generated, open_judges(args))
    show(result, comparison_tables(result, real.name, generated.name), args.json)
    if args.report:
        from mtcrnn.evaluation.report import comparison_parts, write_report

        parts = comparison_parts(result, real, generated)
        write_report(args.report, f"Evaluation of {args.generated.name}", result.warnings, parts)


def evaluate_model(args: argparse.Namespace) -> None:
    from mtcrnn.controls.curves import parse_control_arguments
    from mtcrnn.evaluation.assess import assess
    from mtcrnn.evaluation.sounds import read_sounds
    from mtcrnn.evaluation.tables import assessment_tables
    from mtcrnn.synthesis.model import load

    model = load(args.model)
    held = parse_control_arguments(args.control, model.controls)
    if len(held) == len(model.controls) and not args.real:
        raise UserError(
            f"{model.name} has no control left to sweep. Add --real PATH to compare it with "
            f"recordings{', or leave out --control' if held else ''}."
        )
    real = read_sounds(args.real, model.sample_rate, args.max_seconds) if args.real else None
    seeds = range(args.seed, args.seed + args.seeds)
    result = assess(model, real, open_judges(args), args.seconds, seeds, args.steps, held)
    show(result, assessment_tables(result), args.json)
    if args.report:
        from mtcrnn.evaluation.report import assessment_parts, write_report

        title = f"Evaluation of the model {model.name}"
        write_report(args.report, title, result.warnings, assessment_parts(result))


def run(args: argparse.Namespace) -> None:
    check(args)
    (evaluate_files if args.model is None else evaluate_model)(args)
    if args.report:
        logger.info("wrote %s", args.report)
