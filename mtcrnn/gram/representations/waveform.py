"""A waveform as variables: white noise, times a slow gain in each band, through a fixed filter.

The noise alone could become any sound, but the gains let whole events grow or fade in a few steps.
"""

import math

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn.functional import adaptive_avg_pool2d

from mtcrnn.gram.parts import Job
from mtcrnn.gram.representations.modulation import beat_period, random_modulation, reordered
from mtcrnn.gram.spectra import Stft, coloured, cycle, mean_spectrum, mel_bands
from mtcrnn.gram.stereo import coherence, stereo_filters

GAIN_HOP_SECONDS = 0.016
GAIN_SPACING_MEL = 120.0
GAIN_PACE = 0.4  # how fast the gains move, beside the noise
START_DEPTH = 2.0  # how strongly the first noise is modulated
COMPRESSION = 0.3  # the power of amplitude in which modulation is measured
SPARSE_MEAN = 0.42  # a mean envelope under this marks events in near silence
MAX_LOG_GAIN = 8.0  # a line search may try steps that would overflow


class WhiteNoise:
    """The samples themselves, starting 20 dB under the clips."""

    def __init__(self, job: Job) -> None:
        noise = job.normal(len(job.clips[0]), job.samples) * 0.1 * job.clips[0].std()
        self.variables = [noise.requires_grad_()]

    def audio(self) -> Tensor:
        return self.variables[0]


class ModulatedNoise:
    """The gains start with the modulation spectrum of the clips, and with their beat if any.

    With `reorder` they are the clips' own band levels, frame by frame, in such an order. Nets that
    compare levels less directly than `bands` does need that nearer start.
    """

    def __init__(self, job: Job, reorder: bool = False) -> None:
        self.hop = next_fast_len(round(GAIN_HOP_SECONDS * job.sample_rate), real=True)
        self.window = torch.hann_window(2 * self.hop, device=job.clips[0].device).sqrt()
        self.bands = mel_bands(self.hop + 1, job.sample_rate, GAIN_SPACING_MEL).to(self.window)
        slow = self.slow_envelopes(job)
        mean = slow.mean(1, keepdim=True)
        period, samples = beat_period(slow - mean), job.samples
        if period and not job.loop and job.content is None:
            # The canvas is a circle, so it needs whole beats. What is over is cut off at the end.
            length = period * self.hop
            samples = next_fast_len(round(math.ceil(samples / length) * length))
        sparse = bool(mean.median() < SPARSE_MEAN)
        # A finer filter rings for longer, which would be heard before an event in silence.
        analysis = (list(job.clips), samples, self.hop // 2 if sparse else 8 * self.hop)
        self.spectrum, self.crossed = mean_spectrum(*analysis), None
        if len(self.spectrum) == 2:
            self.spectrum, self.crossed = stereo_filters(self.spectrum, coherence(*analysis))
        if reorder:
            gains = reordered(slow, period, samples / self.hop, job).log() / COMPRESSION
        else:
            gains = random_modulation(slow - mean, period, samples / self.hop, job)
            if sparse:
                # Most of such a clip is far under its mean power, so the start must be too.
                gains = (mean + gains).maximum(0.7 * mean).log() / COMPRESSION
            else:
                gains = gains * START_DEPTH
        noise, gains = job.normal(len(self.spectrum), samples), (gains / GAIN_PACE).contiguous()
        self.variables = [noise.requires_grad_(), gains.requires_grad_()]

    def start_under(self, log_gains: Tensor) -> None:
        """Set the gains from [channels, frames, linear bins], on any grid over the same time."""
        gains = self.variables[1].detach()
        size = gains.shape[1], len(self.bands)
        # Frame n of the gains is centred on hop n + 1.
        grid = adaptive_avg_pool2d(log_gains.cpu(), size).roll(-1, 1).to(gains)
        found = grid @ (self.bands / self.bands.sum(0))
        gains.copy_((found - (2 * found).exp().mean(1, keepdim=True).log() / 2) / GAIN_PACE)

    def slow_envelopes(self, job: Job) -> Tensor:
        """The clips on the grid of the gains, about 1 if steady: [channels, frames, bands]."""
        stft = Stft(2 * self.hop, self.hop, self.window.device)
        power = torch.cat([stft.power(clip) @ self.bands for clip in job.clips], dim=1)
        relative = power / (power.mean(1, keepdim=True) + 1e-8 * power.mean())
        return (relative + 1e-4) ** (COMPRESSION / 2)

    def audio(self) -> Tensor:
        noise, gains = self.variables
        blocks = cycle(noise, gains.shape[1] * self.hop).unflatten(1, (-1, self.hop))
        frames = torch.cat([blocks, blocks.roll(-1, 1)], dim=2) * self.window
        gain = (gains * GAIN_PACE).clamp(max=MAX_LOG_GAIN).exp() @ self.bands.T
        early, late = (torch.fft.irfft(torch.fft.rfft(frames) * gain) * self.window).chunk(2, 2)
        modulated = (early + late.roll(1, 1)).flatten(1)[:, : noise.shape[1]]
        return coloured(modulated, self.spectrum, self.crossed)
