"""Caracalla and Roebel's real and imaginary spectrogram. The variable is the waveform."""

from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.representations.magnitude import LogSpectrogram
from mtcrnn.gram.representations.waveform import ModulatedNoise, WhiteNoise
from mtcrnn.gram.representations.waveform_spectrogram import WaveformCanvas
from mtcrnn.gram.spectra import Stft


@dataclass(frozen=True)
class RealImaginary:
    window_samples: int = 512
    hop_samples: int = 256
    whitening: float = 0.0  # 0, as published, to 1: how far quiet bins are raised to loud ones
    modulated: bool = False  # optimise gains in each band as well as the samples
    drive: float = 1.0  # gain into the sigmoid; the nets sense loudness only where it bends

    def canvas(self, job: Job) -> "RealImaginaryCanvas":
        return RealImaginaryCanvas(self, job)


def compress(parts: Tensor) -> Tensor:
    return 2 * torch.sigmoid(10 * parts) - 1


class RealImaginaryCanvas:
    def __init__(self, settings: RealImaginary, job: Job) -> None:
        self.stft = Stft(settings.window_samples, settings.hop_samples, job.clips[0].device)
        self.rate_hz = job.sample_rate / settings.hop_samples
        magnitude = torch.cat([self.stft(clip).abs() for clip in job.clips], dim=1)
        level = magnitude.square().mean((0, 1)).sqrt()
        balance = (level + 1e-4 * level.max()) ** -settings.whitening
        self.scale = settings.drive * balance / (magnitude * balance).max()
        self.waveform = ModulatedNoise(job) if settings.modulated else WhiteNoise(job)
        self.variables = self.waveform.variables

    def view(self, audio: Tensor, wrap: bool) -> View:
        spectrum = self.stft(audio, wrap) * self.scale
        return View(compress(torch.cat([spectrum.real, spectrum.imag])), self.rate_hz)

    def analyse(self, clip: Tensor) -> list[View]:
        return [self.view(clip, wrap=False)]

    def views(self) -> list[View]:
        return [self.view(self.audio(), wrap=True)]

    def audio(self) -> Tensor:
        return self.waveform.audio()


@dataclass(frozen=True)
class PartsAndMagnitude:
    """View 0 is a `WaveformSpectrogram`, and view 1 its real and imaginary parts, at half the rate.

    Until the output's phases fit, a steady sound is the best match to Gram matrices of the parts,
    so for thousands of steps those alone iron events flat. The magnitudes hold the events in place.
    """

    window_samples: int = 512
    hop_samples: int = 128

    def canvas(self, job: Job) -> "PartsCanvas":
        return PartsCanvas(LogSpectrogram(self.window_samples, self.hop_samples), job)


class PartsCanvas(WaveformCanvas):
    def pictures(self, spectrum: Tensor) -> list[View]:
        magnitude = self.magnitude(spectrum)
        picture = (magnitude / self.knees).log1p()
        size, sparser = picture[:, ::2] / magnitude[:, ::2] * self.weights, spectrum[:, ::2]
        parts = torch.cat([sparser.real * size, sparser.imag * size])
        return [self.view(picture), View(parts, self.rate_hz / 2)]
