"""How close generated sound is to real sound. All take mono arrays and ignore overall level."""

import numpy as np

from mtcrnn.evaluation.spectra import (
    TINY,
    at_level,
    decibels,
    mel_spectrogram,
    phase_scrambled,
    power_blocks,
    power_spectrogram,
    window_samples,
)

SPECTRUM_BANDS = 40
SPECTRUM_DEPTH_DB = 50.0
ENVELOPE_BANDS = 24
ENVELOPE_RATE_HZ = 200
MODULATION_EDGES_HZ = (0.5, 1, 2, 4, 8, 16, 32, 64)
# About how far recorded textures lie from noise in each statistic, so that the four weigh alike.
UNITS = {"variation": 0.1, "skew": 0.5, "correlation": 0.4, "modulation": 0.02}
PATCH_SECONDS = 0.5


def long_term_spectrum(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """Mean power of the mel bands in dB, at a fixed overall level: [bands]."""
    window = window_samples(0.064, sample_rate)
    power = mel_spectrogram(at_level(audio), sample_rate, window, window // 4, SPECTRUM_BANDS)
    return decibels(power.mean(axis=0, dtype=np.float64))


def spectrum_error(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Mean absolute dB gap between long-term spectra, down to 50 dB under the strongest band."""
    target, result = (long_term_spectrum(audio, sample_rate) for audio in (real, generated))
    floor = target.max() - SPECTRUM_DEPTH_DB
    return float(np.abs(np.maximum(target, floor) - np.maximum(result, floor)).mean())


def spectral_flatness(audio: np.ndarray) -> float:
    """Geometric over arithmetic mean of the power spectrum, averaged over frames.

    This is librosa's definition with its defaults: 0 for a tone, 0.56 for white noise.
    """
    flatness = []
    for block in power_blocks(at_level(audio), 2048, 512):
        power = np.maximum(block, 1e-10)
        flatness.append(np.exp(np.log(power).mean(axis=1)) / power.mean(axis=1))
    return float(np.concatenate(flatness).mean())


def band_envelopes(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """Mel-band amplitudes to the power 0.3, as the cochlea compresses them: [frames, bands]."""
    window, hop = window_samples(0.016, sample_rate), round(sample_rate / ENVELOPE_RATE_HZ)
    power = mel_spectrogram(at_level(audio), sample_rate, window, hop, ENVELOPE_BANDS)
    # Bands that a codec has emptied would otherwise count as much as those that can be heard.
    floor = power.mean(axis=0).max() * 1e-7 + TINY
    return (power.astype(np.float64) + floor) ** 0.15


def modulation_spectrum(envelopes: np.ndarray) -> np.ndarray:
    """RMS of each band's envelope in octaves of modulation rate: [octaves, bands]."""
    power = np.abs(np.fft.rfft(envelopes, axis=0, norm="forward")) ** 2
    octave = np.digitize(np.fft.rfftfreq(len(envelopes), 1 / ENVELOPE_RATE_HZ), MODULATION_EDGES_HZ)
    return np.sqrt([2 * power[octave == n].sum(axis=0) for n in range(1, len(MODULATION_EDGES_HZ))])


def texture_statistics(audio: np.ndarray, sample_rate: int) -> dict[str, np.ndarray]:
    """The envelope statistics of McDermott and Simoncelli's model of texture perception."""
    envelopes = band_envelopes(audio, sample_rate)
    mean, deviation = envelopes.mean(axis=0), envelopes.std(axis=0)
    standard = (envelopes - mean) / (deviation + 1e-6 * mean)
    return {
        "variation": deviation / mean,
        "skew": (standard * standard * standard).mean(axis=0),
        "correlation": (standard.T @ standard / len(standard))[np.triu_indices(len(mean), 1)],
        "modulation": modulation_spectrum(envelopes / mean - 1),
    }


def texture_distance(first: dict[str, np.ndarray], second: dict[str, np.ndarray]) -> float:
    gaps = (np.abs(first[name] - second[name]).mean() / unit for name, unit in UNITS.items())
    return float(sum(gaps))


def texture_ratio(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Distance in envelope statistics over that of phase-scrambled sound: noise scores 1."""
    target, result, noise = (
        texture_statistics(audio, sample_rate) for audio in (real, generated, phase_scrambled(real))
    )
    return texture_distance(target, result) / (texture_distance(target, noise) + 1e-6)


def centred_log_spectrogram(audio: np.ndarray, window: int, hop: int) -> np.ndarray:
    """[frames, bins] in dB, each bin's mean removed."""
    power = power_spectrogram(at_level(audio), window, hop)
    level = decibels(power + power.mean() * np.float32(1e-6))
    return level - level.mean(axis=0)


def best_correlations(original: np.ndarray, output: np.ndarray, frames: int) -> np.ndarray:
    """For each patch of `frames` in `output`, its best Pearson correlation within `original`."""
    places, box = len(original) - frames + 1, np.ones(frames)
    total = np.convolve(original.sum(axis=1), box, "valid")
    squares = np.convolve(np.square(original).sum(axis=1), box, "valid")
    norms = np.sqrt(np.maximum(squares - total**2 / (frames * original.shape[1]), 1e-6))
    best = []
    for start in range(0, len(output) - frames + 1, frames):
        patch = output[start : start + frames]
        patch = patch - patch.mean()
        products = (patch / max(np.linalg.norm(patch), 1e-3)) @ original.T
        aligned = sum(products[frame, frame : frame + places] for frame in range(frames))
        best.append(np.max(aligned / norms))
    return np.array(best)


def copying(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """Mean over half seconds of output of the best correlation with any half second of `real`."""
    window = window_samples(0.032, sample_rate)
    hop = window // 4
    output = centred_log_spectrogram(generated, window, hop)
    # On one grid of frames, a copy that falls between them would score only 0.64.
    grids = [centred_log_spectrogram(real[offset:], window, hop) for offset in (0, hop // 2)]
    frames = min(round(PATCH_SECONDS * sample_rate / hop), len(grids[1]), len(output))
    return float(np.max([best_correlations(grid, output, frames) for grid in grids], 0).mean())
