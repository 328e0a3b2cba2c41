"""`mtcrnn play`, serving a model and two others that are built to test the page."""

import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path

import numpy as np

import mtcrnn
from mtcrnn.audio.features import columns
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import Tier, save_tier, weight_shapes


def level_probe(model: mtcrnn.Model) -> list[Tier]:
    """Tier 2's RMSE is pinned to a line in the first control, across its usual range."""
    if model.free_controls:
        return model.tiers
    audio, upper, *rest = model.tiers
    spec, scales = upper.spec, upper.normalisation
    if "rmse" not in columns(spec.outputs) or not spec.controls or spec.controls[0].classes:
        raise SystemExit("Give a model whose tier 2 makes RMSE and reads a slider, such as pop.")
    where, control = columns(spec.outputs)["rmse"].start, spec.controls[0]
    mean, trend = scales.output_mean.copy(), np.zeros_like(scales.output_trend)
    low, high = scales.output_range[:, where]
    ends = np.zeros((2, spec.conditioning_width))
    ends[:, spec.input_width] = control.low, control.high
    normalised = scales.conditioning(ends)[:, spec.input_width]
    trend[spec.input_width, where], mean[where] = np.polyfit(normalised, [low, high], 1)
    still = np.full_like(scales.output_scale, 1e-6)
    scales = replace(scales, output_mean=mean, output_trend=trend, output_scale=still)
    return [audio, replace(upper, normalisation=scales), *rest]


def too_large(model: mtcrnn.Model) -> list[Tier]:
    """The model with an untrained tier 1 of 4 x 1024 units."""
    audio, *rest = model.tiers
    spec = replace(
        audio.spec, network=replace(audio.spec.network, core="gru", layers=4, units=1024)
    )
    draw = np.random.default_rng(0)
    weights = {name: 0.01 * draw.normal(size=shape) for name, shape in weight_shapes(spec).items()}
    return [Tier(spec, audio.normalisation, weights), *rest]


@contextmanager
def serving(model: mtcrnn.Model, socket: bool) -> Iterator[tuple[subprocess.Popen, str]]:
    with tempfile.TemporaryDirectory() as folder:
        large = too_large(mtcrnn.load("pop"))
        models = {"given": model.tiers, "probe": level_probe(model), "large": large}
        for name, tiers in models.items():
            for tier in tiers:
                save_tier(tier, tier_path(Path(folder, "runs", name), tier.spec.level))
        command = [sys.executable, "-m", "mtcrnn", "play", "--model=given", "--port=0", "--seed=0"]
        command += ["--no-browser", *["--socket"] * socket]
        with subprocess.Popen(command, cwd=folder, stdout=subprocess.PIPE, text=True) as server:
            try:
                yield server, server.stdout.readline().strip()
            finally:
                server.kill()
