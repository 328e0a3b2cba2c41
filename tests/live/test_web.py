"""`--format web`: the static page, and its module as a game would use it."""

import re
import shutil
import subprocess
import sys

import httpx
import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.evaluation.events import event_rate
from mtcrnn.live.knobs import Knob, Setting

expect = pytest.importorskip("playwright.sync_api").expect

MODULE = "mtcrnn.js", "processor.js", "motion.js", "engine.js", "engine.wasm", "model.mtcrnn"
RENDER = """async ([seconds, voices]) => {
  const model = await (await import("./mtcrnn.js")).load();
  const context = new OfflineAudioContext(voices.length, seconds * 22050, 22050);
  const merger = new ChannelMergerNode(context, { numberOfInputs: voices.length });
  merger.connect(context.destination);
  for (const [i, options] of voices.entries()) {
    (await model.voice(context, options)).connect(merger, 0, i);
  }
  const sound = await context.startRendering();
  return voices.map((_, i) => sound.getChannelData(i).join());
}"""
STEREO = """async () => {
  const model = await (await import("./mtcrnn.js")).load();
  const context = new OfflineAudioContext(2, 22050, 44100);
  (await model.voice(context, { seed: 5, controls: { loudness: 1 } })).connect(context.destination);
  const sound = await context.startRendering();
  return [0, 1].map((side) => sound.getChannelData(side).join());
}"""
BOUNCE = """async (options) => {
  const model = await (await import("./mtcrnn.js")).load();
  const context = new OfflineAudioContext(1, 6 * 16000, 16000);
  const voice = await model.voice(context, options);
  voice.connect(context.destination);
  %s;
  return (await context.startRendering()).getChannelData(0).join();
}"""
WALK = """async () => {
  const { Motion } = await import("./motion.js");
  const motion = new Motion({ low: 2, high: 8, classes: [] }, 0, 2 ** 32 - 1);
  motion.read({ "value 0": [5], "modulator 0": [2], "depth 0": [0.8], "period 0": [0.3] }, 0);
  motion.glideFrom();
  return Array.from({ length: 20 }, () => motion.advance(0.1));
}"""
MISUSE = """async () => {
  const { load } = await import("./mtcrnn.js");
  const voice = await (await load()).voice(new AudioContext());
  const file = await (await fetch("model.mtcrnn")).arrayBuffer();
  const mistakes = [
    () => voice.set("pitch", 1), () => voice.set("rate", NaN),
    () => voice.set("<img src=x>", "two"),
    () => voice.setTemperature(11), () => voice.setSeed(0.5), () => load("gone.mtcrnn"),
    () => load(file.slice(0, 999)), () => voice.trigger(), () => voice.set("rate", 3, -1),
    () => voice.set("<img src=x>", "<b>one</b>"),
  ];
  return Promise.all(mistakes.map((make) => Promise.resolve().then(make).catch(String)));
}"""


def test_the_page_plays_from_a_file_server(export_site, visit, record):
    page = visit(export_site("pop") + "#model=pop&seed=1&set.rate=8")
    page.keyboard.press("Space")
    assert 6.5 < event_rate(*record(page, 2)) < 10
    page.get_by_label("Tiers and features").check()
    expect(page.get_by_label("Upper tier from")).to_be_hidden()
    expect(page.get_by_role("button", name=re.compile("Download|Import|Original"))).to_have_count(0)
    expect(page.get_by_text("needs a web server")).to_have_count(0)


def test_the_module_plays_voices_with_only_its_own_files(export_site, visit, tmp_path):
    page = visit(export_site("pop"))
    for path in (tmp_path / "a site").iterdir():
        if path.name not in MODULE:
            path.unlink()
    swing = {"value": 5, "modulator": "sine", "depth": 1, "period_seconds": 8}
    voices = [{"seed": 1, "controls": {"rate": rate}} for rate in (3, 3, 7, swing)]
    voices += [voices[0] | {"seed": 2}, voices[0] | {"temperature": 0.5}]
    takes = [np.array(text.split(","), "f") for text in page.evaluate(RENDER, [8, voices])]
    slow, same, fast, swung, reseeded, cool = takes
    assert [event_rate(x, 22050) for x in (slow, fast)] == pytest.approx([3, 7], abs=0.6)
    rising, falling = (event_rate(half, 22050) for half in np.split(swung, 2))
    assert rising > 6 > 4 > falling
    assert [np.array_equal(slow, x) for x in (same, reseeded, cool)] == [True, False, False]


@pytest.mark.skipif(not shutil.which("cc"), reason="no cc on PATH")
def test_the_module_makes_the_native_engines_sound(export_site, visit, field_model, tmp_path):
    assert main(["export", str(field_model), "--format=c", f"--out={tmp_path}"]) == 0
    build = "cc -DMTCRNN_MOST_LANES=4 -ffp-contract=off *.c -lm -o render"  # rounds as the module
    render = "./render model.mtcrnn out.wav 0.5 loudness=1 --seed 5 --sample-rate 44100"
    subprocess.run(f"{build} && {render}", shell=True, cwd=tmp_path, check=True)
    native, _ = soundfile.read(tmp_path / "out.wav")
    sides = visit(export_site(field_model)).evaluate(STEREO)
    error = np.array([text.split(",") for text in sides], "f").T - native
    assert error.std() < 0.01 * native.std()


def test_settings_reach_an_offline_bounce(export_site, visit):
    page = visit(export_site("pop"))

    def bounce(script, **options):
        return np.array(page.evaluate(BOUNCE % script, {"seed": 1} | options).split(","), "f")

    fast = bounce("", controls={"rate": 8}, temperature=0.8, seed=2**50 + 3)
    calls = 'voice.set("rate", 8); voice.setTemperature(0.8); voice.setSeed(2 ** 50 + 3)'
    np.testing.assert_array_equal(bounce(calls), fast)
    for script in (
        'voice.set("rate", 8, 3)',
        'voice.parameters.get("rate").setValueAtTime(2, 2.9).linearRampToValueAtTime(8, 3.1)',
    ):
        halves = np.split(bounce(script, controls={"rate": 2}), 2)
        assert [event_rate(half, 16000) for half in halves] == pytest.approx([2, 8], abs=1)


def test_a_parameter_takes_a_free_control_over_even_at_its_rest(export_site, visit, field_model):
    page = visit(export_site(field_model))
    scripts = "", 'voice.parameters.get("loudness").value = 0.5', 'voice.release("loudness")'
    held = {"controls": {"loudness": 0.5}}
    free, taken, released, set_ = (
        page.evaluate(BOUNCE % script, {"seed": 1} | options)
        for script, options in zip([*scripts, ""], [{}, {}, held, held], strict=True)
    )
    assert [free == released, taken == set_, free == taken] == [True, True, False]


def test_the_page_walks_as_python_does_so_that_a_download_can_follow(export_site, visit):
    knob = Knob(Control("rate", 2, 8), seed=2**32 - 1)
    knob.turn(Setting(5, "walk", 0.8, 0.3), 0)
    walked = visit(export_site("pop")).evaluate(WALK)
    np.testing.assert_allclose(walked, knob(0.1 * np.arange(1, 21)))


def test_a_browser_without_simd_is_told(export_site, visit):
    page = visit(export_site("pop"), "WebAssembly.validate = () => false")
    page.locator("#play").click()
    expect(page.get_by_role("alert")).to_contain_text("no WebAssembly SIMD. Use Chrome")


def test_the_page_asks_to_be_heard_past_a_mute_switch(export_site, visit):
    page = visit(export_site("pop"), 'navigator.audioSession = { type: "auto" }')
    page.locator("#play").click()
    assert page.evaluate("navigator.audioSession.type") == "playback"


def test_names_stay_text_and_mistakes_are_told(export_site, visit, workplace, tmp_path):
    page = visit(export_site(workplace / "runs" / "marked &lt; up"))
    expect(page.get_by_role("radio", name="marked &lt; up")).to_be_checked()
    expect(page.get_by_role("radio", name="<b>one</b>")).to_be_checked()
    assert page.locator("#knobs img, #knobs b").count() == 0
    *faults, no_fault = page.evaluate(MISUSE)
    causes = 'control "pitch"', "be NaN", "from: <b>one</b>", "be 11", "whole", "404", "cut"
    causes += "no events", "when cannot be -1"
    assert no_fault is None
    for cause, fault in zip(causes, faults, strict=True):
        assert cause in fault

    (tmp_path / "a site" / "model.mtcrnn").write_text("not a model")
    page.reload()
    page.locator("#play:enabled").click()
    expect(page.get_by_role("alert")).to_contain_text("Cannot play")


def test_the_exports_server_names_the_types_that_windows_may_get_wrong(tmp_path):
    assert main(["export", "pop", "--format=web", f"--out={tmp_path}"]) == 0
    as_windows = "import mimetypes, runpy; mimetypes.add_type('text/plain', '.js'); "
    script = as_windows + f"runpy.run_path({str(tmp_path / 'serve.py')!r}, run_name='__main__')"
    with subprocess.Popen([sys.executable, "-c", script, "0"], stdout=subprocess.PIPE) as server:
        try:
            reply = httpx.get(
                server.stdout.readline().decode().strip() + "main.js", trust_env=False
            )
        finally:
            server.terminate()
    assert (reply.status_code, reply.headers["content-type"]) == (200, "text/javascript")


def test_a_games_own_page_is_not_overwritten(tmp_path, capsys):
    (tmp_path / "index.html").write_text("mine")
    assert main(["export", "pop", "--format=web", f"--out={tmp_path}"]) == 1
    assert "index.html is not from an export" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]
