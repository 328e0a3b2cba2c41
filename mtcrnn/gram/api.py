"""`mtcrnn.texture` and `mtcrnn.style`. Arrays are [samples] or [samples, channels], in and out."""

import logging
import os
from collections.abc import Callable, Sequence
from dataclasses import dataclass, fields, replace
from functools import partial
from numbers import Integral, Real
from pathlib import Path
from typing import Any

import numpy as np

from mtcrnn.audio.read import Sound, find_audio, read_sound
from mtcrnn.audio.write import Encoding, check_output, write_audio
from mtcrnn.errors import UserError, unknown
from mtcrnn.files import protect_inputs
from mtcrnn.gram.clips import at_one_rate, check_count
from mtcrnn.gram.engine import Interrupted, Progress, Result
from mtcrnn.gram.limits import LIMITS
from mtcrnn.gram.options import Options
from mtcrnn.gram.synthesis import synthesise_texture, transfer_style

logger = logging.getLogger(__name__)

Sounds = Sound | np.ndarray | Sequence[Sound | np.ndarray]
"""A file, a folder, (array, rate), an array at the option `sample_rate`, or a list of those."""
Named = list[tuple[str, Sound]]


def texture(
    sounds: Sounds,
    *,
    method: str | None = None,
    preset: str = "default",
    seconds: float | None = None,
    seed: int = 0,
    loop: bool = False,
    device: str = "cpu",
    progress: Progress | None = None,
    out: str | Path | None = None,
    bits: int = 16,
    plot: bool = False,
    **options: Any,
) -> Result:
    """More of a sound, or of a blend of several. `options` are the fields of `Options`.

    With `out` the result is also written. Ctrl-C raises `Interrupted`, which holds the best so far.
    """
    settings, output = checked_options(options, seed), Output(out, bits, plot, loop, seed)
    if seconds is not None and not isinstance(seconds, Real):
        raise UserError(f"seconds is {seconds!r:.40}. Give a number.")
    sources = find_sounds(sounds, settings)
    output.check(sources, settings)
    clips, rate = read_clips(sources, settings.channels != 1)
    make = partial(synthesise_texture, clips, rate, method=method, seconds=seconds, preset=preset)
    make = partial(make, seed=int(seed), loop=loop, options=settings, device=device)
    titles = [name for name, _ in sources]
    return output.keep(partial(make, progress=progress), titles, clips, rate)


def style(
    content: Sound | np.ndarray,
    style: Sounds,
    *,
    preset: str = "default",
    seed: int = 0,
    loop: bool = False,
    device: str = "cpu",
    progress: Progress | None = None,
    out: str | Path | None = None,
    bits: int = 16,
    plot: bool = False,
    **options: Any,
) -> Result:
    """The events of `content` in the timbre of `style`. The rest is as in `texture`."""
    if "style_weight" in options:
        options["gram_weight"] = options.pop("style_weight")
    settings, output = checked_options(options, seed), Output(out, bits, plot, loop, seed)
    if isinstance(content, str | os.PathLike) and os.path.isdir(os.path.expanduser(content)):
        raise UserError(f"--content {content} is a folder. Name one file.")
    if len(sources := find_sounds(content, settings)) > 1:
        raise UserError(f"the content is {len(sources)} sounds. Give one.")
    sources += find_sounds(style, settings)
    output.check(sources, settings)
    clips, rate = read_clips(sources, settings.channels != 1)
    make = partial(transfer_style, clips[0], clips[1:], rate, preset=preset)
    make = partial(make, seed=int(seed), loop=loop, options=settings, device=device)
    titles = [f"{'style' if n else 'content'}: {name}" for n, (name, _) in enumerate(sources)]
    return output.keep(partial(make, progress=progress), titles, clips, rate)


def checked_options(options: dict[str, Any], seed: object) -> Options:
    if not (isinstance(seed, Integral) and 0 <= int(seed) < 2**63):
        raise UserError(f"seed is {seed!r:.40}. Give a whole number, 0 or more.")
    names = [field.name for field in fields(Options)]
    for name, value in options.items():
        if name not in names:
            raise unknown("option", name, names)
        is_weight = name.endswith("_weight")
        if name in LIMITS and not isinstance(value, (Real if is_weight else Integral) | None):
            raise UserError(
                f"{name} is {value!r:.40}. Give a {'' if is_weight else 'whole '}number."
            )
    if weights := options.get("weights"):
        options = options | {"weights": Path(os.path.expanduser(weights))}
    return Options(**options)


def find_sounds(sounds: Any, settings: Options) -> Named:
    """Each file and array, with a name for the plot."""
    is_list = isinstance(sounds, list | tuple) and not any(isinstance(s, Real) for s in sounds)
    found: Named = []
    for number, sound in enumerate(sounds if is_list else [sounds], 1):
        if isinstance(sound, str | os.PathLike):
            found += [(file.name, file) for file in find_audio(Path(os.path.expanduser(sound)))]
        elif hasattr(sound, "shape") and settings.sample_rate:
            found.append((f"array {number}", (sound, settings.sample_rate)))
        else:
            found.append((f"array {number}", sound))
    check_count(len(found))
    return found


def read_clips(sources: Named, is_stereo: bool) -> tuple[list[np.ndarray], int]:
    """Each as [samples] or [channels, samples], at the highest of their sample rates."""
    sounds = []
    for name, source in sources:
        audio, rate = read_sound(source, channels=None if is_stereo else 1)
        sounds.append((str(source) if isinstance(source, Path) else name, audio.T, rate))
    return at_one_rate(sounds)


@dataclass(frozen=True)
class Output:
    """What is written of a result, if anything."""

    out: str | Path | None
    bits: int
    plot: bool
    loop: bool
    seed: int

    @property
    def paths(self) -> list[Path]:
        """The sound's, then the plot's."""
        if self.out is None:
            return []
        path = Path(os.path.expanduser(self.out))
        return [path, path.with_suffix(".png")] if self.plot and path.name else [path]

    def check(self, sources: Named, settings: Options) -> None:
        if self.paths:
            check_output(self.paths[0], self.bits)
        elif self.plot:
            raise UserError("the plot is written beside the sound. Give `out` too.")
        protect_inputs(self.paths, [settings.weights, *(source for _, source in sources)])

    def keep(
        self, make: Callable[[], Result], titles: list[str], clips: list[np.ndarray], rate: int
    ) -> Result:
        """Make the result, write it, and put its samples on the first axis."""
        originals = list(zip(titles, clips, strict=True))
        try:
            result = make()
        except Interrupted as stop:
            if self.paths:
                logger.info("Writing the best of %d steps.", len(stop.result.losses))
            self.write(stop.result, originals, rate)
            raise Interrupted(samples_first(stop.result)) from None
        self.write(result, originals, rate)
        return samples_first(result)

    def write(self, result: Result, originals: list[tuple[str, np.ndarray]], rate: int) -> None:
        if self.paths:
            encoding = Encoding(self.bits, self.seed, result.audio.shape[-1] if self.loop else None)
            write_audio(self.paths[0], result.audio, result.sample_rate, encoding)
        if self.plot:
            from mtcrnn.gram.plot import plot_result

            plot_result(self.paths[1], originals, rate, result)


def samples_first(result: Result) -> Result:
    return replace(result, audio=np.ascontiguousarray(result.audio.T))
