"""`mtcrnn export --format c`, as a user meets it."""

import json
import shutil
import subprocess
from dataclasses import replace
from pathlib import Path
from unittest.mock import Mock

import numpy as np
import pytest
import soundfile
from scipy.signal import find_peaks

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.errors import UserError
from mtcrnn.export.c import export_c
from mtcrnn.export.folder import LICENCE, MANIFEST, write_export
from mtcrnn.heads.categorical import Categorical
from mtcrnn.model.folder import SHIPPED, Link
from mtcrnn.model.registry import HEADS
from mtcrnn.synthesis.engine.model_file import model_bytes

OUR_LICENCE = Path(__file__).parents[2] / "LICENSE"


@pytest.fixture(scope="module")
def render(tmp_path_factory, need):
    """render(*words): the example program's run, in a folder that holds the export of pop."""
    need("cc")
    folder = tmp_path_factory.mktemp("exported")
    assert main(["export", "pop", "--out", str(folder / "pop"), "--format", "c"]) == 0
    subprocess.run("cc -O2 pop/*.c -lm -o render", shell=True, cwd=folder, check=True)

    def run(*words):
        command = [folder / "render", *map(str, words)]
        return subprocess.run(command, cwd=folder, capture_output=True, text=True)

    return run


def snapshot(folder):
    return {path: path.read_bytes() for path in folder.rglob("*") if path.is_file()}


@pytest.mark.parametrize("rate", [3, 7])
def test_the_example_pops_at_the_rate_asked_for(render, tmp_path, rate):
    assert render("pop/model.mtcrnn", tmp_path / "a.wav", 8, f"rate={rate}").returncode == 0
    audio, sample_rate = soundfile.read(tmp_path / "a.wav")
    assert audio.shape == (8 * sample_rate,) and sample_rate == 16000
    pops = find_peaks(abs(audio), 0.2 * abs(audio).max(), distance=sample_rate // 12)[0]
    assert len(pops) == pytest.approx(8 * rate, rel=0.1)


def test_the_example_writes_the_engines_sound(render, driver, tiny, tmp_path):
    export_c(tiny("field long"), tmp_path)
    words = "kind=b", "--seed", 4, "--sample-rate", 44100, "--temperature", 0.5, "wind=0.2"
    assert render(tmp_path / "model.mtcrnn", tmp_path / "a.wav", 0.1, *words).returncode == 0
    steps = "set", "kind", 1, "set", "wind", 0.2, "temperature", 0.5, "render", 4410
    expected = driver.play(tiny("field long"), *steps, rate=44100, seed=4).reshape(-1, 2)
    audio, sample_rate = soundfile.read(tmp_path / "a.wav")
    assert sample_rate == 44100
    np.testing.assert_allclose(audio, expected, atol=1e-4)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("pop/model.mtcrnn out.wav", "usage"),
        ("missing out.wav 1", "cannot read missing"),
        ("pop out.wav 1", "cannot read pop"),
        ("pop/mtcrnn.h out.wav 1", "not a model"),
        ("pop/model.mtcrnn out.wav -1", "SECONDS"),
        ("pop/model.mtcrnn out.wav 1e9", "SECONDS"),
        ("pop/model.mtcrnn out.wav nan", "SECONDS"),
        ("pop/model.mtcrnn out.wav 1 pace=3", "rate: 2 to 8"),
        ("pop/model.mtcrnn out.wav 1 rate=fast", "cannot set"),
        ("pop/model.mtcrnn out.wav 1 rate=nan", "cannot set"),
        ("pop/model.mtcrnn out.wav 1 rate", "cannot set"),
        ("pop/model.mtcrnn out.wav 1 --seed", "--seed"),
        ("pop/model.mtcrnn out.wav 1 --loud 1", "unknown option"),
        ("pop/model.mtcrnn missing/out.wav 1", "cannot write"),
        ("pop/model.mtcrnn pop/model.mtcrnn 1", "not a WAV file"),
    ],
)
def test_the_example_refuses_bad_input_and_changes_nothing(render, words, message):
    folder = render().args[0].parent
    before, done = snapshot(folder), render(*words.split())
    assert done.returncode in (1, 2) and message in done.stderr
    assert snapshot(folder) == before


@pytest.mark.parametrize("name", ["wavenet core", "mine head"])
def test_what_it_cannot_play_is_refused_by_name(tiny, tmp_path, monkeypatch, name):
    monkeypatch.setitem(HEADS, "mine", type("Mine", (Categorical,), {}))
    (value, setting), (first, *others) = name.split(), tiny("categorical").links
    spec = replace(first.tier.spec, network=replace(first.tier.spec.network, **{setting: value}))
    model = mtcrnn.Model("odd", [Link(replace(first.tier, spec=spec), first.path), *others])
    with pytest.raises(UserError, match=f"tier 1 of odd: it has the {name}"):
        export_c(model, tmp_path / "out")
    assert not (tmp_path / "out").exists()


def test_an_export_replaces_and_removes_only_its_own_files(tiny, tmp_path):
    def write(kind, **files):
        return write_export(tiny("classes"), tmp_path, kind, files)

    write("c", kept=b"1", dropped=b"1", edited=b"1")
    write("web", page=b"1")
    (tmp_path / "edited").write_bytes(b"mine")
    (tmp_path / "notes").write_bytes(b"mine")
    before = snapshot(tmp_path)
    for name in "edited", "notes":
        with pytest.raises(UserError, match=f"{name} is not from an export"):
            write("c", kept=b"2", **{name: b"2"})
    assert snapshot(tmp_path) == before
    assert write("c", kept=b"2") == [tmp_path / "kept", tmp_path / LICENCE]
    left = {path.name: data for path, data in snapshot(tmp_path).items()}
    del left[MANIFEST], left[LICENCE]
    assert left == {"kept": b"2", "page": b"1", "edited": b"mine", "notes": b"mine"}


def test_a_failed_write_changes_nothing(tiny, tmp_path, monkeypatch):
    write_export(tiny("classes"), tmp_path, "c", {"a": b"1", "b": b"1"})
    before, write_bytes = snapshot(tmp_path), type(tmp_path).write_bytes

    def fill_the_disk(path, data):
        if data == b"large":
            raise OSError(28, "No space left on device")
        return write_bytes(path, data)

    monkeypatch.setattr(type(tmp_path), "write_bytes", fill_the_disk)
    with pytest.raises(UserError, match="No space"):
        write_export(tiny("classes"), tmp_path, "c", {"a": b"2", "b": b"large"})
    assert snapshot(tmp_path) == before


def test_a_manifest_cannot_remove_a_file_outside_its_folder(tiny, tmp_path):
    write_export(tiny("classes"), tmp_path / "out", "c", {"a": b"1"})
    (tmp_path / "a").write_bytes(b"1")
    manifest = tmp_path / "out" / MANIFEST
    manifest.write_text(manifest.read_text().replace('"a"', '"../a"'))
    write_export(tiny("classes"), tmp_path / "out", "c", {})
    assert (tmp_path / "a").exists()
    assert list(json.loads(manifest.read_text())["exports"]["c"]) == [LICENCE]


@pytest.mark.parametrize("taken", ["out", f"out/{MANIFEST}"])
def test_a_file_in_the_way_is_one_message(tmp_path, capsys, taken):
    (tmp_path / taken).parent.mkdir(exist_ok=True)
    (tmp_path / taken).write_text("mine")
    assert main(["export", "pop", "--out", str(tmp_path / "out"), "--format", "c"]) != 0
    assert taken.split("/")[-1] in capsys.readouterr().err
    assert snapshot(tmp_path) == {tmp_path / taken: b"mine"}


@pytest.fixture
def noticed(tmp_path):
    """A copy of pop, with a notice in its folder."""
    folder = shutil.copytree(SHIPPED / "pop", tmp_path / "noticed")
    (folder / "NOTICE").write_bytes(b"Recorded by \xe9")
    return folder


@pytest.mark.parametrize("kind", ["c", "web", "plugin", "player"])
def test_an_export_carries_our_licence_and_the_models_notice(noticed, tmp_path, kind):
    def export(*model):
        model = () if kind == "player" else map(str, model)
        assert main(["export", *model, f"--format={kind}", f"--out={tmp_path / 'out'}"]) == 0
        assert (tmp_path / "out" / LICENCE).read_bytes() == OUR_LICENCE.read_bytes()
        return snapshot(tmp_path / "out").get(tmp_path / "out" / "NOTICE")

    expected = None if kind == "player" else b"Recorded by \xe9"
    assert export(noticed) == export("pop", "--tier", f"2={noticed}") == expected
    assert export("pop") is None


def test_an_onnx_export_carries_the_notice_and_replaces_no_other(noticed, tmp_path, monkeypatch):
    bundle = pytest.importorskip("mtcrnn.export.bundle")
    monkeypatch.setattr(bundle, "tier_graph", Mock(**{"return_value.SerializeToString": bytes}))
    monkeypatch.setattr(bundle, "sample_call", lambda *_: {})
    monkeypatch.setattr(bundle, "describe_tier", lambda tier, *_: bundle.file_names(tier))
    bundle.export_model(mtcrnn.load(noticed), tmp_path / "out")
    assert (tmp_path / "out" / "NOTICE").read_bytes() == b"Recorded by \xe9"
    (tmp_path / "out" / "NOTICE").write_text("mine")
    with pytest.raises(UserError, match="not this model's notice"):
        bundle.export_model(mtcrnn.load(noticed), tmp_path / "out")


def test_the_models_file_is_written_alone_or_with_its_notice(noticed, tmp_path):
    for model, name in ("pop", "a"), (noticed, "b"):
        out = f"--out={tmp_path}/out/{name}.mtcrnn"
        assert main(["export", str(model), "--format=model", out]) == 0
    files = {path.name: data for path, data in snapshot(tmp_path / "out").items()}
    assert set(files) == {"a.mtcrnn", "b.mtcrnn", "b.NOTICE"}
    assert files["a.mtcrnn"] == model_bytes(mtcrnn.load("pop"))
    assert files["b.NOTICE"] == b"Recorded by \xe9"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--format=c --out=a", "needs a model"),
        ("pop --format=player --out=a", "holds no model"),
        ("pop --format=model --out=a.wav", "does not end in .mtcrnn"),
    ],
)
def test_a_wrong_request_is_one_message(tmp_path, monkeypatch, capsys, words, message):
    monkeypatch.chdir(tmp_path)
    assert main(["export", *words.split()]) != 0
    assert message in capsys.readouterr().err
    assert not list(tmp_path.iterdir())
