"""The browser player in headless Chromium: latency, gaps, memory, two tabs and its warnings.

    python benchmarks/live.py [--minutes 10] [--model pop]

Use a quiet machine. Linux and macOS only.

Latency is read from the sound. The model is copied with the same networks, but with a level that
follows the first control at once, so that waiting for the next pop is not counted. The time runs
from the slider's event until the level is half way, in decibels, at the output: the player's buffer
and glide and the output delay that the browser reports are all in it.
"""

import argparse
import shutil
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
from common import print_table, processor
from playwright.sync_api import Browser, Page, sync_playwright

import mtcrnn
from mtcrnn.audio.features import columns
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, save_tier, weight_shapes

TAP = Path(__file__).with_name("live_tap.js")
MOVES = 60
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
    centre = scales.conditioning_mean[spec.input_width]
    slope = (high - low) / (control.high - control.low)
    mean[where] = low + slope * (centre - control.low)
    trend[0, where] = slope * scales.conditioning_scale[spec.input_width]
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


def open_tab(browser: Browser, address: str, model: str) -> Page:
    page = browser.new_page(bypass_csp=True)  # the tap's worklet comes from a blob
    page.set_default_timeout(120_000)
    page.add_init_script(path=TAP)
    page.goto(address)
    page.get_by_role("radio", name=model, exact=True).check()
    return page


def play(*pages: Page) -> None:
    for page in pages:
        page.click("#play")
        page.get_by_text("Playing", exact=True).wait_for()


def level_db(page: Page, key: str | None = None) -> float:
    if key:
        page.locator(".value").first.press(key)
    time.sleep(1)
    return page.evaluate("tap.level()")


def gaps(page: Page) -> str:
    counted, found = page.inner_text("#gaps"), page.evaluate("tap.gaps()")
    return f"{counted} counted by the player, {found} found in its output"


def latency(browser: Browser, address: str) -> Rows:
    play(page := open_tab(browser, address, "probe"))
    loud, quiet = level_db(page, "End"), level_db(page, "Home")
    delays_ms = page.evaluate("([db, moves]) => tap.delays(db, moves)", [(loud + quiet) / 2, MOVES])
    figures = ", ".join(f"{ms:.0f}" for ms in np.percentile(delays_ms, [0, 50, 100]))
    yield f"Slider to output, {MOVES} moves: least, median, most", f"{figures} ms"
    yield "Of which the browser's own delay", f"{page.evaluate('tap.outputDelay()'):.0f} ms"
    yield "Buffer and gaps meanwhile", f"{page.inner_text('#buffer')}; {gaps(page)}"
    page.close()


def two_tabs(browser: Browser, address: str, seconds: float) -> Rows:
    play(*(pages := [open_tab(browser, address, "probe") for _ in range(2)]))
    before = [level_db(page, "Home") for page in pages]
    after = [level_db(pages[0], "End"), level_db(pages[1])]
    moved, other = np.subtract(after, before)
    yield "Two tabs, one slider raised", f"its tab {moved:+.1f} dB, the other {other:+.1f} dB"
    time.sleep(seconds)
    yield f"Gaps in each, over {seconds:g} s more", "; ".join(gaps(page) for page in pages)
    for page in pages:
        page.close()


def resident_mb(*processes: int) -> float:
    command = ["ps", "-o", "rss=", "-p", ",".join(map(str, processes))]
    return sum(map(int, subprocess.check_output(command).split())) / 1024


def endurance(browser: Browser, address: str, server: subprocess.Popen, minutes: float) -> Rows:
    page = open_tab(browser, address, "given")
    page.get_by_role("radio", name="sine").first.check()
    processes = browser.new_browser_cdp_session().send("SystemInfo.getProcessInfo")["processInfo"]
    play(page)
    memory = []
    for _ in range(10):
        time.sleep(6 * minutes)
        memory.append([resident_mb(server.pid), resident_mb(*(p["id"] for p in processes))])
    yield f"Gaps in {minutes:g} minutes", gaps(page)
    yield (
        "Speed and buffer at the end",
        f"{page.inner_text('#speed')}, {page.inner_text('#buffer')}",
    )
    for name, values in zip(("Server", "Chromium"), np.transpose(memory), strict=True):
        yield f"{name}'s memory after each tenth", " ".join(f"{mb:.0f}" for mb in values) + " MB"
    page.close()


def seconds_until(page: Page, notice: str) -> str:
    started = time.perf_counter()
    page.get_by_text(notice).wait_for()
    return f"after {time.perf_counter() - started:.1f} s"


def warnings(browser: Browser, address: str, server: subprocess.Popen) -> Rows:
    play(page := open_tab(browser, address, "large"))
    yield "Too slow: told", f"{seconds_until(page, 'too slow')}, at {page.inner_text('#speed')}"
    page.click("#play")
    page.get_by_role("radio", name="given").check()
    for name, sent in ("hangs", signal.SIGSTOP), ("is killed", signal.SIGKILL):
        play(page)
        server.send_signal(sent)
        yield f"The server {name}: told", seconds_until(page, "connection is lost")
        server.send_signal(signal.SIGCONT)


def main() -> None:
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("--minutes", type=float, default=10.0, help="of unbroken play (10)")
    parser.add_argument("--model", default="pop")
    args = parser.parse_args()
    if not (chromium := shutil.which("chromium") or shutil.which("chromium-browser")):
        raise SystemExit("Install Chromium, and put it on PATH.")
    with serving(mtcrnn.load(args.model)) as (server, address), sync_playwright() as driver:
        browser = driver.chromium.launch(
            executable_path=chromium, args=["--disable-gpu", "--disable-quic"]
        )
        print(f"{args.model} in Chromium {browser.version} on {processor()}")
        parts = (
            latency(browser, address),
            endurance(browser, address, server, args.minutes),
            two_tabs(browser, address, 6 * args.minutes),
            warnings(browser, address, server),
        )
        print_table(["Measure", "Result"], (row for part in parts for row in part))


if __name__ == "__main__":
    main()
