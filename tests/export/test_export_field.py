import json
import os
import runpy
import shutil
import subprocess
import sys
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.synthesis.model import read_controls

onnx = pytest.importorskip("onnx")
onnxruntime = pytest.importorskip("onnxruntime")
pytest.importorskip("onnxscript")
EXAMPLE = Path(__file__).parents[2] / "examples" / "play_onnx.py"
FORMAT_2 = Path(__file__).with_name("format-2")  # an export, and what its model generated
FORMAT_3 = Path(__file__).with_name("format-3")
UNTRAINED = runpy.run_path(str(Path(__file__).parents[1] / "engine" / "conftest.py"))
RATE, PITCH, event_tiers = (UNTRAINED[name] for name in ("RATE", "PITCH", "event_tiers"))
KINDS = {
    "pitched": lambda: event_tiers(PITCH, is_blended=True, rate=16000, channels=2),
    "clocked": lambda: event_tiers(RATE, PITCH),
    "old over new": lambda: [event_tiers(RATE, PITCH)[0], *UNTRAINED["field_tiers"](bands=20)[1:]],
}
SAME_DRAWS = {"backend": "float32"}  # numpy's, which the example takes
Player = runpy.run_path(str(EXAMPLE))["Player"]
TINY = [
    *(
        f"tier{level}.{setting}"
        for level in (1, 2, 3)
        for setting in ("units=16", "width=16", "steps=4", "batch=4")
    ),
    *("tier2.options.codes=24", "tier2.options.rank=4", "tier3.options.rank=4"),
    *("tier1.components=4", "tier1.frame_units=8", "tier1.voicing_seconds=1"),
    *("dataset.jobs=1", "trainer.logger=false", "trainer.enable_progress_bar=false"),
]
SIZES = {"bands": 256, "detail": 160, "balance": 32, "correlation": 32}
FEATURES = (f"{{name:{name},size:{size},window_seconds:0.172}}" for name, size in SIZES.items())
LONG_WINDOW = [f"tier2.features=[{','.join(FEATURES)}]", "tier2.longer_windows=false"]


def record(path, rate, channels, pitch_hz, gain):
    """Beeps on the left, over noise that swells."""
    seconds = np.arange(3 * rate)[:, None] / rate
    noise = np.random.default_rng(pitch_hz).normal(0, 0.03, (len(seconds), channels))
    beeps = np.sin(2 * np.pi * pitch_hz * seconds) * np.exp(-9 * (seconds % 0.7))
    path.parent.mkdir(parents=True, exist_ok=True)
    soundfile.write(path, gain * (noise * (0.5 + seconds) + beeps * [1, 0.3][:channels]), rate)


@pytest.fixture(scope="session")
def trained(tmp_path_factory):
    """The folder of three models. Two have a control named `kind`, with unlike classes."""
    root = tmp_path_factory.mktemp("field")
    for name, rate, channels, kinds in ("stereo", 16000, 2, "ab"), ("other", 11025, 1, "xyz"):
        rows = ["file,kind,force"]
        for index, kind in enumerate(kinds):
            for force in 1, 3:
                file = root / "takes" / name / f"{kind}{force}.wav"
                record(file, rate, channels, rate // 20 * (1 + index) + force, 0.1 * force)
                rows.append(f"{file.name},{kind},{force}")
        file.with_name("labels.csv").write_text("\n".join(rows))
    record(root / "takes" / "mono" / "a.wav", 4000, 1, 500, 0.3)
    for name, own in ("stereo", []), ("other", []), ("mono", LONG_WINDOW):
        places = f"out={root / name}", f"cache={root / 'cache'}"
        assert main(["train", str(root / "takes" / name), *places, *TINY, *own]) == 0
    return root


@pytest.fixture(scope="session")
def exported(trained, tmp_path_factory):
    """exported(name): a model, and the folder of its export."""
    recipes = {
        "stereo": ("stereo", {}),
        "mono": ("mono", {}),
        "swapped": ("mono", {2: trained / "other", 3: trained / "stereo"}),
    }
    made = {}

    def get(name):
        if name not in made:
            (own, borrowed), out = recipes[name], tmp_path_factory.mktemp(name)
            tiers = [f"--tier={level}={folder}" for level, folder in borrowed.items()]
            assert main(["export", str(trained / own), "--out", str(out), *tiers]) == 0
            made[name] = mtcrnn.load(trained / own, borrowed), out
        return made[name]

    return get


@pytest.fixture(scope="session")
def untrained(tmp_path_factory):
    """untrained(kind): as `exported`. Random tables take every path of the arithmetic."""
    from mtcrnn.export.bundle import export_model

    @cache
    def get(kind):
        model, folder = UNTRAINED["joined"](*KINDS[kind]()), tmp_path_factory.mktemp("untrained")
        export_model(model, folder)
        return model, folder

    return get


def play(player, controls, frames=150):
    for name, value in controls.items():
        player.values[name] = player.classes[name].index(value) if type(value) is str else value
    return np.concatenate([player.read() for _ in range(frames)])


def is_same(played, expected):
    """A draw or a tone's peak on an edge may round either way, which is heard for a moment."""
    pairs = zip(*(np.array_split(a.ravel(), 20) for a in (played, expected)), strict=True)
    gaps = [np.std(a - b) / np.std(b) for a, b in pairs]
    return np.median(gaps) < 0.002 and np.mean(gaps) < 0.02


@pytest.mark.parametrize(
    ("name", "controls", "temperature"),
    [
        ("stereo", {}, 1),
        ("stereo", {}, 0),
        ("stereo", {"kind": "b"}, 1),
        ("stereo", {"force": 1.6}, 0.7),
        ("stereo", {"kind": "a", "force": 1e4}, 1),
        ("stereo", {"density": 2.5, "pitch": -3, "variation": 1}, 1),
        ("mono", {}, 1),
        ("mono", {"loudness": 0.9, "brightness": 5}, 1),
        ("swapped", {}, 1),
        ("swapped", {"kind": "b", "force": 2.5}, 1),
    ],
)
def test_the_example_plays_what_mtcrnn_generates(exported, name, controls, temperature):
    model, folder = exported(name)
    player = Player(folder, seed=3)
    player.temperature = temperature
    played = play(player, controls, 400)
    assert played.shape[1:] == (model.channels,)
    stream = model.stream(3, controls=controls, temperature=temperature, **SAME_DRAWS)
    assert is_same(played, stream.read(len(played)))
    if controls or temperature != 1:
        assert not is_same(played, model.stream(3, **SAME_DRAWS).read(len(played)))


@pytest.mark.slow
@pytest.mark.parametrize(
    ("kind", "changes"),
    [
        ("pitched", [{}, {"wind": 2, "pitch": 4}, {"wind": 0.2, "density": 3.5}]),
        ("pitched", [{"density": 0}, {"density": 1.5, "variation": 0, "wind": 0.6}]),
        ("clocked", [{}, {"wind": 1.4, "density": 1.2}, {"wind": 99}]),
        ("old over new", [{}, {"wind": 0.3}]),
    ],
)
def test_each_kind_of_model_with_events_plays_as_in_mtcrnn(untrained, kind, changes):
    model, folder = untrained(kind)
    player, stream, unmoved = Player(folder), model.stream(**SAME_DRAWS), model.stream(**SAME_DRAWS)
    assert player.info["format_version"] == 3
    for controls in changes:
        played = play(player, controls, 80)
        assert is_same(played, stream.read(len(played), controls))
        assert is_same(played, unmoved.read(len(played))) == (not controls)


def test_a_control_is_taken_over_and_released_while_playing(exported):
    model, folder = exported("stereo")
    player, stream = Player(folder, seed=1), model.stream(1, **SAME_DRAWS)
    for controls in {}, {"kind": "b", "force": 3}, {"kind": None}, {"force": None}:
        played = play(player, controls)
        assert is_same(played, stream.read(len(played), controls))


def test_the_frames_show_where_a_free_control_has_moved(exported):
    model, folder = exported("stereo")
    player, stream = Player(folder, seed=1), model.stream(1, **SAME_DRAWS)
    force = next(control for control in player.info["controls"] if control["name"] == "force")
    shown = []
    for _ in range(20):
        stream.read(len(play(player, {}, 50)))
        now = stream.chain.position / model.sample_rate
        shown.append(player.columns(force | {"size": 1}, now))
        expected = read_controls(stream.chain, np.array([now]))["force"]
        np.testing.assert_allclose(shown[-1], expected, atol=1e-4)
    assert np.ptp(shown) > 1


def test_features_are_left_as_they_are_on_request(exported, tmp_path, monkeypatch):
    from mtcrnn.export import bundle

    model, matched = exported("swapped")
    graphs = {level: onnx.load(matched / f"tier{level}.onnx") for level in (1, 2, 3)}
    monkeypatch.setattr(bundle, "tier_graph", lambda tier, _: graphs[tier.spec.level])  # for speed
    bundle.export_model(model, tmp_path, match_ranges=False)
    played = play(Player(tmp_path), {})
    assert is_same(played, model.stream(match_ranges=False, **SAME_DRAWS).read(len(played)))
    assert not is_same(played, model.stream(**SAME_DRAWS).read(len(played)))


def run_example(*words):
    script = (
        "import runpy, sys; sys.modules.update(mtcrnn=None, torch=None, onnx=None, scipy=None);"
        "sys.argv.pop(0); runpy.run_path(sys.argv[0], run_name='__main__')"
    )
    command = [sys.executable, "-c", script, EXAMPLE, *words]
    return subprocess.run(command, capture_output=True, text=True)


def test_the_example_writes_stereo_without_mtcrnn_or_torch(exported, tmp_path):
    model, folder = exported("stereo")
    run_example(folder, tmp_path / "a.wav", "kind=b", "--seconds", "1.01").check_returncode()
    audio, sample_rate = soundfile.read(tmp_path / "a.wav")
    assert (sample_rate, audio.shape) == (16000, (16160, 2))
    assert is_same(audio, model.generate(1.01, {"kind": "b"}, **SAME_DRAWS))


@pytest.mark.parametrize(("word", "fix"), [("kind=c", "a or b"), ("force=much", "a number")])
def test_the_example_explains_a_bad_value(exported, tmp_path, word, fix):
    done = run_example(exported("stereo")[1], tmp_path / "a.wav", word)
    assert done.returncode == 2 and f"Give {fix}." in done.stderr
    assert not (tmp_path / "a.wav").exists()


@pytest.mark.parametrize("name", ["stereo", "mono"])
def test_each_sample_call_can_be_replayed(exported, name):
    _, folder = exported(name)
    for tier in json.loads((folder / "model.json").read_text())["tiers"]:
        sample = json.loads((folder / tier["sample"]).read_text())
        inputs = {name: np.float32(value) for name, value in sample["inputs"].items()}
        assert inputs[
            {1: "overlap", 2: "readings_0_codes_hidden", 3: "hidden"}[tier["level"]]
        ].any()
        assert np.std(sample["outputs"]["output"]) > 1e-3
        session = onnxruntime.InferenceSession(folder / tier["graph"])
        for name, output in zip(tier["outputs"], session.run(None, inputs), strict=True):
            np.testing.assert_allclose(output, sample["outputs"][name], atol=1e-5)
        assert b".py" not in (folder / tier["graph"]).read_bytes()


def test_the_optimiser_leaves_a_tiny_floor_in_the_graph(exported):
    """A swell that never moves makes a join divide 0 by 0, but for a floor of 1e-9."""
    from mtcrnn.export.bundle import sample_call
    from mtcrnn.export.graphs import tier_graph

    tier = exported("stereo")[0].tiers[2]
    still = replace(
        tier,
        weights=tier.weights | {"book.scale": 0 * tier.weights["book.scale"]},
        normalisation=replace(tier.normalisation, output_mean=0 * tier.normalisation.output_mean),
    )
    outputs = sample_call(still, tier_graph(still).SerializeToString())["outputs"]
    assert all(np.isfinite(array).all() for array in outputs.values())
    np.testing.assert_allclose(outputs["output"][..., : tier.spec.output_width], 0, atol=1e-3)


def test_the_codebook_stays_in_bytes(exported):
    model, folder = exported("stereo")
    stored = map(onnx.numpy_helper.to_array, onnx.load(folder / "tier2.onnx").graph.initializer)
    vectors = model.tiers[1].weights["book.vectors"]
    assert [a.dtype for a in stored if np.array_equal(a, vectors)] == [np.uint8]


def test_a_stored_export_of_format_2_still_plays():
    expected, _ = soundfile.read(FORMAT_2 / "generated.wav")
    assert is_same(play(Player(FORMAT_2), {"loudness": 0.7})[: len(expected)], expected)


def test_a_stored_export_of_format_3_still_plays(untrained):
    """MTCRNN_STORE=3 writes it anew, which is never to be done once the format is released."""
    controls = {"wind": 1.4, "pitch": 2}
    if os.environ.get("MTCRNN_STORE") == "3":
        model, folder = untrained("clocked")
        ignored = shutil.ignore_patterns("*.sample.json")
        shutil.copytree(folder, FORMAT_3, ignore=ignored, dirs_exist_ok=True)
        made = model.generate(0.5, controls, **SAME_DRAWS)
        soundfile.write(FORMAT_3 / "generated.wav", made, model.sample_rate, "PCM_24")
    expected, _ = soundfile.read(FORMAT_3 / "generated.wav")
    assert is_same(play(Player(FORMAT_3), controls)[: len(expected)], expected)


def test_the_example_refuses_a_later_format(tmp_path):
    description = json.loads((FORMAT_2 / "model.json").read_text()) | {"format_version": 4}
    (tmp_path / "model.json").write_text(json.dumps(description))
    with pytest.raises(ValueError, match="later mtcrnn"):
        Player(tmp_path)
