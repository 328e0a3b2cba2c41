"""mtcrnn generate"""

import argparse
import logging
from importlib import import_module
from pathlib import Path

from mtcrnn.cli import arguments
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)
DEFAULT_SECONDS = 10.0
MOST_SECONDS = 7 * 24 * 3600
MOST_TAKES = 10000
CURVES = """a CURVE is in the model's own units (see `mtcrnn info MODEL`):
  4.5, murmur                        a constant; a class
  sine, ramp, triangle, square, walk over the trained range
  sine:2:8:5, ramp:1:0               from, to, and a period in seconds
  expr:4+2*sin(t)                    arithmetic in t
  curve.csv                          a time column and a column for each control
  auto                               as if left out
Without NAME it drives the first continuous control. Controls left out rest at mid-range, or in a
field model move by themselves. Ctrl-C keeps what has been made."""
sample_rate = arguments.bounded(
    int, lambda value: 4000 <= value <= 192000, "a whole number of Hz from 4000 to 192000"
)


def borrowed_tier(text: str) -> tuple[int, str]:
    level, _, model = text.partition("=")
    if not (level.isdecimal() and model):
        raise argparse.ArgumentTypeError(f"{text!r} will not do. Give N=MODEL, such as 2=pop.")
    return int(level), model


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.epilog = CURVES
    add = parser.add_argument
    add("--model", default="pop", help="a name in runs/, a shipped model or a folder (pop)")
    arguments.add_control(add, "see below")
    add("--seconds", type=arguments.positive, metavar="S", help="length (10, or that of --like)")
    add(
        "--seed",
        type=arguments.seed,
        default=0,
        metavar="N",
        help="the same seed, the same sound (0)",
    )
    add("--out", type=arguments.path, metavar="FILE", help=".wav, .flac or .ogg (a free MODEL.wav)")
    add("--sample-rate", type=sample_rate, metavar="HZ", help="of the file (the model's)")
    add("--channels", type=int, choices=[1, 2], help="of the file (the model's)")
    arguments.add_bits(add)
    add(
        "--tier",
        type=borrowed_tier,
        action="append",
        default=[],
        metavar="N=MODEL",
        help="take tier N from another model",
    )
    add("--like", type=arguments.path, metavar="FILE", help="take the features from a recording")
    add(
        "--match-ranges",
        action=argparse.BooleanOptionalAction,
        help="stretch features to the range that their reader was trained on "
        "(on between tiers of different datasets, else off)",
    )
    add("--prime", type=arguments.path, metavar="FILE", help="carry on from the end of a recording")
    add(
        "--temperature",
        type=arguments.non_negative,
        default=1.0,
        metavar="T",
        help="below 1 is more predictable, above 1 wilder (1)",
    )
    add(
        "--count",
        type=arguments.count,
        default=1,
        metavar="N",
        help="N takes with seeds counting up, as FILE-1 and so on",
    )
    add(
        "--steps",
        metavar="NAME[=VALUES]",
        help="a take at each value of a control, and a table of them: NAME for every class or five "
        "even steps, NAME=FROM:TO:COUNT, or NAME=A,B,C",
    )
    add(
        "--trigger",
        metavar="TIMES",
        help="start an event at each of these seconds: 0.5,1.2 or a file of times",
    )
    add("--one-shot", action="store_true", help="each take is one event, with no background")
    add("--loop", action="store_true", help="join the end to the start, and write loop points")
    add("--plot", action="store_true", help="also write a PNG of controls, features and sound")
    add(
        "--backend",
        choices=["compiled", "engine", "torch", "float32", "int8"],
        default="compiled",
        help="engine gives the take of the page, the plug-in and the C example; torch is the slow "
        "reference; float32 and int8 fix the precision of the paper's heads, not of a field model "
        "(compiled)",
    )


def check_one_shot(args: argparse.Namespace) -> None:
    for name in "seconds", "trigger", "loop", "like", "prime":
        if getattr(args, name):
            raise UserError(
                f"--{name} does not go with --one-shot, whose takes are each one event from its "
                "onset to its end. Leave out one of the two."
            )


def run(args: argparse.Namespace) -> None:
    from mtcrnn.audio.write import check_output
    from mtcrnn.controls.curves import parse_control_arguments, table_files
    from mtcrnn.controls.triggers import read_triggers
    from mtcrnn.files import numbered_paths, protect_inputs, unused_paths
    from mtcrnn.synthesis.model import load, trigger_times
    from mtcrnn.synthesis.stepped import parse_steps
    from mtcrnn.synthesis.takes import Interrupted, TakeRequest, write_takes

    if args.plot:
        import_module("matplotlib")  # an install without it is told so before any work
    model = load(args.model, dict(args.tier))
    controls = parse_control_arguments(args.control or [], model.controls)
    word = getattr(args, "steps", None)
    steps = None if word is None else parse_steps(word, model.controls)
    if args.count > (most := MOST_TAKES // (len(steps.values) if steps else 1)):
        raise UserError(f"--count is {args.count}. Give at most {most}.")
    table = None
    if steps:
        if steps.control.name in controls:
            raise UserError(f"--steps and --control both set {steps.control.name}. Keep one.")
        steps = steps.repeated(args.count)
        controls[steps.control.name] = steps.values[0]
        if args.out:
            check_output(args.out, args.bits)
        *paths, table = steps.paths(args.out) if args.out else steps.unused_paths(model.name)
    elif args.out:
        paths = numbered_paths(args.out, args.count)
    else:
        paths = unused_paths(model.name, ".wav", args.count)
    check_output(paths[-1], args.bits)
    plots = [path.with_suffix(".png") for path in paths if args.plot]
    triggers, cue_file = read_triggers(args.trigger) if args.trigger is not None else ([], None)
    inputs = [args.like, args.prime, cue_file, *table_files(controls)]
    protect_inputs([*paths, *plots, table], inputs, model.links)
    if args.one_shot:
        check_one_shot(args)
    setup = model.setup(args.like, args.prime, args.match_ranges, args.backend)
    if ignored := model.ignored_controls(controls, setup):
        raise UserError(
            f"--control would have no effect on {', '.join(ignored)}, since --like takes the place "
            "of the tiers that read it. Leave out one of the two."
        )
    seconds = args.seconds or (
        DEFAULT_SECONDS if setup.like is None else len(setup.like) / model.sample_rate
    )
    if seconds > MOST_SECONDS:
        raise UserError(f"--seconds is {seconds:g}. Give at most {MOST_SECONDS}, which is a week.")
    request = TakeRequest(
        model,
        max(1, round(seconds * (args.sample_rate or model.sample_rate))),
        controls,
        setup,
        args.temperature,
        args.loop,
        args.plot,
        args.sample_rate,
        args.channels,
        args.bits,
        trigger_times(triggers, seconds),
        args.one_shot,
        steps,
    )
    seeds = range(args.seed, args.seed + len(paths))
    try:
        write_takes(request, seeds, paths)
    except Interrupted as stop:
        if stop.paths:
            unjoined = " A loop that was cut short has no join." * args.loop
            logger.info("Keeping the sound that was made so far.%s", unjoined)
        print_paths(stop.paths, args.plot)
        raise
    for link in reversed(model.links[: 1 if args.like else None]):
        logger.info("tier %d from %s", link.tier.spec.level, link.origin)
    if args.like:
        logger.info("features from %s, in place of the upper tiers and their controls", args.like)
    print_paths(paths, args.plot)
    if steps and table:
        steps.write_table(table, paths, seeds)
        print(table)


def print_paths(paths: list[Path], plot: bool) -> None:
    for path in paths:
        print(path)
        if plot and path.with_suffix(".png").exists():
            print(path.with_suffix(".png"))
