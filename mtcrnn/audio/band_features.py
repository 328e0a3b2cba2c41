"""The features of the `field` recipe. Each takes mono or stereo frames and gives [size, frames].

Powers are densities: white noise reads its variance in every band, whatever the window.
"""

from dataclasses import replace
from functools import lru_cache

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mtcrnn.audio.analysis import Frames, Windowed
from mtcrnn.audio.bands import NATS_PER_DB, band_means, frame_hop, window_samples
from mtcrnn.audio.frames import hann

POWER_FLOOR = np.float32(1e-14)
BLOCK_FRAMES = 256
NOISE_MARGIN = 1.2  # times the variance of plain noise, under which `detail` is 0
SWELL_EXPONENT = 0.3  # of power, so that one knock is not a swell


def spectra(frames: Frames, window: int) -> np.ndarray:
    """Complex [frames, channels, bins]."""
    from scipy.fft import rfft

    audio = frames.span(window).astype(np.float32)
    windows = sliding_window_view(audio.reshape(len(audio), -1), window, axis=0)[:: frames.hop]
    return rfft(windows * (hann(window) / np.sqrt(0.375 * window)).astype(np.float32))


def power(spectrum: np.ndarray) -> np.ndarray:
    return spectrum.real**2 + spectrum.imag**2


def band_products(frames: Frames, name: str, count: int, window: int) -> np.ndarray:
    """[3, frames, bands]: the power of the first and of the last channel, and their product."""
    means, blocks = band_means(name, count, window, frames.sample_rate), []
    for start in range(0, frames.count, BLOCK_FRAMES):
        part = replace(frames, first=frames.first + start * frames.hop)
        both = spectra(replace(part, count=min(BLOCK_FRAMES, frames.count - start)), window)
        left, right = both[:, 0], both[:, -1]
        products = np.stack([power(left), power(right), (left * right.conj()).real])
        blocks.append(products @ means + POWER_FLOOR)
    return np.concatenate(blocks, axis=1)


def band_power(frames: Frames, name: str, count: int, window: int) -> np.ndarray:
    return band_products(frames, name, count, window)[:2].mean(axis=0)


def widened(frames: Frames, hop: int, margin: int) -> tuple[Frames, np.ndarray]:
    """Frames every `hop` that reach `margin` past these, and where these lie among them."""
    places = margin + np.rint(np.arange(frames.count) * frames.hop / hop).astype(int)
    wide = replace(frames, first=frames.first - margin * hop, hop=hop)
    return replace(wide, count=int(places[-1]) + 1 + margin), places


def bands(frames: Frames, feature: Windowed) -> np.ndarray:
    """The spectral envelope, fine in frequency and slow in time."""
    window = window_samples(feature.window_seconds, frames.sample_rate)
    return 10 * np.log10(band_power(frames, "bands", feature.size, window)).T


def detail(frames: Frames, feature: Windowed) -> np.ndarray:
    """How far one hop's spectrum is above its mean over `window_seconds`: what `bands` blurs.

    The first half of the columns lie on the frame, and the second half a hop later. What chance
    would give for steady noise is shrunk away, since the excitation brings its own.
    """
    from scipy.ndimage import gaussian_filter

    rate, count = frames.sample_rate, feature.size // 2
    hop = frame_hop(rate)
    steps = 2 * window_samples(feature.window_seconds, rate) // hop
    wide, places = widened(frames, hop // 2, steps + 8)
    mean, variance = noise_detail(count, rate, steps)
    gains = log_contrast(band_power(wide, "detail", count, hop), steps) - mean
    strength = gaussian_filter(gains**2 / variance, (2, 1.5)) + 1e-9
    gains *= np.sqrt(np.maximum(0, 1 - NOISE_MARGIN / strength))
    return np.concatenate([gains[places], gains[places + 1]], axis=1).T / NATS_PER_DB


def log_contrast(powers: np.ndarray, steps: int) -> np.ndarray:
    """Against the blur of a window of `steps`, once in measuring and once in playing."""
    from scipy.ndimage import convolve1d

    blur = np.convolve(*[hann(steps)[1:] ** 2] * 2)
    return np.log(powers / convolve1d(powers, blur / blur.sum(), axis=0))


@lru_cache
def noise_detail(count: int, sample_rate: int, steps: int) -> tuple[np.ndarray, np.ndarray]:
    """The mean and variance of `log_contrast` in each band of white stereo noise."""
    hop, frames = frame_hop(sample_rate), 2048
    noise = np.random.default_rng(0).standard_normal((frames * hop // 2, 2), np.float32)
    powers = band_power(Frames(noise, sample_rate, 0, hop // 2, frames), "detail", count, hop)
    contrast = log_contrast(powers, steps)
    return contrast.mean(axis=0), contrast.var(axis=0)


def stereo_products(frames: Frames, feature: Windowed) -> np.ndarray:
    window = window_samples(feature.window_seconds, frames.sample_rate)
    wide, places = widened(frames, frame_hop(frames.sample_rate), 1)
    products = band_products(wide, feature.name, feature.size, window)
    return products[:, places - 1] + 2 * products[:, places] + products[:, places + 1]


def balance(frames: Frames, feature: Windowed) -> np.ndarray:
    """How far the left channel is above the right."""
    left, right, _ = stereo_products(frames, feature)
    return np.clip(10 * np.log10(left / right), -40, 40).T


def correlation(frames: Frames, feature: Windowed) -> np.ndarray:
    left, right, cross = stereo_products(frames, feature)
    return (cross / np.sqrt(left) / np.sqrt(right)).T


def swell(frames: Frames, feature: Windowed) -> np.ndarray:
    """The slow level of a few broad bands."""
    from scipy.ndimage import gaussian_filter1d

    hop = frame_hop(frames.sample_rate)
    deviation = feature.window_seconds / 4 * frames.sample_rate / hop
    wide, places = widened(frames, hop, int(4 * deviation) + 1)
    sizes = band_power(wide, "swell", feature.size, 2 * hop) ** SWELL_EXPONENT
    return 10 / SWELL_EXPONENT * np.log10(gaussian_filter1d(sizes, deviation, axis=0)[places]).T


def feature_mean(values: np.ndarray, name: str) -> np.ndarray:
    """[frames, size] -> [size]. That of `bands` is the mean power; `detail` is a gain already."""
    if name == "bands":
        return 10 * np.log10(np.mean(10 ** (values / 10), axis=0, dtype=np.float64))
    return values.mean(axis=0, dtype=np.float64) * (name != "detail")
