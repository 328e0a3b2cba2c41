"""The browser player in headless Chromium: latency, gaps, memory, two tabs and its warnings.

    python benchmarks/live.py [--minutes 10] [--model pop]

Use a quiet machine. Linux and macOS only.

Latency is read from the sound. The model is copied with the same networks, but with a level that
follows the first control at once, so that waiting for the next pop is not counted. The time runs
from the slider's event until the level is half way, in decibels, at the output: the player's buffer
and glide and the output delay that the browser reports are all in it.
"""

import argparse
import signal
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np
from chromium import Browser, Tab, launch
from common import print_table, processor

import mtcrnn
from mtcrnn.audio.features import columns
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, save_tier, weight_shapes

TAP = Path(__file__).with_name("live_tap.js")
MOVES = 60
SETTLE_SECONDS = 3  # for a new window to finish opening
Rows = Iterator[tuple[str, object]]


def level_probe(model: mtcrnn.Model) -> list[Tier]:
    """Tier 2's RMSE is pinned to a line in the first control, across its usual range."""
    audio, upper, *rest = model.tiers
    spec, scales = upper.spec, upper.normalisation
    if "rmse" not in columns(spec.outputs) or not spec.controls or spec.controls[0].classes:
        raise SystemExit("Give a model whose tier 2 makes RMSE and reads a slider, such as pop.")
    where, control = columns(spec.outputs)["rmse"].start, spec.controls[0]
    mean, trend = scales.output_mean.copy(), np.zeros_like(scales.output_trend)
    low, high = scales.output_range[:, where]
    ends = np.zeros((2, spec.conditioning_width))
    ends[:, spec.input_width] = control.low, control.high
    normalised = scales.conditioning(ends)[:, spec.input_width]
    trend[spec.input_width, where], mean[where] = np.polyfit(normalised, [low, high], 1)
    still = np.full_like(scales.output_scale, 1e-6)
    scales = replace(scales, output_mean=mean, output_trend=trend, output_scale=still)
    return [audio, replace(upper, normalisation=scales), *rest]


def too_large(model: mtcrnn.Model) -> list[Tier]:
    """The model with an untrained tier 1 of 4 x 1024 units."""
    audio, *rest = model.tiers
    spec = replace(
        audio.spec, network=replace(audio.spec.network, core="gru", layers=4, units=1024)
    )
    draw = np.random.default_rng(0)
    weights = {name: 0.01 * draw.normal(size=shape) for name, shape in weight_shapes(spec).items()}
    return [Tier(spec, audio.normalisation, weights), *rest]


@contextmanager
def serving(model: mtcrnn.Model) -> Iterator[tuple[subprocess.Popen, str]]:
    with tempfile.TemporaryDirectory() as folder:
        models = {"given": model.tiers, "probe": level_probe(model), "large": too_large(model)}
        for name, tiers in models.items():
            for tier in tiers:
                save_tier(tier, tier_path(Path(folder, "runs", name), tier.spec.level))
        command = [sys.executable, "-m", "mtcrnn", "play", "--model=given", "--port=0"]
        with subprocess.Popen(
            [*command, "--no-browser"], cwd=folder, stdout=subprocess.PIPE, text=True
        ) as server:
            try:
                yield server, server.stdout.readline().strip()
            finally:
                server.kill()


def choose(tab: Tab, label: str) -> None:
    labels = "[...document.querySelectorAll('.choices label')]"
    tab.run(f"{labels}.find((label) => label.textContent === '{label}').click()")


def open_tab(browser: Browser, address: str, model: str) -> Tab:
    tab = Tab(browser, address, TAP.read_text())
    tab.wait_for("#models", model)
    choose(tab, model)
    return tab


def play(*tabs: Tab) -> None:
    time.sleep(SETTLE_SECONDS)
    for tab in tabs:
        tab.run("document.querySelector('#play').click()")
        tab.wait_for("#state", "Playing")


def level_db(tab: Tab, end: str | None = None) -> float:
    if end:
        tab.run(f"tap.slide('{end}')")
    time.sleep(1)
    return tab.run("tap.level()")


def gaps(tab: Tab) -> str:
    return f"{tab.text('#gaps')} counted by the player, {tab.run('tap.gaps()')} in its output"


def latency(browser: Browser, address: str) -> Rows:
    play(tab := open_tab(browser, address, "probe"))
    half_way = (level_db(tab, "max") + level_db(tab, "min")) / 2
    delays_ms = tab.run(f"tap.delays({half_way}, {MOVES})")
    figures = ", ".join(f"{ms:.0f}" for ms in np.percentile(delays_ms, [0, 50, 100]))
    yield f"Slider to output, {MOVES} moves: least, median, most", f"{figures} ms"
    yield "The browser's own delay", f"{tab.run('tap.outputDelay()'):.0f} ms"
    yield "Buffer and gaps meanwhile", f"{tab.text('#buffer')}; {gaps(tab)}"
    tab.close()


def two_tabs(browser: Browser, address: str, seconds: float) -> Rows:
    play(*(tabs := [open_tab(browser, address, "probe") for _ in range(2)]))
    before = [level_db(tab, "min") for tab in tabs]
    moved, other = np.subtract([level_db(tabs[0], "max"), level_db(tabs[1])], before)
    yield "Two tabs, one slider raised", f"its tab {moved:+.1f} dB, the other {other:+.1f} dB"
    time.sleep(seconds)
    yield f"Gaps in each, {seconds:g} s later", "; ".join(gaps(tab) for tab in tabs)
    for tab in tabs:
        tab.close()


def resident_mb(*processes: int) -> float:
    command = ["ps", "-o", "rss=", "-p", ",".join(map(str, processes))]
    return sum(map(int, subprocess.check_output(command).split())) / 1024


def endurance(browser: Browser, address: str, server: subprocess.Popen, minutes: float) -> Rows:
    choose(tab := open_tab(browser, address, "given"), "sine")
    play(tab)
    processes = [item["id"] for item in browser.call("SystemInfo.getProcessInfo")["processInfo"]]
    memory = []
    for _ in range(10):
        time.sleep(6 * minutes)
        memory.append([resident_mb(server.pid), resident_mb(*processes)])
    yield f"Gaps in {minutes:g} min", gaps(tab)
    yield "Speed and buffer at the end", f"{tab.text('#speed')}, {tab.text('#buffer')}"
    for name, values in zip(("Server", "Chromium"), np.transpose(memory), strict=True):
        yield f"{name}'s memory after each tenth", " ".join(f"{mb:.0f}" for mb in values) + " MB"
    tab.close()


def warnings(browser: Browser, address: str, server: subprocess.Popen) -> Rows:
    play(tab := open_tab(browser, address, "large"))
    seconds = tab.wait_for("#notice", "too slow")
    yield "A model is too slow: told", f"after {seconds:.1f} s, at {tab.text('#speed')}"
    tab.close()
    tab = open_tab(browser, address, "given")
    for name, sent in ("hangs", signal.SIGSTOP), ("is killed", signal.SIGKILL):
        play(tab)
        server.send_signal(sent)
        seconds = tab.wait_for("#notice", "connection is lost")
        yield f"The server {name}: told", f"after {seconds:.1f} s"
        server.send_signal(signal.SIGCONT)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=10.0, help="of unbroken play (10)")
    parser.add_argument("--model", default="pop")
    args = parser.parse_args()
    with serving(mtcrnn.load(args.model)) as (server, address), launch() as browser:
        print(f"{args.model} in {browser.call('Browser.getVersion')['product']} on {processor()}")
        parts = (
            latency(browser, address),
            endurance(browser, address, server, args.minutes),
            two_tabs(browser, address, 6 * args.minutes),
            warnings(browser, address, server),
        )
        print_table(["Measure", "Result"], (row for part in parts for row in part))


if __name__ == "__main__":
    main()
