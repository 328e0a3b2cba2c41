"""Playing through the engine from Python. None of it needs a compiler, but the C example's take."""

import gc
import weakref
from dataclasses import replace

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.synthesis.chain import Setup
from mtcrnn.synthesis.engine.chain import EngineChain
from mtcrnn.synthesis.engine.model_file import model_bytes
from mtcrnn.synthesis.engine.runtime import EngineVoice
from mtcrnn.synthesis.model import read_controls, read_features

CURVES = {
    "bounded": {"rate": "sine:2:8:0.05"},
    "borrowed": {"rate": "ramp"},
    "classes": {"kind": "hard", "rate": "triangle:2:8:0.1"},
    "field stereo": {"loudness": "sine:0:1:0.2"},
    "field swapped": {"wind": "ramp", "kind": "b"},
    "events pitched": {"wind": "sine:0:1:0.2", "density": "ramp"},
    "new over old": {"density": 2},
    "old over new": {"wind": "ramp"},
}
SLOW_ON_TORCH = "events pitched", "new over old"  # which runs every playhead in every frame


def gap(made, expected):
    """Relative, at the 90th percentile: rounding may now and then tip a draw into the next code."""
    assert made.shape == expected.shape and expected.std() > 1e-5
    return np.percentile(abs(made - expected), 90) / expected.std()


def noise(model, seconds=0.1):
    shape = round(seconds * model.sample_rate), *model.sample_shape
    return np.random.default_rng(0).normal(0, 0.05, shape).astype(np.float32)


class SplitMix:
    """The engine's draws, as engine/random.c makes them, in place of a numpy generator."""

    STEP = 0x9E3779B97F4A7C15

    def __init__(self, seed, level, kind):
        state = self.mixed(self.mixed(seed, 1)[0] ^ level, 2)[kind]
        bits = np.array(self.mixed(state, 32 * 1500), np.uint64)
        high, low = ((part & np.uint64(0xFFFFFF)) / 2**24 for part in (bits >> np.uint64(40), bits))
        normal = (np.sqrt(-2 * np.log(1 - high)) * np.exp(2j * np.pi * low)).reshape(-1, 16)
        self.values = np.hstack([normal.real, normal.imag])[:, ::-1].ravel() if kind else high

    def mixed(self, state, count):
        z = np.uint64(state) + np.uint64(self.STEP) * np.arange(1, count + 1, dtype=np.uint64)
        for shift, factor in (30, 0xBF58476D1CE4E5B9), (27, 0x94D049BB133111EB), (31, 1):
            z = (z ^ z >> np.uint64(shift)) * np.uint64(factor)
        return z.tolist()

    def random(self, shape, dtype):
        taken, self.values = np.split(self.values, [np.prod(shape)])
        return taken.reshape(shape).astype(dtype)

    standard_normal = random


@pytest.fixture
def both(monkeypatch):
    """both(model, ...): a stream on the engine, and one on torch that takes the same draws."""

    def generator(key, usual=np.random.default_rng):
        return SplitMix(*key) if isinstance(key, list) else usual(key)

    def make(model, **options):
        with monkeypatch.context() as patch:
            patch.setattr(np.random, "default_rng", generator)
            reference = model.stream(5, backend="torch", **options)
        return model.stream(5, backend="engine", **options), reference

    return make


@pytest.mark.parametrize(
    "name", [pytest.param(n, marks=[pytest.mark.slow] * (n in SLOW_ON_TORCH)) for n in CURVES]
)
def test_curves_features_and_controls_are_torchs(tiny, both, name):
    model = tiny(name)
    samples = 8000 if model.free_controls else 500
    span = samples / model.sample_rate
    streams = both(model, controls=CURVES[name], seconds=span, temperature=0.9)
    made, expected = (stream.read(samples) for stream in streams)
    assert gap(made, expected) < 2e-3
    assert gap(model.stream(5, backend="engine", temperature=0.9).read(samples), expected) > 0.01
    for measure in read_features, read_controls:
        ours, theirs = (measure(stream.chain, np.linspace(0, span, 9)) for stream in streams)
        assert list(ours) == list(theirs) != []
        for key in theirs:
            np.testing.assert_allclose(ours[key], theirs[key], rtol=2e-3, atol=2e-3)


def test_changes_between_blocks_act_as_on_torch_and_not_through_the_lead(tiny, both):
    changes = [{"loudness": 0.1}, {"loudness": 0.9}, {"loudness": None}]
    made, expected = (
        np.concatenate([s.read(700, each, temperature=1 + i) for i, each in enumerate(changes)])
        for s in both(tiny("field"))
    )
    assert abs(made - expected).max() < 0.01 * expected.std()


@pytest.mark.parametrize("option", ["like", "prime"])
@pytest.mark.parametrize(
    "name",
    ["categorical", "bounded", "periodic", "field", "field long", "events whole", "old over new"],
)
def test_a_recording_acts_as_on_torch(tiny, both, name, option):
    model = tiny(name)
    samples = 3000 if model.free_controls else 100
    made, expected = (stream.read(samples) for stream in both(model, **{option: noise(model)}))
    assert gap(made, expected) < 2e-3
    other = model.stream(5, backend="engine", **{option: 0.1 * noise(model)[::-1]})
    assert not np.allclose(other.read(samples), made, atol=1e-3 * made.std(), rtol=0)


@pytest.mark.parametrize("backend", ["engine", "compiled"])
@pytest.mark.parametrize("name", ["borrowed", "field swapped"])
def test_blocks_and_meters_change_nothing(tiny, name, backend):
    whole, cut = (tiny(name).stream(1, controls=CURVES[name], backend=backend) for _ in range(2))
    blocks = []
    for size in 1, 0, 127, 128, 20000, 3, 741:
        assert cut.features()
        blocks.append(cut.read(size))
    assert np.array_equal(np.concatenate(blocks), whole.read(21000))
    assert max(len(track.frames) for track in cut.chain.tracks) < 100


@pytest.mark.parametrize("seed", [7, 2**63 + 7])
@pytest.mark.parametrize("name", ["predictive", "field stereo"])
def test_it_gives_the_take_of_the_c_api_to_the_bit(tiny, name, seed):
    """The calls that the page makes, on the module that the page runs."""
    model = tiny(name)
    made = model.generate(0.3, {model.controls[0].name: 0.8}, seed, backend="engine")
    voice = EngineVoice(model_bytes(model), seed)
    voice.call("mtcrnn_set_at", voice.voice, 0, 0.8)
    (address,) = voice.put(np.zeros_like(made))
    voice.call("mtcrnn_render", voice.voice, address, len(made))
    assert made.std() > 1e-4 and np.array_equal(voice.view(address, made), made)


@pytest.mark.parametrize("name", ["rain", "geiger"])
def test_the_command_begins_the_take_of_native_c(driver, tmp_path, name):
    model = mtcrnn.load(name)
    seconds, out = 0.5 if model.free_controls else 0.03, tmp_path / "take.wav"
    words = f"generate --model {name} --backend engine --seed 6 --count 2 --bits 32 --plot"
    assert not main([*words.split(), "--seconds", str(seconds), "--out", str(out)])
    made = soundfile.read(tmp_path / "take-2.wav")[0].ravel()
    native, other = (
        driver.play(model, "render", len(made) // model.channels, seed=n) for n in (7, 6)
    )
    assert gap(made, native) < 0.01 and gap(made, other) > 0.2


def test_a_loop_wraps_its_curves_as_on_any_backend(tmp_path):
    words = "generate --model rain --backend engine --loop --seconds 3 --control loudness=ramp:0:1"
    assert not main([*words.split(), "--out", str(tmp_path / "loop.wav")])
    audio, rate = soundfile.read(tmp_path / "loop.wav")
    assert len(audio) == 3 * rate and audio[2 * rate :].std() > 1.5 * audio[:rate].std()


def test_voices_of_one_chain_are_those_of_their_seeds(tiny):
    model = tiny("field")
    together = model.chain([3, 4], {"wind": "sine"}, 1, 1, Setup("engine")).read(2000)
    alone = model.generate(1, {"wind": "sine"}, 4, backend="engine")[:2000]
    assert np.array_equal(together[:, 1], alone) and gap(together[:, 0], alone) > 0.2


@pytest.mark.parametrize("name", ["field", "events", "new over old", "old over new"])
def test_only_a_newer_format_defaults_to_the_engine(tiny, name):
    model = tiny(name)
    is_same = np.array_equal(model.generate(0.2), model.generate(0.2, backend="engine"))
    assert is_same == isinstance(model.stream().chain, EngineChain) == (name != "field")


def test_what_the_engine_cannot_play_is_refused_with_the_fix(tiny, random_tier):
    links = tiny("predictive").links
    links = [replace(links[0], tier=random_tier(1, "categorical", core="wavenet")), *links[1:]]
    with pytest.raises(mtcrnn.UserError, match=r"wavenet core.*default backend"):
        mtcrnn.Model("wave", links).stream(backend="engine")
    with pytest.raises(mtcrnn.UserError, match="not a model for the mtcrnn engine"):
        EngineVoice(b"RIFF" * 9, 0)


@pytest.mark.parametrize("backend", ["engine", "compiled"])
def test_a_dropped_stream_frees_its_instance_at_once(tiny, backend):
    stream = tiny("field").stream(backend=backend)
    store = weakref.ref(stream.chain.stages[0].players[0].voice.store)
    gc.disable()
    try:
        del stream
        assert store() is None
    finally:
        gc.enable()
