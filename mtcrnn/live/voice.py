"""One stream with its knobs, at the sample rate of whatever plays it."""

import time
from collections import deque
from dataclasses import replace

import numpy as np

from mtcrnn.controls.forms import note_once
from mtcrnn.controls.shapes import Constant
from mtcrnn.live.addresses import MOST_WAITING_TRIGGERS, TEMPERATURE, check_trigger, interpret
from mtcrnn.live.knobs import Knob, Setting
from mtcrnn.live.resampler import Resampler
from mtcrnn.model.spec import check_range
from mtcrnn.synthesis.model import MOST_TEMPERATURE, Model, read_controls, read_features

FEATURE_STEP_SECONDS = 0.008


class Speedometer:
    """Seconds of sound made in a second of work, over the last second of either."""

    def __init__(self) -> None:
        self.speed: float | None = None
        self.sound_seconds = self.work_seconds = 0.0

    def add(self, sound_seconds: float, work_seconds: float) -> None:
        self.sound_seconds += sound_seconds
        self.work_seconds += work_seconds
        if max(self.sound_seconds, self.work_seconds) >= 1:
            self.speed = self.sound_seconds / max(self.work_seconds, 1e-6)
            self.sound_seconds = self.work_seconds = 0.0


class Voice:
    """With `channels` other than the model's, stereo is mixed down or mono is doubled."""

    def __init__(
        self,
        model: Model,
        sample_rate: int,
        seed: int,
        match_ranges: bool | None = None,
        channels: int | None = None,
    ) -> None:
        self.model, self.sample_rate = model, sample_rate
        self.channels = channels or model.channels
        self.knobs = {
            control.name: Knob(control, seed + index, model.can_be_free(control))
            for index, control in enumerate(model.saturating_controls)
        }
        self.temperature = Knob(TEMPERATURE, seed)
        self.stream = model.stream(seed, match_ranges=match_ranges)
        self.resampler = None
        if sample_rate != model.sample_rate:
            self.resampler = Resampler(model.sample_rate, sample_rate, model.channels)
        self.seconds = self.block_seconds = 0.0  # where the stream stands, and its last stride
        self.meter = Speedometer()
        self.moved: set[Knob] = set()  # by `receive`, since a page was last told
        self.released: set[Knob] = set()  # likewise
        self.free_values: dict[str, float] = {}  # where the model last had its free controls
        self.triggers: deque[float] = deque(maxlen=MOST_WAITING_TRIGGERS)

    def value(self, knob: Knob) -> float:
        if knob.free:
            return self.free_values.get(knob.control.name, knob.control.rest)
        return knob.at(self.seconds)

    def turn(self, knob: Knob, setting: Setting) -> None:
        if knob is self.temperature:
            check_range("temperature", setting.value, 0, MOST_TEMPERATURE)
        if knob.free:
            knob.curve = Constant(self.value(knob))  # the glide starts where the model left it
        knob.turn(setting, self.seconds)
        if knob is not self.temperature:
            note_once(knob.control, setting.value)

    def release(self, knob: Knob) -> None:
        """Hand a control back to the model if it can move it, and else return it to rest."""
        if self.model.can_be_free(knob.control) and knob is not self.temperature:
            knob.setting, knob.free = replace(knob.setting, modulator="off"), True
        else:
            self.turn(knob, Setting(knob.control.rest))

    def trigger(self, strength: float = 1.0) -> None:
        """Start an event with the next block. 0, which a button sends when let go, starts none."""
        if check_trigger(strength, self.model.has_events):
            self.triggers.append(strength)

    def receive(self, name: str, value: float | str) -> None:
        """Set a control or the temperature by name, in any case, and keep its modulator.

        The value "auto" releases it, NAME/norm takes 0 to 1, and "trigger" starts an event.
        """
        controls = [knob.control for knob in self.knobs.values()]
        index, number = interpret(name, value, controls, self.model.has_events)
        if index > len(controls):
            return self.trigger(number or 0)
        knob = [*self.knobs.values(), self.temperature][index]
        if number is None:
            self.release(knob)
            self.released.add(knob)
        else:
            self.turn(knob, replace(knob.setting, value=number))
            self.released.discard(knob)
        self.moved.add(knob)

    def read(self, samples: int) -> np.ndarray:
        """The next [samples] or [samples, 2], at `sample_rate`."""
        started, first = time.perf_counter(), not self.seconds
        count = self.resampler.needs(samples) if self.resampler else samples
        # Only here, so that no other thread takes a curve away while the chain reads it.
        chain = self.stream.chain
        chain.curves[0] = {name: knob for name, knob in self.knobs.items() if not knob.free}
        while self.triggers:
            self.stream.trigger(self.triggers.popleft())
        audio = self.stream.read(count, temperature=self.temperature.at(self.seconds))
        self.block_seconds = count / self.model.sample_rate
        self.seconds = chain.position / self.model.sample_rate
        if self.model.free_controls and count:
            last = np.array([(chain.position - 1) / self.model.sample_rate])
            self.free_values = {n: float(v[0]) for n, v in read_controls(chain, last).items()}
        if not first:  # the first block also warms the tiers up
            self.meter.add(self.block_seconds, time.perf_counter() - started)
        if self.resampler:
            audio = self.resampler.convert(audio, samples)
        if self.channels == self.model.channels:
            return audio
        return audio.mean(axis=1) if self.channels == 1 else np.stack([audio, audio], axis=1)

    def features(self) -> dict[str, np.ndarray]:
        """name -> [times, size], evenly over the last block, so that no click slips between."""
        count = max(1, round(self.block_seconds / FEATURE_STEP_SECONDS))
        times = self.seconds - self.block_seconds * np.arange(count)[::-1] / count
        return read_features(self.stream.chain, times)
