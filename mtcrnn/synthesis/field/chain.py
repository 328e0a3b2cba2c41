"""The chain of a field model, in which a control that is not set moves by itself."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property

import numpy as np

from mtcrnn.audio.band_features import feature_mean
from mtcrnn.audio.features import Feature, columns
from mtcrnn.controls.spec import Curve
from mtcrnn.heads.subband import VOICING
from mtcrnn.model.field import OPTIONAL_FEATURES, SILENT_DB
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.chain import Chain, Setup
from mtcrnn.synthesis.engine.chain import EngineChain
from mtcrnn.synthesis.field.columns import control_columns, handed_down, immediate_controls, mean_of
from mtcrnn.synthesis.field.cues import cue_sound
from mtcrnn.synthesis.field.stages import CodebookStage
from mtcrnn.synthesis.stage import BaseStage

PRIME_SECONDS = 4.0
CODING_BLUR = 0.4  # the sharpness that makes up for averaging frames into codes


def for_measured_features(tier: Tier) -> Tier:
    """The filter was voiced on codes. Features as measured have chance in them, so it adds less."""
    voicing = tier.weights["filter.voicing"].copy()
    voicing[VOICING.index("flattening")] = 1
    voicing[VOICING.index("sharpness")] -= CODING_BLUR
    return replace(tier, weights=tier.weights | {"filter.voicing": voicing})


class FieldChain(Chain):
    """Between models, features keep their movement and take on the reader's mean."""

    def __init__(
        self,
        tiers: Sequence[Tier],
        seeds: Sequence[int],
        curves: list[dict[str, Curve]],
        setup: Setup,
    ) -> None:
        # A name means the control of the highest tier that has it.
        self.controls = {control.name: control for tier in tiers for control in tier.spec.controls}
        self.shifts: dict[tuple[int, str], np.ndarray] = {}  # by the reader and the feature
        self.immediate = immediate_controls(tiers)
        if setup.like is not None:
            tiers = [for_measured_features(tiers[0]), *tiers[1:]]
        super().__init__(tiers, seeds, curves, setup)
        self.lag, self.tiers, self.seeds = self.spec.head.delay_samples, tiers, seeds
        self.ringing = self.spare[:0]  # what triggered events have yet to add
        self.triggered = 0

    def read(self, samples: int) -> np.ndarray:
        if samples and self.lag:  # dropped once, so that sound and features share one clock
            super().read(self.lag)
            self.position = self.lag = 0
        start, due = self.position, self.due_triggers(samples)
        sound = super().read(samples)
        for place, strength in due:
            self._ring(place, strength, (start + place) / self.spec.sample_rate)
        added, self.ringing = self.ringing[:samples], self.ringing[samples:]
        sound = sound * np.float32(self.background)
        sound[: len(added)] += added
        return sound.clip(-1, 1)

    def is_ringing(self) -> bool:
        return len(self.ringing) > 0

    def curve_seconds(self, name: str, seconds: np.ndarray) -> np.ndarray:
        """Frames are made ahead of the filter's sound, but not of the lines."""
        if name not in self.immediate:
            return seconds
        return np.maximum(seconds - self.spec.head.delay_samples / self.spec.sample_rate, 0)

    def _ring(self, place: int, strength: float, seconds: float) -> None:
        """Adds an event to `ringing` in each voice."""
        rows = self._conditioning(self.stages[1], np.array([seconds]))[0]
        self.triggered += 1
        for voice, seed in enumerate(self.seeds):
            draws = np.random.default_rng([seed, 2, 2, self.triggered])  # tier 2's third kind
            sound = strength * cue_sound(
                self.tiers, rows[voice], draws, self.temperature, self.setup
            )
            missing = max(0, place + len(sound) - len(self.ringing))
            self.ringing = np.pad(self.ringing, [(0, missing)] + [(0, 0)] * (self.ringing.ndim - 1))
            self.ringing[place : place + len(sound), voice] += sound

    def control_values(self, seconds: np.ndarray, voice: int = 0) -> dict[str, np.ndarray]:
        """The controls in force, set or free, for times within the block that was read last."""
        values = {}
        for stage, track in zip(self.stages[1:], self.tracks, strict=False):
            frames = track.at(seconds)[:, voice]
            for control, where in control_columns(stage.spec).items():
                own = frames[:, where].argmax(axis=1) if control.classes else frames[:, where.start]
                values[control.name] = (
                    own.clip(0, None) if control.classes else own.clip(control.low, control.high)
                )
        return values | {name: curve(seconds) for name, curve in self.curves[voice].items()}

    def _make(self, stage: BaseStage, numbers: np.ndarray) -> np.ndarray:
        if isinstance(stage, CodebookStage):
            stage.is_steered = [
                any(self.controls[name].default is None for name in curves)
                for curves in self.curves
            ]
        return super()._make(stage, numbers)

    def _adapt(
        self, values: np.ndarray, feature: Feature, stage: BaseStage, source: int
    ) -> np.ndarray:
        like, asked = self.setup.like is not None, self.setup.match_ranges
        if not (not like if asked is None else asked) or (
            like and feature.name in OPTIONAL_FEATURES
        ):
            return values
        if (key := (stage.spec.level, feature.name)) not in self.shifts:
            maker = None if like else self.stages[source + 1]
            mean = mean_of(maker, feature) if maker else self.recorded_means[feature.name]
            self.shifts[key] = mean_of(stage, feature) - mean
        return values + self.shifts[key]

    @cached_property
    def recorded_means(self) -> dict[str, np.ndarray]:
        where = columns(self.spec.inputs)
        return {name: feature_mean(self.recorded[:, 0, where[name]], name) for name in where}

    def _with_controls(
        self, spec: TierSpec, parts: list[np.ndarray], seconds: np.ndarray
    ) -> np.ndarray:
        """NaN stands for a value that the tier is left to choose."""
        shape = len(seconds), len(self.curves)
        free = handed_down(self.stages[-1].spec, spec) if spec.controls else {}
        for control in spec.controls:
            values = np.full((*shape, control.width), np.nan)
            if control.name in free:
                values[:] = self.tracks[-1].at(seconds)[..., free[control.name]]
            low, high = self.limits[spec.level].get(control.name, (0, 1))
            for voice, curves in enumerate(self.curves):
                if (
                    control.name in curves
                    and self.controls[control.name].classes == control.classes
                ):
                    found = curves[control.name](self.curve_seconds(control.name, seconds))
                    values[:, voice] = control.columns(found).clip(low, high)
            parts.append(values)
        return np.concatenate(parts or [np.full((*shape, 1), np.nan)], axis=-1, dtype=np.float64)

    def _measure(self, audio: np.ndarray, spec: TierSpec, outputs: bool = False) -> np.ndarray:
        """A recording's lines are among its bands, so those of the model are left silent."""
        learnt = spec.head.learnt
        found = super()._measure(audio, learnt, outputs)
        measured, parts = columns(learnt.outputs if outputs else learnt.inputs), [found[..., :0]]
        for feature in spec.outputs if outputs else spec.inputs:
            rest = np.full(
                (*found.shape[:2], feature.size), SILENT_DB * (feature.name == "orders"), "f"
            )
            parts.append(found[..., measured[feature.name]] if feature.name in measured else rest)
        return np.concatenate(parts, axis=-1)

    def _prime(self, audio: np.ndarray) -> None:
        audio = audio[-round(PRIME_SECONDS * self.spec.sample_rate) :]
        for stage in self.stages:
            hop = max(1, round(self.spec.sample_rate / stage.spec.frame_rate_hz))
            frames = max(1, len(audio) // hop)
            padding = [(hop, 0)] + [(0, 0)] * (audio.ndim - 1)
            ending = np.pad(audio, padding, "symmetric")[-frames * hop :]
            features = self._measure(ending, stage.spec, outputs=not stage.spec.is_audio)
            stage.follow(features[: frames + 1], features[:frames])


class EngineFieldChain(EngineChain, FieldChain):
    """Played whole by the engine. It is primed, and shows its free controls, as `FieldChain` is."""
