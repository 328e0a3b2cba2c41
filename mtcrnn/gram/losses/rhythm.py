"""Autocorrelation losses, which keep a beat that is longer than any kernel."""

import logging
import math
from dataclasses import dataclass
from functools import partial
from typing import Any

import torch
from scipy.fft import next_fast_len
from torch import Tensor
from torch.nn.functional import avg_pool1d

from mtcrnn.gram.losses.gram import TINY, blend, squared_distance, total
from mtcrnn.gram.parts import Features, Loss, Measure, Target
from mtcrnn.gram.representations.modulation import beat_lag

logger = logging.getLogger(__name__)

CHANCE_LAGS = 12  # correlation worth fewer whole lags than this is mostly chance, and counts less
BEAT_RATE_HZ = 125  # of the frames that `has_beat` is made for


class LaggedProducts(torch.autograd.Function):
    """Products at each lag, round a circle of `size`, over `counts`: [..., frames] -> [..., lags].

    The backward reuses the spectrum, and works in place where autograd would make copies.
    """

    @staticmethod
    def forward(ctx: Any, signal: Tensor, size: int, lags: range, counts: Tensor) -> Tensor:
        spectrum = torch.fft.rfft(signal, size)
        ctx.save_for_backward(spectrum, counts)
        ctx.frames, ctx.size, ctx.lags = signal.shape[-1], size, slice(lags.start, lags.stop)
        power = spectrum.conj_physical().mul_(spectrum)
        return torch.fft.irfft(power, size, norm="forward")[..., ctx.lags] / (size * counts)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None, None]:
        spectrum, counts = ctx.saved_tensors
        kernel = gradient.new_zeros(*gradient.shape[:-1], ctx.size)
        torch.mul(gradient, 2 / (ctx.size * counts), out=kernel[..., ctx.lags])
        response = torch.fft.rfft(kernel)
        response.imag.zero_()
        result = torch.fft.irfft(response.mul_(spectrum), ctx.size, norm="forward")
        return result[..., : ctx.frames], None, None, None


def autocorrelation(features: Tensor, lags: range, wrap: bool = True) -> Tensor:
    """Mean product of each filter with itself later: [rows, frames, filters] -> [..., lags]."""
    frames = features.shape[1]
    size = frames if wrap else next_fast_len(frames + lags.stop, real=True)
    counts = frames - torch.arange(lags.start, lags.stop, device=features.device) * (not wrap)
    return LaggedProducts.apply(features.mT.float(), size, lags, counts.float())


@dataclass(frozen=True)
class Autocorrelation(Loss):
    """Antognini et al.'s term: circular, on every feature map, relative to the target's size."""

    shortest_seconds: float = 0.2
    longest_seconds: float = 2.0
    name = "autocorrelation"

    def is_circular(self, target: Target) -> bool:
        return True

    def lags(self, target: Target, index: int) -> range:
        """No lag is over half of the shortest clip or of the output."""
        rate_hz, job = target.clips[0].rates_hz[index], target.job
        frames = [clip.maps[index].shape[1] for clip in target.clips]
        half = min(*frames, int(job.samples / job.sample_rate * rate_hz)) // 2
        first = max(1, round(self.shortest_seconds * rate_hz))
        return range(first, min(round(self.longest_seconds * rate_hz), half) + 1)

    def bind(self, target: Target) -> Measure | None:
        spans = {index: self.lags(target, index) for index in range(len(target.clips[0].maps))}
        spans = {index: lags for index, lags in spans.items() if lags}
        if not spans:
            logger.info("The sound is too short to have a rhythm: no autocorrelation loss.")
            return None
        is_circular = self.is_circular(target)
        wanted = {
            index: blend(target, partial(autocorrelation, lags=lags, wrap=is_circular), index)
            for index, lags in spans.items()
        }
        scale = total([each.square().sum() for each in wanted.values()]) + TINY
        wrap = is_circular or target.job.loop

        def measure(features: Features) -> Tensor:
            found = ((autocorrelation(features.maps[n], spans[n], wrap), wanted[n]) for n in spans)
            return total([squared_distance(*pair) for pair in found]) / scale

        return measure


def has_beat(envelopes: Tensor) -> bool:
    """Of [rows, frames, bands], looked at in pairs of frames, as the start of `bands` does."""
    slow = avg_pool1d(envelopes.float().mT, 2).mT
    return beat_lag(slow - slow.mean(1, keepdim=True)) is not None


class BeatAutocorrelation(Autocorrelation):
    """A clip with a beat is not wrapped, since its ends would meet out of time.

    Other clips are. With no wrap, the term leads to a copy more readily.
    """

    def is_circular(self, target: Target) -> bool:
        views = (clip.view for clip in target.clips)
        return not any(has_beat(v.image[:, :: math.ceil(v.rate_hz / BEAT_RATE_HZ)]) for v in views)


@dataclass(frozen=True)
class Rhythm(Autocorrelation):
    """The autocorrelation of the first map about its mean, with no wrap unless the sound loops.

    Without the mean, a clock has a large target and rain a small one, so one weight suits both.
    With no beat, long lags hold only the gaps between this clip's events, which would put them back
    in their order. Lags then stop at `beatless_seconds`.
    """

    shortest_seconds: float = 0.0
    lowest_rate_hz: float = 90.0  # views outside these frame rates are left alone
    highest_rate_hz: float = 160.0
    beatless_seconds: float = 0.3

    def bind(self, target: Target) -> Measure | None:
        lags, view = self.lags(target, 0), target.clips[0].view
        if not lags or not self.lowest_rate_hz <= view.rate_hz <= self.highest_rate_hz:
            return None
        if not any(has_beat(clip.maps[0]) for clip in target.clips):
            lags = range(lags.start, min(lags.stop, round(self.beatless_seconds * view.rate_hz)))
        mean = blend(target, lambda features: features.float().mean(1, keepdim=True), 0)
        wanted = blend(target, lambda features: autocorrelation(features - mean, lags, False), 0)
        # A long lag was seen in less of the clip, and is less certain.
        frames = min(clip.maps[0].shape[1] for clip in target.clips)
        trust = 1 - torch.arange(lags.start, lags.stop, device=wanted.device) / frames
        variance = blend(target, lambda features: (features - mean).square().mean(1), 0)
        scale = (wanted * trust).square().sum() + CHANCE_LAGS * variance.square().sum() + 1e-3
        loop = target.job.loop

        def measure(features: Features) -> Tensor:
            found = autocorrelation(features.maps[0] - mean, lags, loop)
            return ((found - wanted) * trust).square().sum() / scale

        return measure
