"""`make gallery` and `make sounds`, with the examples cut short."""

from importlib import import_module
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.model.folder import model_names

PEAK = """() => {
  const samples = new Float32Array(window.tap.fftSize);
  window.tap.getFloatTimeDomainData(samples);
  return Math.max(...samples) > 1e-3;
}"""
SEEKABLE = """[...document.querySelectorAll("audio")].every(
  ({ seekable }) => seekable.length && seekable.end(0) > 0.9
)"""
TAP = """const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (to) {
  if (to === to.context.destination) connect.call(this, window.tap = new AnalyserNode(to.context));
  return connect.call(this, to);
};
const schedule = AudioParam.prototype.setValueAtTime;
window.told = [];
AudioParam.prototype.setValueAtTime = function (value, time) {
  told.push(value);
  return schedule.call(this, value, time);
};"""


@pytest.fixture
def scripts(monkeypatch, tmp_path):
    monkeypatch.syspath_prepend(Path(__file__).parents[2] / "examples" / "gallery")
    monkeypatch.chdir(tmp_path)
    return import_module("sounds"), import_module("build")


def test_every_shipped_model_has_an_example_that_runs(scripts, tmp_path):
    sounds, _ = scripts
    examples = sounds.RECORDED + sounds.SYNTHESISED
    assert {example.model.split()[0] for example in examples} == set(model_names())
    Path("runs/pop").mkdir(parents=True)
    Path("runs/pop/tier1.safetensors").write_text("must not be opened")
    for example in examples:
        audio, rate = soundfile.read(sounds.write_sound(example._replace(seconds=1), tmp_path))
        assert len(audio) == rate and 1e-3 < np.abs(audio).max() < 1.1


def test_the_page_has_clips_and_plays_one_model_at_a_time(scripts, export_site, browser, tmp_path):
    from playwright.sync_api import expect

    sounds, build = scripts
    address = export_site("pop").replace("a%20site", "gallery")
    rain, pop = (each._replace(seconds=1) for each in (sounds.RECORDED[1], sounds.SYNTHESISED[0]))
    build.build(tmp_path / "gallery", [rain], [pop])
    with browser.new_context() as context:
        context.add_init_script(TAP)
        page, faults = context.new_page(), []
        page.on("pageerror", lambda error: faults.append(error))
        page.on("response", lambda response: response.ok or faults.append(response.url))
        page.goto(address)
        expect(page.locator("#unserved")).to_have_count(0)
        page.wait_for_function(SEEKABLE)
        assert page.locator("#rain img").evaluate("image => image.naturalHeight") == build.BANDS

        page.locator("#rain button").click()
        expect(page.get_by_role("slider")).to_have_count(len(mtcrnn.load("rain").controls))
        page.wait_for_function(PEAK)
        page.locator("#pop button").click()
        expect(page.locator("#rain button")).to_have_text("Play live")
        page.get_by_role("slider", name="rate").fill("7")
        page.wait_for_function("told.includes(7)")
        page.wait_for_function(PEAK)
    assert not faults


def test_another_sites_page_is_not_overwritten(scripts, monkeypatch):
    Path("index.html").write_text("mine")
    monkeypatch.setattr("sys.argv", ["build.py", "."])
    with pytest.raises(SystemExit, match="not a gallery's"):
        scripts[1].main()
    assert Path("index.html").read_text() == "mine"
