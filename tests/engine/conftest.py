import os
import shutil
import subprocess
from dataclasses import asdict, replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest

import mtcrnn
from mtcrnn.audio.bands import frame_hop
from mtcrnn.audio.features import Feature
from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.export.c import ENGINE
from mtcrnn.heads.events import Events
from mtcrnn.model.folder import Link
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import Network, TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.model_file import model_bytes

HERE = Path(__file__).parent
CC = os.environ.get("CC", "cc")
RATE = Effect("wind", "rate", (-1, 0, 1, 3), (2, 5, 11, 20), stretch=0.6, unevenness=0.2)
PITCH = Effect("wind", "pitch", (-1, 0, 1, 3), (40, 90, 200, 500))
# name -> the compiler and its flags, and what runs the program
BUILDS = {
    "native": ([CC, "-O2"], []),
    "8 lanes": ([CC, "-O2", "-DMTCRNN_MOST_LANES=8"], []),
    "4 lanes": ([CC, "-O2", "-DMTCRNN_MOST_LANES=4"], []),
    "plain": ([CC, "-O1", "-std=c99", "-DMTCRNN_PLAIN"], []),
    "clang": (["clang", "-O2"], []),
    "arm": (["aarch64-linux-gnu-gcc", "-O2", "-static"], ["qemu-aarch64"]),
}


@pytest.fixture(scope="session")
def need():
    def skip_without(*tools):
        if os.name == "nt":
            pytest.skip("the C engine's tests need a POSIX system")
        if missing := [tool for tool in tools if not shutil.which(tool)]:
            pytest.skip(f"not installed: {', '.join(missing)}")

    return skip_without


@pytest.fixture(scope="session")
def compile_with(tmp_path_factory, need):
    """compile_with(main source, compiler, *flags): a program of it and the engine."""

    @cache
    def build(source, *command):
        need(command[0])
        program = tmp_path_factory.mktemp("built") / "program.exe"
        files = [source, *sorted(ENGINE.glob("*.c"))]
        subprocess.run([*command, f"-I{ENGINE}", *files, "-lm", "-o", program], check=True)
        return program

    return build


class Refused(Exception):
    pass


class Driver:
    """drive.c, built one way."""

    Refused = Refused

    def __init__(self, command, folder):
        self.command, self.file = command, folder / "model.mtcrnn"

    def run(self, *words):
        done = subprocess.run([*self.command, *map(str, words)], capture_output=True)
        if done.returncode == 1:
            raise Refused(done.stderr.decode())
        done.check_returncode()
        return np.frombuffer(done.stdout, np.float32)

    def play(self, model, *steps, rate=None, channels=None, seed=0, match_ranges=None):
        """`model` may be a file's bytes."""
        is_file = isinstance(model, bytes)
        self.file.write_bytes(model if is_file else model_bytes(model, match_ranges))
        own = (8000, 1) if is_file else (model.sample_rate, model.channels)
        return self.run(self.file, rate or own[0], channels or own[1], seed, *steps)

    def draws(self, seed, level, count):
        return self.run("draws", seed, level, count).reshape(2, count)


@pytest.fixture(scope="session")
def driver_of(compile_with, need, tmp_path_factory):
    def make(build, *flags):
        command, runner = BUILDS[build]
        need(*runner)
        program = compile_with(HERE / "drive.c", *command, *flags)
        return Driver([*runner, program], tmp_path_factory.mktemp("driven"))

    return make


@pytest.fixture(scope="session")
def driver(driver_of):
    return driver_of("native")


@pytest.fixture(params=BUILDS)
def each_driver(request, driver_of):
    return driver_of(request.param)


def joined(*tiers):
    return mtcrnn.Model("tiny", [Link(tier, Path("tiny")) for tier in tiers])


def field_tier(spec, seed):
    """Random, within the ranges that training gives."""
    rng, width = np.random.default_rng([seed, spec.level]), spec.output_width
    weights = {
        name: rng.normal(0, 1 / np.sqrt(shape[-1]), shape)
        for name, shape in spec.head.weight_shapes().items()
    }
    ranges = {
        "filter.summary": (3, 9),
        "filter.ceiling": (0.02, 0.03),
        "filter.background": (-30, -20),
        "filter.fine": (-3, 3),
        "filter.sides": (-3, 3),
        "filter.correlation": (-0.3, 0.3),
        "filter.voicing": (0.2, 1),
        "book.shares": (0, 0.1),
        "book.homes": (0, 1),
        "book.trend": (-9, 9),
        "book.release": (0.5, 0.9),
        "book.chance": (0, 5),
        "book.statistics": (-1, 1),
        "head.hazard": (-3, 0),
        "book.background": (-28, -22),
        "book.background_image": (-0.5, 0.5),
        "book.pauses": (0, 0.7),
        "book.leads": (0.02, 0.03),
        "book.stop_levels": (-30, -10),
        "book.places": (0, 12),
        "book.order_trend": (-4, 4),
        "filter.ratios": (0.5, 30),
        "filter.resonance": (-5, 5),
        "filter.image": (0.5, 1),
    }
    for name in ranges.keys() & weights.keys():
        weights[name] = np.random.default_rng([seed, len(name)]).uniform(
            *ranges[name], weights[name].shape
        )
    fixed = {
        "book.variation": [0.3, 0.8, 0.3, 3, 0.9],
        "book.clock": [0.1, 11],
        "filter.lines": [0.01, 2, 0.02],
    }
    weights |= {name: np.array(fixed[name]) for name in fixed.keys() & weights.keys()}
    if "book.cues" in weights:
        weights["book.cues"], weights["book.is_sharp"] = np.arange(21) % [[4], [5]] == 0
        weights["book.followers"] = (np.arange(21)[:, None] + [1, 2, 3, 5]) % 21
        weights["book.stops"] = np.full_like(weights["book.stops"], -1)
        weights["book.ceilings"] = rng.integers(50, 90, weights["book.ceilings"].shape)
    weights = {name: array.astype(np.float32) for name, array in weights.items()}
    scales = {name: np.ones(shape, "f") for name, shape in Normalisation.shapes(spec).items()}
    scales["conditioning_floor"] *= 0
    scales["output_trend"] *= 0
    scales["input_range"] *= np.float32([[-45], [-35]])

    def usual(features):
        """Each column's middle, and how far it goes either way."""
        sizes = {"bands": (-25, 15), "swell": (-40, 9), "correlation": (0, 0.9)}
        sizes |= {"transposition": (0, 0), "pitch": (5, 0.1), "orders": (-48, 6), "phase": (0, 0)}
        rows = [sizes.get(f.name, (0, 6)) for f in features for _ in range(f.size)]
        return np.float32(rows).reshape(-1, 2).T

    middle, reach = usual(spec.inputs)
    scales["conditioning_mean"] *= 0
    scales["conditioning_mean"][: spec.input_width] = middle + rng.normal(0, 0.1 * reach)
    scales["conditioning_scale"][: spec.input_width] = reach + (reach == 0)
    if width:
        middle, reach = usual(spec.outputs)
        scales["output_mean"] = middle
        weights["book.scale"] = np.stack([middle - reach, reach / 128])
        weights["book.scale"] = weights["book.scale"][:, : spec.head.learnt.output_width]
        weights["book.vectors"] = rng.integers(256, size=weights["book.vectors"].shape, dtype="u1")
        weights["book.shares"][:3] = 0.05, 0, 0.6  # one is unused, and one is common
        near = rng.integers(len(weights["book.shares"]), size=weights["book.neighbours"].shape)
        weights["book.neighbours"] = np.where(np.arange(near.shape[1]) < 5, near, -1).astype("i2")
    return Tier(spec, Normalisation(**scales), weights)


def field_tiers(
    rate=8000, channels=1, window_seconds=0.043, classes=("a", "b", "c"), seed=0, bands=19
):
    sizes = {"bands": bands, "detail": 18, "balance": 8, "correlation": 8}
    made = tuple(Feature(name, size, window_seconds) for name, size in sizes.items())
    swell, hop = (Feature("swell", 3, 1.0),), frame_hop(rate)
    controls = Control("loudness"), Control("wind"), Control("kind", classes=classes)
    options = {"codes": 21, "rank": 3, "phrase_frames": 6, "measured": ["loudness"]}
    upper = Network("codebook", units=5, width=6, layers=2, tail=0.1, options=options)
    audio = Network("subband", units=7, width=5, components=5, frame_units=6, levels=64)
    specs = (
        TierSpec(1, "field", rate, hop, audio, (), made + swell, (), channels),
        TierSpec(2, "field", rate, hop, upper, made, swell, controls, channels),
        TierSpec(3, "field", rate, 4 * hop, upper, swell, (), controls, channels),
    )
    return [field_tier(spec, seed) for spec in specs]


def event_tiers(*effects, is_blended=False, **settings):
    """As `field_tiers`, with the events head as tier 2."""
    audio, middle, top = (tier.spec for tier in field_tiers(bands=20, **settings))
    added = (Feature(*pair) for pair in Events.added_features(effects))
    made = *middle.outputs, *added
    options = middle.network.options | {"effects": [*map(asdict, effects)]}
    middle = replace(
        middle,
        network=replace(middle.network, head="events", options=options),
        outputs=made,
        controls=Events.with_own_controls(middle.controls),
    )
    specs = replace(audio, inputs=made + top.outputs), middle, top
    tiers = [field_tier(spec, settings.get("seed", 0)) for spec in specs]
    if is_blended:
        tiers[1].weights["book.stops"][:3, 4] = 0, 0.4, 1
    return tiers


@pytest.fixture(scope="session")
def tiny(random_tier, bent_by_class):
    """tiny(name): an untrained model. Between them they have every head and setting."""

    def three(head, upper=None, **settings):
        above = [random_tier(level, "mixture", **upper or {}) for level in (2, 3)]
        tiers = [random_tier(1, head, **settings), *above]
        if head == "categorical":  # or its draws would hardly depend on what it reads
            for name in "steering.layers.0", "entry", "exit", "head.project":
                tiers[0].weights[f"{name}.weight"] *= 4
        return tiers

    def respecified(tier, **changes):
        return replace(tier, spec=replace(tier.spec, **changes))

    def predictive(**settings):
        upper = {"components": 3, "history": 3, "carry": True, "coupled": True, "knots": 2}
        own = {"history": 24, "taps": 7, "warp": 0.5, "components": 3, "emphasis_order": 5}
        return three("predictive", upper, **own | {"frame_units": 11, "tail": 0.3} | settings)

    def bounded():
        tiers = predictive(bounded=True, periodic=True)
        tiers[1].normalisation.output_mean[0] = -7  # so little credit that the damping acts
        return tiers

    def borrowed():
        audio, middle, top = predictive()
        for tier, low, high in (audio, -1, 2), (middle, 0, 1), (top, 3, 7):
            tier.normalisation.input_range[:] = [[low], [high]]
            tier.normalisation.output_range[:] = [[low - 1], [high + 2]]
        return [audio, respecified(middle, dataset="other", sample_rate=11025), top]

    def with_classes():
        """Two tiers. In place of the pitch, tier 1 reads a knob and tier 2 a choice."""
        audio, middle, top = three("categorical", levels=16)
        choice = Control("kind", classes=("soft", "hard"))
        middle = respecified(middle, inputs=(), controls=(choice,))
        return [
            respecified(audio, inputs=audio.spec.inputs[:2], controls=top.spec.controls),
            middle,
        ]

    makers = {
        "categorical": lambda: three("categorical", {"layers": 2}, layers=3, history=3, levels=32),
        "classes": with_classes,
        "bent by class": lambda: [*predictive()[:2], bent_by_class],
        "predictive": predictive,
        "periodic": lambda: predictive(periodic=True, frame_units=0, layers=2, units=37),
        "bounded": bounded,
        "borrowed": borrowed,
        "8-bit": lambda: predictive(units=301, width=7),
        "field": field_tiers,
        "field stereo": lambda: field_tiers(48000, 2),
        "field long": lambda: field_tiers(16000, 2, 0.086),
        "field longest": lambda: field_tiers(22050, 1, 0.172),
        "field swapped": lambda: [
            field_tiers(16000, 2, seed=1)[0],
            field_tiers(classes=("x", "y"), seed=2)[1],
            field_tiers(44100, seed=3)[2],
        ],
        "events": event_tiers,
        "events stereo": lambda: event_tiers(rate=48000, channels=2),
        "events blended": lambda: event_tiers(is_blended=True, window_seconds=0.086),
        "events clocked": lambda: event_tiers(RATE),
        "events pitched": lambda: event_tiers(PITCH, rate=16000, channels=2),
        "events whole": lambda: event_tiers(RATE, PITCH),
        "events swapped": lambda: [
            event_tiers(PITCH, rate=16000, seed=1)[0],
            *event_tiers(RATE, seed=2)[1:],
        ],
        "new over old": lambda: [field_tiers(bands=20)[0], *event_tiers(PITCH, seed=1)[1:]],
        "old over new": lambda: [event_tiers(PITCH)[0], *field_tiers(bands=20, seed=1)[1:]],
    }
    return cache(lambda name: joined(*makers[name]()))
