"""The log-magnitude spectrogram, optimised directly and turned into sound by Griffin-Lim."""

import math
from dataclasses import dataclass
from functools import lru_cache

import torch
from torch import Tensor

from mtcrnn.errors import UserError
from mtcrnn.gram.parts import Canvas, Job, View
from mtcrnn.gram.spectra import (
    Stft,
    close_loop,
    constant_q_bands,
    cycle,
    transforms,
)


@lru_cache(maxsize=4)
def constant_q_means(bins: int, device: torch.device) -> Tensor:
    """[bins, bands]. Kept, since a waveform's picture needs it at every step."""
    bands = constant_q_bands(bins).to(device)
    return bands / bands.sum(0)


@dataclass(frozen=True)
class LogSpectrogram:
    """log(1 + gain |STFT|) of sound that peaks at 1."""

    window_samples: int = 512
    hop_samples: int = 64
    gain: float = 1.0
    frequency: str = "linear"  # or "constant-q"
    unit_range: bool = False  # scale each clip to 0..1, and leave the bounds to a range loss
    centre: bool = False  # take each bin's mean away, or it is most of what a random filter hears
    recolour: bool = False  # give each bin of the content the mean and spread of the clips
    start: str = "white"  # a flat random picture; "noise" with the clips' spectrum; "content"
    griffin_lim_steps: int = 500

    def canvas(self, job: Job) -> Canvas:
        return MagnitudeCanvas(self, job)

    def image(self, audio: Tensor) -> Tensor:
        """[channels, samples] -> [channels, frames, bins], frame n centred on hop n."""
        half = self.window_samples // 2
        padded = torch.nn.functional.pad(audio, (half, half - 1), mode="reflect")
        magnitude = Stft(self.window_samples, self.hop_samples, audio.device)(padded).abs()
        return torch.log1p(self.gain * self.on_own_axis(magnitude))

    def on_own_axis(self, values: Tensor) -> Tensor:
        """[..., the STFT's bins] -> [..., the picture's]."""
        if self.frequency != "constant-q":
            return values
        return values @ constant_q_means(values.shape[-1], values.device)

    def on_linear_axis(self, values: Tensor) -> Tensor:
        """The way back. Constant-Q loses a little."""
        if self.frequency != "constant-q":
            return values
        bands = constant_q_bands(self.window_samples // 2 + 1).to(values.device)
        return values @ (bands / bands.sum(1, keepdim=True)).T

    def picture(self, audio: Tensor) -> Tensor:
        """`image`, scaled as the network sees it."""
        image = self.image(audio)
        return image / image.max().clamp(min=1e-6) if self.unit_range else image

    def magnitude(self, image: Tensor) -> Tensor:
        """The inverse of `image` as far as linear magnitudes."""
        return self.on_linear_axis(torch.expm1(image) / self.gain)


def no_content() -> UserError:
    return UserError("a texture has no content to start from. Use --start noise.")


def recoloured(picture: Tensor, known: Tensor, settings: LogSpectrogram) -> Tensor:
    """The content's events without its spectrum: each bin has the mean and spread of `known`."""
    # A frame that overhangs the sound has a click in every bin, which would be raised to a burst.
    frames = picture.shape[1]
    overhang = min(math.ceil(settings.window_samples / 2 / settings.hop_samples), (frames - 1) // 2)
    picture = picture[:, torch.arange(frames).clamp(overhang, frames - 1 - overhang)]
    change = picture - picture.mean(1, keepdim=True)
    size = known.std(1, keepdim=True) / (change.std(1, keepdim=True) + 0.01)
    return known.mean(1, keepdim=True) + change * size


class MagnitudeCanvas:
    def __init__(self, settings: LogSpectrogram, job: Job) -> None:
        self.settings, self.job = settings, job
        self.rate_hz = job.sample_rate / settings.hop_samples
        self.peak = max(float(settings.image(clip).max()) for clip in job.clips)
        self.scale = self.peak if settings.unit_range else 1.0
        self.known = torch.cat([settings.picture(clip) for clip in job.clips], dim=1)
        self.mean = self.known.mean(1, keepdim=True)
        self.offset = self.mean * settings.centre
        self.variables = [self.first_image().contiguous().requires_grad_()]

    def first_image(self) -> Tensor:
        job, start = self.job, self.settings.start
        if start == "content":
            if job.content is None:
                raise no_content()
            return self.analyse(job.content)[0].image + self.offset
        noise = self.settings.image(job.normal(len(self.mean), job.samples))
        if start == "white":
            return job.uniform(*noise.shape, high=2 * float(self.mean.mean()))
        spread = self.known.std(1, keepdim=True).minimum(self.mean)
        return self.mean + 0.3 * spread * (noise - noise.mean()) / noise.std()

    def analyse(self, clip: Tensor) -> list[View]:
        picture = self.settings.picture(clip)
        if self.settings.recolour and clip is self.job.content:
            picture = recoloured(picture, self.known, self.settings)
        return [View(picture - self.offset, self.rate_hz, self.offset)]

    def picture(self) -> Tensor:
        # Reflection keeps magnitudes non-negative, and unlike clipping never kills a gradient.
        return self.variables[0] if self.settings.unit_range else self.variables[0].abs()

    def views(self) -> list[View]:
        return [View(self.picture() - self.offset, self.rate_hz, self.offset)]

    def audio(self) -> Tensor:
        settings, job = self.settings, self.job
        image = (self.picture() * self.scale).clamp(0, self.peak + 0.5)
        magnitude = settings.magnitude(image)
        # Griffin-Lim is poor at the ends of a spectrogram, so those are put outside the result.
        margin = 2 * math.ceil(settings.window_samples / settings.hop_samples)
        if job.wraps:
            magnitude = cycle(magnitude, magnitude.shape[1] + 3 * margin, 1, -margin)
        else:
            magnitude = torch.nn.functional.pad(magnitude, (0, 0, margin, margin), "replicate")
        audio = griffin_lim(magnitude, settings, job)[:, margin * settings.hop_samples :]
        if job.loop:
            return close_loop(audio, job.samples, settings.window_samples)
        return audio[:, : job.samples]


def griffin_lim(magnitude: Tensor, settings: LogSpectrogram, job: Job) -> Tensor:
    """[channels, frames, bins] -> [channels, samples]."""
    invert = transforms().GriffinLim(
        settings.window_samples,
        settings.griffin_lim_steps,
        hop_length=settings.hop_samples,
        power=1,
    )
    with torch.random.fork_rng(devices=[]):  # its first phases come from the global generator
        torch.default_generator.manual_seed(job.generator.initial_seed())
        return invert(magnitude.mT.cpu())
