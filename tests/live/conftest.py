import copy
import re
import shutil
import threading
from contextlib import ExitStack, chdir
from dataclasses import replace
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.model.tier import save_tier
from mtcrnn.synthesis.model import Model, load

PATIENCE_MS = 120_000


@pytest.fixture(scope="session")
def workplace(tmp_path_factory, random_tier):
    """A folder whose runs/ has two models that join, one damaged, and one with markup for names."""
    root = tmp_path_factory.mktemp("live")
    markup = Control("<img src=x>", classes=("<b>one</b>",))
    for name, units in ("first", 20), ("second", 12), ("marked &lt; up", 20), ("../unlisted", 20):
        tiers = [random_tier(1, "predictive")]
        tiers += [random_tier(level, "mixture", units=units) for level in (2, 3)]
        if name.startswith("marked"):
            tiers[2] = replace(tiers[2], spec=replace(tiers[2].spec, controls=(markup,)))
        for tier in tiers:
            save_tier(tier, root / "runs" / name / f"tier{tier.spec.level}.safetensors")
    (root / "runs" / "damaged").mkdir()
    (root / "runs" / "damaged" / "tier1.safetensors").write_text("not a tier")
    return root


@pytest.fixture
def in_workplace(workplace):
    with chdir(workplace):
        yield


@pytest.fixture
def in_page():
    """Whether the player's page makes its own sound. A module or a test may say otherwise."""
    return False


@pytest.fixture
def importer():
    """A module may give the player one."""
    return None


@pytest.fixture
def host():
    """What the player is told that it listens on. Its socket is on loopback all the same."""
    return "127.0.0.1"


@pytest.fixture
def player(in_workplace, in_page, importer, host):
    """A real server on loopback, with its `address` and its `sessions`."""
    pytest.importorskip("uvicorn")
    from mtcrnn.live.catalogue import Catalogue
    from mtcrnn.live.server import build_server, listen, page_address
    from mtcrnn.live.session import Sessions

    sessions = Sessions(Catalogue("first"), seed=7)
    server = build_server(sessions, host, in_page=in_page, importer=importer)
    with listen("127.0.0.1", 0) as listener:
        server.address, server.sessions = page_address(listener), sessions
        thread = threading.Thread(target=server.run, args=[[listener]])
        thread.start()
        yield server
        server.should_exit = True
        thread.join()


@pytest.fixture(scope="session")
def field_model(tmp_path_factory, tiny_field_settings):
    """The folder of a field model of stereo noise that swells and fades."""
    swell = 0.03 * 1.2 ** np.sin(np.arange(8 * 48000) / 12000)[:, None]
    recording = tmp_path_factory.mktemp("field") / "hiss.wav"
    soundfile.write(recording, swell * np.random.default_rng(0).normal(size=(len(swell), 2)), 48000)
    folder = tmp_path_factory.mktemp("models") / "hiss"
    settings = [f"dataset.path={recording}", f"out={folder}", "dataset.controls=[loudness]"]
    assert main(["train", "dataset=field", *settings, *tiny_field_settings]) == 0
    return folder


@pytest.fixture(scope="session")
def shots(tmp_path_factory):
    """A folder of one-shots: four low knocks and four high ones, in a folder for each."""
    root, rng = tmp_path_factory.mktemp("shots") / "knocks", np.random.default_rng(0)
    seconds = np.arange(4000) / 16000
    for name, hertz in ("high", 3000), ("low", 400):
        (root / name).mkdir(parents=True)
        for take in range(4):
            ring = np.sin(2 * np.pi * hertz * rng.uniform(0.95, 1.05) * seconds)
            knock = 0.4 * (ring + 0.1 * rng.normal(size=len(ring))) * np.exp(-30 * seconds)
            soundfile.write(root / name / f"{take}.wav", knock, 16000)
    return root


@pytest.fixture(scope="session")
def tiny_field_settings(tiny_settings):
    settings = [word for word in tiny_settings if "progress_bar" not in word]
    return [*settings, "tier1.voicing_seconds=0", "tier2.options.codes=64", "jobs=1"]


@pytest.fixture(scope="session")
def shots_settings(tiny_field_settings):
    """With fewer steps, tier 2 cuts events short."""
    return [*tiny_field_settings, "tier2.steps=200", "tier2.batch=8"]


@pytest.fixture(scope="session")
def shots_model(tmp_path_factory, shots, shots_settings):
    """The folder of a field model that has events."""
    folder = tmp_path_factory.mktemp("models") / "knocks"
    assert main(["train", str(shots), f"out={folder}", *shots_settings]) == 0
    return folder


@pytest.fixture
def export_site(tmp_path):
    """export_site(model): the address of its web export, in a subfolder of a plain file server."""

    def export(model):
        assert main(["export", str(model), "--format=web", f"--out={tmp_path / 'a site'}"]) == 0
        return f"http://127.0.0.1:{server.server_port}/a%20site/"

    handler = partial(SimpleHTTPRequestHandler, directory=tmp_path)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, args=[0.05]).start()
        yield export
        server.shutdown()


@pytest.fixture(scope="module")
def browser():
    playwright = pytest.importorskip("playwright.sync_api")
    if not (program := shutil.which("chromium") or shutil.which("chromium-browser")):
        pytest.skip("no chromium on PATH")
    playwright.expect.set_options(timeout=PATIENCE_MS)
    with playwright.sync_playwright() as driver:
        flags = ["--disable-gpu", "--disable-quic", "--mute-audio"]
        yield driver.chromium.launch(executable_path=program, args=flags)


@pytest.fixture
def visit(browser):
    """visit(address, script): a page, which must raise no error and call no other server."""
    faults = []

    def open_page(address, script="", width=900, height=560):
        site = address.partition("#")[0]
        context = stack.enter_context(
            browser.new_context(viewport={"width": width, "height": height})
        )
        context.set_default_timeout(PATIENCE_MS)
        context.add_init_script(script)
        context.on("request", lambda call: site in call.url or faults.append(call.url))
        page = context.new_page()
        page.on("pageerror", lambda error: faults.append(error))
        page.goto(address)
        page.locator("#play:enabled").wait_for(state="attached")
        return page

    with ExitStack() as stack:
        yield open_page
    assert not faults


@pytest.fixture
def fake_midi():
    """A script for `visit`, which gives the page midi(status, number, value)."""
    return """
    const input = {};
    navigator.requestMIDIAccess = async () => ({ inputs: new Map([["desk", input]]) });
    window.midi = async (...data) => {
      while (!input.onmidimessage) await new Promise((resolve) => setTimeout(resolve, 10));
      input.onmidimessage({ data });
    };"""


@pytest.fixture
def page(player, visit):
    return visit(player.address)


@pytest.fixture
def record():
    """record(page, seconds): the sound as made, timed by its samples and not by the clock."""

    def save(page, seconds):
        page.keyboard.press("r")
        enough = re.compile(rf"Save 0:(0[{seconds}-9]|[1-5])")
        page.locator("#record", has_text=enough).wait_for()
        with page.expect_download() as saved:
            page.keyboard.press("r")
        return soundfile.read(saved.value.path(), dtype="float32")

    return save


class ToneChain:
    """Stands in for a stereo chain: 440 Hz left and 12 kHz right, as loud as `loudness`."""

    def __init__(self, tiers, seeds, curves, setup):
        self.curves, self.setup, self.position, self.tracks = curves, setup, 0, []

    def control_values(self, seconds, voice):
        free = {"loudness": 0.5 + 0.2 * np.sin(3 * seconds), "kind": np.floor(seconds) % 2}
        return free | {name: curve(seconds) for name, curve in self.curves[voice].items()}

    def read(self, samples):
        seconds = (self.position + np.arange(samples)) / 48000
        self.position += samples
        tones = 0.5 * np.sin(2 * np.pi * seconds[:, None] * [440, 12000])
        levels = [self.control_values(seconds, n)["loudness"] for n in range(len(self.curves))]
        return (np.stack(levels, axis=1)[..., None] * tones[:, None]).astype(np.float32)


@pytest.fixture
def tones(monkeypatch, in_workplace):
    """The model "second" becomes stereo at 48 kHz, with free controls, and plays a ToneChain."""
    controls = Control("loudness"), Control("kind", classes=("drip", "pour"))
    links = [
        SimpleNamespace(path=link.path, origin=link.origin, tier=SimpleNamespace(**vars(link.tier)))
        for link in load("second").links
    ]
    for link in links:
        changes = {"channels": 2, "sample_rate": 48000}
        own = controls if link.tier.spec.level > 1 else ()
        link.tier.spec = copy.copy(link.tier.spec)
        vars(link.tier.spec).update(changes, controls=own)
    model = Model("second", links)
    model.saturating_controls, model.free_controls = controls, True
    for name in "mtcrnn.synthesis.model.load", "mtcrnn.live.catalogue._load":
        monkeypatch.setattr(name, lambda name, _: model if name == "second" else load(name))
    monkeypatch.setattr("mtcrnn.synthesis.chain.Chain", ToneChain)
    return model
