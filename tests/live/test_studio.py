"""The server's side of Import, Train, Original and Download."""

import io
import os
import shutil
import threading
import time
import zipfile
from contextlib import closing
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn

pytest.importorskip("uvicorn")
import httpx

from mtcrnn.errors import UserError
from mtcrnn.live.catalogue import Catalogue
from mtcrnn.live.studio import draft
from mtcrnn.live.studio.downloads import Download, make_download
from mtcrnn.live.studio.importer import HOME, Importer
from mtcrnn.live.studio.jobs import Estimate
from mtcrnn.model.folder import SHIPPED
from mtcrnn.synthesis.engine.model_file import model_bytes

FOLDER = HOME / "recordings"
COPIES_POP = f"""
import json, shutil
shutil.copytree({str(SHIPPED / "pop")!r}, json.loads(input())["out"])
"""


@pytest.fixture
def workplace(tmp_path):
    (tmp_path / "here").mkdir()
    return tmp_path / "here"


@pytest.fixture
def importer(in_workplace, tiny_field_settings):
    with closing(Importer("mtcrnn.cli.play_worker", tiny_field_settings)) as made:
        yield made


@pytest.fixture
def client(player):
    with httpx.Client(base_url=player.address, trust_env=False, timeout=120) as made:
        yield made


@pytest.fixture
def use_worker(importer, tmp_path, monkeypatch):
    """use_worker(source): a script stands in for the process that trains."""

    def use(source):
        (tmp_path / "stand_in.py").write_text(source)
        monkeypatch.syspath_prepend(tmp_path)
        importer.worker = "stand_in"

    return use


def hiss(seconds=3, seed=0, knock_at=None):
    audio = np.random.default_rng(seed).normal(0, 0.01, seconds * 8000)
    if knock_at:
        audio[knock_at * 8000 :][:400] *= 25
    soundfile.write(file := io.BytesIO(), audio, 8000, format="WAV")
    return file.getvalue()


def upload(client, name, content):
    return client.put("import/files", params={"file": name}, content=content)


def names(client):
    return [entry["file"] for entry in client.get("import").json()["entries"]]


def wait_for(client, is_reached):
    while not is_reached(status := client.get("import/status").json()):
        time.sleep(0.05)
    return status


def train(client, name, **options):
    reply = client.post("import/training", json={"name": name, **options})
    assert reply.is_success, reply.text
    return wait_for(client, lambda status: status["training"]["stage"] != "running")["training"]


def report(client):
    client.post("import/report")
    return wait_for(client, lambda status: status["report"])["report"]


def test_a_files_name_cannot_choose_where_it_is_written(client, tmp_path):
    given = "../../../up.wav", f"{tmp_path}/root.wav", r"C:\a\..\nul.wav", ".hid/<b>.wav", "\0.wav"
    for seed, name in enumerate(given):
        assert upload(client, name, hiss(1, seed)).is_success
    assert {"up.wav", "C_/a/_nul.wav", "hid/_b_.wav", "_.wav"} < set(names(client))
    written = list(tmp_path.rglob("*.wav"))
    assert len(written) == 5 and all(path.is_relative_to(FOLDER.absolute()) for path in written)
    for method in "GET", "DELETE":
        assert "unknown file" in client.request(method, "import/files?file=../.lock").text


def test_a_namesake_is_kept_and_a_repeat_is_not(client):
    for name, content in ("a.wav", hiss()), ("A.wav", hiss(seed=1)), ("a.wav", hiss()):
        upload(client, name, content)
    assert names(client) == ["A-2.wav", "a.wav"]


def test_what_cannot_be_used_is_refused_with_its_cause(client, monkeypatch):
    assert "neither a sound nor a label" in upload(client, "run.sh", b"x").text
    assert "cannot use a.wav" in upload(client, "a.wav", b"not a sound").text
    assert "no recording yet" in client.post("import/training", json={"name": "a"}).text
    monkeypatch.setattr(draft, "MOST_BYTES", 60_000)
    assert upload(client, "b.wav", hiss()).is_success
    for content in hiss(1), iter([hiss(1)]):  # the second states no length
        reply = upload(client, "c.wav", content)
        assert reply.status_code == 413 and "limit" in reply.text
    for marks in {"class_name": "=cmd()"}, {"skips": [[2, 1]]}, {"value": "x"}:
        assert client.patch("import", json={"file": "b.wav", "marks": marks}).status_code == 422
    assert "cannot be named" in client.post("import/training", json={"name": "../a"}).text
    assert names(client) == ["b.wav"] and not list(HOME.glob(".partial*"))


@pytest.mark.parametrize(
    "headers",
    [
        {"origin": "http://other.example"},
        {"host": "other.example"},
        {"sec-fetch-site": "same-site"},
    ],
)
def test_other_sites_reach_nothing(client, headers):
    for method, path in (
        ("PUT", "import/files?file=a.wav"),
        ("POST", "import/training"),
        ("POST", "download"),
        ("GET", "original?model=rain"),
    ):
        assert client.request(method, path, headers=headers, content=hiss(1)).status_code == 403
    assert not HOME.exists()


@pytest.mark.parametrize("host", ["0.0.0.0"])
def test_a_shared_player_takes_no_files(client):
    assert client.get("models").json()["importing"] is None
    for reply in upload(client, "a.wav", hiss()), client.get("original?model=rain"):
        assert reply.status_code == 403 and "without --host" in reply.text
    assert not HOME.exists()


@pytest.mark.slow
def test_typed_labels_and_stretches_reach_the_report(client):
    upload(client, "#1, dry.wav", hiss(12, knock_at=5))
    upload(client, "b.wav", hiss(4, seed=1))
    (note,) = [note for note in report(client)["notes"] if note["skips"]]
    ((file, *stretch),) = note["skips"]
    assert file == "#1, dry.wav" and stretch[0] < 5 < stretch[1]
    marks = {"class_name": "dry", "value": 1, "skips": [[4, 6]]}
    client.patch("import", json={"label": "wind", "file": file, "marks": marks})
    client.patch("import", json={"file": "b.wav", "marks": {"class_name": "wet", "value": 7}})
    found = report(client)
    controls = {name: values for name, values, _ in found["controls"]}
    assert (controls["class"], controls["wind"]) == ("dry, wet", "1 to 7") and "density" in controls
    assert "(14 s)" in found["summary"] and not any(note["skips"] for note in found["notes"])


def test_an_import_outlasts_the_server_and_belongs_to_one(client, importer):
    upload(client, "a.wav", hiss())
    shutil.copy(Path(__file__).parents[1] / "fixtures" / "import-1.json", FOLDER / ".import.json")
    with closing(Importer("")) as later:
        with pytest.raises(UserError, match="another `mtcrnn play`"):
            later.describe()
        importer.close()
        assert later.describe()["name"] == "door" and later.draft.skips == ["a.wav@0.500-1.000"]


def test_a_model_is_replaced_only_when_asked_and_is_then_kept(client, use_worker):
    use_worker(COPIES_POP)
    upload(client, "rain.wav", hiss())
    assert client.get("import").json()["name"] == "rain-2"
    Path("runs/mine").mkdir()
    Path("runs/mine/notes.txt").write_text("old")
    for name in "mine", "rain":
        assert client.post("import/training", json={"name": name}).status_code == 409
    assert train(client, "mine", may_replace=True)["stage"] == "done"
    assert Path("runs/.replaced/mine/notes.txt").read_text() == "old"
    assert Path("runs/mine/recordings/rain.wav").read_bytes() == hiss()
    assert mtcrnn.load("mine").dataset == "pop"


def test_a_crash_is_told_and_replaces_nothing(client, use_worker):
    use_worker("raise MemoryError('no room')")
    upload(client, "a.wav", hiss())
    Path("runs/mine").mkdir()
    assert "MemoryError: no room" in train(client, "mine", may_replace=True)["error"]
    assert sorted(os.listdir("runs")) == [".import", "mine"]


@pytest.mark.slow
def test_cancel_keeps_a_checkpoint_and_makes_no_model(client, importer):
    importer.settings += ["tier3.steps=1000000"]
    upload(client, "a.wav", hiss(6))
    client.post("import/training", json={"name": "mine"})
    wait_for(client, lambda s: s["training"].get("progress") or s["training"]["stage"] != "running")
    assert "in training" in upload(client, "b.wav", hiss()).text
    client.delete("import/training")
    status = wait_for(client, lambda status: status["training"]["stage"] != "running")
    assert status["training"]["stage"] == "cancelled"
    assert list(HOME.glob("model/checkpoints/*.ckpt")) and not Path("runs/mine").exists()


def test_the_time_left_follows_each_tiers_pace():
    estimate = Estimate({3: 1, 2: 2, 1: 1}, finished=[3])
    assert (estimate.progress, estimate.seconds_left) == (0.25, None)
    estimate.add(2, 0, now=100)
    estimate.add(2, 0.25, now=110)
    assert (estimate.progress, estimate.seconds_left) == (0.375, 30 + 20)
    estimate.add(1, 0, now=110)
    estimate.add(1, 0.5, now=115)
    assert estimate.seconds_left == 30


def test_the_original_lacks_what_was_left_out(client, use_worker):
    use_worker(COPIES_POP)
    upload(client, "a.wav", hiss(6, knock_at=2))
    client.patch("import", json={"file": "a.wav", "marks": {"skips": [[1.5, 2.5]]}})
    train(client, "mine")
    audio, rate = soundfile.read(io.BytesIO(client.get("original?model=mine").content))
    assert len(audio) / rate == pytest.approx(5, abs=0.01) and abs(audio).max() < 0.1


def test_the_original_of_a_commands_model_is_found_by_its_content(
    client, player, shots, shots_model
):
    player.sessions.catalogue.first = name = str(shots_model)
    Path("0.wav").write_bytes(hiss())
    assert "is not in this folder" in client.get("original", params={"model": name}).text
    shutil.copytree(shots, "moved")
    found = soundfile.info(io.BytesIO(client.get("original", params={"model": name}).content))
    assert found.duration == pytest.approx(8 * (0.25 + 0.4))


def download(client, **asked):
    reply = client.post("download", json={"model": "rain", "seconds": 0.5} | asked)
    assert reply.is_success, reply.text
    if not reply.content.startswith(b"PK"):
        return reply.content
    with zipfile.ZipFile(io.BytesIO(reply.content)) as archive:
        return {name.split("/", 1)[1]: archive.read(name) for name in archive.namelist()}


def test_downloads_are_what_generate_and_export_give(client):
    turns = [{"control": "loudness", "setting": {"value": 0.9}}, {"setting": {"value": 0.7}}]
    audio, _ = soundfile.read(io.BytesIO(download(client, seed=5, turns=turns)))
    model = mtcrnn.load("rain")
    expected = model.generate(0.5, {"loudness": 0.9}, 5, temperature=0.7, backend="engine")
    np.testing.assert_allclose(audio, expected, atol=1e-6)
    assert b"smpl" in download(client, kind="loop")
    takes = download(client, count=2, encoding="ogg")
    assert list(takes) == ["rain-1.ogg", "rain-2.ogg"]
    steps = download(client, kind="steps", control="loudness", steps=2)
    assert list(steps) == ["rain-1-loudness-0.wav", "rain-2-loudness-1.wav", "rain-steps.csv"]
    assert download(client, kind="model", model="pop") == model_bytes(mtcrnn.load("pop"), None)
    shutil.copytree(SHIPPED / "pop", "runs/lent")
    Path("runs/lent/NOTICE").write_text("credit")
    assert download(client, kind="model", model="lent")["lent.NOTICE"] == b"credit"
    assert "CMakeLists.txt" in download(client, kind="player")
    assert "model_data.c" in download(client, kind="plugin", model="pop")
    assert {"index.html", "engine.wasm", "model.mtcrnn"} <= set(download(client, kind="web"))
    swapped = download(client, kind="c", model="geiger", upper="pop", match_ranges=False)
    assert swapped["model.mtcrnn"] == model_bytes(mtcrnn.load("geiger", {2: "pop"}), False)


@pytest.mark.slow
def test_onnx_graphs_can_be_downloaded(client):
    onnx = pytest.importorskip("onnx")
    files = download(client, kind="onnx", model="pop")
    graphs = [onnx.load_from_string(files[name]) for name in files if name.endswith(".onnx")]
    assert [bool(model.graph.node) for model in graphs] == [True] * len(mtcrnn.load("pop").tiers)


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"model": "../rain"}, "unknown model"),
        ({"kind": "exe"}, "unknown kind"),
        ({"seconds": 3000, "count": 2}, "Ask for less"),
        ({"model": "pop", "kind": "one-shots"}, "no events"),
        ({"turns": [{"control": "loudness", "setting": {"value": "a.csv"}}]}, "finite number"),
    ],
)
def test_a_download_that_cannot_be_made_is_told(client, asked, message):
    assert message in client.post("download", json={"model": "rain"} | asked).text


def test_a_download_can_be_abandoned(tmp_path):
    (stop := threading.Event()).set()
    with pytest.raises(UserError, match="cancelled"):
        make_download(Download("rain", seconds=3600), Catalogue("rain"), tmp_path, stop)
