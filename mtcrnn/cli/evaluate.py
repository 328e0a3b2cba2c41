"""`mtcrnn evaluate`: measure generated sound, or a model, against real sound."""

import argparse
import logging
from dataclasses import fields
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtcrnn.cli import arguments
from mtcrnn.cli.synth import sample_rate
from mtcrnn.evaluation.request import EMBEDDINGS, MAX_SECONDS, Request
from mtcrnn.evaluation.request import MODEL_DEFAULTS as MODEL_DEFAULTS
from mtcrnn.evaluation.request import check_report as check_report

if TYPE_CHECKING:
    from mtcrnn.evaluation.assess import Assessment
    from mtcrnn.evaluation.compare import Comparison, Embedders
    from mtcrnn.evaluation.summary import Entry
    from mtcrnn.evaluation.tables import Table

logger = logging.getLogger(__name__)

EXAMPLES = """examples:
  mtcrnn evaluate --real rain.wav --generated more-rain.wav --report rain.html
  mtcrnn evaluate --model pop
  mtcrnn evaluate --model birds runs/birds-2 --real birds.ogg --steps 0 --csv birds.csv
  mtcrnn evaluate --model fill --real pours/ --yamnet yamnet.tflite --seeds 3 --json"""
seconds = arguments.bounded(float, lambda value: 1 <= value <= 3600, "1 to 3600 seconds")
few = arguments.bounded(int, lambda value: 1 <= value <= 100, "a whole number from 1 to 100")
steps = arguments.bounded(int, lambda value: 0 <= value <= 100, "a whole number from 0 to 100")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = EXAMPLES
    add, path = parser.add_argument, arguments.path
    add("--real", type=path, metavar="PATH", help="a recording, or a folder of them")
    several: dict[str, Any] = {"action": "extend", "nargs": "+"}
    add(
        "--generated",
        type=path,
        metavar="PATH",
        help="files or folders, each set against --real",
        **several,
    )
    add("--model", help="names or folders of models, to sweep their controls", **several)
    add("--json", action="store_true", help="print JSON in place of the tables")
    add("--report", type=path, metavar="FILE.html", help="also write a page with plots and sound")
    add("--csv", type=path, metavar="FILE.csv", help="also write a row for each model or sound")
    add("--embedding", choices=EMBEDDINGS, help="for FAD (default: builtin)")
    add("--yamnet", type=path, metavar="FILE", help="YAMNet as .tflite; adds the label scores")
    add("--birdnet", type=path, metavar="FILE", help="BirdNET as .tflite; adds the embedding ratio")
    add("--vggish", type=path, metavar="FILE", help="VGGish weights, in place of downloading them")
    add(
        "--max-seconds",
        type=seconds,
        default=MAX_SECONDS,
        metavar="S",
        help="read from each path (%(default)g)",
    )
    add("--sample-rate", type=sample_rate, metavar="HZ", help="measure nothing above this rate")
    add = parser.add_argument_group("with --model").add_argument
    add("--seconds", type=seconds, help="sound for each value and seed (default: 30)")
    add("--seeds", type=few, metavar="N", help="how many seeds (default: 1)")
    add("--seed", type=arguments.seed, help="the first seed (default: 0)")
    add("--steps", type=steps, metavar="N", help="values of each control, or 0 (default: 4)")
    add(
        "--control",
        action="extend",
        nargs="+",
        metavar="[NAME=]CURVE",
        help="set this control throughout, and do not sweep it",
    )


def as_request(args: argparse.Namespace) -> Request:
    given: dict[str, Any] = {each.name: getattr(args, each.name, None) for each in fields(Request)}
    given["is_command"] = True
    for name in "generated", "model":
        given[name] = [given[name]] if isinstance(given[name], str | Path) else given[name] or []
    return Request(**given)


def check(args: argparse.Namespace) -> None:
    as_request(args).check()


def open_judges(args: argparse.Namespace) -> "Embedders":
    from mtcrnn.evaluation.run import open_embedders

    return open_embedders(as_request(args))


def show(result: "Comparison | Assessment", tables: "list[Table]", as_json: bool) -> None:
    from mtcrnn.evaluation.summary import Entry

    show_entries([Entry("", result)], tables, as_json)


def show_entries(entries: "list[Entry]", tables: "list[Table]", as_json: bool) -> None:
    from mtcrnn.evaluation.run import all_warnings, as_dict
    from mtcrnn.evaluation.tables import printable, to_json

    print(to_json(as_dict(entries)) if as_json else "\n\n".join(table.text() for table in tables))
    comparisons = [entry.comparison for entry in entries if entry.comparison]
    for note in dict.fromkeys(note for each in comparisons for note in each.conversions):
        logger.info("%s", printable(note))
    for warning in all_warnings(entries):
        logger.warning("warning: %s", printable(warning))


def run(args: argparse.Namespace) -> None:
    request = as_request(args)
    request.check()  # before the slow imports
    from mtcrnn.evaluation.run import measure, write_outputs
    from mtcrnn.evaluation.summary import summary_table

    entries = measure(request)
    tables = [summary_table(entries)] if len(entries) > 1 else entries[0].tables()
    show_entries(entries, tables, request.json)
    write_outputs(request, entries)
    for path in filter(None, (request.csv, request.report)):
        logger.info("wrote %s", path)


evaluate_files = evaluate_model = run
