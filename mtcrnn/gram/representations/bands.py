"""Compressed band envelopes at several resolutions, taken from a waveform that is optimised."""

import math
from dataclasses import dataclass, replace
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn.functional import avg_pool1d

from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.representations.tones import add_tones, blended, split_tones
from mtcrnn.gram.representations.waveform import ModulatedNoise
from mtcrnn.gram.spectra import Stft, mel_bands

BANDS_IN_A_BLOCK = 32
DITHER = 1e-6  # a pure tone leaves nothing else to take statistics of
MIN_DEVIATION = 0.3  # a steady tone or an empty band must not be magnified without limit


@dataclass(frozen=True)
class Resolution:
    window_seconds: float
    hop_seconds: float
    spacing_mel: float
    exponent: float = 0.25  # of power; a higher one attends more to peaks
    contrast: bool = False  # picture each band against its neighbours, whatever their level
    mid_side: bool = False  # picture the sum and difference of two channels; mono has no such view

    def stft(self, job: Job) -> Stft:
        half = next_fast_len(max(2, round(self.window_seconds * job.sample_rate / 2)), real=True)
        hop = max(1, round(2 * half * self.hop_seconds / self.window_seconds))
        return Stft(2 * half, hop, job.clips[0].device)


@dataclass(frozen=True)
class BandEnvelopes:
    resolutions: tuple[Resolution, ...]

    def canvas(self, job: Job) -> "BandCanvas":
        return BandCanvas(self, job)


def nonzero_blocks(bands: Tensor) -> list[tuple[slice, Tensor]]:
    """[bins, bands] as groups of bands, each with only the bins that it covers."""
    blocks = []
    for group in bands.split(BANDS_IN_A_BLOCK, 1):
        covered = group.any(1).nonzero()
        bins = slice(int(covered[0]), int(covered[-1]) + 1)
        blocks.append((bins, group[bins].contiguous()))
    return blocks


class BandSums(torch.autograd.Function):
    """`power @ bands`, by its `nonzero_blocks`."""

    @staticmethod
    def forward(ctx: Any, power: Tensor, blocks: list[tuple[slice, Tensor]]) -> Tensor:
        ctx.blocks, ctx.shape, flat = blocks, power.shape, power.flatten(0, 1)
        sums = torch.cat([flat[:, bins] @ weights for bins, weights in blocks], dim=1)
        return sums.unflatten(0, power.shape[:2])

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        total = gradient.new_zeros(ctx.shape)
        groups = gradient.flatten(0, 1).split(BANDS_IN_A_BLOCK, 1)
        for (bins, weights), group in zip(ctx.blocks, groups, strict=True):
            total.flatten(0, 1)[:, bins].addmm_(group, weights.T)
        return total, None


class Envelopes:
    """One resolution, scaled so that each band of the clips has mean 0 and deviation 1."""

    def __init__(self, resolution: Resolution, job: Job) -> None:
        self.stft, self.resolution = resolution.stft(job), resolution
        self.rate_hz = job.sample_rate / self.stft.hop_samples
        bins = self.stft.window_samples // 2 + 1
        bands = mel_bands(bins, job.sample_rate, resolution.spacing_mel).to(job.clips[0].device)
        self.bands = bands / bands.sum(0)
        self.blocks = nonzero_blocks(self.bands)
        power = torch.cat([self.power(clip, False) for clip in job.clips], dim=1)
        self.level = power.mean(1, keepdim=True) + 1e-8 * power.mean()
        rank = math.ceil(0.1 * power.shape[1])  # MPS has no kthvalue before torch 2.9
        quiet = power.cpu().kthvalue(rank, dim=1, keepdim=True).values.to(power.device)
        self.floor = 0.5 * quiet + 1e-6 * self.level + 1e-8 * power.mean()
        compressed = self.compress(power)
        self.mean = compressed.mean(1, keepdim=True)
        self.deviation = compressed.std(1, correction=0, keepdim=True).clamp(min=MIN_DEVIATION)

    def power(self, audio: Tensor, wrap: bool) -> Tensor:
        """[channels, frames, bands]."""
        if self.resolution.mid_side:
            audio = audio.new_tensor([[1, 1], [1, -1]]) @ audio
        power = self.stft.power(audio, wrap)
        return BandSums.apply(power, self.blocks)

    def compress(self, power: Tensor) -> Tensor:
        """A power law, which follows the peaks, plus a logarithm, which follows the quiet."""
        logarithm = ((power + self.floor) / self.level).log()
        if self.resolution.contrast:
            return logarithm - avg_pool1d(logarithm, 7, 1, 3, count_include_pad=False)
        exponent = self.resolution.exponent
        return (logarithm * exponent).exp() / exponent + 0.5 * logarithm

    def __call__(self, audio: Tensor, wrap: bool) -> View:
        compressed = self.compress(self.power(audio, wrap))
        return View((compressed - self.mean) / self.deviation, self.rate_hz)


class BandCanvas(ModulatedNoise):
    """Steady tones are taken out of the clips first, and put back into the result."""

    def __init__(self, settings: BandEnvelopes, job: Job) -> None:
        splits = [split_tones(clip.cpu().numpy(), job.sample_rate) for clip in job.clips]
        self.job, self.tones = job, blended([tones for tones, _ in splits])
        if self.tones:
            self.start_seconds = float(job.uniform(1))
            rests = (torch.from_numpy(rest).to(job.clips[0].device) for _, rest in splits)
            job = replace(job, clips=[rest + DITHER * job.normal(*rest.shape) for rest in rests])
        self.rests = dict(zip(self.job.clips, job.clips, strict=True))
        super().__init__(job)
        is_stereo = len(job.clips[0]) == 2
        used = (each for each in settings.resolutions if is_stereo or not each.mid_side)
        self.envelopes = [Envelopes(resolution, job) for resolution in used]

    def analyse(self, clip: Tensor) -> list[View]:
        return [envelopes(self.rests.get(clip, clip), wrap=False) for envelopes in self.envelopes]

    def views(self) -> list[View]:
        audio = super().audio()
        return [envelopes(audio, wrap=True) for envelopes in self.envelopes]

    def audio(self) -> Tensor:
        audio, job = super().audio(), self.job
        if not self.tones:
            return audio
        rest = audio.detach().cpu().numpy()
        whole = add_tones(rest, self.tones, job.sample_rate, self.start_seconds, job.loop)
        return torch.from_numpy(whole).to(audio.device)
