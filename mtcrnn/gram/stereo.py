"""Giving two noises the stereo image of a recording."""

import torch
from torch import Tensor

from mtcrnn.gram.spectra import Stft, stretched


def coherence(clips: list[Tensor], samples: int, window_samples: int) -> Tensor:
    """The complex correlation of left with right at each frequency: [samples // 2 + 1]."""
    stft = Stft(window_samples, window_samples // 4, clips[0].device)
    spectra = [stft(clip) for clip in clips]
    cross = torch.stack([(left * right.conj()).mean(0) for left, right in spectra]).mean(0)
    levels = torch.stack([each.abs().square().mean(1) for each in spectra]).mean(0).sqrt()
    parts = torch.view_as_real(cross / (levels.prod(0) + 1e-20)).T
    return torch.complex(*stretched(parts, samples // 2 + 1))


def stereo_filters(spectrum: Tensor, coherence: Tensor) -> tuple[Tensor, Tensor]:
    """Filters from each channel to itself and to the other, which give two noises `coherence`."""
    own = ((1 + (1 - coherence.abs().square()).clamp(min=0).sqrt()) / 2).sqrt()
    return spectrum * own, spectrum * torch.stack([coherence, coherence.conj()]) / (2 * own)
