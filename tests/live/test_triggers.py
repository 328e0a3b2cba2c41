"""Events on cue and the built-in controls, by every way into the player."""

import numpy as np
import pytest

import mtcrnn
from mtcrnn.errors import UserError
from mtcrnn.live.knobs import Setting
from mtcrnn.live.voice import Voice

expect = pytest.importorskip("playwright.sync_api").expect
from pythonosc.osc_message_builder import OscMessageBuilder  # noqa: E402

from mtcrnn.live.osc import Inbox  # noqa: E402

CUED = """async (times) => {
  const model = await (await import("./mtcrnn.js")).load();
  const context = new OfflineAudioContext(1, 32000, 16000);
  const voice = await model.voice(context, { seed: 3, controls: { density: 0, class: "low" } });
  voice.connect(context.destination);
  for (const time of times) voice.trigger(1, time);
  return (await context.startRendering()).getChannelData(0).join();
}"""

WATCH = """() => {
  const peak = document.querySelector("#peak");
  const look = () => /peak -[1-3]?\\d\\./.test(peak.textContent) && (peak.dataset.heard = "yes");
  new MutationObserver(look).observe(peak, { childList: true, characterData: true, subtree: true });
}"""


def packet(address, *values):
    builder = OscMessageBuilder(address)
    for value in values:
        builder.add_arg(value)
    return builder.build().dgram


def test_a_built_in_control_rests_where_others_are_free(shots_model):
    voice = Voice(mtcrnn.load(shots_model), 16000, seed=0)
    assert [name for name, knob in voice.knobs.items() if knob.free] == ["class"]
    voice.receive("density", 3)
    voice.receive("density", "auto")
    assert (voice.knobs["density"].free, voice.value(voice.knobs["density"])) == (False, 1)


@pytest.mark.parametrize("seed", range(3))
def test_osc_starts_the_event_that_generate_gives(shots_model, caplog, seed):
    model = mtcrnn.load(shots_model)
    take = model.generate(0.5, {"density": 0}, seed, triggers=[0.25])

    def hear(*values):
        voice = Voice(model, 16000, seed)
        voice.turn(voice.knobs["density"], Setting(0))
        before = voice.read(4000)
        Inbox(voice.receive).take(packet("/mtcrnn/trigger", *values))
        return np.concatenate([before, voice.read(4000)])

    np.testing.assert_array_equal(hear(), take)
    assert hear(0.5).std() == pytest.approx(hear().std() / 2, rel=0.05)
    for nothing in 0, 2, "go":
        assert hear(nothing).std() < hear().std() / 30
    assert "strength" in caplog.text and "was sent text" in caplog.text


def test_a_model_without_events_says_so():
    with pytest.raises(UserError, match="no events to trigger"):
        Voice(mtcrnn.load("pop"), 16000, seed=0).receive("trigger", 1)


def test_the_module_starts_events_on_their_samples(shots_model, export_site, visit):
    times = [1.25, 0, 0.5078125]
    sound = np.array(visit(export_site(shots_model)).evaluate(CUED, times).split(","), "f")
    controls = {"density": 0, "class": "low"}
    expected = mtcrnn.load(shots_model).generate(2, controls, 3, triggers=times)
    assert (sound - expected).std() < 0.01 * expected.std()


@pytest.mark.parametrize("in_page", [False, True])
def test_the_button_the_key_osc_and_a_note_each_sound(shots_model, player, visit, fake_midi):
    player.sessions.catalogue.first = str(shots_model)
    page = visit(player.address, fake_midi)
    density = page.get_by_role("spinbutton", name="density")
    expect(density).to_have_value("1")
    page.get_by_role("slider", name="density", exact=True).press("Home")
    page.get_by_role("button", name="MIDI for events").click()
    page.evaluate(WATCH)
    peak = page.locator("#peak")
    for cue in (
        page.get_by_role("button", name="Trigger").click,  # which also starts the sound
        lambda: page.keyboard.press("t"),
        lambda: player.sessions.receive("trigger", 1),
        lambda: page.evaluate("midi(0xb0, 7, 90).then(() => midi(0x90, 60, 127))"),
    ):
        cue()
        expect(peak).to_have_attribute("data-heard", "yes")
        expect(peak).to_have_text("silent")
        peak.evaluate("element => delete element.dataset.heard")
    page.wait_for_timeout(1000)
    assert peak.get_attribute("data-heard") is None
    page.get_by_role("button", name="Reset density").click()
    expect(density).to_have_value("1")
    page.get_by_role("radio", name="pop", exact=True).check()
    expect(page.get_by_role("button", name="Trigger")).to_be_hidden()
