"""The presets that are the MTCRNN paper and nothing else."""

import runpy
import shutil
import subprocess
from dataclasses import asdict, replace
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError
from mtcrnn.model.tier import load_tier, save_tier
from mtcrnn.training.loop.optimiser import MuonAdam
from mtcrnn.training.planning.resume import check_same
from mtcrnn.training.settings.compose import CONFIGS, compose_config

ROOT = Path(__file__).parents[2]
PRESETS = ["paper_only", "paper_only_cpu"]
DATASETS = sorted({path.stem for path in (CONFIGS / "dataset").glob("*.yaml")} - {"field"})
SIZES = {"units", "width", "steps", "batch", "window", "learning_rate"}
FILL = (Control("fill", 0, 1),)


def settings(tier):
    return asdict(tier.network) | asdict(tier.recipe)


def wiring(*words):
    config = compose_config(["dataset=fill", *words])
    return [config.spec(level, FILL).describe_inputs().split(", ") for level in config.levels]


def test_the_sizes_and_rates_are_the_papers():
    config = compose_config(["dataset=fill", "model=paper_only"])
    specs = [config.spec(level, ()) for level in config.levels]
    found = [(s.network.head, s.network.layers, s.network.units, s.rate_hz) for s in specs]
    assert found == [
        ("mixture", 3, 300, 125),
        ("mixture", 3, 500, 500),
        ("categorical", 3, 800, 16000),
    ]


@pytest.mark.parametrize("preset", PRESETS)
@pytest.mark.parametrize("dataset", DATASETS)
def test_no_dataset_brings_an_aid_back(dataset, preset):
    off = "carry coupled knots warp periodic frame_units emphasis_order tail bounded trend dither"
    off += " weight_decay conditioning_noise scheduled_sampling release_seconds log_controls"
    off += " stray_decays class_knots"
    one = "components history memory_steps favour_loud offsets validations"
    wanted = dict.fromkeys(off.split(), 0) | dict.fromkeys(one.split(), 1)
    wanted |= {"optimiser": "adam", "cascade": True}
    for level, tier in compose_config([f"dataset={dataset}", f"model={preset}"]).tiers.items():
        found = settings(tier)
        if level == 1:
            found["components"] = 1  # a softmax has none
        assert {name: found[name] for name in wanted} == wanted


def test_the_cpu_preset_differs_only_in_size():
    full, small = (compose_config(["dataset=fill", f"model={name}"]).tiers for name in PRESETS)
    for level in full:
        a, b = settings(full[level]), settings(small[level])
        assert {"units"} <= {name for name in a if a[name] != b[name]} <= SIZES


def test_each_tier_reads_only_the_one_above_and_only_the_top_reads_controls():
    top, middle, audio = wiring("model=paper_only")
    assert (top, middle) == (["fill"], ["rmse", "centroid", "pitch"])
    assert len(audio) == 1 and audio[0].startswith("mfcc")
    assert wiring("model=paper_only", "tiers=1") == [["fill"]]
    assert wiring("model=paper") == [top, middle + top, audio + middle]


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("tier1.optimiser=sgd", "tier1: unknown optimiser 'sgd'. Choose from: muon, adam"),
        ("tier2.offsets=0", "tier2.offsets is 0"),
        ("dataset=field tier1.cascade=true", "tier1.cascade does not apply to dataset=field"),
        ("dataset=field model=paper_only", "add dataset=folder"),
    ],
)
def test_a_bad_setting_is_named(words, message):
    with pytest.raises(UserError, match=message):
        compose_config(words.split())


def test_a_run_from_before_these_settings_counts_as_having_their_defaults():
    defaults = {"seed": 0, "optimiser": "muon", "cascade": False, "offsets": 4}
    check_same({"seed": 0}, defaults, "a run")
    with pytest.raises(UserError, match=r"\(optimiser\)"):
        check_same({"seed": 0}, defaults | {"optimiser": "adam"}, "a run")


@pytest.fixture(scope="module")
def recording(tmp_path_factory, swelling_noise):
    path = tmp_path_factory.mktemp("paper") / "noise.wav"
    soundfile.write(path, swelling_noise(), 8000)
    return path


def test_training_takes_plain_adam_steps_on_one_framing(recording, tmp_path):
    def parts(model):
        data = mtcrnn.TextureDataModule(recording, dataset="folder", model=model, cache=tmp_path)
        return data.plan.data, mtcrnn.TierModule.for_data(data)

    data, module = parts("default")
    assert len(data.offsets) == 4 and isinstance(module.configure_optimizers(), MuonAdam)
    data, module = parts("paper_only_cpu")
    assert data.offsets == [0]
    weight = module.network.core.weight_hh_l0
    before, weight.grad = weight.detach().clone(), torch.ones_like(weight)
    module.configure_optimizers().step()
    # Adam's first step moves every weight by the learning rate. Muon's, or a decay, would not.
    torch.testing.assert_close(weight, before - module.recipe.learning_rate, rtol=0, atol=1e-6)


@pytest.fixture(scope="module")
def folder(recording, tiny_settings):
    """Three tiers, since with two a cascade is no different."""
    out = recording.with_name("model")
    words = ["dataset=folder", f"dataset.path={recording}", "model=paper_only_cpu", f"out={out}"]
    assert main(["train", *words, *tiny_settings]) == 0
    for path in out.glob("*.safetensors"):  # after 8 steps, tiers hardly depend on what they read
        tier = load_tier(path)
        doubled = {n: 2 * w for n, w in tier.weights.items() if "weight" in n and "_hh" not in n}
        save_tier(replace(tier, weights=tier.weights | doubled), path)
    return out


def agreement(first, second):
    return np.mean(abs(first - second) < 1e-4)


def test_both_backends_play_a_cascade_and_the_control_reaches_the_sound(folder):
    model = mtcrnn.load(folder)
    assert [len(tier.spec.controls) for tier in model.tiers] == [0, 0, 2]
    assert [f.name for f in model.tiers[0].spec.inputs] == ["rmse", "mfcc"]
    low, same, high = (
        model.generate(0.05, {"loudness": value}, backend=backend)
        for value, backend in ((0, "compiled"), (0, "torch"), (1, "compiled"))
    )
    assert agreement(low, same) > 0.9 and agreement(low, high) < 0.5


def test_a_cascade_exports_to_onnx(folder, tmp_path):
    pytest.importorskip("onnxruntime")
    pytest.importorskip("onnxscript")
    assert main(["export", str(folder), "--out", str(tmp_path)]) == 0
    player = runpy.run_path(str(ROOT / "examples" / "play_onnx.py"))["Player"](tmp_path, seed=3)
    player.values["loudness"] = 0
    played = np.concatenate([player.read() for _ in range(25)])
    low, high = (mtcrnn.load(folder).generate(0.05, {"loudness": v}, seed=3) for v in (0, 1))
    assert agreement(played, low) > 0.9 and agreement(played, high) < 0.5


@pytest.mark.skipif(not shutil.which("cc"), reason="needs cc")
def test_a_cascade_exports_to_c(folder, tmp_path):
    assert main(["export", str(folder), "--out", str(tmp_path), "--format", "c"]) == 0
    subprocess.run("cc *.c -lm -o render", shell=True, cwd=tmp_path, check=True)

    def render(loudness):
        words = ["model.mtcrnn", "out.wav", "1", f"loudness={loudness}"]
        subprocess.run([tmp_path / "render", *words], cwd=tmp_path, check=True)
        return soundfile.read(tmp_path / "out.wav")[0]

    low, expected = render(0), mtcrnn.load(folder).generate(1, {"loudness": 0})
    assert agreement(low, render(0)) == 1 and agreement(low, render(1)) < 0.5
    # The engine has its own random draws.
    assert len(low) == len(expected) and low.std() == pytest.approx(expected.std(), rel=0.2)
