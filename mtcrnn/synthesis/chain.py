"""controls -> tier 3 -> tier 2 -> tier 1 -> sound, pulled from the bottom a block at a time."""

import heapq
import weakref
from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np

from mtcrnn.audio.features import Feature, columns, compress, extract
from mtcrnn.controls.spec import Curve
from mtcrnn.model.saturation import control_limits
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.stage import BaseStage, build_stage
from mtcrnn.synthesis.tracks import FeatureTrack, match_range, should_match, usual_range

PRIME_SECONDS = 10.0


@dataclass(frozen=True)
class Setup:
    """Recordings are mono, at the sample rate of tier 1."""

    backend: str = "compiled"
    like: np.ndarray | None = None  # its features take the place of the upper tiers
    prime: np.ndarray | None = None  # the tiers carry on from its end
    # Stretch features to the range that their reader was trained on. None does so only between
    # tiers of different textures.
    match_ranges: bool | None = None


class Chain:
    """The state of some voices, one for each seed. `curves` and `temperature` may be changed."""

    def __init__(
        self,
        tiers: Sequence[Tier],
        seeds: Sequence[int],
        curves: list[dict[str, Curve]],
        setup: Setup,
    ) -> None:
        self.curves, self.setup, self.temperature = curves, setup, 1.0
        self.triggers: list[tuple[int, float]] = []  # a heap of samples and strengths to come
        self.background = 1.0  # the gain of all but the triggered events
        self.stages = self._build_stages(tiers[: None if setup.like is None else 1], seeds)
        self.spec = spec = tiers[0].spec
        self.limits = {tier.spec.level: control_limits(tier, tiers) for tier in tiers}
        # By a weak reference, so that a chain's memory is freed as soon as it is dropped.
        make = partial(type(self)._make, weakref.proxy(self))
        self.tracks = [
            FeatureTrack(stage.spec.outputs, stage.spec.frame_rate_hz, partial(make, stage))
            for stage in self.stages[1:]
        ]
        self.ranges = [stage.normalisation.output_range for stage in self.stages[1:]]
        if setup.like is not None:
            self.recorded = recorded = self._measure(setup.like, spec)[
                : max(1, len(setup.like) // spec.hop_samples)
            ]
            replay = lambda numbers: recorded[numbers % len(recorded)]  # noqa: E731
            self.tracks.append(FeatureTrack(spec.inputs, spec.frame_rate_hz, replay))
            self.ranges.append(usual_range(recorded[:, 0]))
        if setup.prime is not None:
            self._prime(setup.prime[-round(PRIME_SECONDS * spec.sample_rate) :])
        self.position = 0  # samples handed out
        self.frame = 0  # the audio tier has reached this frame
        channels = (spec.channels,) if spec.channels > 1 else ()
        self.spare = np.zeros((0, len(seeds), *channels), np.float32)

    def read(self, samples: int) -> np.ndarray:
        """The next [samples, voices], with a last axis of channels if there are several."""
        for track in self.tracks:
            track.forget(self.position / self.spec.sample_rate)
        if (frames := -((len(self.spare) - samples) // self.spec.hop_samples)) > 0:
            new = self._make(self.stages[0], np.arange(self.frame, self.frame + frames + 1))
            self.spare, self.frame = np.concatenate([self.spare, new]), self.frame + frames
        block, self.spare = self.spare[:samples], self.spare[samples:]
        self.position += samples
        return block

    def due_triggers(self, samples: int) -> list[tuple[int, float]]:
        """Takes those of the next `samples`, with their places counted from now."""
        due = []
        while self.triggers and self.triggers[0][0] < self.position + samples:
            sample, strength = heapq.heappop(self.triggers)
            due.append((max(0, sample - self.position), strength))
        return due

    def is_ringing(self) -> bool:
        """Whether a triggered event has yet to die away."""
        return False

    def curve_seconds(self, name: str, seconds: np.ndarray) -> np.ndarray:
        """When a control's curve is read, for frames at these times."""
        return seconds

    def _build_stages(self, tiers: Sequence[Tier], seeds: Sequence[int]) -> list[BaseStage]:
        return [build_stage(tier, seeds, self.setup.backend) for tier in tiers]

    def _make(self, stage: BaseStage, numbers: np.ndarray) -> np.ndarray:
        conditioning = self._conditioning(stage, numbers / stage.spec.frame_rate_hz)
        if numbers[0] == 0 and self.setup.prime is None:
            stage.warm_up(conditioning)
        return stage.generate(conditioning, self.temperature)

    def _conditioning(self, stage: BaseStage, seconds: np.ndarray) -> np.ndarray:
        """[times, voices, conditioning], each feature from the nearest track above that has it."""
        parts, values = [], {}
        above = range(stage.spec.level - 1, len(self.tracks))
        for feature in stage.spec.inputs:
            source = next((i for i in above if feature.name in self.tracks[i].columns), None)
            if source is None:  # a feature that the tier can do without rests at its mean
                mean = stage.normalisation.conditioning_mean[
                    columns(stage.spec.inputs)[feature.name]
                ]
                parts.append(np.broadcast_to(mean, (len(seconds), len(self.curves), len(mean))))
                continue
            if source not in values:
                values[source] = self.tracks[source].at(seconds)
            part = values[source][..., self.tracks[source].columns[feature.name]]
            parts.append(self._adapt(part, feature, stage, source))
        return self._with_controls(stage.spec, parts, seconds)

    def _adapt(
        self, values: np.ndarray, feature: Feature, stage: BaseStage, source: int
    ) -> np.ndarray:
        """A feature from track `source`, stretched, if need be, to the range that `stage` knows."""
        maker = self.stages[source + 1].spec if self.setup.like is None else None
        if not should_match(maker, stage.spec, self.setup.match_ranges):
            return values
        made = self.ranges[source][:, self.tracks[source].columns[feature.name]]
        known = stage.normalisation.input_range[:, columns(stage.spec.inputs)[feature.name]]
        return match_range(values, made, known)

    def _with_controls(
        self, spec: TierSpec, parts: list[np.ndarray], seconds: np.ndarray
    ) -> np.ndarray:
        for control in spec.controls:
            voices = [control.columns(curves[control.name](seconds)) for curves in self.curves]
            low, high = self.limits[spec.level].get(control.name, (0, 1))  # a class is one-hot
            parts.append(np.stack(voices, axis=1).clip(low, high))
        if not parts:
            return np.zeros((len(seconds), len(self.curves), 1))
        return np.concatenate(parts, axis=-1, dtype=np.float64)

    def _measure(self, audio: np.ndarray, spec: TierSpec, outputs: bool = False) -> np.ndarray:
        """A recording's features at a tier's frames: [frames, voices, columns], compressed."""
        features = spec.outputs if outputs else spec.inputs
        hop = max(1, round(self.spec.sample_rate / spec.frame_rate_hz))
        if not features:
            return np.zeros((len(audio) // hop + 2, len(self.curves), 0))
        values = compress(extract(audio, self.spec.sample_rate, features, hop), features)
        return np.repeat(values[:, None], len(self.curves), axis=1)

    def _prime(self, audio: np.ndarray) -> None:
        for stage in self.stages:
            spec = stage.spec
            hop = max(1, round(self.spec.sample_rate / spec.frame_rate_hz))
            frames = max(1, len(audio) // hop)
            ending = np.pad(audio, (hop, 0))[-frames * hop :]  # whole frames, up to the very end
            inputs = self._measure(ending, spec)[: frames + spec.is_audio]
            parts = [inputs] if spec.inputs else []
            conditioning = self._with_controls(spec, parts, np.zeros(len(inputs)))
            if spec.is_audio:
                stage.follow(conditioning, np.repeat(ending[:, None], len(self.curves), axis=1))
            else:
                stage.follow(conditioning, self._measure(ending, spec, outputs=True)[:frames])
