"""The page in Firefox, over WebDriver BiDi, since Playwright drives only a Firefox of its own."""

import json
import os
import shutil
import subprocess
import tempfile
import time
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import pytest
from scipy.signal import correlate

import mtcrnn
from mtcrnn.evaluation.events import event_rate

connect = pytest.importorskip("websockets.sync.client").connect
FIREFOX = shutil.which("firefox-esr") or shutil.which("firefox")
pytestmark = [
    pytest.mark.skipif(not FIREFOX, reason="no firefox on PATH"),
    pytest.mark.skipif(
        not shutil.which("pulseaudio"), reason="no pulseaudio for Firefox to play to"
    ),
]
PREFERENCES = {"media.autoplay.default": 0, "network.dns.disabled": True}
TOOLS = """
const find = (selector) => document.querySelector(selector);
const text = (selector) => find(selector).textContent;
const until = async (test) => {
  for (const deadline = Date.now() + 100000; !test(); ) {
    if (Date.now() > deadline) throw new Error(`never ${test}\\n${document.body.innerText}`);
    await new Promise((resolve) => setTimeout(resolve, 20));
  }
};
const raise = (slider) => {
  slider.value = slider.max;
  slider.dispatchEvent(new Event("input"));
};
// Reading it freezes Firefox now and then. This makes that fault a certain one.
Object.defineProperty(AudioContext.prototype, "outputLatency", { get() { throw new Error(); } });
await until(() => !find("#play").disabled);
find("#play").click();
await until(() => /peak/.test(text("#peak")));
"""
RECORD = """
const saved = new Promise((resolve) => (URL.createObjectURL = resolve));
HTMLAnchorElement.prototype.click = () => {};
find("#record").click();
await until(() => /0:(?!0[01])/.test(text("#record")));
find("#play").click();
const wav = await (await saved).arrayBuffer();
const sound = await new OfflineAudioContext(1, 1, rate).decodeAudioData(wav);
const channels = Array.from({ length: sound.numberOfChannels }, (_, i) => sound.getChannelData(i));
return [text("#source"), channels.map((samples) => [...samples])];
"""
USE = """
raise(find("#volume"));
await until(() => text("#limiting"));
const peak = text("#peak");
[...find("#models").children].find((label) => label.textContent === "geiger").click();
await until(() => text("#state") === "Playing");
find("#link").click();
find("#play").click();
return [peak, location.hash];
"""


@pytest.fixture(scope="module")
def firefox():
    """firefox(address, script): what the script returns, once the page is playing."""

    def start(ready, *command):
        process = stack.enter_context(subprocess.Popen(command, env=environment))
        stack.callback(process.terminate)
        while not (ready.is_socket() or (ready.is_file() and ready.read_text())):
            assert process.poll() is None, f"{command[0]} did not start"
            time.sleep(0.1)

    def call(method, **params):
        line.send(json.dumps({"id": 1, "method": method, "params": params}))
        return json.loads(line.recv(120))["result"]

    def play(address, script):
        context = call("browsingContext.create", type="tab")["context"]
        call("browsingContext.navigate", context=context, url=address, wait="complete")
        options = {"target": {"context": context}, "awaitPromise": True, "userActivation": True}
        expression = f"(async () => {{{TOOLS}{script}}})().then(JSON.stringify)"
        reply = call("script.evaluate", expression=expression, **options)
        assert reply["type"] == "success", reply["exceptionDetails"]["text"]
        return json.loads(reply["result"]["value"])

    with ExitStack() as stack:
        home = Path(stack.enter_context(tempfile.TemporaryDirectory(ignore_cleanup_errors=True)))
        card, announced = home / "card", home / "WebDriverBiDiServer.json"
        environment = {"PATH": os.environ["PATH"], "PULSE_SERVER": f"unix:{card}"}
        environment |= dict.fromkeys(["HOME", "XDG_RUNTIME_DIR"], str(home))
        modules = "null-sink norewinds=1", f"native-protocol-unix socket={card} auth-anonymous=1"
        loads = (f"--load=module-{module}" for module in modules)
        start(card, "pulseaudio", "-n", "--exit-idle-time=-1", *loads)
        lines = (f"user_pref({json.dumps(pair)[1:-1]});\n" for pair in PREFERENCES.items())
        (home / "user.js").write_text("".join(lines))
        start(announced, FIREFOX, "--headless", "--profile", home, "--remote-debugging-port=0")
        address = "ws://{ws_host}:{ws_port}/session".format(**json.loads(announced.read_text()))
        line = stack.enter_context(connect(address, proxy=None, max_size=None))
        call("session.new", capabilities={})
        yield play


@pytest.mark.parametrize(("in_page", "maker"), [(True, "this page"), (False, "Python")])
def test_the_player_follows_its_slider(firefox, player, maker):
    script = f'const rate = 16000; raise(find(".value")); {RECORD}'
    source, (sound,) = firefox(player.address + "#model=pop&set.rate=2", script)
    assert source == maker and 6 < event_rate(np.float32(sound), 16000) < 10


@pytest.mark.parametrize("in_page", [True])
def test_the_limiter_holds_and_a_links_settings_pass_to_another_model(firefox, player):
    peak, link = firefox(player.address + "#model=pop&seed=3&set.rate=6&temperature=0.9", USE)
    assert peak == "peak -0.2 dB"
    assert link == "#model=geiger&seed=3&set.rate=6&temperature=0.9"


def likeness(piece, take):
    """For each of [channels, samples], its correlation with the take where it fits best."""
    start = correlate(take[0], piece[0], "valid").argmax()
    return [np.corrcoef(a, b[start:][: len(a)])[0, 1] for a, b in zip(piece, take, strict=True)]


def test_an_exported_field_model_plays_the_take_of_its_seed(firefox, export_site, field_model):
    began, address = time.monotonic(), export_site(field_model) + "#model=hiss&seed=5"
    source, sound = firefox(address, f"const rate = 48000; {RECORD}")
    assert source == "this page" and len(sound) == 2
    seconds = time.monotonic() - began + 3  # it cannot have played for longer
    model, piece = mtcrnn.load(field_model), np.array(sound)[:, :24000]
    own, other = (model.generate(seconds, seed=seed, backend="engine").T for seed in (5, 6))
    assert min(likeness(piece, own)) > 0.99 and max(likeness(piece, other)) < 0.2
