"""An event on cue: a playhead of the codebook with a tier 1 of its own, started ahead of time.

The filter works a window ahead, so a cue is worked out up to its onset when it is asked for, and is
heard from there. That puts it on its sample, and leaves no pre-echo.
"""

from collections.abc import Iterator, Sequence

import numpy as np

from mtcrnn.audio.features import columns
from mtcrnn.heads.events import BUILT_IN, PLAYHEAD_DRAWS
from mtcrnn.model.field import SILENT_DB
from mtcrnn.model.folder import JoinedTiers
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.chain import Setup
from mtcrnn.synthesis.engine.wiring import feature_sources
from mtcrnn.synthesis.field.arrays import NumpyOps
from mtcrnn.synthesis.field.codes import NEVER, Guide
from mtcrnn.synthesis.field.events import EventStep
from mtcrnn.synthesis.field.playheads import Part, Powers
from mtcrnn.synthesis.stage import build_stage
from mtcrnn.synthesis.steps import LOWEST_TEMPERATURE

FADE_SECONDS = 0.001  # before the onset
ATTACK_SECONDS, MOST_SECONDS = 0.03, 3.5  # past the onset: no pause ends it; the most it lasts
FLOOR = 1e-9  # of the loudest band, under all that is not the event
SLOWEST_RELEASE, SILENCE = 0.9, 1e-6  # of power: left a frame later; of the event's peak


def cue_frames(
    step: EventStep, conditioning: np.ndarray, draws: np.random.Generator, temperature: float
) -> Iterator[tuple[np.ndarray, float]]:
    """The codes' features and the transposition, until the event has died away, with its lead.

    `conditioning` is NaN where a column is left to the tier.
    """
    ops, playhead, spec = step.ops, step.playhead, step.spec
    row, _, semitones, variation = step.settings(ops.array(np.nan_to_num(conditioning)))
    given = np.isfinite(conditioning[: step.width]) * (np.arange(step.width) >= spec.input_width)
    one, heat = ops.array([1.0]), ops.array([temperature])
    part = Part(row, ops.array(2.0 * given), one, variation / BUILT_IN[2].rest, 0.0, is_cue=True)
    (codes, state), seconds, lead, peak, is_over = step.initial_reading(), 0.0, 0.0, 0.0, False
    powers, guides = Powers(one, one, one), [Guide(one > 0, step.not_cue)]
    release = ops.clip(step.release, 0, SLOWEST_RELEASE)
    while True:
        uniform = ops.array(draws.random(PLAYHEAD_DRAWS, np.float32))
        if is_over:
            powers = Powers(powers.envelope * release, 0 * powers.coarse + 1, powers.image)
        else:
            now = part
            if guides or seconds <= lead:  # as recorded, so that the onset comes, and on time
                speed = ops.xp.exp(-state.manner[2:3])
                now = now._replace(speed=speed, guide=guides.pop(0) if guides else None)
                state = state._replace(due=0 * one + 0.5)
            codes = codes._replace(
                age=ops.clip(codes.age, 0, spec.head.options.phrase_frames // 2 + 1)
            )
            powers, codes, state = playhead(codes, state, now, uniform, heat)
            if not seconds:
                lead = float(ops.take(step.leads, codes.code)[0])
                is_other = step.step.numbers != ops.rows(step.followers, codes.code).T
                guides = [Guide(one < 0, -NEVER * row) for row in is_other]
            is_over = seconds > lead + ATTACK_SECONDS and bool(
                uniform[2] < ops.take(playhead.pauses, codes.code)[0]
                or seconds > lead + MOST_SECONDS
            )
        loudest = float(powers.envelope.max())
        peak, seconds = max(peak, loudest), seconds + 1 / spec.frame_rate_hz
        if is_over and loudest <= SILENCE * peak:
            return
        frame = step.features([powers._replace(envelope=powers.envelope + FLOOR * loudest)])
        yield np.asarray(ops.xp.concatenate([frame, semitones])), lead


def wired(frames: np.ndarray, tiers: Sequence[Tier], match_ranges: bool | None) -> np.ndarray:
    """From `cue_frames` to tier 1's conditioning. The lines are part of the background."""
    sources = feature_sources(JoinedTiers("", tiers), tiers[0], match_ranges)
    rows = np.transpose(
        [
            frames[:, source.column] * source.gain + source.offset
            if source.tier == 1 and source.column < frames.shape[1]
            else np.full(len(frames), source.offset)
            for source in sources
        ]
    )
    rows[:, columns(tiers[0].spec.inputs).get("orders", slice(0))] = SILENT_DB
    return rows


def from_onset(sound: np.ndarray, lead: float, spec: TierSpec) -> np.ndarray:
    """What is heard of tier 1's [samples, ...] of an event."""
    sound = sound[spec.head.delay_samples + int((lead - FADE_SECONDS) * spec.sample_rate) :]
    fade = np.minimum(np.arange(1, len(sound) + 1) / (FADE_SECONDS * spec.sample_rate), 1)
    return (sound.T * fade.astype(np.float32)).T


def cue_sound(
    tiers: Sequence[Tier],
    conditioning: np.ndarray,
    draws: np.random.Generator,
    temperature: float,
    setup: Setup,
) -> np.ndarray:
    """One event under tier 2's `conditioning`. It is the reference for engine/cues.c."""
    spec, heat = tiers[0].spec, max(temperature, LOWEST_TEMPERATURE)
    frames, leads = zip(
        *cue_frames(EventStep(tiers[1], NumpyOps()), conditioning, draws, heat), strict=True
    )
    rows = wired(np.array(frames), tiers, setup.match_ranges)
    rows = np.pad(rows, [(0, spec.head.delay_samples // spec.hop_samples + 2), (0, 0)], "edge")
    stage = build_stage(tiers[0], [int(draws.integers(2**32))], setup.backend)
    stage.warm_up(rows[:, None])
    return from_onset(stage.generate(rows[:, None], heat)[:, 0], leads[0], spec)
