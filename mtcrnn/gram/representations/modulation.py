"""Noise with the modulation spectrum of given envelopes, as a place to start from.

Events settle where they first appear, so a beat has to be there from the start. Only the sizes of
the modulations are kept; their timing is random, and shared between bands.
"""

import cmath
import math

import torch
from torch import Tensor

from mtcrnn.gram.parts import Job

LEAST_BEAT_STRENGTH = 0.4  # correlation between one period and the next
OFFBEAT_SHARE = 0.3  # of what is not periodic; at full size it seeds events between the beats
ATTACK = cmath.exp(-1j)  # lagging every harmonic makes a swell rise fast and fall slowly
LEAST_PERIODS = 2.5
SHORTEST_PERIOD_FRAMES, LONGEST_PERIOD_FRAMES = 5, 160


def random_modulation(envelopes: Tensor, period: float | None, length: float, job: Job) -> Tensor:
    """Centred [channels, known frames, bands] -> a loop of [channels, `length` frames, bands]."""
    frames = math.ceil(length)
    if period is None:
        return scrambled(envelopes, frames, job)
    # Scrambled with the rest, a beat would stumble about once in each length of the clip.
    sizes = harmonics(envelopes, period)
    rest = envelopes - periodic(sizes, period, envelopes.shape[1])
    period = length / max(1, round(length / period))
    # Harmonics in phase make one swell a period, at a random time. Random phases make several.
    orders = torch.arange(1, sizes.shape[1] + 1, device=sizes.device)[:, None]
    beat = periodic(sizes.abs() * ATTACK * random_turns(1, job) ** orders, period, frames)
    return beat + OFFBEAT_SHARE * scrambled(rest, frames, job)


def random_turns(count: int, job: Job) -> Tensor:
    return torch.exp(2j * math.pi * job.uniform(count, 1))


def scrambled(envelopes: Tensor, frames: int, job: Job) -> Tensor:
    size = max(frames, envelopes.shape[1])
    spectrum = torch.fft.rfft(envelopes, size, dim=1) * random_turns(size // 2 + 1, job)
    return torch.fft.irfft(spectrum, size, dim=1)[:, :frames] * math.sqrt(size / envelopes.shape[1])


def beat_period(envelopes: Tensor) -> float | None:
    """The frames, with a fraction, after which centred envelopes repeat, if they do."""
    frames = envelopes.shape[1]
    power = torch.fft.rfft(envelopes, 2 * frames, dim=1).abs().square().sum((0, 2))
    likeness = torch.fft.irfft(power)[: int(frames / LEAST_PERIODS) + 1]
    # Measured from the dip before it, so that a slow swell is not taken for a beat.
    rise = (likeness - likeness.cummin(0).values.clamp(min=0)) / (likeness[0] + 1e-12)
    rise[:SHORTEST_PERIOD_FRAMES] = 0
    lag = int(rise[:LONGEST_PERIOD_FRAMES].argmax())
    if rise[lag] < LEAST_BEAT_STRENGTH * (1 - lag / frames):
        return None
    periods = (lag + torch.linspace(-0.6, 0.6, 49)).tolist()
    return max(periods, key=lambda period: float(harmonics(envelopes, period).abs().norm()))


def waves(period: float, frames: int, count: int, device: torch.device) -> Tensor:
    """The first `count` harmonics of a period: complex [frames, count]."""
    turns = torch.outer(torch.arange(frames) % period / period, torch.arange(1.0, count + 1))
    return torch.exp(2j * math.pi * turns).to(device)


def harmonics(envelopes: Tensor, period: float) -> Tensor:
    """Complex amplitudes [channels, harmonics, bands], over a whole number of periods."""
    frames = int(envelopes.shape[1] // period * period)
    basis = waves(period, frames, max(1, round(period) // 2 - 1), envelopes.device)
    return basis.mH @ envelopes[:, :frames].to(basis.dtype) * (2 / frames)


def periodic(sizes: Tensor, period: float, frames: int) -> Tensor:
    return (waves(period, frames, sizes.shape[1], sizes.device) @ sizes).real
