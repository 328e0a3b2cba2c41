"""One frame of the events head: several playheads of one codebook, added in power."""

import math
from typing import Any, NamedTuple

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB
from mtcrnn.audio.features import KINDS, columns
from mtcrnn.controls.effect import Effect
from mtcrnn.heads.events import BUILT_IN, PLAYHEAD_DRAWS, PLAYHEADS, Events
from mtcrnn.model.tier import Tier, learnt_tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps
from mtcrnn.synthesis.field.clock import Clock, ClockState
from mtcrnn.synthesis.field.codes import NEVER, CodeState, CodeStep, Guide
from mtcrnn.synthesis.field.playheads import TINY, Part, Playhead, PlayheadState, Powers, picked

CHASE = 0.3  # of speed, for each unit by which a playhead is behind the clock
GLIDE_SECONDS = 0.4  # of a pitch that moves by itself, since tier 3 jumps between passages


class Reading(NamedTuple):
    codes: CodeState
    playhead: PlayheadState


class EventState(NamedTuple):
    readings: list[Reading]
    clock: ClockState
    pitch: Array  # [1], as tiers exchange it


class Breaks:
    """Results at rising values of one column of the conditioning."""

    def __init__(self, column: int, values: Any, results: Any, ops: NumpyOps) -> None:
        self.ops, self.column = ops, column
        self.values, self.results = ops.array(values), ops.array(results)

    def locate(self, row: Array) -> tuple[Array, Array]:
        """-> the value below the row's, and how far the row's lies towards the next."""
        take, value = self.ops.take, row[self.column : self.column + 1]
        below = (self.values[1:] <= value).sum().reshape(1)
        below = self.ops.clip(below, 0, len(self.values) - 2)
        low, high = take(self.values, below), take(self.values, below + 1)
        return below, self.ops.clip((value - low) / (high - low), 0, 1)


class Following(Breaks):
    """An effect on the arrays of a backend."""

    def __init__(self, effect: Effect, tier: Tier, ops: NumpyOps) -> None:
        spec = tier.spec
        before = spec.controls[: [c.name for c in spec.controls].index(effect.control)]
        column = spec.input_width + sum(control.width for control in before)
        super().__init__(column, effect.values, effect.hertz, ops)

    def __call__(self, row: Array) -> Array:
        below, share = self.locate(row)
        start = self.ops.take(self.results, below)
        return start + (self.ops.take(self.results, below + 1) - start) * share


class Blend(Breaks):
    """Between two recorded values of a label, both sound, at powers that add up to one between.

    One playhead takes the even values and one the odd, so each is silent when it has to move on.
    """

    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        stops, scales = tier.weights["book.stops"], tier.normalisation
        column = int(stops.max(axis=0).argmax())
        own = stops[stops[:, column] >= 0, column]
        values = scales.conditioning_mean[column] + own * scales.conditioning_scale[column]
        rises = NATS_PER_DB * np.diff(tier.weights["book.stop_levels"][: len(own)], axis=0)
        super().__init__(column, values, np.where(abs(rises) < 0.01, 0.01, rises), ops)
        self.is_own = ops.array(1.0 * (np.arange(stops.shape[1]) == column))

    def __call__(self, row: Array) -> list[tuple[Array, Array]]:
        """The row and the gains of each of the two playheads."""
        ops, xp, (below, share) = self.ops, self.ops.xp, self.locate(row)
        rise, parts = ops.rows(self.results, below)[0], []
        upper = ops.clip((xp.exp(share * rise) - 1) / (xp.exp(rise) - 1), 0, 1)
        for is_lower in below % 2 == 0, below % 2 == 1:
            value = ops.take(self.values, xp.where(is_lower, below, below + 1))
            parts.append(
                (xp.where(self.is_own > 0, value, row), xp.where(is_lower, 1 - upper, upper))
            )
        return parts


class EventStep:
    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        spec, head, learnt = tier.spec, tier.spec.head, learnt_tier(tier)
        assert isinstance(head, Events)
        self.ops, self.step, self.spec = ops, CodeStep(learnt, ops), spec
        self.playhead, self.width = Playhead(tier, self.step, ops), learnt.spec.conditioning_width
        names = [control.name for control in spec.controls if control.default is not None]
        self.labels_end = spec.input_width + learnt.spec.control_width
        self.knobs = [
            self.labels_end + names.index(c.name) if c.name in names else -1 for c in BUILT_IN
        ]
        self.rests = ops.array([control.rest for control in BUILT_IN])
        scales, is_control = learnt.normalisation, np.arange(self.width) >= spec.input_width
        ends = [scales.conditioning_mean + end * scales.conditioning_scale for end in (0, 1)]
        self.trained = ops.array(np.where(is_control, ends, [[-1e30], [1e30]]))

        cues = tier.weights["book.cues"]
        self.not_cue = ops.array(np.where(cues > 0, -np.log(cues.clip(1e-30)), -NEVER))
        self.leads, self.followers, self.release = (
            ops.array(tier.weights[f"book.{n}"]) for n in ("leads", "followers", "release")
        )
        self.blend = Blend(tier, ops) if is_blended(tier) else None
        rate, pitch = head.effect("rate"), head.effect("pitch")
        self.rate, self.pitch = (each and Following(each, tier, ops) for each in (rate, pitch))
        self.clock = rate and Clock(tier, rate, ops)
        self.readings = (1 if rate else PLAYHEADS) + (self.blend is not None)
        if pitch:
            trend = tier.weights["book.order_trend"].transpose(0, 2, 1)
            self.order_trend = ops.array(trend.reshape(-1, trend.shape[-1]))
            self.orders = ops.array(tier.normalisation.output_mean[columns(spec.outputs)["orders"]])
            self.gliding = math.exp(-1 / (GLIDE_SECONDS * spec.frame_rate_hz))

    def initial_state(self) -> EventState:
        readings = [self.initial_reading() for _ in range(self.readings)]
        zeros = [self.ops.array([0.0]) for _ in range(4)]
        return EventState(readings, ClockState(*zeros[:3]), zeros[3])

    def initial_reading(self) -> Reading:
        return Reading(self.step.initial_state(), self.playhead.initial_state())

    def follow(self, state: EventState, code: Array) -> EventState:
        """The first playhead goes on from a given code."""
        (codes, playhead), *others = state.readings
        playhead = playhead._replace(manner=self.ops.array([1.0, 0.0, 0.0, 0.0]))
        return state._replace(readings=[Reading(self.step.follow(codes, code), playhead), *others])

    def settings(self, conditioning: Array) -> tuple[Array, ...]:
        """The codebook's conditioning, within what it was trained on, and each of `BUILT_IN`."""
        row = self.ops.clip(conditioning[: self.width], self.trained[0], self.trained[1])
        pairs = enumerate(self.knobs)
        return row, *(
            self.rests[i : i + 1] if at < 0 else conditioning[at : at + 1] for i, at in pairs
        )

    def features(self, parts: list[Powers]) -> Array:
        xp = self.ops.xp
        envelope, coarse, image = Powers(*(sum(each) + TINY for each in zip(*parts, strict=True)))
        levels = xp.log(xp.concatenate([envelope, (coarse[1:] / coarse[0]).reshape(-1)]))
        return xp.concatenate([levels / NATS_PER_DB, (image[1:] / image[0]).reshape(-1)])

    def lines(self, conditioning: Array, row: Array, is_steered: Array, last: Array) -> list[Array]:
        """The features `pitch` and `orders`."""
        assert self.pitch
        pitch = self.ops.xp.log(self.pitch(conditioning) + KINDS["pitch"].floor)
        pitch = pitch + self.gliding * (1 - is_steered) * (last > 0) * (last - pitch)
        known = (row - self.step.mean) / self.step.scale
        return [pitch, self.orders + self.step.bend(known, self.step.is_control, self.order_trend)]

    def __call__(
        self, state: EventState, conditioning: Array, given: Array, uniform: Array, heat: Array
    ) -> tuple[Array, EventState]:
        """As `CodeStep`, with the draws that `Events.draws` counts."""
        ops, xp = self.ops, self.ops.xp
        row, density, semitones, variation = self.settings(conditioning)
        first = Part(row, given[: self.width], density, variation / BUILT_IN[2].rest, 1.0)
        added, clock, pitch = [semitones], state.clock, state.pitch
        # Further events, and those of a clock, come at times of their own and not with the swells.
        more = first._replace(given=first.given * self.step.is_control, background=0.0)
        parts = [more._replace(keep=density - k) for k in range(1, PLAYHEADS)]
        if self.pitch:
            added += self.lines(conditioning, row, ops.clip(given.max() - 1, 0, 1), pitch)
            pitch = added[1]
        if self.clock and self.rate:
            ticks, place, clock = self.clock(clock, self.rate(conditioning), density, uniform[-1:])
            guide = Guide(ticks, self.clock.astray(ticks, place) + ticks * self.not_cue)
            behind = (place - ops.take(self.clock.places, state.readings[0].codes.code)) * ~ticks
            speed = 1 + CHASE * self.clock.stretch * behind
            keep, parts = 1.0 * (density > 0), []
            first = first._replace(given=more.given, keep=keep, guide=guide, speed=speed)
            added.append(1 - clock.left)
        pair: list[Any] = self.blend(row) if self.blend else [(row, 1.0)]
        whole = [first._replace(row=own, gains=gains) for own, gains in pair]

        readings, heard = [], []
        for index, (part, old) in enumerate(zip([*whole, *parts], state.readings, strict=True)):
            is_ringing = (old.playhead.held[0] * old.playhead.held[1]).max() > 2 * TINY
            is_on = (part.keep > 0) | is_ringing | (part.background > 0)
            if ops.may_be(is_on):
                draws = uniform[index * PLAYHEAD_DRAWS :][:PLAYHEAD_DRAWS]
                powers, codes, playhead = self.playhead(*old, part, draws, heat)
                heard.append(Powers(*(is_on * each for each in powers)))
                old = Reading(
                    picked(is_on, codes, old.codes, xp), picked(is_on, playhead, old.playhead, xp)
                )
            readings.append(old)
        home = self.step.row("book.homes", readings[0].codes.code)
        labels = xp.where(given[: self.width] > 0, row, self.step.mean + self.step.scale * home)
        added += [labels[self.spec.input_width : self.labels_end], conditioning[self.labels_end :]]
        return xp.concatenate([self.features(heard), *added]), EventState(readings, clock, pitch)


def is_blended(tier: Tier) -> bool:
    return bool((tier.weights["book.stops"] >= 0).any())


def upper_step(tier: Tier, ops: NumpyOps) -> Any:
    """The step of any upper tier of a field model."""
    return (EventStep if isinstance(tier.spec.head, Events) else CodeStep)(tier, ops)
