"""One playhead of tier 2's codebook: its pace, and each event's gate, pitch and colour."""

from typing import Any, NamedTuple

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB, centres_hz
from mtcrnn.heads.events import CEILING_BANDS, CEILING_DB, COLOURS, VARIED
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps, Resampling
from mtcrnn.synthesis.field.codes import CodeState, CodeStep, Guide

SPEEDS, DEBTS = (0.5, 2.0), (-2.0, 4.0)  # codes in a frame; codes that are due
LEAST_SIZE, SIZE_RANGE = 0.6, 0.78  # of a draw that is never near 0, and whose deviation is 1
NEW_SPEED = 0.15  # the chance of one at a pause
SETTLED_AGE = 6  # frames of a phrase before a pause may end it
HOLD, SPREAD = 0.85, 0.5  # of an event's power: what counts a frame later, and a band away
ONSET = 4.0  # times what is held, over which an event is new
FAINT = 0.3  # times the background, under which nothing is held
MOST_FALL = 30.0  # what is held is never more times what sounds, so a short event is soon forgotten
FLICKER = 3.0  # times the background: a brief rise that is no event yet
PEAK_BANDS = 6  # a peak stands above the bands that lie this far from it
SLIDE_BANDS = 4.0  # by which the background's grain moves, in a sound whose pitch may
GRAIN_RATE, MOST_GRAIN = 0.05, 1.5  # a band's trend moves by this share of the grain; in nats
TAPS = np.array([0.125, 0.25, 0.25, 0.25, 0.125])  # from the envelope to the detail's bands
TINY = 1e-20  # of power


class PlayheadState(NamedTuple):
    """All zeros before the first frame."""

    frame: Array  # [features]: the last code's
    ceiling: Array  # [envelope], in dB: what lies above it is an event
    due: Array  # [1]: codes that the playhead is behind by
    manner: Array  # [4]: the next event's gate and shift in semitones; log speed; slide in bands
    colour: Array  # [COLOURS]
    held: Array  # [3, envelope]: the power of what sounds in each band, its gate and its shift
    grain: Array  # [2, envelope]: the background's trend in nats, and its variance about that
    cut: Array  # [envelope + image]: the ceiling's step at the last jump, and the image before it


class Part(NamedTuple):
    """What a playhead is asked for in this frame."""

    row: Array  # the codebook's conditioning
    given: Array
    keep: Array  # [1]: the chance that an event sounds
    variation: Array  # [1]: 1 for as much as was fitted
    background: float  # 1 if it sounds, and 0 for events alone
    gains: Any = 1.0  # [envelope], of power
    guide: Guide | None = None
    speed: Any = 1.0
    is_cue: bool = False  # then it plays one event through


class Powers(NamedTuple):
    """A frame in terms that add up over playheads."""

    envelope: Array
    coarse: Array  # [3, detail / 2]: over the long window, and in each half of the frame
    image: Array  # [3, stereo bands]: the power, and that times the balance and the correlation


def picked(flag: Array, new: Any, old: Any, xp: Any) -> Any:
    """One of two states."""
    return type(old)(*(xp.where(flag, a, b) for a, b in zip(new, old, strict=True)))


class Playhead:
    def __init__(self, tier: Tier, step: CodeStep, ops: NumpyOps) -> None:
        spec, weights, array = tier.spec, tier.weights, ops.array
        self.ops, self.step = ops, step
        self.size, details, self.sides = (feature.size for feature in spec.outputs[:3])
        self.varied = dict(zip(VARIED, map(float, weights["book.variation"]), strict=True))
        self.pauses, self.is_sharp = (array(weights[f"book.{n}"]) for n in ("pauses", "is_sharp"))
        self.ceilings = array(weights["book.ceilings"])
        self.background = array(weights["book.background"] + CEILING_DB[0])
        self.usual_image = array(weights["book.background_image"].reshape(2, -1))

        hertz, numbers = centres_hz("bands", self.size), np.arange(self.size)
        self.groups, self.numbers = array(numbers // CEILING_BANDS), array(numbers.astype("f"))
        self.lower, self.upper, *self.flanks = (
            array((numbers + k).clip(0, self.size - 1)) for k in (-1, 1, -PEAK_BANDS, PEAK_BANDS)
        )
        self.semitone = array(hertz * (2 ** (1 / 12) - 1) / np.gradient(hertz))  # in bands
        self.colours = array(colour_curves(self.size))
        coarse = centres_hz("detail", details // 2)
        under = abs(hertz - coarse[:, None]).argmin(axis=1)[:, None] + np.arange(len(TAPS))
        self.under = array((under - len(TAPS) // 2).clip(0, self.size - 1).ravel())
        self.taps, self.middles = array(TAPS), array(under[:, 0])
        self.to_sides = Resampling(ops, coarse, centres_hz("balance", self.sides))

    def initial_state(self) -> PlayheadState:
        features, size = len(self.step.weights["book.scale"][0]), self.size
        shapes = features, size, 1, 4, COLOURS, (3, size), (2, size), size + 2 * self.sides
        return PlayheadState(*(self.ops.array(np.zeros(shape)) for shape in shapes))

    def signed(self, uniform: Array) -> Array:
        """An event is never played just as it was recorded."""
        return (2.0 * (uniform >= 0.5) - 1) * (LEAST_SIZE + SIZE_RANGE * abs(2 * uniform - 1))

    def advance(
        self, codes: CodeState, state: PlayheadState, part: Part, draws: Array, heat: Array
    ) -> tuple[CodeState, PlayheadState]:
        """One code on. `draws` are for a jump, the code and a pause, and then four for a manner."""
        ops, xp, varied, is_first = self.ops, self.ops.xp, self.varied, codes.age == 0
        pauses = (draws[2:3] < ops.take(self.pauses, codes.code)) & (not part.is_cue)
        urge = ops.clip(varied["jumps"] * part.variation, 0, 0.9)
        urge = urge * (codes.age > SETTLED_AGE) * pauses
        uniform = xp.concatenate([(draws[:1] - urge) / (1 - urge) + 2.0 * part.is_cue, draws[1:2]])
        # From a pause to a pause. A jump to anywhere would cut silences short, and so add events.
        landing = xp.where(draws[:1] < urge, self.pauses, 1.0)
        frame, codes, bent, raised = self.step.step(
            codes, part.row, part.given, uniform, heat, part.guide, landing
        )
        jumped, stretch = codes.age == 1, varied["stretch"] * part.variation
        # A playhead that joins in waits for an event to begin.
        gate = (draws[3:4] < part.keep) & (~is_first | (part.background > 0) | part.is_cue)
        step = part.variation * self.signed(draws[4:5])
        speed = stretch * self.signed(draws[5:6]) + 0.5 * stretch**2  # as many codes a second
        slow = xp.concatenate([speed, SLIDE_BANDS * (varied["semitones"] > 0) * step])
        slow = xp.where(jumped | (draws[6:7] < NEW_SPEED), slow, state.manner[2:])
        manner = xp.concatenate([1.0 * gate, varied["semitones"] * step, slow])
        manner = xp.where(pauses | jumped, manner, state.manner)
        state = self.joined(codes, state, frame[: len(state.frame)], bent, raised)
        return codes, state._replace(due=state.due - 1, manner=manner)

    def joined(
        self, codes: CodeState, state: PlayheadState, frame: Array, bent: Array, raised: Array
    ) -> PlayheadState:
        """With a new frame. The ceiling follows the join, and what rings on keeps its image."""
        ops, xp, size, sides = self.ops, self.ops.xp, self.size, 2 * self.sides
        steps = ops.take(ops.rows(self.ceilings, codes.code)[0], self.groups)
        ceiling = self.background + CEILING_DB[1] * steps + bent
        join = self.step.join
        step = join.beyond_chance(state.ceiling - ceiling, join.chance[-1] / NATS_PER_DB**2)
        cut = xp.where(codes.age == 1, xp.concatenate([step, state.frame[-sides:]]), state.cut)
        raised = ops.clip(ops.take(raised, self.middles), 0, 100)
        ringing = self.to_sides(1 - xp.exp(-NATS_PER_DB * raised))
        image = frame[-sides:] + xp.concatenate([ringing, ringing]) * (cut[size:] - frame[-sides:])
        frame, left = xp.concatenate([frame[:-sides], image]), codes.joins[-1]
        return state._replace(frame=frame, ceiling=ceiling + left * cut[:size], cut=cut)

    def move(
        self, codes: CodeState, state: PlayheadState, part: Part, draws: Array, heat: Array
    ) -> tuple[CodeState, PlayheadState]:
        """On by no code, one or two, at the playhead's speed. A sharp one is played just once."""
        ops, xp = self.ops, self.ops.xp
        speed = ops.clip(xp.exp(state.manner[2:3]) * part.speed, *SPEEDS)
        state = state._replace(due=ops.clip(state.due + speed, *DEBTS))
        starts = part.guide.starts if part.guide else codes.age == 0
        for is_first, own in (True, draws[:3]), (False, draws[3:6]):
            is_fixed = starts | (codes.age == 0) | (ops.take(self.is_sharp, codes.code) > 0)
            moves = (state.due >= 1) | is_fixed if is_first else (state.due >= 1) & ~is_fixed
            if ops.may_be(moves):
                new = self.advance(codes, state, part, xp.concatenate([own, draws[6:10]]), heat)
                codes, state = picked(moves, new[0], codes, xp), picked(moves, new[1], state, xp)
        return codes, state

    def latch(self, state: PlayheadState, background: Array, events: Array) -> Array:
        """-> the next `held`. What sounds on, or glides, keeps the manner that it began in."""
        xp, take, held = self.ops.xp, self.ops.take, state.held
        best = xp.concatenate([HOLD * held[:1], held[1:]])
        for near in take(held, self.lower), take(held, self.upper):
            near = xp.concatenate([SPREAD * near[:1], near[1:]])
            best = xp.where(near[:1] > best[:1], near, best)
        is_new = (events > ONSET * best[0]) | (best[0] < FAINT * background)
        manner = xp.where(is_new, state.manner[:2, None], best[1:])
        power = xp.minimum(xp.maximum(best[0], events), MOST_FALL * events + ONSET * background)
        return xp.concatenate([self.ops.clip(power, TINY, 1e30)[None], manner])

    def shifted(self, powers: Array, semitones: Array) -> Array:
        """Peaks move by whole bands, since power shared between two would blur a tone.

        What is broad stays, or it would get gaps where neighbours move apart.
        """
        ops, xp, (under, over) = self.ops, self.ops.xp, self.flanks
        broad = xp.minimum(powers, xp.minimum(ops.take(powers, under), ops.take(powers, over)))
        places = ops.clip(self.numbers + semitones * self.semitone + 0.5, 0, self.size - 1)
        return broad + ops.scattered(powers - broad, ops.whole(places))

    def slid(self, state: PlayheadState, background: Array) -> tuple[Array, PlayheadState]:
        """What comes and goes in the background is taken from a few bands away.

        It is scaled to each band's own unrest. A band that is much the steadier holds a hum, and
        is left alone.
        """
        ops, xp, (trend, unrest) = self.ops, self.ops.xp, state.grain
        rate = GRAIN_RATE + (1 - GRAIN_RATE) * (unrest[:1] == 0)
        gap = xp.log(background + TINY) - trend
        trend, gap = trend + rate * gap, ops.clip((1 - rate) * gap, -MOST_GRAIN, MOST_GRAIN)
        unrest = (1 - GRAIN_RATE) * unrest + GRAIN_RATE * (gap * gap + 1e-6)
        size, places = xp.sqrt(unrest), self.numbers - xp.floor(state.manner[3:] + 0.5)
        places = xp.where((places < 0) | (places >= self.size), self.numbers, places)
        moved, other = ops.take(ops.stack([gap / size, unrest]), ops.whole(places))
        change = ops.clip(size * moved, -MOST_GRAIN, MOST_GRAIN) - gap
        gains = xp.exp(ops.clip(4 * unrest / other - 0.5, 0, 1) * change)
        return background * gains, state._replace(grain=ops.stack([trend, unrest]))

    def powers(self, state: PlayheadState, part: Part) -> tuple[Powers, PlayheadState]:
        ops, xp, size, frame = self.ops, self.ops.xp, self.size, state.frame
        whole = xp.exp(ops.clip(NATS_PER_DB * frame[:size], -45, 20)) * part.gains + TINY
        background = whole * xp.exp(ops.clip(NATS_PER_DB * (state.ceiling - frame[:size]), -30, 0))
        events = ops.clip(whole - background, 0, 1e30)
        held = self.latch(state, background, events)
        slid, state = self.slid(state, background)
        background = part.background * slid + (1 - part.background) * background
        depth = NATS_PER_DB * self.varied["colour_db"] * part.variation
        heard = events * held[1] * xp.exp(depth * (state.colour @ self.colours) - 0.25 * depth**2)
        envelope = part.background * background + self.shifted(heard, held[2])

        rows = ops.take(ops.stack([background, events, heard]), self.under)
        under, over, kept = rows.reshape(3, -1, len(TAPS)) @ self.taps
        gate = (kept + 0.01 * under * state.manner[0]) / (over + 0.01 * under)
        detail = frame[size : -2 * self.sides].reshape(2, -1)
        short = (under + over) * xp.exp(ops.clip(NATS_PER_DB * detail, -20, 20))
        # A background flickers by itself. Under an event, the detail says nothing of it.
        calm = under / (under + ONSET * over)
        steady = xp.minimum(short, under * (1 + FLICKER * calm))
        filling = ops.clip(1 - gate, 0, 1) * (1 - calm) * (under - steady)
        short = gate * (short - steady) + part.background * (steady + filling)
        coarse = xp.concatenate([(part.background * under + kept)[None], short])

        # Where an event is taken out, the background has its usual image and not the event's.
        under, over, gate = self.to_sides(ops.stack([under, over, gate]))
        usual = part.background * ops.clip(1 - gate, 0, 1) * under * (over / (under + over))
        own = part.background * under + gate * over - usual
        image = own * frame[-2 * self.sides :].reshape(2, -1) + usual * self.usual_image
        image = xp.concatenate([(own + usual)[None], image])
        return Powers(envelope, coarse, image), state._replace(held=held)

    def __call__(
        self, codes: CodeState, state: PlayheadState, part: Part, draws: Array, heat: Array
    ) -> tuple[Powers, CodeState, PlayheadState]:
        memory = self.varied["colour_memory"]
        kept = memory * (codes.age > 0)
        noise = (2 * draws[10:] - 1) * self.ops.xp.sqrt(3 * (1 - kept * kept))
        codes, state = self.move(codes, state, part, draws, heat)
        powers, state = self.powers(state._replace(colour=kept * state.colour + noise), part)
        return powers, codes, state


def colour_curves(size: int) -> np.ndarray:
    """[COLOURS, size]: overlapping humps across the bands, whose squares add up to 1."""
    places = (COLOURS - 1) * np.sqrt(np.arange(size) / (size - 1))
    return np.cos(np.pi / 2 * abs(places - np.arange(COLOURS)[:, None]).clip(0, 1))
