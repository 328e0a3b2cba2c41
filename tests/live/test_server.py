import json
import queue
import socket
import time
from contextlib import ExitStack

import numpy as np
import pytest

import mtcrnn

pytest.importorskip("uvicorn")
import httpx
from pythonosc.udp_client import SimpleUDPClient
from starlette.datastructures import Headers
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from mtcrnn.errors import UserError
from mtcrnn.live import osc, session
from mtcrnn.live.guard import Guard
from mtcrnn.live.protocol import MOST_MESSAGE_BYTES, unpack_block
from mtcrnn.synthesis.engine.model_file import model_bytes


def dial(player, path="stream", **options):
    return connect(player.address.replace("http", "ws") + path, proxy=None, **options)


def get(player, path, **headers):
    return httpx.get(player.address + path, headers=headers, trust_env=False, verify=False)


def send(line, kind, **fields):
    line.send(json.dumps({"type": kind, **fields}))


def start(line, model="first", **fields):
    send(line, "open", model=model, **fields)
    return json.loads(line.recv())


def pull(line, samples=400):
    send(line, "pull", samples=samples)
    return unpack_block(line.recv())


def test_two_connections_each_play_what_generate_gives(player):
    with dial(player) as one, dial(player) as other:
        start(one)
        start(other, upper="second", match_ranges=True)
        send(one, "turn", control="rate", setting={"value": 7})
        send(other, "turn", setting={"value": 0.5})
        blocks = [[pull(line, size)[1] for line in (one, other)] for size in (100, 1, 699)]
    first, second = np.concatenate(blocks, axis=1)
    np.testing.assert_array_equal(first, mtcrnn.load("first").generate(0.1, {"rate": 7}, seed=7))
    joined = mtcrnn.load("first", {2: "second", 3: "second"})
    np.testing.assert_array_equal(
        second, joined.generate(0.1, seed=7, temperature=0.5, match_ranges=True)
    )


def test_the_list_tells_what_joins_and_what_is_damaged(player):
    models = {entry["name"]: entry for entry in get(player, "models").json()["models"]}
    assert "cannot open the tier" in models["damaged"]["error"]
    chains = models["second"]["chains"]
    assert [chain["upper"] for chain in chains] == ["second", "first", "marked &lt; up"]
    assert [feature["name"] for feature in chains[0]["features"]] == ["pitch", "rmse", "mfcc"]


def test_only_listed_models_are_served(player, workplace):
    with dial(player) as line:
        for name in "unlisted", "../unlisted", str(workplace / "unlisted"):
            assert "unknown model" in start(line, name)["message"]
            assert "unknown model" in start(line, upper=name)["message"]
    assert get(player, "%2e%2e/server.py").status_code == 404


def test_other_sites_are_refused(player):
    assert "default-src 'self'" in get(player, "").headers["content-security-policy"]
    assert get(player, "models", host="localhost:9").status_code == 200
    assert get(player, "models", host="other.example").status_code == 403
    assert get(player, "models", origin="http://other.example").status_code == 403
    for origin in "http://other.example", "null", "http://127.0.0.1:1":
        with pytest.raises(InvalidStatus, match="403"):
            dial(player, origin=origin)
    with pytest.raises(InvalidStatus, match="403"):
        dial(player, "main.js")
    with dial(player, origin=player.address.rstrip("/")) as line:
        assert start(line)["type"] == "ready"


@pytest.mark.parametrize(
    ("host", "on_loopback", "when_shared"),
    [
        ("[::1]:8765", True, True),
        ("192.0.2.1:8765", False, True),
        ("localhost.other.example", False, False),
        ("[", False, False),
        ("", False, False),
    ],
)
def test_hosts(host, on_loopback, when_shared):
    assert Guard(None, "127.0.0.1").allows(Headers({"host": host})) == on_loopback
    assert Guard(None, "0.0.0.0").allows(Headers({"host": host})) == when_shared


def test_malformed_messages_are_answered_and_change_nothing(player):
    turns = [
        {"control": "rate", "setting": {"value": value}}
        for value in (float("nan"), 10**400, -1, "expr:t", "curve.csv", None, True)
    ]
    turns += [{"control": "other", "setting": {"value": 1}}, {"setting": {"value": 11}}]
    turns += [
        {"setting": {"value": 1} | bad} for bad in ({"modulator": "x"}, {"period_seconds": 0})
    ]
    messages = [
        b"\x00",
        "",
        "{",
        "[]",
        "[" * 4000,
        '{"type": []}',
        '{"type": "pull", "\\ud800": 1}',
    ]
    messages += [json.dumps({"type": "turn"} | turn) for turn in turns]
    messages += [json.dumps({"type": "pull", "samples": n}) for n in (0, -1, 1.5, 10**9)]
    messages += [json.dumps({"type": "open", "model": "first", "sample_rate": 1})]
    with dial(player) as line:
        send(line, "pull", samples=1)
        assert "no model is open" in line.recv()
        start(line)
        for message in messages:
            line.send(message)
            assert json.loads(line.recv())["type"] == "error", message
        np.testing.assert_array_equal(pull(line)[1], mtcrnn.load("first").generate(0.05, seed=7))
        line.send(" " * (MOST_MESSAGE_BYTES + 1))
        with pytest.raises(ConnectionClosed, match="1009"):
            line.recv()


def test_connections_are_capped_and_an_idle_one_gives_up_its_place(player, monkeypatch):
    with ExitStack() as stack:
        for _ in range(session.MOST_CONNECTIONS - 1):
            start(stack.enter_context(dial(player)))
        with monkeypatch.context() as patch:
            patch.setattr(session, "OPEN_WITHIN_SECONDS", 0.01)
            with dial(player) as idle, pytest.raises(ConnectionClosed, match="No model"):
                idle.recv()
        assert start(stack.enter_context(dial(player)))["type"] == "ready"
        with dial(player) as extra, pytest.raises(ConnectionClosed, match="the most"):
            extra.recv()


def test_osc_moves_controls_and_survives_bad_packets(player, caplog):
    handled = queue.Queue()

    def receive(name, value):
        try:
            player.sessions.receive(name, value)
        finally:
            handled.put(name)

    with osc.listening("127.0.0.1", 0, receive) as port, dial(player) as line:
        start(line, "marked &lt; up")
        with socket.socket(type=socket.SOCK_DGRAM) as raw:
            for packet in b"", b"\xff" * 9, b"/\xff\0\0,f\0\0", b"#bundle\0" + b"\x01" * 20:
                raw.sendto(packet, ("127.0.0.1", port))
        client = SimpleUDPClient("127.0.0.1", port)
        client.send_message("/other/rate", 3)
        client.send_message("/mtcrnn/rate", [3, 4])
        sent = [("Rate", 7.5), ("rate", float("nan")), ("rate", "fast"), ("pitch", 1), ("pitch", 2)]
        for name, value in [*sent, ("<img src=x>", "<b>one</b>"), ("temperature", 0.5)]:
            client.send_message(f"/mtcrnn/{name}", value)
            assert handled.get(timeout=60) == name
        header, _ = pull(line)
        assert header["values"] == [0, 7.5, 0.5]
        assert sorted(header["moved"]) == [[0, 0], [1, 7.5], [2, 0.5]]
        assert pull(line)[0]["moved"] == []
    assert caplog.text.count("unknown control 'pitch'") == 1
    assert "not OSC" in caplog.text and "/other/rate" in caplog.text


def test_stereo_is_sent_to_a_client_that_asks_and_mono_to_others(player, tones):
    with dial(player) as new, dial(player) as old:
        assert start(new, "second", channels=2)["channels"] == 2
        assert start(old, "second") == {"type": "ready", "sample_rate": 48000}
        expected = tones.generate(0.01)
        np.testing.assert_array_equal(pull(new, 480)[1].reshape(-1, 2), expected)
        np.testing.assert_array_equal(pull(old, 480)[1], expected.mean(axis=1))


def test_a_message_or_osc_releases_a_control(player, tones):
    with dial(player) as line:
        start(line, "second")
        for by_osc in False, True:
            send(line, "turn", control="loudness", setting={"value": 0})
            assert pull(line, 2000)[0]["values"][0] == 0
            if by_osc:
                player.sessions.receive("loudness", "auto")
            else:
                send(line, "release", control="loudness")
            header, _ = pull(line)
            assert header["values"][0] > 0.5 and header["released"] == [0] * by_osc


def test_a_client_may_choose_the_seed(player):
    with dial(player) as line:
        assert "seed" in start(line, seed=-1)["message"]
        start(line, seed=0)
        np.testing.assert_array_equal(pull(line)[1], mtcrnn.load("first").generate(0.05, seed=0))


def test_the_page_gets_the_engines_file_of_listed_models_only(player):
    joined = mtcrnn.load("first", {2: "second", 3: "second"})
    served = get(player, "model.mtcrnn?model=first&upper=second&match_ranges=true").content
    assert served == model_bytes(joined, True) != model_bytes(joined, None)
    for query in "", "model=../unlisted", "model=first&upper=../unlisted", "model=%ff":
        assert "unknown model" in get(player, f"model.mtcrnn?{query}").text


def test_a_remote_gets_osc_until_it_leaves(player):
    with pytest.raises(InvalidStatus, match="403"):
        dial(player, "remote?model=../unlisted")
    with pytest.raises(InvalidStatus, match="403"):
        dial(player, "remote?model=first", origin="http://other.example")
    with dial(player, "remote?model=first") as line:
        for name, value, change in ("rate/norm", 0.5, [0, 5]), ("temperature", "auto", [1, None]):
            player.sessions.receive(name, value)
            assert json.loads(line.recv(60)) == [change]
        with pytest.raises(UserError, match="unknown control"):
            player.sessions.receive("pitch", 1)
    assert any(not player.sessions.remotes or time.sleep(0.05) for _ in range(1000))
