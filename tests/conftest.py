import signal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import settings

from mtcrnn.cli.main import main

# `make quick` leaves out a test that uses one of these fixtures, or whose path starts so.
SLOW_FIXTURES = {
    *("browser", "firefox"),
    *("need", "dpf"),  # compilers
    *("learn", "field_model", "shots_model", "trained"),  # these train a field model
}
SLOW_PATHS = (
    # These train in several processes, or many times over.
    "training/test_api.py",
    "training/test_cluster.py",
    "training/test_config.py::test_every_shipped_config_builds",
    "training/test_earlier_defaults.py",
    "training/test_finetune.py",
    "training/test_lightning.py",
    "training/test_notebook.py",
    "training/test_paper_only.py",
    "training/test_parallel.py",
    "training/test_runs.py",
    "training/test_stopping.py",
    "training/test_tasks.py",
    # These optimise sounds until they converge.
    "gram/test_claims.py",
    "gram/test_default_method.py",
    "gram/test_fine_structure.py",
    "gram/test_style.py",
    "gram/test_synthesis.py",
    # These make or measure long sounds.
    "cli/test_evaluate.py",
    "evaluation/test_api.py",
    "field/test_finding.py",
    "model/test_shipped.py",
    # These run torch's graphs step by step, or start Python again and again.
    "engine/test_python.py",
    "export/test_export.py",
    "live/test_studio.py::test_downloads_are",
    "test_light_install.py",
)
ONE_PROCESS = "plugin", "field"  # folders whose files share a long build, or a trained model

settings.register_profile("untimed", deadline=None)
settings.load_profile("untimed")

TINY = [
    "dataset.clips=3",
    "dataset.clip_seconds=2",
    "dataset.jobs=1",  # a worker takes longer to start than these runs take
    "trainer.logger=false",
    "trainer.enable_progress_bar=false",
    *(
        f"tier{level}.{setting}"
        for level in (1, 2, 3)
        for setting in ("units=32", "width=32", "steps=8", "batch=4", "window=32", "validations=1")
    ),
]


def pytest_configure(config):
    config.addinivalue_line("markers", "slow: needs a browser, compiler or cluster, or takes long")


@pytest.hookimpl(tryfirst=True)  # before `-m` and xdist read the marks
def pytest_collection_modifyitems(config, items):
    """Each process makes its own fixtures, so a file's tests stay together in one."""
    for item in items:
        name = item.nodeid.removeprefix("tests/")
        if name.startswith(SLOW_PATHS) or SLOW_FIXTURES.intersection(item.fixturenames):
            item.add_marker("slow")
        if config.pluginmanager.hasplugin("xdist"):
            folder = item.path.parent.name
            group = folder if folder in ONE_PROCESS else f"{folder}.{item.path.stem}"
            item.add_marker(pytest.mark.xdist_group(group))


@pytest.fixture
def ctrl_c():
    """Ctrl-C works, here and in new processes. A shell starts a background job with it ignored."""
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield
    signal.signal(signal.SIGINT, before)


@pytest.fixture(scope="session")
def tiny_settings(tmp_path_factory):
    """Overrides that make any training run take about a second."""
    return [*TINY, f"cache={tmp_path_factory.mktemp('cache')}"]


@pytest.fixture(scope="session")
def tiny_model(tmp_path_factory, tiny_settings):
    """The folder of a pop model trained for a few steps."""
    folder = tmp_path_factory.mktemp("models") / "tiny"
    assert main(["train", "dataset=pop", f"out={folder}", *tiny_settings]) == 0
    return folder


@pytest.fixture(scope="session")
def random_tier():
    """random_tier(level, head, **network settings): an untrained tier of a three-tier model."""
    import torch

    from mtcrnn.audio.features import Feature
    from mtcrnn.controls.spec import Control
    from mtcrnn.model.normalisation import Normalisation
    from mtcrnn.model.spec import Network, TierSpec
    from mtcrnn.model.tier import Tier
    from mtcrnn.networks.tiers import build_network

    def make(level, head, **settings):
        pitch, made = Feature("pitch", low_hz=100), (Feature("rmse"), Feature("mfcc", 3))
        inputs, outputs = {1: ((*made, pitch), ()), 2: ((pitch,), made), 3: ((), (pitch,))}[level]
        network = Network(head, **{"units": 20, "width": 9} | settings)
        controls = (Control("rate", 2, 8),) if level > 1 else ()
        hop = {1: 16, 2: 24, 3: 100}[level]
        spec = TierSpec(level, "test", 8000, hop, network, outputs, inputs, controls)
        torch.manual_seed(level)
        state = build_network(spec).state_dict()
        weights = {name: (w + 0.05 * torch.randn_like(w)).numpy() for name, w in state.items()}
        arrays = {name: np.ones(shape, "f") for name, shape in Normalisation.shapes(spec).items()}
        arrays["output_bounds"] *= np.float32([[-4], [4]])
        arrays["output_mean"] *= 5 if level == 3 else 1
        arrays["conditioning_scale"] *= 3
        arrays["output_trend"] /= 1 + network.knots
        arrays["conditioning_floor"] *= level == 3
        arrays["emphasis"] = 4 * (-0.5) ** np.arange(network.emphasis_order + 1, dtype="f")
        return Tier(spec, Normalisation(**arrays), weights)

    return make


@pytest.fixture(scope="session")
def bent_by_class(random_tier):
    """A top tier for `random_tier`'s, in which each of two classes has its own bends."""
    from dataclasses import replace

    from mtcrnn.controls.spec import Control
    from mtcrnn.model.tier import Tier, weight_shapes
    from mtcrnn.training.tasks.statistics import normalisation_of

    spec, rng = random_tier(3, "mixture", knots=3, class_knots=True).spec, np.random.default_rng(0)
    spec = replace(spec, controls=(Control("kind", 0, 1, classes=("hill", "dale")), *spec.controls))
    dale, rate = rng.integers(2, size=500), rng.uniform(2, 8, 500)
    log_pitch = 6 + (dale - 0.5) * (abs(rate - 5) - 1.5) / 2
    given = np.stack([1 - dale, dale, rate], axis=1)
    scales = normalisation_of(spec, given, log_pitch[:, None], np.ones(1), trend=True)
    shapes = weight_shapes(spec)
    return Tier(spec, scales, {n: rng.normal(0, 0.2, s).astype("f") for n, s in shapes.items()})


@pytest.fixture
def train(tmp_path, tiny_settings, monkeypatch):
    """train(*settings): the command's exit status, for a tiny run in an empty working folder."""
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["train", *tiny_settings, *words])


@pytest.fixture(scope="session")
def same_weights():
    """same_weights(folder, folder, level)"""
    from mtcrnn.model.folder import tier_path
    from mtcrnn.model.tier import load_tier

    def compare(first, second, level):
        a, b = (load_tier(tier_path(Path(folder), level)).weights for folder in (first, second))
        return all(np.array_equal(a[name], b[name]) for name in a)

    return compare


@pytest.fixture(scope="session")
def swelling_noise():
    """swelling_noise(seed, gain): three seconds at 8 kHz."""

    def make(seed=0, gain=0.1):
        return np.random.default_rng(seed).normal(0, gain, 24000) * np.linspace(0.2, 1, 24000)

    return make
