"""The page in Chromium, making its own sound."""

import re

import numpy as np
import pytest

from mtcrnn.errors import UserError
from mtcrnn.evaluation.events import event_rate

expect = pytest.importorskip("playwright.sync_api").expect

LIMIT = """async (samples) => {
  const context = new OfflineAudioContext(1, samples.length + 48, 48000);
  const buffer = context.createBuffer(1, samples.length, 48000);
  buffer.copyToChannel(Float32Array.from(samples), 0);
  await context.audioWorklet.addModule("limiter.js");
  const source = new AudioBufferSourceNode(context, { buffer });
  source.connect(new AudioWorkletNode(context, "limiter", { outputChannelCount: [1] }))
    .connect(context.destination);
  source.start();
  return [...(await context.startRendering()).getChannelData(0).subarray(48)];
}"""


@pytest.fixture
def in_page():
    return True


def choose(page, name):
    page.get_by_role("radio", name=name, exact=True).check()


def number(page, name="rate"):
    return page.get_by_role("spinbutton", name=name)


def enter(field, text):
    field.fill(text)
    field.press("Enter")


def play(page, source="this page"):
    page.locator("#play").click()
    expect(page.locator("#source")).to_have_text(source)
    expect(page.locator("#state")).to_have_text("Playing")


def test_osc_reaches_the_sound_which_outlives_the_server(page, player, record):
    choose(page, "pop")
    play(page)
    assert not player.sessions.voices
    player.sessions.receive("rate/norm", 1)
    expect(number(page)).to_have_value("8")
    player.should_exit = True
    expect(page.locator("#state")).to_contain_text("OSC is cut off")
    assert 6.5 < event_rate(*record(page, 2)) < 10


def refuse(model, match_ranges):
    raise UserError("the engine has no <b>such</b> head.")


@pytest.mark.parametrize(
    ("patch", "script", "reason"),
    [
        ({"MOST_AUDIO_WEIGHTS": 10}, "", "too large for the page"),
        ({"model_bytes": refuse}, "", "no <b>such</b> head"),
        ({}, "let ms = 0; performance.now = () => (ms += 50)", "too slow in this browser"),
    ],
)
def test_python_plays_what_the_page_cannot(player, visit, monkeypatch, patch, script, reason):
    for name, value in patch.items():
        monkeypatch.setattr(f"mtcrnn.live.catalogue.{name}", value)
    page = visit(player.address + "#model=first&seed=3&set.rate=7", script)
    play(page, "Python")
    expect(page.locator("#reason")).to_contain_text(reason)
    expect(page.locator("#peak")).to_contain_text("peak")
    (voice,) = player.sessions.voices.values()
    assert (voice.knobs["rate"].setting.value, voice.knobs["rate"].seed) == (7, 3)


def test_settings_survive_a_change_of_model(page):
    choose(page, "geiger")
    enter(number(page), "15")
    enter(number(page, "temperature"), "0.7")
    page.get_by_label("rate modulator").get_by_label("walk").check()
    for name, rate in ("pop", "8"), ("engine", None), ("geiger", "15"):
        choose(page, name)
        expect(number(page, "temperature")).to_have_value("0.7")
        if rate:
            expect(number(page)).to_have_value(rate)
            expect(page.get_by_label("rate modulator").get_by_label("walk")).to_be_checked()


def test_a_link_restores_the_very_sound(page, visit, record):
    page.get_by_label("Tiers and features").check()
    page.get_by_label("Upper tier from").select_option(label="marked &lt; up")
    page.get_by_label("Stretch").check()
    enter(number(page), "3.5")
    enter(number(page, "temperature"), "0.8")
    page.get_by_label("rate modulator").get_by_label("walk").check()
    page.get_by_role("button", name="New seed").click()
    page.get_by_role("button", name="Copy link").click()
    expect(page).to_have_url(re.compile(f"seed={page.locator('#seed').input_value()}"))

    def take(tab):  # recording starts in the same task as playing, so with the first sample
        tab.evaluate("['#play', '#record'].forEach((id) => document.querySelector(id).click())")
        expect(tab.locator("#record")).to_have_text(re.compile("Save 0:(?!00)"))
        with tab.expect_download() as saved:
            tab.locator("#play").click()
        return saved.value.path().read_bytes()[44:48000]

    sound = take(page)
    assert take(visit(page.url)) == sound
    enter(page.locator("#seed"), "12")
    assert take(page) != sound


def test_a_seed_is_new_at_each_play_unless_it_is_kept(page):
    seeds = []
    for keep in True, True, False:
        page.get_by_label("Keep").set_checked(keep)
        play(page)
        seeds.append(page.locator("#seed").input_value())
        page.locator("#play").click()
    assert seeds[0] == seeds[1] == "7" != seeds[2]
    enter(page.locator("#seed"), "-1")
    expect(page.get_by_role("alert")).to_contain_text("A seed is a whole number")
    expect(page.locator("#seed")).to_have_value(seeds[2])


def test_a_longer_buffer_is_used_at_once_and_remembered(player, visit):
    spy = """window.AudioContext = class extends AudioContext {
      constructor(options) { super(options); window.latest = this; } };"""
    page = visit(player.address, spy)
    play(page)
    short = page.evaluate("latest.baseLatency")
    page.get_by_label("Buffer").select_option(label="Long (steady)")
    expect(page.locator("#state")).to_have_text("Playing")
    assert page.evaluate("latest.baseLatency") > 0.1 > short
    page.reload()
    play(page)
    assert page.evaluate("latest.baseLatency") > 0.1


def test_a_damaged_link_is_bounded_or_told(player, visit):
    link = "#model=pop&seed=x&set.rate=-4&swing.rate=fast,9,0&temperature=99&set.other=1"
    page = visit(player.address + link)
    expect(number(page)).to_have_value("0")
    expect(number(page, "temperature")).to_have_value("10")
    play(page)
    page.goto(player.address + "#model=<i>gone</i>")
    expect(page.get_by_role("alert")).to_contain_text('"<i>gone</i>", which is not here')


def test_the_volume_drives_the_meter_and_the_limiter(page):
    choose(page, "engine")
    play(page)
    volume = page.get_by_role("slider", name="Volume")
    expect(page.locator("#peak")).to_contain_text("peak")
    expect(page.locator("#limiting")).to_be_empty()
    volume.press("End")
    expect(page.locator("#limiting")).to_contain_text("limiting")
    expect(page.locator("#peak")).to_have_text("peak -0.2 dB")
    volume.press("Home")
    expect(page.locator("#peak")).to_have_text("silent")
    page.reload()
    expect(page.locator("#gain")).to_have_text("off")


def test_the_limiter_turns_peaks_down_smoothly_and_leaves_the_rest(page):
    sound = np.random.default_rng(0).choice([-0.5, 0.5], 24000)
    sound[2000:6000] *= np.random.default_rng(1).lognormal(0, 1, 4000).clip(0.1, 30)
    limited = np.array(page.evaluate(LIMIT, sound.tolist()))
    gain = limited / sound
    assert 0.97 < np.abs(limited).max() < 0.9801
    assert np.abs(np.diff(gain)).max() < 1 / 48
    np.testing.assert_allclose(gain[np.r_[:1900, 19000:24000]], 1, atol=1e-6)


def test_midi_is_learnt_remembered_and_forgotten(player, visit, fake_midi):
    page = visit(player.address, fake_midi)
    learn = page.get_by_role("button", name="MIDI for rate")
    learn.click()
    page.evaluate("midi(0x90, 60, 100).then(() => midi(0xb2, 74, 127))")
    expect(learn).to_have_text("CC 74")
    page.evaluate("midi(0xb2, 75, 0).then(() => midi(0xb3, 74, 0))")
    expect(number(page)).to_have_value("8")
    page.reload()
    expect(learn).to_have_text("CC 74")
    page.evaluate("midi(0xb2, 74, 0)")
    expect(number(page)).to_have_value("2")
    learn.click()
    page.evaluate("midi(0xb2, 74, 127)")
    expect(number(page)).to_have_value("2")


def test_a_field_model_moves_its_sliders_until_they_are_touched(field_model, player, visit, record):
    player.sessions.catalogue.first = str(field_model)
    page = visit(player.address + "#seed=1")
    release = page.get_by_role("button", name="Release loudness")
    loudness, slider = number(page, "loudness"), page.get_by_label("loudness", exact=True).first
    play(page)
    expect(release).to_be_disabled()
    expect(loudness).not_to_have_value("0.5")
    slider.press("Home")
    quiet, rate = record(page, 1)
    slider.press("End")
    loud, _ = record(page, 1)
    assert (rate, loud.shape[1]) == (48000, 2) and not np.array_equal(*loud.T)
    assert loud[-9600:].std() > 3 * quiet[-9600:].std()
    expect(loudness).to_have_value("1")
    player.sessions.receive("loudness", "auto")
    expect(release).to_be_disabled()
    expect(loudness).to_have_value(re.compile(r"^0\.[0-8]"))
