"""A log spectrogram of a waveform that is optimised, so that no phase has to be recovered."""

from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.parts import Canvas, Job, View
from mtcrnn.gram.representations.magnitude import (
    LogSpectrogram,
    MagnitudeCanvas,
    no_content,
    recoloured,
)
from mtcrnn.gram.representations.waveform import ModulatedNoise
from mtcrnn.gram.spectra import MEL_CORNER_HZ, SquaredMagnitude, Stft

OWN_DEPTH, FULL_DEPTH = 1e-3, 3e-5  # lowest knees, beside a bin's own level and the loudest bin's


@dataclass(frozen=True)
class WaveformSpectrogram(LogSpectrogram):
    """log(1 + |STFT| / its median in that bin), with each bin weighted by its width in mel.

    One gain for all bins would hide a quiet background, and equal weights would give the top octave
    half of the say. A white start and a trained network need the plain picture, and get that.
    """

    def canvas(self, job: Job) -> Canvas:
        is_plain = self.start == "white" or not self.centre
        return (MagnitudeCanvas if is_plain else WaveformCanvas)(self, job)


def knees(magnitude: Tensor) -> Tensor:
    """[channels, frames, bins] -> [channels, 1, bins]: where the logarithm takes over."""
    level = magnitude.square().mean(1, keepdim=True).sqrt()
    median = magnitude.cpu().median(1, keepdim=True).values.to(level)
    return median + OWN_DEPTH * level + FULL_DEPTH * level.max()


class WaveformCanvas:
    def __init__(self, settings: LogSpectrogram, job: Job) -> None:
        self.settings, self.job = settings, job
        self.stft = Stft(settings.window_samples, settings.hop_samples, job.clips[0].device)
        self.rate_hz = job.sample_rate / settings.hop_samples
        magnitude = torch.cat([self.magnitude(self.stft(clip)) for clip in job.clips], dim=1)
        self.knees = knees(magnitude)
        self.known = (magnitude / self.knees).log1p()
        self.mean = self.known.mean(1, keepdim=True)
        hz = torch.linspace(0, job.sample_rate / 2, magnitude.shape[2], device=magnitude.device)
        self.weights = (1 + hz / MEL_CORNER_HZ) ** (-0.5 if settings.frequency == "linear" else 0)
        self.weights /= ((self.known - self.mean) * self.weights).std().clamp(min=0.1)
        self.peak = float(self.known.max())
        self.waveform = ModulatedNoise(job, reorder=True)
        self.variables = self.waveform.variables
        if settings.start == "content":
            if job.content is None:
                raise no_content()
            change = self.content_picture(job.content) - self.mean
            self.waveform.start_under(settings.on_linear_axis(change))

    def magnitude(self, spectrum: Tensor) -> Tensor:
        return self.settings.on_own_axis((SquaredMagnitude.apply(spectrum) + 1e-14).sqrt())

    def content_picture(self, content: Tensor) -> Tensor:
        magnitude = self.magnitude(self.stft(content, wrap=True))
        return recoloured((magnitude / knees(magnitude)).log1p(), self.known, self.settings)

    def view(self, picture: Tensor) -> View:
        image = (picture - self.mean) * self.weights
        return View(image, self.rate_hz, self.mean / self.peak, self.weights * self.peak)

    def pictures(self, spectrum: Tensor) -> list[View]:
        return [self.view((self.magnitude(spectrum) / self.knees).log1p())]

    def analyse(self, clip: Tensor) -> list[View]:
        if clip is self.job.content:
            return [self.view(self.content_picture(clip))]
        return self.pictures(self.stft(clip))

    def views(self) -> list[View]:
        return self.pictures(self.stft(self.audio(), wrap=True))

    def audio(self) -> Tensor:
        return self.waveform.audio()
