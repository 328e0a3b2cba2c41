"""All that `mtcrnn evaluate --model` measures."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from tqdm import tqdm

from mtcrnn.controls.curves import resolve_curves
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.datasets.silence import steady_span
from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.evaluation.compare import Comparison, Embedders, compare
from mtcrnn.evaluation.following import TRACKS, following
from mtcrnn.evaluation.pitch import pitch_following
from mtcrnn.evaluation.resonances import resonance_rise
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.evaluation.sweep import (
    TARGETS,
    SoundModel,
    Sweep,
    measure_point,
    summarise,
    sweep_values,
)
from mtcrnn.networks.keywords import old_keywords

MOVING_SECONDS = 15.0


@dataclass(frozen=True)
class ControlResponse:
    """The sound under one moving control."""

    control: str
    shape: str
    measured: dict[str, float]
    curve: Curve = field(repr=False)
    sounds: Sounds = field(repr=False)


@dataclass(frozen=True)
class Assessment:
    model: str
    dataset: str
    seconds: float
    seeds: list[int]
    sweeps: list[Sweep]
    movements: list[ControlResponse]
    against_real: Comparison | None
    rise: dict[str, float]
    warnings: list[str]
    real: Sounds | None = field(repr=False)
    generated: Sounds | None = field(repr=False)


def control_response(
    model: SoundModel, control: Control, seconds: float, seed: int, held: Mapping[str, Any]
) -> ControlResponse:
    """One pour for a fill model, and otherwise a sine over the trained range."""
    is_pour = (model.dataset, control.name) == ("fill", "fill")
    shape = "ramp" if is_pour else "sine"
    curve = resolve_curves({control.name: shape}, [control], seconds, seed)[control.name]
    audio = model.generate(seconds, {**held, control.name: shape}, seed)
    rate, measured = model.sample_rate, {}
    sounds = Sounds(model.name, [audio], rate)
    if is_pour:
        start, end = resonance_rise(sounds.audio, rate)
        measured = {"resonance_start": start, "resonance_end": end}
    elif (model.dataset, control.name) == ("engine", "rev"):
        measured = pitch_following(sounds.audio, rate, lambda t: firing_hz(curve(t)))
    elif (model.dataset, control.name) not in TARGETS:
        measured = {f"{name}_following": following(audio, rate, curve, name) for name in TRACKS}
    return ControlResponse(control.name, shape, measured, curve, sounds)


def trimmed_pours(real: Sounds) -> Sounds:
    """As training sees them, without the room noise before and after."""
    return real.trimmed([steady_span(clip, real.sample_rate) for clip in real.mono_clips])


def compare_rise(real: Sounds, generated: Sounds) -> dict[str, float]:
    """How far the main resonance climbs in the mean pour, in Hz."""
    target, result = (
        float(np.mean([np.diff(resonance_rise(c, side.sample_rate)) for c in side.mono_clips]))
        for side in (real, generated)
    )
    share = result / target if target > 0 else math.nan
    return {"real_rise": target, "generated_rise": result, "share_of_real_rise": share}


def generate_counterpart(
    model: SoundModel, real: Sounds, seconds: float, seeds: Sequence[int], held: Mapping[str, Any]
) -> Sounds:
    """Sound to set against recordings: whole pours, or every class with the controls wandering.

    A model whose controls move by themselves is given none.
    """
    names = [control.name for control in model.controls]
    settings: list[dict[str, Any]]
    if getattr(model, "free_controls", False):
        settings = [{}]
    elif model.dataset == "fill" and "fill" in names:
        pour_seconds = real.seconds / len(real.clips)
        settings, seconds = [{"fill": "ramp"}] * math.ceil(seconds / pour_seconds), pour_seconds
    else:
        takes = max([2, *(len(control.classes) for control in model.controls)])
        settings = [
            {c.name: c.classes[take % c.width] if c.classes else "walk" for c in model.controls}
            for take in range(takes)
        ]
        seconds = max(seconds / takes, 1.0)
    clips = [
        model.generate(seconds, {**controls, **held}, seed * len(settings) + take)
        for seed in seeds
        for take, controls in enumerate(settings)
    ]
    return Sounds(model.name, clips, model.sample_rate)


@old_keywords(judges="embedders")
def assess(
    model: SoundModel,
    real: Sounds | None = None,
    embedders: Embedders | None = None,
    seconds: float = 30.0,
    seeds: Sequence[int] = (0,),
    steps: int = 4,
    held: Mapping[str, Any] | None = None,
) -> Assessment:
    """Sweep and move every control that is not `held`, and compare with `real` if it is given.

    With no `steps` it only compares.
    """
    held = held or {}
    against_real, generated, rise = None, None, {}
    if real:
        real = trimmed_pours(real) if model.dataset == "fill" else real
        generated = generate_counterpart(model, real, seconds, seeds, held)
        against_real = compare(real, generated, embedders)
        if model.dataset == "fill" and "fill" not in held:
            rise = compare_rise(real, generated)
    free = [control for control in model.controls if steps and control.name not in held]
    sweeps = []
    for control in free:
        values = tqdm(sweep_values(control, steps), desc="sweeping", leave=False, disable=None)
        points = [measure_point(model, control, v, seconds, seeds, embedders, held) for v in values]
        sweeps.append(summarise(control, points))
    movements = [
        control_response(model, control, min(seconds, MOVING_SECONDS), seeds[0], held)
        for control in free
        if not control.classes
    ]
    comparisons = [against_real, *(point.comparison for each in sweeps for point in each.points)]
    warnings = dict.fromkeys(text for each in comparisons if each for text in each.warnings)
    return Assessment(
        model=model.name,
        dataset=model.dataset,
        seconds=seconds,
        seeds=list(seeds),
        sweeps=sweeps,
        movements=movements,
        against_real=against_real,
        rise=rise,
        warnings=list(warnings),
        real=real,
        generated=generated,
    )


Movement, move, imitate = ControlResponse, control_response, generate_counterpart
