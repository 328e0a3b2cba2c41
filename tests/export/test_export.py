import json
import runpy
import subprocess
import sys
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.tier import Tier, save_tier, weight_shapes
from mtcrnn.synthesis.stage import Stage

onnxruntime = pytest.importorskip("onnxruntime")
pytest.importorskip("onnxscript")
EXAMPLE = Path(__file__).parents[2] / "examples" / "play_onnx.py"


def with_classes(tier, *classes):
    spec = replace(tier.spec, controls=(Control("kind", classes=classes),))
    scales, shapes = vars(tier.normalisation), Normalisation.shapes(spec)
    scales = Normalisation(**{name: np.resize(scales[name], shapes[name]) for name in shapes})
    scales.output_trend[:, 0] = np.linspace(0, 1, len(classes))
    scales.conditioning_floor[0] = 0
    weights = {name: np.resize(tier.weights[name], s) for name, s in weight_shapes(spec).items()}
    return Tier(spec, scales, weights)


@pytest.fixture(scope="module")
def exported(tmp_path_factory, random_tier):
    """Three tiers at unrelated rates, using every option that the default preset has."""
    root = tmp_path_factory.mktemp("export")
    audio = {"history": 24, "taps": 6, "warp": 0.5, "frame_units": 12, "emphasis_order": 3}
    top = random_tier(3, "mixture", core="wavenet", layers=3)
    top.normalisation.output_range[:] = [[3], [8]]
    top = replace(top, spec=replace(top.spec, dataset="another"))  # so its range is matched
    tiers = (
        random_tier(1, "predictive", components=3, periodic=True, levels=4096, **audio),
        random_tier(2, "mixture", layers=2, components=3, history=3, carry=True, coupled=True),
        with_classes(top, "a", "b", "c"),
    )
    for tier in tiers:
        tier.normalisation.input_range[0] = 0
        tier.normalisation.input_range[1] = 6
        save_tier(tier, root / "model" / f"tier{tier.spec.level}.safetensors")
    assert main(["export", str(root / "model"), "--out", str(root / "onnx")]) == 0
    return mtcrnn.load(root / "model"), root / "onnx"


@pytest.mark.parametrize("temperature", [1.0, 0.6, 0.0])
def test_the_example_plays_what_the_engine_plays(exported, temperature):
    model, folder = exported
    player = runpy.run_path(str(EXAMPLE))["Player"](folder, seed=3)
    player.values["rate"], player.temperature = 6.5, temperature
    played = np.concatenate([player.read() for _ in range(100)])
    expected = model.generate(0.2, {"rate": 6.5}, seed=3, temperature=temperature)
    # A draw on the edge of a mu-law bin may round either way.
    assert np.std(played - expected) < 0.002 * np.std(expected)


def test_the_example_writes_a_wav_without_mtcrnn_or_torch(exported, tmp_path):
    model, folder = exported
    script = (
        "import runpy, sys; sys.modules.update(mtcrnn=None, torch=None, onnx=None, scipy=None);"
        "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    words = [EXAMPLE, folder, tmp_path / "a.wav", "rate=3", "kind=b", "--seconds", "0.101"]
    subprocess.run([sys.executable, "-c", script, *words], check=True)
    audio, sample_rate = soundfile.read(tmp_path / "a.wav")
    expected = model.generate(0.101, {"rate": 3, "kind": "b"})
    assert sample_rate == model.sample_rate
    assert np.std(audio - expected) < 0.002 * np.std(expected)


def test_each_sample_call_can_be_replayed(exported):
    _, folder = exported
    description = json.loads((folder / "model.json").read_text())
    assert [tier["level"] for tier in description["tiers"]] == [3, 2, 1]
    for tier in description["tiers"]:
        sample = json.loads((folder / tier["sample"]).read_text())
        inputs = {name: np.float32(value) for name, value in sample["inputs"].items()}
        assert inputs["state"].any()
        session = onnxruntime.InferenceSession(folder / tier["graph"])
        for name, output in zip(tier["outputs"], session.run(None, inputs), strict=True):
            np.testing.assert_allclose(output, sample["outputs"][name], atol=1e-5)
        assert b".py" not in (folder / tier["graph"]).read_bytes()  # no stack traces


def test_the_papers_audio_tier_matches_the_engine(random_tier):
    from mtcrnn.export.graphs import tier_graph

    tier = random_tier(1, "categorical", layers=3)
    conditioning = np.random.default_rng(0).normal(size=(2, 1, tier.spec.conditioning_width))
    steps = Stage(tier, [5]).steps(conditioning, 0.9)
    session = onnxruntime.InferenceSession(tier_graph(tier).SerializeToString())
    inputs = {item.name: np.zeros(item.shape, np.float32) for item in session.get_inputs()}
    inputs["conditioning"][:], inputs["temperature"][:] = conditioning[:, 0], 0.9
    inputs |= {"uniform": steps.uniforms[:, 0], "normal": steps.normals[:, 0]}
    expected = Stage(tier, [5]).generate(conditioning, 0.9)[:, 0]
    np.testing.assert_allclose(session.run(["output"], inputs)[0], expected, atol=1e-5)


@pytest.mark.parametrize("out", [".", "model.json"])
def test_a_users_own_file_is_not_replaced(exported, tmp_path, capsys, out):
    (tmp_path / "model.json").write_text("mine")
    assert main(["export", str(exported[1].parent / "model"), "--out", str(tmp_path / out)]) == 1
    assert "folder" in capsys.readouterr().err
    assert [path.read_text() for path in tmp_path.iterdir()] == ["mine"]


def test_the_graphs_saturate_a_control_where_the_engine_does(exported):
    model, folder = exported
    player = runpy.run_path(str(EXAMPLE))["Player"](folder, seed=3)
    high = player.info["controls"][-1]["limits"][1]
    player.values["rate"] = 1e4
    played = np.concatenate([player.read() for _ in range(100)])
    expected = model.generate(0.2, {"rate": high}, seed=3)
    assert np.std(played - expected) < 0.002 * np.std(expected)


def test_the_models_own_file_is_not_replaced(exported, tmp_path, capsys):
    folder = exported[1].parent / "model"
    (tmp_path / "tier1.onnx").hardlink_to(folder / "tier1.safetensors")
    assert main(["export", str(folder), "--out", str(tmp_path)]) == 1
    assert "would overwrite the input" in capsys.readouterr().err


@pytest.mark.parametrize("order", [0, 3])
def test_a_bounded_audio_tier_matches_the_engine(random_tier, order):
    from mtcrnn.export.graphs import tier_graph

    tier = random_tier(1, "predictive", history=8, taps=8, emphasis_order=order, bounded=True)
    conditioning = np.random.default_rng(0).normal(-5, 1, (6, 1, tier.spec.conditioning_width))
    steps = Stage(tier, [5]).steps(conditioning, 1)
    session = onnxruntime.InferenceSession(tier_graph(tier).SerializeToString())
    feed = {item.name: np.zeros(item.shape, np.float32) for item in session.get_inputs()}
    feed["temperature"][:], played = 1, []
    for frame in range(5):
        now = slice(16 * frame, 16 * frame + 16)
        feed["conditioning"][:] = conditioning[frame : frame + 2, 0]
        feed |= {"uniform": steps.uniforms[now, 0], "normal": steps.normals[now, 0]}
        names = ["state", "past", "tail", "credit"]
        output, *states = session.run(["output", *(f"next_{name}" for name in names)], feed)
        feed |= zip(names, states, strict=True)
        played.extend(output)
    np.testing.assert_allclose(played, Stage(tier, [5]).generate(conditioning)[:, 0], atol=1e-5)


def test_each_class_keeps_its_own_bends(bent_by_class, random_tier, tmp_path):
    for tier in random_tier(1, "categorical"), random_tier(2, "mixture"), bent_by_class:
        save_tier(tier, tmp_path / "model" / f"tier{tier.spec.level}.safetensors")
    assert main(["export", str(tmp_path / "model"), "--out", str(tmp_path / "onnx")]) == 0
    player = runpy.run_path(str(EXAMPLE))["Player"](tmp_path / "onnx", seed=3)
    player.values |= {"rate": 3, "kind": 1}
    played = np.concatenate([player.read() for _ in range(20)])
    model = mtcrnn.load(tmp_path / "model")
    expected = model.stream(3, controls={"rate": 3, "kind": "dale"}).read(len(played))
    assert np.std(played - expected) < 0.002 * np.std(expected)
