"""Holding each control at a few values, and measuring what the sound does."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Protocol

import numpy as np

from mtcrnn.audio.tempo import beats_per_minute
from mtcrnn.controls.shapes import Constant
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.datasets.synthetic.fire import crackle_rate_hz
from mtcrnn.evaluation.compare import Comparison, Embedders, compare
from mtcrnn.evaluation.effects import measure_effect
from mtcrnn.evaluation.events import event_rate, unevenness
from mtcrnn.evaluation.following import TRACKS, brightness_track, loudness_track
from mtcrnn.evaluation.pitch import pitch_class_counts, steady_pitch
from mtcrnn.evaluation.resonances import main_resonance
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.networks.keywords import old_keywords

DESCRIPTORS: dict[str, Callable[[np.ndarray, int], float]] = {
    "event_rate": event_rate,
    "unevenness": unevenness,
    "pitch": steady_pitch,
    "pitch_classes": lambda audio, rate: float(np.sum(pitch_class_counts(audio, rate) > 0)),
    "beats_per_minute": beats_per_minute,
    "resonance": main_resonance,
    "loudness": lambda audio, rate: float(np.mean(loudness_track(audio, rate)[1])),
    "brightness": lambda audio, rate: float(2 ** np.mean(brightness_track(audio, rate)[1])),
}


class SoundModel(Protocol):
    """What a sweep needs of a model. It may give mono or stereo."""

    name: str
    dataset: str
    sample_rate: int
    controls: tuple[Control, ...]

    def generate(self, seconds: float, controls: Any, seed: int) -> np.ndarray: ...


@dataclass(frozen=True)
class ControlTarget:
    """The descriptors that a control should move and, if known, what it asks of the first."""

    descriptors: tuple[str, ...]
    asks: Callable[[np.ndarray], np.ndarray] | None = None


TARGETS = {
    ("pop", "rate"): ControlTarget(("event_rate", "unevenness", "pitch_classes"), np.asarray),
    ("geiger", "rate"): ControlTarget(("event_rate", "unevenness"), np.asarray),
    ("engine", "rev"): ControlTarget(("pitch", "loudness"), firing_hz),
    ("fire", "crackle"): ControlTarget(("event_rate", "brightness"), crackle_rate_hz),
    ("fill", "fill"): ControlTarget(("resonance", "loudness", "brightness")),
    ("heartbeat", "rate"): ControlTarget(("beats_per_minute",), np.asarray),
    ("heartbeat", "class"): ControlTarget(("beats_per_minute", "loudness", "brightness")),
}
UNKNOWN_TARGET = ControlTarget(("loudness", "brightness", "event_rate", "pitch"))
EFFECT_DESCRIPTORS = {"pitch": "main_line", "rate": "cycle_rate"}
OFF_UNITS = dict.fromkeys(["pitch", "main_line"], "cents") | {
    "event_rate": "events a second",
    "cycle_rate": "events a second",
    "beats_per_minute": "beats a minute",
}
Playable, Meaning, MEANINGS, UNKNOWN_MEANING = SoundModel, ControlTarget, TARGETS, UNKNOWN_TARGET


@dataclass(frozen=True)
class Point:
    """One value of a control. Descriptors are means over the seeds."""

    value: float | str
    measured: dict[str, float]
    asked: float | None = None  # of the first descriptor
    error: float | None = None  # measured / asked - 1
    synthesiser: dict[str, float] | None = None  # the same descriptors of the ground truth
    comparison: Comparison | None = None
    sounds: Sounds | None = field(default=None, repr=False)
    truth: Sounds | None = field(default=None, repr=False)
    off: float | None = None  # the same error, in `off_units`
    off_units: str = ""


@dataclass(frozen=True)
class Sweep:
    control: str
    units: str
    points: list[Point]
    worst_error: float | None
    rank_correlation: dict[str, float]  # of each descriptor with the control; 1 is a steady rise


def sweep_values(control: Control, steps: int) -> list[float] | list[str]:
    """The classes, or the middles of equal parts of the range."""
    if control.classes:
        return list(control.classes)
    span = control.high - control.low
    return [control.low + span * (step + 0.5) / steps for step in range(steps)]


def describe(sounds: Sounds, descriptors: Sequence[str]) -> dict[str, float]:
    measured = {}
    for name in descriptors:
        clips = sounds.clips if name in TRACKS else sounds.mono_clips
        measured[name] = float(np.mean([DESCRIPTORS[name](c, sounds.sample_rate) for c in clips]))
    return measured


def rank_correlation(values: Sequence[float], measured: Sequence[float]) -> float:
    """Spearman's coefficient, or NaN where there is no order to speak of."""
    from scipy.stats import spearmanr

    if len(set(values)) < 3 or len(set(measured)) < 2 or np.isnan(measured).any():
        return float("nan")
    return float(spearmanr(values, measured).statistic)


def ground_truth(
    model: SoundModel, control: Control, value: float | str, seconds: float, seeds: Sequence[int]
) -> Sounds | None:
    """Twice as much as is generated, so that each half of the floor is as long as that."""
    synthesiser = SYNTHESISERS.get(model.dataset)
    if not synthesiser or control.name != synthesiser.control.name or isinstance(value, str):
        return None
    clips = [
        synthesiser.render(Constant(value), seconds, model.sample_rate, 2 * seed + half)
        for seed in seeds
        for half in (0, 1)
    ]
    return Sounds(f"mtcrnn synth {model.dataset}", clips, model.sample_rate)


@old_keywords(judges="embedders")
def measure_point(
    model: SoundModel,
    control: Control,
    value: float | str,
    seconds: float = 30.0,
    seeds: Sequence[int] = (0,),
    embedders: Embedders | None = None,
    held: Mapping[str, Any] | None = None,
) -> Point:
    """Generate with `control` at `value`, and the others as `held` says or left to the model."""
    target = TARGETS.get((model.dataset, control.name), UNKNOWN_TARGET)
    controls = {**(held or {}), control.name: value}
    clips = [model.generate(seconds, controls, seed) for seed in seeds]
    sounds = Sounds(model.name, clips, model.sample_rate)
    effects = [each for each in getattr(model, "effects", ()) if each.control == control.name]
    measured = {
        EFFECT_DESCRIPTORS[effect.moves]: float(
            np.mean(
                [
                    measure_effect(c, sounds.sample_rate, effect, float(value))
                    for c in sounds.mono_clips
                ]
            )
        )
        for effect in effects
    } | describe(sounds, ("loudness", "brightness") if effects else target.descriptors)
    asks = effects[0] if effects else target.asks
    point = Point(value, measured, sounds=sounds)
    if asks and (asked := float(asks(np.array(value)))):
        name, found = next(iter(measured.items()))
        units, ratio = OFF_UNITS[name], found / asked
        off = (
            (1200 * math.log2(ratio) if ratio > 0 else math.nan)
            if units == "cents"
            else found - asked
        )
        point = replace(point, asked=asked, error=ratio - 1, off=off, off_units=units)
    if (truth := ground_truth(model, control, value, seconds, seeds)) is None:
        return point
    comparison = compare(truth, sounds, embedders, novelty=False)
    expected = describe(truth, target.descriptors)
    return replace(point, synthesiser=expected, comparison=comparison, truth=truth)


def summarise(control: Control, points: list[Point]) -> Sweep:
    errors = [abs(point.error) for point in points if point.error is not None]
    values = [float(point.value) for point in points] if not control.classes else []
    correlation = {
        name: rank_correlation(values, [point.measured[name] for point in points])
        for name in (points[0].measured if values else ())
    }
    worst = float(np.max(errors)) if errors else None
    return Sweep(control.name, control.units, points, worst, correlation)


def sweep(
    model: SoundModel, control: Control, values: Sequence[float | str] | None = None, **options: Any
) -> Sweep:
    """`measure_point`, with its options, at each of `values` or at four across the range."""
    chosen = sweep_values(control, 4) if values is None else values
    return summarise(control, [measure_point(model, control, each, **options) for each in chosen])
