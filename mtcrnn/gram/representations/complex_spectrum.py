"""Lamadrid's representation: the complex spectrogram, optimised directly and then inverted."""

import math
from dataclasses import dataclass

import torch
from torch import Tensor

from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.spectra import Stft, close_loop, cycle, transforms


@dataclass(frozen=True)
class ComplexSpectrogram:
    window_samples: int = 400
    hop_samples: int = 200

    def canvas(self, job: Job) -> "ComplexCanvas":
        return ComplexCanvas(self, job)


class ComplexCanvas:
    """The real parts of every channel are planes, and then the imaginary parts."""

    def __init__(self, settings: ComplexSpectrogram, job: Job) -> None:
        self.job = job
        self.stft = Stft(settings.window_samples, settings.hop_samples, job.clips[0].device)
        self.rate_hz = job.sample_rate / settings.hop_samples
        image = self.analyse(job.clips[0])[0].image
        frames = math.ceil(job.samples / settings.hop_samples)
        noise = job.normal(len(image), frames, image.shape[2]) * image.abs().median().clamp(
            min=1e-3
        )
        self.variables = [noise.requires_grad_()]

    def analyse(self, clip: Tensor) -> list[View]:
        spectrum = self.stft(clip)
        return [View(torch.cat([spectrum.real, spectrum.imag]), self.rate_hz)]

    def views(self) -> list[View]:
        return [View(self.variables[0], self.rate_hz)]

    def audio(self) -> Tensor:
        window, hop, samples = self.stft.window_samples, self.stft.hop_samples, self.job.samples
        spectrum = torch.complex(*self.variables[0].chunk(2))
        margin = 2 * math.ceil(window / hop)
        looped = cycle(spectrum, spectrum.shape[1] + 3 * margin, 1, -margin)
        invert = transforms().InverseSpectrogram(window, hop_length=hop).to(spectrum.device)
        audio = invert(looped.mT)[:, margin * hop :]
        return close_loop(audio, samples, window) if self.job.loop else audio[:, :samples]
