"""Texture synthesis and style transfer on arrays. Sound is [samples] or [channels, samples].

Both functions raise `engine.Interrupted`, with the best result so far, on Ctrl-C.
"""

import logging
from collections.abc import Sequence
from functools import partial

import numpy as np
import torch
from scipy.fft import next_fast_len

from mtcrnn.errors import UserError
from mtcrnn.gram import clips as clip_tools
from mtcrnn.gram.devices import enough_memory, usable_device
from mtcrnn.gram.engine import Progress, Result, optimise
from mtcrnn.gram.options import LIMITS, Options
from mtcrnn.gram.parts import Job, Method
from mtcrnn.gram.presets import style_preset, texture_preset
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
    recipe = (options or Options()).applied_to(texture_preset(method, preset))
    prepared, rate = prepare(clips, sample_rate, recipe)
    if seconds is None:
        seconds = max(clip.shape[1] for clip in prepared) / rate
        if seconds > MOST_DEFAULT_SECONDS:
            seconds = MOST_DEFAULT_SECONDS
            logger.info("Making %g s. Use --seconds for another length.", seconds)
    shortest = clip_tools.SHORTEST_SECONDS if loop else 0.001
    if not shortest <= seconds <= MOST_SECONDS:
        raise UserError(f"--seconds is {seconds:g}. Give {shortest:g} to {MOST_SECONDS:g}.")
    samples = canvas_samples = round(seconds * rate)
    if not loop:
        canvas_samples = next_fast_len(max(samples, round(SHORTEST_CANVAS_SECONDS * rate)), True)
    generator = torch.Generator().manual_seed(seed)
    tensors = as_tensors(prepared, device, recipe, canvas_samples)
    level = float(np.mean([clip_tools.rms(clip) for clip in prepared]))
    finish = partial(clip_tools.finished, samples=samples, level=level)
    job = Job(tensors, rate, canvas_samples, generator, loop)
    with enough_memory():
        return optimise(recipe, job, finish, progress)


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
    recipe = (options or Options()).applied_to(style_preset(preset))
    clip_tools.check_clip(content, sample_rate, "the content")
    if (seconds := content.shape[-1] / sample_rate) > MOST_SECONDS:
        raise UserError(f"the content lasts {seconds:.0f} s. Cut it to {MOST_SECONDS:g} s or less.")
    prepared, rate = prepare(styles, sample_rate, recipe)
    content = clip_tools.conformed(content, sample_rate, rate, len(prepared[0]))
    samples, generator = content.shape[1], torch.Generator().manual_seed(seed)
    tensors = as_tensors(prepared, device, recipe, samples)
    job = Job(
        tensors, rate, samples, generator, loop, *as_tensors([content], device, recipe, samples)
    )
    finish = partial(clip_tools.finished, samples=samples, level=clip_tools.rms(content))
    with enough_memory():
        return optimise(recipe, job, finish, progress)


def prepare(
    clips: Sequence[np.ndarray], sample_rate: int, recipe: Method
) -> tuple[list[np.ndarray], int]:
    """The clips in the method's form, and its sample rate."""
    for number, clip in enumerate(clips, 1):
        clip_tools.check_clip(clip, sample_rate, f"clip {number}")
    clips = clip_tools.excerpts(clips, sample_rate)
    rate = recipe.sample_rate or max(sample_rate, LIMITS["sample_rate"][0])
    channels = recipe.channels or min(2, max(len(np.atleast_2d(clip)) for clip in clips))
    return [clip_tools.conformed(clip, sample_rate, rate, channels) for clip in clips], rate


def as_tensors(
    clips: Sequence[np.ndarray], device: str, recipe: Method, samples: int
) -> list[torch.Tensor]:
    place = usable_device(device)
    tensors = [torch.from_numpy(clip).to(place) for clip in clip_tools.levelled(clips)]
    if getattr(recipe.network, "orientation", None) == "time":
        # Each frame is a channel, so every sound must have the same number of them.
        return [cycle(tensor, samples) for tensor in tensors]
    return tensors
