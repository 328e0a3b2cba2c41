"""The page in Chromium, with its sound made by the server."""

import re

import numpy as np
import pytest
import soundfile

from mtcrnn.evaluation.events import event_rate
from mtcrnn.live.voice import Speedometer

expect = pytest.importorskip("playwright.sync_api").expect


@pytest.mark.parametrize("in_page", [False, True])
def test_the_rate_slider_speeds_up_the_pops(page, record, in_page):
    page.get_by_role("radio", name="pop", exact=True).check()
    slider = page.get_by_role("slider", name="rate", exact=True)
    slider.press("Home")
    page.keyboard.press("Space")
    slow = event_rate(*record(page, 3))
    slider.press("End")
    fast = event_rate(*record(page, 2))
    assert 1 < slow < 3.5 and 6 < fast < 10
    expect(page.get_by_role("spinbutton", name="rate")).to_have_value("8")
    expect(page.locator("#source")).to_have_text("this page" if in_page else "Python")
    painted = "c => c.getContext('2d').getImageData(c.width - 200, 0, 200, c.height).data"
    for canvas in page.locator("canvas").all():
        assert canvas.evaluate(f"c => new Set(({painted})(c)).size") > 20


def test_names_stay_text_and_faults_are_told(page, player, monkeypatch):
    page.get_by_role("radio", name="damaged").check()
    expect(page.get_by_role("alert")).to_contain_text("cannot open the tier")
    page.get_by_role("radio", name="first").check()
    expect(page.get_by_label("Upper tier from")).to_be_hidden()
    expect(page.locator("#lanes canvas").first).to_be_hidden()
    page.get_by_label("Tiers and features").check()
    expect(page.locator("#lanes canvas").first).to_be_visible()
    page.get_by_label("Upper tier from").select_option(label="marked &lt; up")
    expect(page.get_by_role("radio", name="<b>one</b>")).to_be_checked()
    assert page.locator("#knobs img, #knobs b, aside img, aside b").count() == 0

    add = Speedometer.add
    monkeypatch.setattr(Speedometer, "add", lambda self, sound, work: add(self, sound, 4 * sound))
    page.get_by_role("button", name="Play").click()
    expect(page.get_by_role("alert")).to_contain_text("too slow for real time here: it makes 0.25")
    player.sessions.receive("rate", 9)
    expect(page.get_by_text("outside the trained range")).to_be_visible()

    page.get_by_role("button", name="Record").click()
    expect(page.locator("#record")).not_to_have_text(re.compile("Record|0:00"))
    with page.expect_download() as saved:
        player.should_exit = True
    expect(page.get_by_role("alert")).to_contain_text("connection is lost")
    assert soundfile.info(saved.value.path()).duration >= 1


LISTEN = """() => {
  const connect = AudioNode.prototype.connect;
  AudioWorkletNode.prototype.connect = function (target) {
    const split = connect.call(this, new ChannelSplitterNode(this.context, { numberOfOutputs: 2 }));
    window.ears = [0, 1].map((side) => connect.call(split, new AnalyserNode(this.context), side));
    return connect.call(this, target);
  };
}"""
HEARS_BOTH_TONES = """() => window.ears?.every((ear, side) => {
  const levels = new Float32Array(ear.frequencyBinCount);
  ear.getFloatFrequencyData(levels);
  const hertz = (levels.indexOf(Math.max(...levels)) * 48000) / ear.fftSize;
  return Math.abs(hertz - [440, 12000][side]) < 30;
})"""


def test_a_stereo_model_with_free_controls(tones, page, record, monkeypatch):
    features = {"pitch": np.ones((1, 1)), "rmse": np.ones((1, 1)), "mfcc": np.ones((1, 3))}
    monkeypatch.setattr("mtcrnn.live.voice.Voice.features", lambda self: features)
    page.get_by_role("radio", name="second", exact=True).check()
    page.evaluate(LISTEN)
    number = page.get_by_role("spinbutton", name="loudness")
    release = page.get_by_role("button", name="Release loudness")
    expect(release).to_be_disabled()
    page.get_by_role("button", name="Play").click()
    expect(number).not_to_have_value("0.5")
    audio, rate = record(page, 1)
    assert list(np.abs(np.fft.rfft(audio, rate, axis=0)).argmax(axis=0)) == [440, 12000]
    assert any(page.evaluate(HEARS_BOTH_TONES) or page.wait_for_timeout(100) for _ in range(300))

    page.get_by_role("slider", name="loudness", exact=True).press("Home")
    assert not record(page, 1)[0][-1000:].any()
    expect(number).to_have_value("0")
    release.click()
    expect(number).to_have_value(re.compile(r"0\.[3-7]"))
    expect(release).to_be_disabled()
