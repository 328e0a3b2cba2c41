"""Texture synthesis and style transfer on arrays. Sound is [samples] or [channels, samples].

Both functions raise `engine.Interrupted`, with the best result so far, on Ctrl-C.
"""

import logging
from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import torch
from scipy.fft import next_fast_len

from mtcrnn.errors import UserError
from mtcrnn.gram import clips as clip_tools
from mtcrnn.gram import extension
from mtcrnn.gram.devices import enough_memory, usable_device
from mtcrnn.gram.engine import Progress, Result, optimise
from mtcrnn.gram.options import LIMITS, Options, does_not_apply
from mtcrnn.gram.parts import Job, Method
from mtcrnn.gram.presets import style_preset, texture_preset, with_published_weights
from mtcrnn.gram.spectra import cycle

logger = logging.getLogger(__name__)

MOST_SECONDS = 600.0
MOST_DEFAULT_SECONDS = 10.0
SHORTEST_CANVAS_SECONDS = 1.0  # a shorter result is cut from this, which has room for a texture


def synthesise_texture(
    clips: Sequence[np.ndarray],
    sample_rate: int,
    *,
    method: str | None = None,
    preset: str = "default",
    seconds: float | None = None,
    seed: int = 0,
    loop: bool = False,
    options: Options | None = None,
    device: str = "cpu",
    progress: Progress | None = None,
) -> Result:
    """New sound with the texture of `clips`, blended. The result has the method's sample rate."""
    recipe = configured(texture_preset(method, preset), options)
    is_extension = bool(options and options.extend)
    if options and is_extension:
        if loop or len(clips) != 1:
            raise UserError("--extend continues one recording. Give one, and leave out --loop.")
        # The recording is kept as it is, unless another form is asked for.
        own_rate = recipe.sample_rate if options.weights else options.sample_rate
        recipe = replace(recipe, sample_rate=own_rate, channels=options.channels)
    prepared, rate = prepare(clips, sample_rate, recipe)
    note_what_is_dropped(clips, sample_rate, recipe, options)
    if seconds is None:
        seconds = max(clip.shape[-1] for clip in clips) / sample_rate
        if seconds > MOST_DEFAULT_SECONDS:
            seconds = MOST_DEFAULT_SECONDS
            logger.info("Making %g s. Use --seconds for another length.", seconds)
    shortest = clip_tools.SHORTEST_SECONDS if loop else 0.001
    if not shortest <= seconds <= MOST_SECONDS:
        raise UserError(f"--seconds is {seconds:g}. Give {shortest:g} to {MOST_SECONDS:g}.")
    spare = round(extension.SPARE_SECONDS * rate) * is_extension
    samples = canvas_samples = round(seconds * rate) + spare
    if not loop:
        canvas_samples = next_fast_len(max(samples, round(SHORTEST_CANVAS_SECONDS * rate)), True)
    generator = torch.Generator().manual_seed(seed)
    tensors = as_tensors(prepared, device, recipe, canvas_samples)
    level = float(np.mean([clip_tools.rms(clip) for clip in prepared]))
    finish = partial(clip_tools.finished, samples=samples, level=level)

    def continued(audio: np.ndarray) -> np.ndarray:
        recording = clip_tools.conformed(clips[0], sample_rate, rate, len(audio))
        whole = extension.extended(recording, np.atleast_2d(finish(audio)), rate, samples - spare)
        return whole[0] if len(whole) == 1 else whole

    job = Job(tensors, rate, canvas_samples, generator, loop)
    with enough_memory():
        return optimise(recipe, job, continued if is_extension else finish, progress)


def transfer_style(
    content: np.ndarray,
    styles: Sequence[np.ndarray],
    sample_rate: int,
    *,
    preset: str = "default",
    seed: int = 0,
    loop: bool = False,
    options: Options | None = None,
    device: str = "cpu",
    progress: Progress | None = None,
) -> Result:
    """The events of `content`, at its length and level, in the timbre of `styles`."""
    recipe = configured(style_preset(preset), options)
    if options and options.extend:
        raise does_not_apply("extend")
    clip_tools.check_clip(content, sample_rate, "the content")
    if (seconds := content.shape[-1] / sample_rate) > MOST_SECONDS:
        raise UserError(f"the content lasts {seconds:.0f} s. Cut it to {MOST_SECONDS:g} s or less.")
    prepared, rate = prepare(styles, sample_rate, recipe)
    note_what_is_dropped([content, *styles], sample_rate, recipe, options)
    content = clip_tools.conformed(content, sample_rate, rate, len(prepared[0]))
    samples, generator = content.shape[1], torch.Generator().manual_seed(seed)
    tensors = as_tensors(prepared, device, recipe, samples)
    job = Job(
        tensors, rate, samples, generator, loop, *as_tensors([content], device, recipe, samples)
    )
    finish = partial(clip_tools.finished, samples=samples, level=clip_tools.rms(content))
    with enough_memory():
        return optimise(recipe, job, finish, progress)


def configured(preset: Method, options: Options | None) -> Method:
    options = options or Options()
    return options.applied_to(with_published_weights(preset, bool(options.weights), options.start))


def prepare(
    clips: Sequence[np.ndarray], sample_rate: int, recipe: Method
) -> tuple[list[np.ndarray], int]:
    """The clips in the method's form, and its sample rate."""
    for number, clip in enumerate(clips, 1):
        clip_tools.check_clip(clip, sample_rate, f"clip {number}")
    clips = [
        clip_tools.without_fades(clip, sample_rate, f"clip {number}")
        for number, clip in enumerate(clip_tools.excerpts(clips, sample_rate), 1)
    ]
    rate = recipe.sample_rate or max(sample_rate, LIMITS["sample_rate"][0])
    channels = recipe.channels or min(2, max(len(np.atleast_2d(clip)) for clip in clips))
    return [clip_tools.conformed(clip, sample_rate, rate, channels) for clip in clips], rate


def note_what_is_dropped(
    clips: Sequence[np.ndarray], sample_rate: int, recipe: Method, options: Options | None
) -> None:
    """Only what the method's defaults drop: one who names a rate or the channels knows."""
    options, rate = options or Options(), recipe.sample_rate or sample_rate
    is_fixed = options.weights is not None  # a trained network has one rate and one channel
    if not options.sample_rate and any(clip_tools.reaches(c, sample_rate, rate / 2) for c in clips):
        advice = "" if is_fixed else f" Use --sample-rate {min(sample_rate, 96000)} to keep it."
        logger.info("Sound above %g kHz is left out.%s", rate / 2000, advice)
    if recipe.channels == 1 and not options.channels and any(map(clip_tools.is_wide, clips)):
        advice = "" if is_fixed else " Use --channels 2 to keep both."
        logger.info("Two channels are mixed down to one.%s", advice)


def as_tensors(
    clips: Sequence[np.ndarray], device: str, recipe: Method, samples: int
) -> list[torch.Tensor]:
    place = usable_device(device)
    tensors = [torch.from_numpy(clip).to(place) for clip in clip_tools.levelled(clips)]
    if getattr(recipe.network, "orientation", None) == "time":
        # Each frame is a channel, so every sound must have the same number of them.
        return [cycle(tensor, samples) for tensor in tensors]
    return tensors
