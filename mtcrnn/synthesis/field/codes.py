"""One frame of a codebook tier: whether to jump, which code, and the features that it gives."""

from typing import NamedTuple

import numpy as np

from mtcrnn.audio.bands import centres_hz, interpolation
from mtcrnn.heads.codebook import HERDED, KNOTS, Codebook, is_rare
from mtcrnn.model.field import JUMP_FLAG
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps
from mtcrnn.synthesis.field.joins import ROWS, Join

MEMORY_SECONDS = 60.0  # of fatigue and of herding
MOST_BIAS = 3.0  # nats, from each of those two
LABEL_WIDTH, MEASURED_WIDTH = 0.12, 0.25  # of the range: how far a code's home may be from a value
PATIENCE = 2.0  # nats by which a code may miss the controls before the phrase ends sooner
MOST_BOOST_DB = 18.0
HOME_INERTIA = 0.8
SLACK = 3.0  # nats by which a code may stray from a guide before that counts within a phrase
STRICTNESS = 4.0  # of a guide past that, since the network can be very sure of a wrong code
LEAST_LANDING = 0.01  # so that a label can still reach codes that a jump should avoid
NO_JUMP = -12.0  # nats, for a jump that would go on with the phrase, and a step that would leave it
NEVER = -1e4  # as a logit


class CodeState(NamedTuple):
    """All zeros before the first frame."""

    hidden: Array  # [layers, units]
    code: Array  # [1], int64
    age: Array  # [1], int64: the frames of this phrase so far
    fatigue: Array  # [codes]: recent use over usual use
    excess: Array  # [HERDED]: running sums of the codes' statistics
    home: Array  # [conditioning]: the last codes', smoothed
    joins: Array  # [ROWS, envelope]


class Guide(NamedTuple):
    """What a clock or a cue asks of a step."""

    starts: Array  # [1]: whether an event begins here, whatever came before
    astray: Array  # [codes]: nats against each


def measured_columns(spec: TierSpec) -> np.ndarray:
    """[conditioning]: True for the columns of controls that were measured from the sound."""
    measured = spec.head.options.measured
    flags = [c.name in measured for c in spec.controls for _ in range(c.width)]
    return np.array([False] * spec.input_width + flags or [False])


class CodeStep:
    """`networks.codebook` is the same network, over many steps at once."""

    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        spec, head, scales = tier.spec, tier.spec.head, tier.normalisation
        assert isinstance(head, Codebook)
        self.ops, self.options, self.layers = ops, head.options, spec.network.layers
        self.weights = {name: ops.array(array) for name, array in tier.weights.items()}
        self.envelope, self.inputs = head.envelope.size, spec.input_width
        self.shapes = (spec.network.layers, spec.network.units), spec.conditioning_width
        self.mean, self.scale = map(
            ops.array, (scales.conditioning_mean, scales.conditioning_scale)
        )
        self.join = Join(tier, ops)

        is_control = np.arange(spec.conditioning_width) >= spec.input_width
        measured, is_top = measured_columns(spec), not spec.inputs
        # The top tier picks phrases by every control. Below it, swell stands for the measured ones.
        precision = np.where(measured, is_top / MEASURED_WIDTH**2, is_control / LABEL_WIDTH**2)
        self.is_control, self.precision = ops.array(is_control), ops.array(precision / 2)
        self.is_read = ops.array(~measured & (not is_top))
        self.seen_range = ops.array(scales.input_range)
        if spec.inputs:
            source, target = spec.inputs[0], head.envelope
            grids = (centres_hz(feature.name, feature.size) for feature in (source, target))
            self.swell_shapes = ops.array(interpolation(*grids))

        shares = tier.weights["book.shares"]
        memory_frames = MEMORY_SECONDS * spec.frame_rate_hz
        self.forgetting, self.tail = 1 - 1 / memory_frames, np.log(spec.network.tail + 1e-30)
        self.tiring = ops.array(1 / (np.maximum(shares, 1e-9) * memory_frames))
        self.unused = ops.array(np.where(shares > 0, 0, NEVER))
        self.is_rare = ops.array(is_rare(shares))
        self.log_shares = ops.array(np.log(np.maximum(shares, 1e-30)))
        homes = tier.weights["book.homes"]
        self.homes, self.squared_homes = ops.array(homes.T), ops.array(homes.T**2)
        trend = tier.weights["book.trend"].transpose(0, 2, 1)
        self.trend = ops.array(trend.reshape(-1, self.envelope))
        self.knots = ops.array(np.arange(KNOTS, dtype=np.float32)[:, None])
        self.numbers, self.true = ops.array(np.arange(len(shares))), ops.array([1.0])

    def initial_state(self) -> CodeState:
        (hidden, conditioning), whole = self.shapes, np.zeros(1, np.int64)
        sizes = self.options.codes, HERDED, conditioning, (ROWS, self.envelope)
        return CodeState(
            *map(self.ops.array, (np.zeros(hidden), whole, whole, *map(np.zeros, sizes)))
        )

    def dense(self, name: str, x: Array) -> Array:
        return self.weights[f"{name}.weight"] @ x + self.weights[f"{name}.bias"]

    def row(self, name: str, index: Array) -> Array:
        return self.ops.rows(self.weights[name], index)[0]

    def recur(self, x: Array, hidden: Array) -> Array:
        """One step of `torch.nn.GRU`: [inputs], [layers, units] -> [layers, units]."""
        xp, weights, units, states = self.ops.xp, self.weights, hidden.shape[1], []
        for layer in range(self.layers):
            fed, kept = (
                weights[f"core.weight_{side}_l{layer}"] @ v + weights[f"core.bias_{side}_l{layer}"]
                for side, v in (("ih", x), ("hh", hidden[layer]))
            )
            gates = 0.5 + 0.5 * xp.tanh(0.5 * (fed[: 2 * units] + kept[: 2 * units]))
            new = xp.tanh(fed[2 * units :] + gates[:units] * kept[2 * units :])
            states.append(x := new + gates[units:] * (hidden[layer] - new))
        return self.ops.stack(states)

    def network(self, x: Array, hidden: Array) -> tuple[Array, Array, Array]:
        hidden = self.recur(self.dense("entry", x), hidden)
        return hidden, self.dense("head.jump", hidden[-1]), self.dense("exit", hidden[-1])

    def predict(self, state: CodeState, conditioning: Array) -> tuple[Array, Array, Array]:
        """-> the next hidden state, the log-odds of a jump, and the exit layer's two halves."""
        flag = self.true * JUMP_FLAG * (state.age == 1)
        x = self.ops.xp.concatenate([self.row("head.embedding", state.code), flag, conditioning])
        hidden, odds, exits = self.network(x, state.hidden)
        age = self.ops.clip(state.age - 1, 0, self.options.phrase_frames - 1)
        return hidden, odds + self.row("head.hazard", age), exits.reshape(2, -1)

    def logits(self, code: Array, x: Array, against: Array = 0.0) -> Array:
        """-> the network's logits, which codes are near `code`, and the logits with no jump."""
        ops, learnt = self.ops, self.dense("head.project", x) + self.unused
        is_near = self.true * (self.row("book.neighbours", code)[:, None] == self.numbers).any(0)
        logits = (
            learnt + NO_JUMP * ops.take(self.is_rare, code) * (self.is_rare - is_near) - against
        )
        is_tail = logits < logits.max() + self.tail
        return learnt, is_near, ops.xp.where(is_tail, logits + NEVER, logits)

    def jump_bias(self, state: CodeState, is_near: Array, is_steered: Array) -> Array:
        """Against going on after all, what was played lately and, with no control set, drift."""
        options, clip = self.options, self.ops.clip
        drift = options.herding * (self.weights["book.prospects"] @ state.excess)
        tired = clip(options.fatigue * state.fatigue, 0, MOST_BIAS)
        return NO_JUMP * is_near - tired - (1 - is_steered) * clip(drift, -MOST_BIAS, MOST_BIAS)

    def bend(self, values: Array, given: Array, trend: Array = None) -> Array:
        """The sum of the given controls' trends at `values`, in dB: [envelope]."""
        places = self.ops.clip(values, 0, 1) * (KNOTS - 1)
        hats = self.ops.clip(1 - abs(places - self.knots), 0, 1) * given
        return hats.reshape(-1) @ (self.trend if trend is None else trend)

    def misfit(self, known: Array, precision: Array) -> Array:
        """Minus the log-likelihood of the conditioning under each code, 0 for the best."""
        if not self.ops.may_be(precision.max() > 0):
            return -self.unused
        gaps = precision @ self.squared_homes - 2 * (precision * known) @ self.homes - self.unused
        return gaps - gaps.min()

    def draw(self, logits: Array, uniform: Array, temperature: Array) -> Array:
        """By inverting the softmax's cumulative sum: [codes] -> [1]."""
        xp = self.ops.xp
        sums = xp.cumsum(xp.exp(self.ops.clip((logits - logits.max()) / temperature, -60, 0)), 0)
        return (sums[:-1] <= uniform * sums[-1:]).sum().reshape(1)

    def follow(self, state: CodeState, code: Array) -> CodeState:
        """Read a given code as the middle of a phrase."""
        hidden = self.predict(state, self.row("book.homes", state.code) * self.is_read)[0]
        age = self.ops.array([self.options.phrase_frames // 4 + 1])
        return state._replace(hidden=hidden, code=code, age=age, home=self.row("book.homes", code))

    def __call__(
        self,
        state: CodeState,
        conditioning: Array,
        given: Array,
        uniform: Array,
        temperature: Array,
    ) -> tuple[Array, CodeState]:
        """-> the features and then each control in force, and the next state.

        `given` is 0 for a column of `conditioning` that is left to the tier. For the others it is
        1, or 2 while the user has set any control.
        """
        return self.step(state, conditioning, given, uniform, temperature)[:2]

    def step(
        self,
        state: CodeState,
        conditioning: Array,
        given: Array,
        uniform: Array,
        temperature: Array,
        guide: Guide | None = None,
        landing: Array = None,
    ) -> tuple[Array, CodeState, Array, Array]:
        """As a call. It also gives the dB that the conditioning, and then the join, have added.

        `landing` is the chance that a jump may land on each code.
        """
        ops, xp = self.ops, self.ops.xp
        is_steered, given = ops.clip(given.max() - 1, 0, 1), ops.clip(given, 0, 1)
        swell = ops.clip(conditioning[: self.inputs], self.seen_range[0], self.seen_range[1])
        wanted = (xp.concatenate([swell, conditioning[self.inputs :]]) - self.mean) / self.scale
        known = xp.where(given > 0, wanted, self.row("book.homes", state.code))
        hidden, odds, exits = self.predict(state, known * self.is_read)

        is_first = state.age == 0
        misfit = self.misfit(known, given * (self.precision + is_first * (1 - self.is_control)))
        starts, against, amiss = is_first, 0.0, ops.take(misfit, state.code)
        if guide:  # then the labels wait for the next jump, and do not cut an event short
            starts, misfit = is_first | guide.starts, misfit + guide.astray
            misfit, against = misfit - misfit.min(), ops.clip(guide.astray - SLACK, 0, 1e30)
            amiss = ops.take(against, state.code)
            hidden = hidden * ~guide.starts  # or it would go on with an event that was cut short
        impatience = ops.clip(amiss - PATIENCE, 0, 30) * ~starts
        odds = odds + impatience
        jumps = uniform[:1] < 0.5 + 0.5 * xp.tanh(0.5 * odds)
        jumps = jumps | starts | (state.age >= self.options.phrase_frames)

        query = xp.where(jumps, exits[1], exits[0])
        learnt, is_near, logits = self.logits(state.code, query, STRICTNESS * against)
        if ops.may_be(jumps):
            tired = ops.clip(self.options.fatigue * state.fatigue, 0, MOST_BIAS)
            prior = learnt + self.jump_bias(state, is_near, is_steered)
            if landing is not None:
                prior = prior + xp.log(ops.clip(landing, LEAST_LANDING, 1))
            prior = xp.where(starts, self.log_shares - tired, prior)
            logits = xp.where(jumps, prior - misfit, logits)  # Bayes' rule
        code = self.draw(logits, uniform[1:], temperature)

        scale, home = self.weights["book.scale"], self.row("book.homes", code)
        frame = scale[0] + scale[1] * self.row("book.vectors", code)
        controls = (self.mean + self.scale * xp.where(given > 0, wanted, home))[self.inputs :]
        home = xp.where(jumps, home, home + HOME_INERTIA * (state.home - home))
        levels, asked = frame[: self.envelope], 0.0
        if ops.may_be(given @ self.is_control > 0):
            asked = self.bend(known, given)  # added after the join, so that what rings on obeys too
            levels = levels + ops.clip(asked - self.bend(home, given), -200, MOST_BOOST_DB) - asked
        if self.inputs:  # a swell beyond any that the codes hold, from another model's tier
            levels = levels + (conditioning[: self.inputs] - swell) @ self.swell_shapes
        bent = levels + asked - frame[: self.envelope]
        joined, joins = self.join(state.joins, levels, jumps, ~is_first / (1 + impatience))
        state = CodeState(
            hidden,
            code,
            xp.where(jumps, 0 * state.age, state.age) + 1,
            self.forgetting * state.fatigue + self.tiring * (self.numbers == code),
            self.forgetting * state.excess + (1 - is_steered) * self.row("book.statistics", code),
            home,
            joins,
        )
        frame = xp.concatenate([joined + asked, frame[self.envelope :], controls])
        return frame, state, bent, joined - levels
