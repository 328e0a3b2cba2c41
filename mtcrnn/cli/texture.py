"""mtcrnn texture"""

import argparse
from functools import partial

from mtcrnn.cli import arguments, gram_common
from mtcrnn.gram.options import CHOICES

METHODS = {
    "bands": "band envelopes at several resolutions, optimising the waveform (the default)",
    "multiscale": "1-D nets on a log spectrogram (Antognini et al.; the default of --preset paper)",
    "conv2d": "2-D nets and a Gram matrix for each frequency; keeps stereo (Lamadrid)",
    "ri": "2-D nets on real and imaginary parts, and by default magnitudes (Caracalla and Roebel)",
    "stacked": "a three-layer network (Huzaifah and Wyse)",
}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    lines = (f"  {name:<12}{summary}" for name, summary in METHODS.items())
    parser.epilog = "\n".join(["methods:", *lines, "", "Ctrl-C writes the best result so far."])
    add = parser.add_argument
    add("inputs", nargs="+", type=arguments.path, metavar="IN", help="clips or folders to blend")
    add("--method", choices=list(METHODS), help="see below")
    add("--seconds", type=arguments.positive, metavar="S", help="length (the input's, up to 10)")
    add(
        "--extend",
        action="store_true",
        default=None,
        help="write IN, and then --seconds more with no seam, at its own rate and channels",
    )
    gram_common.add_sound_arguments(parser)
    gram_common.add_weight(add, "gram", "matches the texture")

    add = parser.add_argument_group("bands and multiscale").add_argument
    gram_common.add_weight(add, "autocorrelation", "keeps rhythm")
    gram_common.add_weight(add, "diversity", "pushes away from a copy, for the first 100 steps")
    add("--diversity", choices=CHOICES["diversity"], help="shift-invariant, or Sendik's term")

    add = parser.add_argument_group("multiscale and stacked").add_argument
    add("--kernel-width", type=arguments.count, metavar="FRAMES", help="the widest kernel")
    gram_common.add_spectrogram_arguments(add, ["noise", "white"])

    add = parser.add_argument_group("multiscale").add_argument
    add("--stack", action="store_true", default=None, help="one deep net for the separate ones")

    gram_common.add_stack_arguments(parser.add_argument_group("stacked").add_argument)

    add = parser.add_argument_group("all but bands").add_argument
    add("--precision", choices=CHOICES["precision"], help="auto: bfloat16 if the CPU has it")


def run(args: argparse.Namespace) -> None:
    from mtcrnn.gram.api import texture

    make = partial(texture, args.inputs, method=args.method, seconds=args.seconds)
    gram_common.make_and_write(make, args)
