"""Compressed band envelopes at several resolutions, taken from a waveform that is optimised.

The waveform is white noise, times a slow gain in each band, through a fixed filter. The noise
alone could become any sound, but the gains let whole events grow or fade in a few steps.
"""

import math
from dataclasses import dataclass

import torch
from scipy.fft import next_fast_len
from torch import Tensor

from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.representations.modulation import random_modulation
from mtcrnn.gram.spectra import Stft, coloured, cycle, mean_spectrum, mel_bands

GAIN_HOP_SECONDS = 0.016
GAIN_SPACING_MEL = 120.0
MAX_LOG_GAIN = 8.0  # a line search may try steps that would overflow
MIN_DEVIATION = 0.3  # a steady tone or an empty band must not be magnified without limit


@dataclass(frozen=True)
class Resolution:
    window_seconds: float
    hop_seconds: float
    spacing_mel: float
    exponent: float = 0.25  # of power; a higher one attends more to peaks

    def stft(self, job: Job) -> Stft:
        half = next_fast_len(max(2, round(self.window_seconds * job.sample_rate / 2)), real=True)
        hop = max(1, round(2 * half * self.hop_seconds / self.window_seconds))
        return Stft(2 * half, hop, job.clips[0].device)


@dataclass(frozen=True)
class BandEnvelopes:
    resolutions: tuple[Resolution, ...]
    gain_pace: float = 0.4  # how fast the gains move, beside the noise
    start_depth: float = 2.0  # how strongly the first noise is modulated

    def canvas(self, job: Job) -> "BandCanvas":
        return BandCanvas(self, job)


class Envelopes:
    """One resolution, scaled so that each band of the clips has mean 0 and deviation 1."""

    def __init__(self, resolution: Resolution, job: Job) -> None:
        self.stft, self.exponent = resolution.stft(job), resolution.exponent
        self.rate_hz = job.sample_rate / self.stft.hop_samples
        bins = self.stft.window_samples // 2 + 1
        bands = mel_bands(bins, job.sample_rate, resolution.spacing_mel).to(job.clips[0].device)
        self.bands = bands / bands.sum(0)
        power = torch.cat([self.stft.power(clip) @ self.bands for clip in job.clips], dim=1)
        self.level = power.mean(1, keepdim=True) + 1e-8 * power.mean()
        median = power.median(1, keepdim=True).values
        self.floor = 0.02 * median + 1e-5 * self.level + 1e-8 * power.mean()
        compressed = self.compress(power)
        self.mean = compressed.mean(1, keepdim=True)
        self.deviation = compressed.std(1, correction=0, keepdim=True).clamp(min=MIN_DEVIATION)

    def compress(self, power: Tensor) -> Tensor:
        """A power law, which follows the peaks, plus a logarithm, which follows the quiet."""
        logarithm = ((power + self.floor) / self.level).log()
        return (logarithm * self.exponent).exp() / self.exponent + 0.5 * logarithm

    def __call__(self, audio: Tensor, wrap: bool) -> View:
        compressed = self.compress(self.stft.power(audio, wrap) @ self.bands)
        return View((compressed - self.mean) / self.deviation, self.rate_hz)


class BandCanvas:
    def __init__(self, settings: BandEnvelopes, job: Job) -> None:
        self.envelopes = [Envelopes(resolution, job) for resolution in settings.resolutions]
        self.spectrum = mean_spectrum(list(job.clips), job.samples, job.sample_rate)
        self.pace = settings.gain_pace
        self.hop = next_fast_len(round(GAIN_HOP_SECONDS * job.sample_rate), real=True)
        self.window = torch.hann_window(2 * self.hop, device=self.spectrum.device).sqrt()
        self.bands = mel_bands(self.hop + 1, job.sample_rate, GAIN_SPACING_MEL).to(self.window)
        gains = self.first_gains(job) * settings.start_depth / self.pace
        noise = job.normal(len(self.spectrum), job.samples)
        self.variables = [noise.requires_grad_(), gains.contiguous().requires_grad_()]

    def first_gains(self, job: Job) -> Tensor:
        """Logarithms of gain: [channels, frames, bands]."""
        stft = Stft(2 * self.hop, self.hop, self.window.device)
        power = torch.cat([stft.power(clip) @ self.bands for clip in job.clips], dim=1)
        envelopes = (power / (power.mean(1, keepdim=True) + 1e-8 * power.mean()) + 1e-4) ** 0.15
        return random_modulation(envelopes, math.ceil(job.samples / self.hop), job)

    def analyse(self, clip: Tensor) -> list[View]:
        return [envelopes(clip, wrap=False) for envelopes in self.envelopes]

    def views(self) -> list[View]:
        audio = self.audio()
        return [envelopes(audio, wrap=True) for envelopes in self.envelopes]

    def audio(self) -> Tensor:
        noise, gains = self.variables
        blocks = cycle(noise, gains.shape[1] * self.hop).unflatten(1, (-1, self.hop))
        frames = torch.cat([blocks, blocks.roll(-1, 1)], dim=2) * self.window
        gain = (gains * self.pace).clamp(max=MAX_LOG_GAIN).exp() @ self.bands.T
        early, late = (torch.fft.irfft(torch.fft.rfft(frames) * gain) * self.window).chunk(2, 2)
        modulated = (early + late.roll(1, 1)).flatten(1)[:, : noise.shape[1]]
        return coloured(modulated, self.spectrum)
