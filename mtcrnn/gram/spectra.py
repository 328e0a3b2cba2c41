"""Short-time spectra through torchaudio, and maps from their bins to other frequency axes."""

import math
from types import ModuleType
from typing import Any

import torch
from torch import Tensor

from mtcrnn.errors import UserError

MEL_CORNER_HZ = 700.0


def transforms() -> ModuleType:
    """`torchaudio.transforms`, or an error that says how to get it."""
    try:
        import torchaudio
    except (ImportError, OSError, RuntimeError, AttributeError) as error:
        if isinstance(error, ModuleNotFoundError) and error.name == "torchaudio":
            raise UserError(
                "torchaudio is missing, though mtcrnn depends on it. Run: pip install torchaudio\n"
                '(The extra ".[gram]" adds nothing more.)'
            ) from error
        raise UserError(
            f"torchaudio is installed but does not load beside torch {torch.__version__} "
            f"({error}).\nThe usual cause is a CUDA build of one beside a CPU build of the other. "
            "Reinstall both from one source: pip install --force-reinstall torch torchaudio"
        ) from error
    return torchaudio.transforms


def cycle(signal: Tensor, length: int, dim: int = -1, start: int = 0) -> Tensor:
    """`length` steps from `start` along `dim`, going round as often as that takes."""
    size = signal.shape[dim]
    start %= size
    pieces = [signal.narrow(dim, start, min(length, size - start))]
    for left in range(length - (size - start), 0, -size):
        pieces.append(signal.narrow(dim, 0, min(left, size)))
    return torch.cat(pieces, dim) if len(pieces) > 1 else pieces[0]


class Stft:
    """A Hann-windowed transform: [channels, samples] -> complex [channels, frames, bins]."""

    def __init__(self, window_samples: int, hop_samples: int, device: torch.device) -> None:
        self.window_samples, self.hop_samples = window_samples, hop_samples
        self.transform = transforms().Spectrogram(
            window_samples, hop_length=hop_samples, power=None, center=False
        )
        self.transform.to(device)

    def __call__(self, audio: Tensor, wrap: bool = False) -> Tensor:
        """With `wrap`, frame n is centred on hop n of a loop. Without, no frame leaves the clip."""
        if wrap:
            hops = math.ceil(audio.shape[-1] / self.hop_samples) - 1
            length = hops * self.hop_samples + self.window_samples
            audio = cycle(audio, length, start=-(self.window_samples // 2))
        if audio.requires_grad and self.window_samples % math.lcm(2, self.hop_samples) == 0:
            return Spectrum.apply(audio, self)
        return self.transform(audio).mT

    def power(self, audio: Tensor, wrap: bool = False) -> Tensor:
        """Squared magnitudes, on a scale where white noise gives its variance."""
        return SquaredMagnitude.apply(self(audio, wrap)) / (0.375 * self.window_samples)


class Spectrum(torch.autograd.Function):
    """An `Stft` whose gradient is a real inverse transform: autograd's is complex and scattered."""

    @staticmethod
    def forward(ctx: Any, audio: Tensor, stft: Stft) -> Tensor:
        ctx.stft, ctx.samples = stft, audio.shape[-1]
        return stft.transform(audio).mT

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None]:
        window, hop = ctx.stft.transform.window, ctx.stft.hop_samples
        gradient = gradient.clone()
        gradient[..., :: len(window) // 2] *= 2  # every bin but these two has a mirror image
        frames = torch.fft.irfft(gradient, norm="forward").mul_(window / 2)
        total = frames.new_zeros(len(frames), ctx.samples)
        blocks = total[:, : ctx.samples // hop * hop].unflatten(1, (-1, hop))
        for delay, part in enumerate(frames.split(hop, 2)):
            blocks[:, delay : delay + part.shape[1]] += part
        return total, None


class SquaredMagnitude(torch.autograd.Function):
    """|z|^2, in fewer passes over memory than autograd makes through real and imaginary parts."""

    @staticmethod
    def forward(ctx: Any, spectrum: Tensor) -> Tensor:
        ctx.save_for_backward(spectrum)
        return torch.addcmul(spectrum.real.square(), spectrum.imag, spectrum.imag)

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> Tensor:
        return ctx.saved_tensors[0] * (2 * gradient)


def mel_bands(bins: int, sample_rate: int, spacing_mel: float) -> Tensor:
    """Triangles that sum to 1 at each bin, none narrower than a bin: [bins, bands]."""
    mel = 1127 * torch.log1p(torch.linspace(0, sample_rate / 2, bins) / MEL_CORNER_HZ)
    place = torch.cat([torch.zeros(1), (mel.diff() / spacing_mel).clamp(max=1).cumsum(0)])
    last = max(1, round(float(place[-1])))
    return (1 - (place[:, None] * last / place[-1] - torch.arange(last + 1)).abs()).clamp(min=0)


def constant_q_bands(bins: int, bands_per_octave: int = 48) -> Tensor:
    """Ellis's log-frequency weights, Gaussians at least a bin wide from bin 2 up: [bins, bands]."""
    count = math.floor(bands_per_octave * math.log2((bins - 1) / 2)) + 1
    centres = 2 * 2 ** (torch.arange(count) / bands_per_octave)
    widths = (centres * (2 ** (1 / bands_per_octave) - 1)).clamp(min=1)
    return torch.exp(-2 * ((torch.arange(bins)[:, None] - centres) / widths) ** 2)


def mean_spectrum(clips: list[Tensor], samples: int, window_samples: int) -> Tensor:
    """The filter that gives white noise the clips' spectrum: [channels, samples // 2 + 1]."""
    stft = Stft(window_samples, window_samples // 4, clips[0].device)
    power = torch.stack([stft.power(clip).mean(1) for clip in clips]).mean(0)
    return stretched(power.sqrt(), samples // 2 + 1)


def stretched(curves: Tensor, length: int) -> Tensor:
    """[curves, any] -> [curves, length], by straight lines."""
    return torch.nn.functional.interpolate(curves[None], length, mode="linear", align_corners=True)[
        0
    ]


def coloured(noise: Tensor, spectrum: Tensor, crossed: Tensor | None = None) -> Tensor:
    """[channels, samples] through the filter `spectrum`, and the other's through `crossed`."""
    return Filtered.apply(noise, spectrum, crossed)


class Filtered(torch.autograd.Function):
    """A fixed filter on a loop. Its gradient is the same filter, backwards in time."""

    @staticmethod
    def forward(ctx: Any, signal: Tensor, own: Tensor, crossed: Tensor | None) -> Tensor:
        ctx.filters, spectrum = (own, crossed), torch.fft.rfft(signal)
        result = spectrum * own
        if crossed is not None:
            result += spectrum.flip(0) * crossed
        return torch.fft.irfft(result, signal.shape[-1])

    @staticmethod
    def backward(ctx: Any, gradient: Tensor) -> tuple[Tensor, None, None]:
        own, crossed = ctx.filters
        reverse = None if crossed is None else crossed.flip(0).conj()
        return Filtered.apply(gradient, own.conj(), reverse), None, None


def crossfade(before: Tensor, after: Tensor) -> Tensor:
    """From one [channels, samples] to another at a steady level, whether in phase or not."""
    rise = torch.linspace(0, 1, before.shape[1], device=before.device)
    likeness = torch.cosine_similarity(before, after)[:, None].clamp(min=-0.5)
    level = (rise**2 + (1 - rise) ** 2 + 2 * likeness * rise * (1 - rise)).sqrt()
    return (rise * after + (1 - rise) * before) / level


def close_loop(audio: Tensor, samples: int, fade_samples: int) -> Tensor:
    """Fade what follows the end into the start: the two are alike, but maybe out of phase."""
    joint = crossfade(audio[:, samples : samples + fade_samples], audio[:, :fade_samples])
    return torch.cat([joint, audio[:, fade_samples:samples]], dim=1)
