"""mtcrnn play"""

import argparse
import gc
import logging
import secrets
import threading
import webbrowser
from collections.abc import Callable
from contextlib import ExitStack, suppress

from mtcrnn.cli import arguments, play_worker
from mtcrnn.cli.generate import borrowed_tier
from mtcrnn.errors import UserError, missing_extra

logger = logging.getLogger(__name__)
port = arguments.bounded(int, lambda value: 0 <= value <= 65535, "a port from 0 to 65535")
PAGE_SETS = ("control", "tier", "match_ranges", "temperature")
FIRST_MODEL = "birds"  # on the page, if none is named


class Unnamed(str):
    """The default of --model, which can be told from the same name typed."""


UNNAMED = Unnamed("pop")


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--model",
        default=UNNAMED,
        help=f"a name in runs/, a shipped model or a folder ({FIRST_MODEL}; pop with --speaker)",
    )
    add("--osc", type=port, metavar="PORT", help="take /mtcrnn/CONTROL VALUE on this UDP port")
    add("--host", default="127.0.0.1", help="where the page and OSC listen (127.0.0.1)")
    add("--seed", type=arguments.seed, metavar="N", help="(a new one for each play)")

    add = parser.add_argument_group("in a browser").add_argument
    add("--port", type=port, metavar="P", help="of the page (8765, or else any that is free)")
    add("--no-browser", action="store_true", help="only print the address")
    add("--socket", action="store_true", help="make the sound in Python, and not in the page")
    add(
        "--setting",
        action="append",
        metavar="NAME=VALUE",
        help="a setting of `mtcrnn train` for the page's Train, such as minutes=5",
    )
    add(
        "--certificate",
        type=arguments.path,
        metavar="PEM",
        help="a certificate and its key, for HTTPS, which a browser on another machine needs",
    )

    add = parser.add_argument_group("without a browser").add_argument
    add("--speaker", action="store_true", help="play on the default sound device")
    like = "as in generate"
    arguments.add_control(add, like)
    add("--tier", type=borrowed_tier, action="append", metavar="N=MODEL", help=like)
    add("--match-ranges", action=argparse.BooleanOptionalAction, help=like)
    add("--temperature", type=arguments.non_negative, metavar="T", help=like)


def run(args: argparse.Namespace) -> None:
    if not args.host:
        raise UserError("--host is empty. Give an address, such as 127.0.0.1.")
    with ExitStack() as stack:
        play, receiver = (prepare_speaker if args.speaker else prepare_page)(args, stack)
        if args.osc is not None:
            try:
                from mtcrnn.live.osc import listening
            except ImportError as error:
                raise missing_extra("--osc", "live", error) from error
            taken = stack.enter_context(listening(args.host, args.osc, receiver))
            logger.info("taking OSC on %s, UDP port %d", args.host, taken)
        gc.freeze()  # a full collection of numba's objects would outlast the audio buffer
        stack.callback(gc.unfreeze)
        with suppress(KeyboardInterrupt):  # the usual way to stop
            play()


Prepared = tuple[Callable[[], None], Callable[[str, float | str], None]]
"""What plays until interrupted, and what takes OSC meanwhile."""


def prepare_page(args: argparse.Namespace, stack: ExitStack) -> Prepared:
    for name in PAGE_SETS:
        if getattr(args, name) is not None:
            flag = f"--{name.replace('_', '-')}"
            raise UserError(f"{flag} goes with --speaker. In a browser, set it on the page.")
    try:
        from mtcrnn.live import catalogue, guard, server, session
        from mtcrnn.live.studio.importer import Importer
    except ImportError as error:
        raise missing_extra("play", "live", error) from error
    first = FIRST_MODEL if args.model is UNNAMED else args.model
    sessions = session.Sessions(catalogue.Catalogue(first), args.seed)
    model = sessions.catalogue.open(first)
    importer = Importer(play_worker.__name__, getattr(args, "setting", None) or ())
    stack.callback(importer.close)
    web = server.build_server(sessions, args.host, args.certificate, not args.socket, importer)
    listener = stack.enter_context(server.listen(args.host, args.port))
    address = server.page_address(listener, secure=args.certificate is not None)

    def play() -> None:
        print(address, flush=True)
        logger.info("Ctrl+C stops the player")
        if not args.no_browser:  # on a thread, since some browsers do not return
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        web.run([listener])

    if not guard.is_loopback(args.host):
        logger.warning(
            "anyone who can reach %s can play your models, so importing is off", args.host
        )
    if args.socket:
        model.generate(0.001)  # compile the kernels now
    return play, sessions.receive


def prepare_speaker(args: argparse.Namespace, stack: ExitStack) -> Prepared:
    from mtcrnn.controls.curves import is_release, parse_control_arguments, resolve_curves
    from mtcrnn.live.knobs import Setting
    from mtcrnn.live.speaker import open_speaker, play
    from mtcrnn.live.voice import Voice
    from mtcrnn.synthesis.model import STREAM_CURVE_SECONDS, load

    model = load(str(args.model), dict(args.tier or []))
    seed = secrets.randbits(32) if args.seed is None else args.seed
    given = parse_control_arguments(args.control or [], model.controls)
    curves = resolve_curves(given, model.saturating_controls, STREAM_CURVE_SECONDS, seed)
    temperature = 1.0 if args.temperature is None else args.temperature
    speaker = stack.enter_context(open_speaker(model.sample_rate, model.channels))
    channels = speaker.channels if model.channels > 1 else 1
    voice = Voice(model, round(speaker.samplerate), seed, args.match_ranges, channels)
    voice.turn(voice.temperature, Setting(temperature))
    for name, curve in curves.items():
        knob = voice.knobs[name]
        if not is_release(given[name], knob.control):
            knob.curve, knob.free = curve, False
    model.generate(0.001)  # compile the kernels now
    return lambda: play(voice, speaker), voice.receive
