"""Noise with the modulation spectrum of given envelopes, as a place to start from.

Events settle where they first appear, so a beat has to be there from the start. Only the sizes of
the modulations are kept; their timing is random, and shared between bands.
"""

import cmath
import math

import torch
from torch import Tensor

from mtcrnn.gram.parts import Job

OFFBEAT_SHARE = 0.3  # of what is not periodic; at full size it seeds events between the beats
ATTACK = cmath.exp(-1j)  # lagging every harmonic makes a swell rise fast and fall slowly
SUBDIVISION_SHARE = 0.9
# (periods in the clip, correlation between one and the next): fewer periods need a clearer beat
BEAT_EVIDENCE = ((2.5, 0.4), (1.9, 0.55))
SHORTEST_PERIOD_FRAMES, LONGEST_PERIOD_FRAMES = 5, 160


def random_modulation(
    envelopes: Tensor, period: float | None, length: float, job: Job, keep_shape: bool = False
) -> Tensor:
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
    shape = sizes if keep_shape else sizes.abs() * ATTACK
    beat = periodic(shape * random_turns(1, job) ** orders, period, frames)
    return beat + OFFBEAT_SHARE * scrambled(rest, frames, job)


def random_turns(count: int, job: Job) -> Tensor:
    return torch.exp(2j * math.pi * job.uniform(count, 1))


def scrambled(envelopes: Tensor, frames: int, job: Job) -> Tensor:
    size = max(frames, envelopes.shape[1])
    spectrum = torch.fft.rfft(envelopes, size, dim=1) * random_turns(size // 2 + 1, job)
    return torch.fft.irfft(spectrum, size, dim=1)[:, :frames] * math.sqrt(size / envelopes.shape[1])


def reordered(envelopes: Tensor, period: float | None, length: float, job: Job) -> Tensor:
    """Single frames of [channels, known frames, bands], ranked in loudness like a random curve.

    The curve is a `random_modulation` of their loudness, so events have about their real length.
    """
    loudness = envelopes.mean((0, 2))
    centred = (loudness - loudness.mean())[None, :, None]
    curve = random_modulation(centred, period, length, job, keep_shape=True)
    ranks = (curve.flatten().argsort().argsort() + 1) * len(loudness) // curve.numel() - 1
    return envelopes[:, loudness.argsort()[ranks.clamp(min=0)]]


def beat_lag(envelopes: Tensor) -> int | None:
    """The whole frames after which centred envelopes best repeat, if they do."""
    frames = envelopes.shape[1]
    power = torch.fft.rfft(envelopes, 2 * frames, dim=1).abs().square().sum((0, 2))
    likeness = torch.fft.irfft(power)[:LONGEST_PERIOD_FRAMES]
    # Measured from the dip before it, so that a slow swell is not taken for a beat.
    rise = (likeness - likeness.cummin(0).values.clamp(min=0)) / (likeness[0] + 1e-12)
    rise[:SHORTEST_PERIOD_FRAMES] = 0
    for periods, correlation in BEAT_EVIDENCE:
        lag = int(rise[: int(frames / periods) + 1].argmax())
        if rise[lag] >= correlation * (1 - lag / frames):
            return lag
    return None


def beat_period(envelopes: Tensor) -> float | None:
    """`beat_lag`, to a fraction of a frame."""
    if (lag := beat_lag(envelopes)) is None:
        return None

    def strength(period: float) -> float:
        return float(harmonics(envelopes, period).abs().norm())

    period = max((lag + torch.linspace(-0.6, 0.6, 49)).tolist(), key=strength)
    # A period that falls between two frames can lose to a multiple of itself that does not.
    parts = (period / count for count in (4, 3, 2) if period / count >= SHORTEST_PERIOD_FRAMES)
    enough = SUBDIVISION_SHARE * strength(period)
    return next((part for part in parts if strength(part) > enough), period)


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
