"""The whole chain in the engine, as the page, the plug-in and the C example play it."""

from collections.abc import Sequence

import numpy as np

from mtcrnn.model.folder import JoinedTiers
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.chain import Chain
from mtcrnn.synthesis.engine.model_file import model_bytes
from mtcrnn.synthesis.engine.runtime import EngineVoice
from mtcrnn.synthesis.engine.stage import EnginePlayer, EngineStage
from mtcrnn.synthesis.stage import BaseStage, build_stage


class EngineChain(Chain):
    """Python only reads the curves, at each tier's frames, and keeps the frames that come back.

    Its stages are views of the engine's own, through which they are primed.
    """

    def _build_stages(self, tiers: Sequence[Tier], seeds: Sequence[int]) -> list[BaseStage]:
        self.model = JoinedTiers("", tiers)
        file = model_bytes(self.model, self.setup.match_ranges)
        self.voices = [EngineVoice(file, seed) for seed in seeds]
        self.begun = [0] * len(tiers)  # each tier's frames so far
        stages = [build_stage(tier, [], "engine") for tier in tiers]
        for index, stage in enumerate(stages):
            assert isinstance(stage, EngineStage)
            stage.players = [EnginePlayer(stage.spec, voice, index) for voice in self.voices]
            stage.is_steered = [False] * len(seeds)
        return stages

    def read(self, samples: int) -> np.ndarray:
        for track in self.tracks:
            track.forget(self.position / self.spec.sample_rate)
        parts, done = [], 0
        for place, strength in self.due_triggers(samples):
            parts.append(self._render(place - done))
            now, done = np.array([self.position / self.spec.sample_rate]), place
            for voice, values in zip(self.voices, self._values(now), strict=True):
                voice.trigger(values[0], strength)
        return np.concatenate([*parts, self._render(samples - done)])

    def is_ringing(self) -> bool:
        return any(voice.call("mtcrnn_events_sounding", voice.voice) for voice in self.voices)

    def _render(self, samples: int) -> np.ndarray:
        sound = np.zeros((len(self.voices), samples, *self.model.sample_shape), np.float32)
        ends = self._frames_by(self.position + samples)
        spans = list(zip(self.stages, self.begun, ends, strict=True))
        rows = [self._rows(stage, np.arange(first, end)) for stage, first, end in spans]
        for number, voice in enumerate(self.voices):
            voice.set_temperature(self.temperature)
            voice.set_background(self.background)
            voice.render([each[number] for each in rows], sound[number])
        for track, each in zip(self.tracks, rows[1:], strict=True):
            track.extend(each[..., len(self.model.controls) :].swapaxes(0, 1).astype(np.float64))
        self.position, self.begun = self.position + samples, ends
        return sound.swapaxes(0, 1)

    def _frames_by(self, position: int) -> list[int]:
        """How many frames each tier has begun by then. It follows `locate` in engine/chain.c."""
        last, hop, rate = position + self.spec.head.delay_samples, 1, self.spec.sample_rate
        counts = []
        for spec in (stage.spec for stage in self.stages):
            last = -(-last * hop * spec.sample_rate // (rate * spec.hop_samples))
            hop, rate = spec.hop_samples, spec.sample_rate
            counts.append(last + 1)
        return counts

    def _rows(self, stage: BaseStage, numbers: np.ndarray) -> np.ndarray:
        """[voices, frames, columns]: every control or NaN, and then room for the frame."""
        spec, controls = stage.spec, self.model.controls
        shape = len(self.voices), len(numbers), len(controls) + spec.head.frame_width
        rows = np.full(shape, np.nan, np.float32)
        if len(numbers) and spec.controls:
            rows[..., : len(controls)] = self._values(numbers / spec.frame_rate_hz)
        return rows

    def _values(self, seconds: np.ndarray) -> np.ndarray:
        """[voices, times, controls], with NaN for a control that is not set."""
        controls, most = self.model.controls, np.finfo(np.float32).max
        values = np.full((len(self.voices), len(seconds), len(controls)), np.nan, np.float32)
        for own, curves in zip(values, self.curves, strict=True):
            for column, control in enumerate(controls):
                if control.name in curves:
                    found = curves[control.name](self.curve_seconds(control.name, seconds))
                    own[:, column] = np.clip(
                        np.rint(found) if control.classes else found, -most, most
                    )
        return values

    def _make(self, stage: BaseStage, numbers: np.ndarray) -> np.ndarray:
        """A track lacks frames only before the first read. Warming up adds them to it."""
        self.read(0)
        return np.zeros((0, len(self.voices), stage.spec.head.frame_width))
