"""From a recording to files for a game, in Chromium, against the command itself."""

import base64
import io
import os
import re
import subprocess
import sys
import zipfile
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn

expect = pytest.importorskip("playwright.sync_api").expect

DROP = """([name, text]) => {
  const dataTransfer = new DataTransfer();
  dataTransfer.items.add(new File([Uint8Array.from(atob(text), (c) => c.charCodeAt())], name));
  document.body.dispatchEvent(new DragEvent("drop", { dataTransfer, bubbles: true }));
}"""
TAP = """
const connect = AudioNode.prototype.connect;
AudioNode.prototype.connect = function (target) {
  if (target instanceof AudioDestinationNode) {
    connect.call(this, (window.ear = new AnalyserNode(this.context, { fftSize: 32768 })));
  }
  return connect.call(this, target);
};
window.hear = async () => {
  while (!window.ear) await new Promise((resolve) => setTimeout(resolve, 50));
  const samples = new Float32Array(ear.fftSize), end = ear.context.currentTime + 2.5;
  while (ear.context.currentTime < end) await new Promise((resolve) => setTimeout(resolve, 50));
  ear.getFloatTimeDomainData(samples);
  return [...samples];
};"""


@pytest.fixture
def serve(tmp_path):
    """serve(*options): the address of a `mtcrnn play` in an empty folder."""

    def start(*options):
        command = [sys.executable, "-m", "mtcrnn", "play", "--no-browser", "--port=0", *options]
        environment = os.environ | {"PYTHONPATH": str(Path(mtcrnn.__file__).parents[1])}
        process = subprocess.Popen(command, cwd=tmp_path, env=environment, stdout=subprocess.PIPE)
        stack.enter_context(process)
        stack.callback(process.terminate)
        return process.stdout.readline().decode().strip()

    with ExitStack() as stack:
        yield start


def button(page, start):
    return page.get_by_role("button", name=re.compile(f"^{start}"))


def drop(page, name, content):
    page.evaluate(DROP, [name, base64.b64encode(content).decode()])


def download(page):
    with page.expect_download() as saved:
        button(page, "Download").click()
    return saved.value


def test_one_shots_from_a_folder_to_a_download(serve, visit, shots, shots_settings, tmp_path):
    address = serve(*(f"--setting={word}" for word in shots_settings))
    page = visit(address)
    drop(page, "<img src=x>.wav", b"not a sound")
    expect(page.get_by_role("alert")).to_contain_text("Cannot use <img src=x>.wav")
    expect(button(page, "Train")).to_be_disabled()
    with page.expect_file_chooser() as chooser:
        button(page, "Choose a folder").click()
    chooser.value.set_files(shots)
    expect(page.get_by_role("img", name="Waveform of")).to_have_count(8)
    for take in range(4):
        page.get_by_label(f"Class of knocks/low/{take}.wav").fill("<b>thud</b>")
    page.keyboard.press("Tab")
    expect(page.locator("#report")).to_contain_text("<b>thud</b>, high")
    expect(page.locator("#report")).to_contain_text("8 files learnt as one-shots")
    button(page, "Train").click()
    expect(button(page, "Cancel")).to_be_visible()
    page.close()

    page = visit(address)
    expect(page.get_by_role("radio", name="knocks", exact=True)).to_be_checked()
    page.get_by_role("radio", name="<b>thud</b>").check()
    plain = download(page)
    assert (plain.suggested_filename, soundfile.info(plain.path()).duration) == ("knocks.wav", 10)
    page.get_by_label("Save", exact=True).select_option(label="One-shots")
    with zipfile.ZipFile(download(page).path()) as archive:
        takes = [soundfile.read(io.BytesIO(archive.read(n)))[0] for n in archive.namelist()]
    assert len(takes) == 8 and all(len(take) < 16000 for take in takes)
    assert sum(abs(np.fft.rfft(take, 16000)) for take in takes).argmax() < 600
    assert mtcrnn.load(tmp_path / "runs" / "knocks").has_events

    button(page, "Import").click()
    button(page, "Train").click()
    expect(page.get_by_text("named knocks already")).to_be_visible()


def test_a_dragged_stretch_is_left_out_and_a_failure_is_told(
    serve, visit, swelling_noise, tmp_path
):
    page = visit(serve())
    soundfile.write(tmp_path / "hiss.wav", swelling_noise(), 8000)
    page.locator("input[type=file]").set_input_files(tmp_path / "hiss.wav")
    box = page.get_by_role("img", name="Waveform of hiss.wav").bounding_box()
    page.mouse.click(box["x"] + 10, box["y"] + 20)
    expect(page.locator(".playhead")).to_be_visible()
    page.mouse.move(box["x"] + 0.2 * box["width"], box["y"] + 20)
    page.mouse.down()
    page.mouse.move(box["x"] + 0.8 * box["width"], box["y"] + 20)
    page.mouse.up()
    expect(page.locator("#report")).to_contain_text("too short")
    page.reload()
    button(page, "Import").click()
    skipped = page.get_by_label("Leave out of hiss.wav").input_value().split("-")
    assert [float(edge) for edge in skipped] == pytest.approx([0.6, 2.4], abs=0.02)
    button(page, "Train").click()
    expect(page.locator("#outcome")).to_contain_text(re.compile("failed.*too short", re.S))


def test_a_knock_is_left_out_on_a_button(serve, visit):
    audio = np.random.default_rng(0).normal(0, 0.01, 12 * 8000)
    audio[40000:40400] *= 25
    soundfile.write(file := io.BytesIO(), audio, 8000, format="WAV")
    drop(page := visit(serve()), "room.wav", file.getvalue())
    button(page, "Leave it out").click()
    expect(page.get_by_label("Leave out of room.wav")).to_have_value(re.compile(r"^4\.\d-5\.\d$"))
    expect(page.locator("#report")).not_to_contain_text("knock")


def test_the_original_is_heard_at_the_models_level(serve, visit, field_model):
    """A tone stands in for the recording, so that it can be told from the model's hiss."""
    page = visit(serve(f"--model={field_model}"), TAP)
    button(page, "Original").click()
    expect(page.get_by_role("alert")).to_contain_text("is not in this folder")
    soundfile.write(tone := io.BytesIO(), 0.4 * np.sin(np.arange(48000) / 2), 48000, format="WAV")
    page.route("**/original?*", lambda route: route.fulfill(body=tone.getvalue()))
    page.get_by_role("slider", name="loudness", exact=True).press("End")
    page.evaluate("hear().then(hear)")
    model = np.array(page.evaluate("hear()"))
    page.keyboard.press("o")
    expect(page.get_by_role("img", name="Scrolling spectrogram")).to_have_count(2)
    original = np.array(page.evaluate("hear()"))

    def tonal_share(sound):
        powers = abs(np.fft.rfft(sound * np.hanning(len(sound)))) ** 2
        return np.sort(powers)[-8:].sum() / powers.sum()

    assert tonal_share(original) > 0.99 and tonal_share(model) < 0.1
    # The tap mixes down, which takes 3 dB from the hiss, whose sides are unrelated.
    assert 20 * np.log10(original.std() / model.std()) == pytest.approx(3, abs=1.5)


@pytest.mark.parametrize("options", [[], ["--socket"]])
def test_download_gives_the_take_that_is_heard(serve, visit, options):
    page = visit(serve(*options) + "#model=rain&seed=9&set.loudness=0.8&temperature=0.9")
    page.evaluate("['#play', '#record'].forEach((id) => document.querySelector(id).click())")
    expect(page.locator("#record")).to_have_text(re.compile("Save 0:(?!00)"))
    with page.expect_download() as saved:
        page.locator("#play").click()
    page.get_by_label("Seconds", exact=True).fill("1")
    heard, made = (soundfile.read(file.path(), 48000)[0] for file in (saved.value, download(page)))
    assert (heard - made).std() < 0.01 * made.std()


def test_on_a_phone_the_controls_come_first_and_nothing_is_too_wide(serve, visit):
    page = visit(serve(), width=375, height=667)
    expect(page.get_by_role("radio", name="birds")).to_be_checked()
    slider = page.get_by_role("slider").first.bounding_box()
    assert slider["y"] + slider["height"] < min(667, page.locator("#scope").bounding_box()["y"])
    assert all(page.locator(".knob .help").all_text_contents())
    assert page.evaluate("document.documentElement.scrollWidth") == 375
