"""Continuing a recording with its texture. Sound is [channels, samples].

The texture is made longer than is wanted, and entered where it is most like the recording's end.
That keeps a beat in step and a swell at its height, whichever method made it.
"""

import numpy as np
import torch
from scipy.signal import correlate

from mtcrnn.gram.clips import HEADROOM
from mtcrnn.gram.spectra import Stft, coloured, crossfade, mel_bands, stretched

CONTEXT_SECONDS = 1.5  # of the recording's end, compared with each place in the texture
SEARCH_SECONDS = 2.0  # the longest beat that is sure to be kept in step
SPARE_SECONDS = CONTEXT_SECONDS + SEARCH_SECONDS
HOP_SECONDS, SPACING_MEL = 0.008, 150.0
MEMORY_SECONDS = 0.5  # how quickly the past stops counting in the comparison
SLIP_SECONDS = 0.011  # either way: enough to bring 50 Hz into phase
ALIGN_SECONDS, FADE_SECONDS = 0.1, 0.02
LEVEL_SECONDS, GLIDE_SECONDS = 0.25, 1.5
MOST_GAIN = 4.0


def extended(
    recording: np.ndarray, texture: np.ndarray, sample_rate: int, samples: int
) -> np.ndarray:
    """`recording`, and then `samples` of `texture`, which holds SPARE_SECONDS more than that.

    Of the recording, only the last FADE_SECONDS change.
    """
    fade = round(FADE_SECONDS * sample_rate)
    ending = recording[:, -round(CONTEXT_SECONDS * sample_rate) :]
    place, gains = likest_place(ending, texture[:, : texture.shape[1] - samples], sample_rate)
    place = in_phase(ending, texture, place, sample_rate)
    more = glided(texture, gains, place, sample_rate)[:, place - fade : place + samples]
    joint = crossfade(torch.tensor(recording[:, -fade:]), torch.tensor(more[:, :fade])).numpy()
    limit = max(HEADROOM, float(np.abs(recording).max()))
    new = np.concatenate([joint, more[:, fade:]], axis=1).clip(-limit, limit)
    return np.concatenate([recording[:, :-fade], new], axis=1).astype(np.float32)


def likest_place(
    ending: np.ndarray, texture: np.ndarray, sample_rate: int
) -> tuple[int, torch.Tensor]:
    """Where `texture` best follows `ending`, and the gains [channels, bins] that it lacks there."""
    hop = round(HOP_SECONDS * sample_rate)
    stft = Stft(4 * hop, hop, torch.device("cpu"))
    bands = mel_bands(2 * hop + 1, sample_rate, SPACING_MEL)
    ending = ending[:, ending.shape[1] % hop :]
    texture = texture[:, : -round(SLIP_SECONDS * sample_rate)]
    wanted, found = (stft.power(torch.tensor(each).float()) @ bands for each in (ending, texture))
    floor, frames = 1e-3 * found.mean(1, keepdim=True) + 1e-20, wanted.shape[1]
    wanted, found = (wanted + floor).log(), (found + floor).log()
    weights = torch.exp(torch.arange(-frames, 0) * HOP_SECONDS / MEMORY_SECONDS)
    gaps = found.unfold(1, frames, 1) - wanted.mT[:, None]  # [channels, places, bands, frames]
    best = int((gaps.square().mean((0, 2)) @ weights).argmin())
    # A median, so that a click in the last moment does not set the level.
    lack = -gaps[:, best, :, -round(LEVEL_SECONDS / HOP_SECONDS) :].quantile(0.5, dim=2)
    gains = (lack / 2).exp().clamp(1 / MOST_GAIN, MOST_GAIN)
    return best * hop + ending.shape[1], gains @ bands.T


def in_phase(ending: np.ndarray, texture: np.ndarray, place: int, sample_rate: int) -> int:
    """The sample near `place` at which the waveforms agree best, so that a tone does not dip."""
    slip, length = round(SLIP_SECONDS * sample_rate), round(ALIGN_SECONDS * sample_rate)
    near = texture[:, place - length - slip : place + slip]
    return place - slip + int(correlate(near, ending[:, -length:], "valid").argmax())


def glided(texture: np.ndarray, gains: torch.Tensor, place: int, sample_rate: int) -> np.ndarray:
    """`texture` under `gains` up to `place`, and then gliding back to its own spectrum."""
    end = min(texture.shape[1], place + round(GLIDE_SECONDS * sample_rate))
    head = torch.tensor(texture[:, :end]).float()
    matched = coloured(head, stretched(gains, end // 2 + 1)).numpy()
    share = np.interp(np.arange(end), [place, end], [1, 0])
    return np.concatenate([share * matched + (1 - share) * head.numpy(), texture[:, end:]], axis=1)
