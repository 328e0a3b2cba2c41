"""The browser player in headless Chromium: speed, latency, gaps, memory and its warnings.

    python benchmarks/live.py [--model pop] [--minutes 10] [--only PART ...] [--socket]
        [--buffer short|medium|long]

Use a quiet Linux machine with PulseAudio installed. Chromium plays to a null sink, and gaps and
delays are read from a recording of that sink. A real sound card adds its own delay.

A delay runs from the slider's event to a time in the recording, in two ways:
- First change: the sound is played twice with one seed, and the slider is thrown in one of them.
  This is the first sample at which they differ.
- Half way: the level has made half of its change, in decibels. A field model's first control must
  be its loudness. Any other model is copied with the same networks, but with a level that follows
  its first control at once, so that waiting for the next pop is not counted.

On a virtual machine the host can stop a core for longer than any short buffer lasts. Linux counts
that as steal time, so gaps are also given apart for the seconds with and without it.

The parts named bare_ play noise with no model, to show what the browser and the machine cost.
"""

import argparse
import signal
import subprocess
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from chromium import Browser, Tab, launch
from common import print_table, processor
from delays import half_way_ms, parting_ms, spread
from live_server import serving
from sound_card import RATE, Tape, gaps_ms, sound_card
from steal import StealLog

import mtcrnn

SCRIPT = Path(__file__).with_name("live_page.js")
SETTLE_SECONDS = 3  # for a new window to finish opening
ANSWER_SECONDS = 0.7  # the longest delay that can be measured
BUFFERS = ["short", "medium", "long"]  # as the page lists them
Rows = Iterator[tuple[str, object]]


@dataclass
class Bench:
    browser: Browser
    tape: Tape
    server: subprocess.Popen
    address: str
    minutes: float
    moves: int
    buffer: str
    steal: StealLog

    @contextmanager
    def tab(self, model: str) -> Iterator[Tab]:
        tab = Tab(self.browser, self.address, SCRIPT.read_text())
        tab.wait_for("#models", model)
        choose(tab, model)
        tab.run(f"document.querySelector('#latency').selectedIndex = {BUFFERS.index(self.buffer)}")
        time.sleep(SETTLE_SECONDS)
        yield tab
        tab.close()


def choose(tab: Tab, label: str) -> None:
    labels = "[...document.querySelectorAll('.choices label')]"
    tab.run(f"{labels}.find((label) => label.textContent === '{label}').click()")


def press_play(tab: Tab, state: str = "Playing") -> None:
    tab.run("document.querySelector('#play').click()")
    tab.wait_for("#state", state)


def describe_gaps(sound: np.ndarray) -> str:
    gaps = gaps_ms(sound)
    longest = f", the longest {gaps.max():.0f} ms" if len(gaps) else ""
    return f"{len(gaps)} in {len(sound) / RATE:.0f} s{longest}"


def gaps_by_steal(bench: Bench, started: float, ended: float) -> Rows:
    seconds = np.arange(started, ended - 0.5)
    gaps = np.array([len(gaps_ms(bench.tape.sound(at, at + 1))) for at in seconds])
    stolen = bench.steal.seconds_between(seconds - 0.2, seconds + 1.2)
    for name, which in ("without", stolen == 0), ("with", stolen > 0):
        yield f"In seconds {name} steal time", f"{gaps[which].sum()} in {which.sum()} s"
    yield "Steal time", f"{bench.steal.seconds_between(started, ended):.1f} s"


def blocks(bench: Bench) -> Rows:
    with bench.tab("given") as tab:
        found = tab.run("bench.blocks('given', 20, 3)")
    runs, deadline = np.array(found["runs"]), found["deadline_ms"]
    yield "WebAssembly's speed, median of 3 runs", f"{deadline / np.median(runs.mean(1)):.1f}x"
    playing = runs[:, 1:]
    yield (
        f"Slowest 128-frame block; it has {deadline:.2f} ms",
        f"{playing.min(axis=0).max():.1f} ms at its best of 3, {playing.max():.1f} ms in any run",
    )
    yield "A voice's first block, with its warm-up", f"{np.median(runs[:, 0]):.1f} ms"
    sizes = found["voice_bytes"] / 1e3, found["model_bytes"] / 1e3
    yield (
        "Memory of a voice, and of the model that voices share",
        "{:.0f}, {:.0f} kB".format(*sizes),
    )


def first_change(bench: Bench) -> Rows:
    def take(seconds: float, end: str | None) -> tuple[np.ndarray, np.ndarray, float]:
        tab.run("bench.slide('min')")
        press_play(tab)
        started = time.time()
        time.sleep(seconds)
        moved = tab.run(f"bench.slide('{end}')") if end else 0
        time.sleep(ANSWER_SECONDS)
        recorded = bench.tape.timed(started)
        press_play(tab, "Stopped")
        time.sleep(0.2)
        return *recorded, moved

    moves = bench.moves // 3
    with bench.tab("given") as tab:
        still = min((take(3, None)[0] for _ in range(2)), key=lambda sound: gaps_ms(sound).sum())
        takes = [take(2.1 + 0.5 * move / moves, "max") for move in range(moves)]
    delays = [ms for each in takes if np.isfinite(ms := parting_ms(still, *each))]
    yield "Slider to first change: least, median, most", spread(delays, moves)


def throw(bench: Bench, tab: Tab, function: str) -> str:
    """Call a function of live_page.js with "max" and "min" in turn, and time the level's answer."""
    time.sleep(SETTLE_SECONDS)
    events = []
    for move in range(bench.moves):
        events.append(tab.run(f"bench.{function}('{'min' if move % 2 else 'max'}')"))
        time.sleep(ANSWER_SECONDS + 0.037 * move % 0.1)
    answers = [bench.tape.timed(moved - 0.05, moved + ANSWER_SECONDS) for moved in events]
    delays, change_db = half_way_ms(answers, events)
    return f"{spread(delays, bench.moves)}, over {change_db:.0f} dB"


def half_way(bench: Bench) -> Rows:
    with bench.tab("probe") as tab:
        tab.run("bench.slide('min')")
        press_play(tab)
        started = time.time() + SETTLE_SECONDS
        yield "Slider to half way: least, median, most", throw(bench, tab, "slide")
        gaps = describe_gaps(bench.tape.sound(started))
        yield "The page's buffer, and gaps meanwhile", f"{tab.text('#buffer')}; {gaps}"


def bare_delay(bench: Bench) -> Rows:
    """The browser's own share of a delay."""
    with bench.tab("given") as tab:
        tab.run("bench.noise()")
        yield "Delay of a worklet that only makes noise", throw(bench, tab, "slideNoise")


def resident_mb(*processes: int) -> float:
    command = ["ps", "-o", "rss=", "-p", ",".join(map(str, processes))]
    return sum(map(int, subprocess.check_output(command).split())) / 1024


def endurance(bench: Bench) -> Rows:
    with bench.tab("given") as tab:
        choose(tab, "sine")
        press_play(tab)
        listed = bench.browser.call("SystemInfo.getProcessInfo")["processInfo"]
        time.sleep(1)
        started, memory = time.time(), []
        for _ in range(10):
            time.sleep(6 * bench.minutes)
            memory.append([resident_mb(bench.server.pid), resident_mb(*(p["id"] for p in listed))])
        ended, shown = time.time(), [tab.text(f"#{name}") for name in ("source", "speed", "gaps")]
    yield "Gaps in the output", describe_gaps(bench.tape.sound(started, ended))
    yield from gaps_by_steal(bench, started, ended)
    yield "The status line at the end", "made by {}, {}, {} gaps".format(*shown)
    for name, values in zip(("Server", "Chromium"), np.transpose(memory), strict=True):
        yield f"{name}'s memory after each tenth", " ".join(f"{mb:.0f}" for mb in values) + " MB"


def bare_gaps(bench: Bench) -> Rows:
    with bench.tab("given") as tab:
        tab.run("bench.noise()")
        time.sleep(1)
        started = time.time()
        time.sleep(60 * bench.minutes)
        sound, ended = bench.tape.sound(started), time.time()
    yield "Gaps of a worklet that only makes noise", describe_gaps(sound)
    yield from gaps_by_steal(bench, started, ended)


def two_tabs(bench: Bench) -> Rows:
    """By the pages' own counts, since one tab's sound would fill the other's gaps."""
    with bench.tab("given") as one, bench.tab("given") as other:
        for tab in one, other:
            press_play(tab)
        time.sleep(6 * bench.minutes)
        counts = " and ".join(tab.text("#gaps") for tab in (one, other))
    yield f"Gaps that two tabs count in {6 * bench.minutes:g} s", counts


def warnings(bench: Bench) -> Rows:
    """Last, since it ends the server."""
    with bench.tab("large") as tab:
        press_play(tab)
        seconds = tab.wait_for("#notice", "too slow")
        told = f"after {seconds:.1f} s, made by {tab.text('#source')} at {tab.text('#speed')}"
        yield "A model is too large and too slow: told", told
        for name, sent in ("hangs", signal.SIGSTOP), ("is killed", signal.SIGKILL):
            bench.server.send_signal(sent)
            seconds = tab.wait_for("#notice", "connection is lost")
            yield f"Its server {name}: told", f"after {seconds:.1f} s"
            if sent == signal.SIGSTOP:
                bench.server.send_signal(signal.SIGCONT)
                press_play(tab)


PARTS = {
    part.__name__: part
    for part in (
        blocks,
        first_change,
        half_way,
        bare_delay,
        endurance,
        bare_gaps,
        two_tabs,
        warnings,
    )
}


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    add = parser.add_argument
    add("--model", default="pop")
    add("--minutes", type=float, default=10.0, help="of unbroken play, and again of noise (10)")
    add(
        "--moves", type=int, default=60, help="of the slider; a third as many for first_change (60)"
    )
    add("--only", nargs="+", choices=PARTS, default=PARTS, metavar="PART", help=", ".join(PARTS))
    add("--socket", action="store_true", help="measure the sound that Python makes")
    add("--buffer", choices=BUFFERS, default=BUFFERS[0], help="the page's setting (short)")
    args = parser.parse_args()
    with (
        serving(mtcrnn.load(args.model), args.socket) as (server, address),
        sound_card() as (tape, environment),
        launch(environment) as browser,
    ):
        print(f"{args.model} in {browser.call('Browser.getVersion')['product']} on {processor()}")
        bench = Bench(
            browser, tape, server, address, args.minutes, args.moves, args.buffer, StealLog()
        )
        parts = (part(bench) for name, part in PARTS.items() if name in args.only)
        print_table(["Measure", "Result"], (row for part in parts for row in part))


if __name__ == "__main__":
    main()
