"""The engine against torch, on the same draws."""

from functools import cache
from pathlib import Path

import numpy as np
import pytest
from scipy.stats import kstest

import mtcrnn
from mtcrnn.synthesis.engine.stage import Frames
from mtcrnn.synthesis.engine.wiring import feature_sources
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.cues import cue_frames, from_onset, wired
from mtcrnn.synthesis.field.events import EventStep
from mtcrnn.synthesis.field.stages import SubbandPlayer
from mtcrnn.synthesis.model import read_controls

SHIPPED = sorted(
    path.parent for path in Path(mtcrnn.__file__).parent.glob("pretrained/*/tier1.safetensors")
)
SEED = 5
# name -> samples, controls, temperature
CASES = {
    "categorical": (400, {}, 1),
    "classes": (400, {"kind": 1, "rate": 3}, 0.8),
    "bent by class": (400, {"kind": 1, "rate": 3}, 1),
    "predictive": (400, {"rate": 7}, 0.7),
    "periodic": (400, {"rate": 1000}, 1),  # far past where the control saturates
    "bounded": (400, {}, 1.5),
    "borrowed": (400, {"rate": 0}, 1),
    "field": (8000, {}, 1),
    "field stereo": (12000, {"loudness": 0.8}, 0.8),
    "field long": (5000, {"kind": 2, "wind": 7}, 1),
    "field longest": (8000, {"wind": 0.3}, 1.2),
    "field swapped": (5000, {"kind": 1}, 1),
    "events": (8000, {"density": 0.5, "pitch": -5}, 1),
    "events stereo": (24000, {"density": 3.4, "pitch": 7, "variation": 1}, 1),
    "events blended": (8000, {"wind": 0.6, "density": 1.5}, 1),
    "events clocked": (8000, {"wind": 1.4, "density": 1.2}, 1),
    "events pitched": (6000, {"pitch": 2}, 1),
    "events whole": (6000, {"wind": 2, "kind": 1}, 0.9),
    "events swapped": (6000, {}, 1),
}


class Draws:
    """In place of a numpy generator."""

    def __init__(self, values):
        self.values = values

    def random(self, shape, dtype):
        taken, self.values = np.split(self.values, [np.prod(shape)])
        return taken.reshape(shape).astype(dtype)

    standard_normal = random


@pytest.fixture(scope="module")
def in_step(driver):
    """in_step(model, ...): a Python stream that takes the engine's draws."""

    def make(model, backend="torch", seed=SEED, **options):
        stream = model.stream(backend=backend, **options)
        for stage in stream.chain.stages:
            uniform, normal = driver.draws(seed, stage.spec.level, 200_000)
            stage.uniform, stage.normal = [Draws(uniform)], [Draws(normal)]
        return stream

    return make


@pytest.fixture(scope="module")
def reference(tiny, in_step):
    @cache
    def sound(name):
        samples, controls, temperature = CASES[name]
        model = tiny(name)
        named = {c.name: c for c in model.controls}
        given = {n: named[n].classes[v] if named[n].classes else v for n, v in controls.items()}
        return in_step(model, controls=given, temperature=temperature).read(samples)

    return sound


def error(made, expected):
    """Relative: the worst at the start, where the warm-up shows, or else the 90th percentile.

    On another processor, rounding may now and then tip a draw into the next code.
    """
    assert expected.std() > 1e-5 and np.mean(abs(expected) == 1) < 0.2
    gaps = abs(made - expected.ravel()) / expected.std()
    return max(gaps[:8].max(), np.percentile(gaps, 90))


def steps_of(name):
    samples, controls, temperature = CASES[name]
    settings = [word for pair in controls.items() for word in ("set", *pair)]
    return *settings, "temperature", temperature, "render", samples


@pytest.mark.parametrize("name", CASES)
def test_every_build_makes_torchs_sound(each_driver, tiny, reference, name):
    assert error(each_driver.play(tiny(name), *steps_of(name), seed=SEED), reference(name)) < 2e-3


@pytest.mark.parametrize("name", ["categorical", "predictive", "field"])
def test_other_draws_make_another_sound(driver, tiny, reference, name):
    assert error(driver.play(tiny(name), *steps_of(name), seed=SEED + 1), reference(name)) > 0.2


@pytest.mark.parametrize("name", ["categorical", "bounded", "field stereo"])
def test_it_survives_fast_math(driver_of, tiny, reference, name):
    """As games are often built. Its rougher division tips more draws, hence the median."""
    made = driver_of("clang", "-ffast-math").play(tiny(name), *steps_of(name), seed=SEED)
    assert np.median(abs(made - reference(name).ravel())) < 0.01 * reference(name).std()


def test_a_large_core_plays_in_8_bits_close_to_torch(each_driver, tiny, in_step):
    model = tiny("8-bit")
    made = each_driver.play(model, "render", 100, seed=SEED)
    assert each_driver.file.stat().st_size < 2.5 * model.tiers[0].parameters
    assert error(made, in_step(model, "int8").read(100)) < 0.1


@pytest.mark.parametrize("folder", SHIPPED, ids=lambda folder: folder.name)
def test_shipped_models_make_torchs_sound(driver, in_step, folder):
    model = mtcrnn.load(folder)
    samples = 12000 if model.free_controls else 500
    made, expected = driver.play(model, "render", samples, seed=SEED), in_step(model).read(samples)
    assert error(made, expected) < 0.01  # with thousands of mu-law levels, draws tip often


@pytest.mark.parametrize("name", ["borrowed", "field swapped"])
def test_ranges_are_left_unmatched_on_request(driver, tiny, in_step, name):
    model, steps = tiny(name), ("render", 400)
    expected = in_step(model, match_ranges=False).read(400)
    assert error(driver.play(model, *steps, seed=SEED, match_ranges=False), expected) < 2e-3
    assert error(driver.play(model, *steps, seed=SEED), expected) > 0.02


def test_controls_act_when_they_do_in_python(driver, tiny, in_step):
    model = tiny("field")
    stream, changes = in_step(model), [{}, {"loudness": 0.9}, {"loudness": None}]
    expected = np.concatenate([stream.read(1000, change) for change in changes])
    steps = "render 1000 set loudness 0.9 render 1000 release loudness render 1000"
    assert error(driver.play(model, *steps.split(), seed=SEED), expected) < 2e-3
    assert error(driver.play(model, "render", 3000, seed=SEED), expected) > 0.2


@pytest.mark.parametrize("name", ["predictive", "field", "events whole"])
def test_meters_show_pythons_controls_and_features(driver, tiny, in_step, name):
    model = tiny(name)
    stream, spec = in_step(model), model.tiers[0].spec
    stream.read(333)
    stream.chain.position = stream.chain.frame * spec.hop_samples  # tier 1's newest frame
    controls = read_controls(stream.chain, np.array([stream.chain.position / spec.sample_rate]))
    expected = [*(controls[c.name] for c in model.controls), *stream.features().values()]
    shown = driver.play(model, "render", 333, "meters", seed=SEED)[333:]
    np.testing.assert_allclose(shown, np.concatenate(expected), rtol=1e-3, atol=1e-3)


@pytest.mark.parametrize("name", ["events", "events stereo"])
def test_a_cue_is_the_references(each_driver, tiny, name):
    model, settings = tiny(name), {"loudness": 0.5, "wind": 0.2, "kind": 2, "pitch": 3}
    audio, upper = model.tiers[:2]
    steps = [word for pair in settings.items() for word in ("set", *pair)]
    steps += ["background", 0, "render", 100]
    swell = each_driver.play(model, *steps, "meters", seed=SEED)[-3:]
    swell = swell + [source.offset for source in feature_sources(model, upper, None)]
    made = each_driver.play(model, *steps, "trigger", 0.5, "render", 1000, seed=SEED)
    made = made.reshape(1100, -1)
    assert not made[:100].any()

    # The first cue draws as tiers 19 and 20 would.
    row = np.array([*swell, 0.5, 0.2, 0, 0, 1, 1, 3, 0.5])
    draws = Draws(each_driver.draws(SEED, 19, 50_000)[0])
    frames, leads = zip(*cue_frames(EventStep(upper, NumpyOps()), row, draws, 1), strict=True)
    rows = wired(np.array(frames[:16]), model.tiers, None)
    player, (uniform, normal) = SubbandPlayer(audio), each_driver.draws(SEED, 20, 50_000)
    filled = 0 * player.state.frames + player.filter.admit(player.ops.array(rows[0]))
    player.state = player.state._replace(frames=filled)
    shapes = [(len(rows) - 1, count) for count in audio.spec.head.draws]
    sound = player.run(Frames(rows, *map(np.resize, (uniform, normal), shapes)))
    expected = 0.5 * from_onset(sound, leads[0], audio.spec)[:1000]
    assert error(made[100 : 100 + len(expected)].ravel(), expected) < 0.02


def test_draws_are_uniform_normal_and_unrelated(each_driver):
    first, tier_2, seed_1 = (each_driver.draws(*key, 20000) for key in ((0, 1), (0, 2), (1, 1)))
    assert kstest(first[0], "uniform").pvalue > 0.01 and kstest(first[1], "norm").pvalue > 0.01
    rows = np.concatenate([first, tier_2, seed_1, np.roll(first, 1, 1), np.roll(first, 16, 1)])
    assert abs(np.corrcoef(rows) - np.eye(len(rows))).max() < 0.03
