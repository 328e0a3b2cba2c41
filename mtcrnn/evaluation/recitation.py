"""How much of a sound can be traced to one passage of the recording."""

import math

import numpy as np

from mtcrnn.evaluation.fullband import as_channels, is_measurable, standardised
from mtcrnn.evaluation.replay import PATCH_FRAMES, patch_matches, sampled_stretches
from mtcrnn.evaluation.spectra import power_blocks

RATE, WINDOW, HOP = 48000, 2048, 512
BANDS, LOWEST_HZ, HIGHEST_HZ = 96, 60, 12000
CHANCE_PERCENTILE = 90  # of the recording's own half seconds
MIN_SECONDS = 3.0


def event_picture(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[frames, bands]: log mel power over the usual, less its half-second running mean."""
    from librosa.filters import mel
    from scipy.ndimage import uniform_filter1d

    bank = mel(sr=RATE, n_fft=WINDOW, n_mels=BANDS, fmin=LOWEST_HZ, fmax=HIGHEST_HZ).T
    sides = np.pad(as_channels(standardised(audio, sample_rate)), [(WINDOW // 2,) * 2, (0, 0)]).T
    power = sum(np.concatenate([b @ bank for b in power_blocks(s, WINDOW, HOP)]) for s in sides)
    level = np.log(power + np.median(power, axis=0) + 1e-6 * np.mean(power, axis=0).max())
    return (level - uniform_filter1d(level, PATCH_FRAMES, axis=0)).astype(np.float32)


def leads(original: np.ndarray, output: np.ndarray) -> np.ndarray:
    """[patches, 2]: by how much each one's best match beats the best elsewhere, and its energy."""
    found = []
    for start, matches in patch_matches(original, output):
        energy = np.square(output[start : start + PATCH_FRAMES]).sum()
        fits = np.arctanh((matches / (np.sqrt(energy) + 1e-9)).clip(-0.999, 0.999))
        places = np.arange(len(fits))
        if output is original:
            fits[abs(places - start + 0.5) < PATCH_FRAMES] = -9
        is_elsewhere = abs(places - fits.argmax() + 0.5) > PATCH_FRAMES
        found.append((fits.max() - fits[is_elsewhere].max(initial=-9), energy))
    return np.array(found)


def recitation(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """The share of `generated` in half seconds that are far nearer one real passage than any other.

    Far is further than nine in ten of the recording's own are. Eventful ones count most.
    """
    if not all(is_measurable(audio, sample_rate, MIN_SECONDS) for audio in (real, generated)):
        return math.nan
    original = event_picture(real, sample_rate)
    chance = np.percentile(leads(original, original)[:, 0], CHANCE_PERCENTILE)
    parts = (event_picture(each, sample_rate) for each in sampled_stretches(generated, sample_rate))
    lead, energy = np.concatenate([leads(original, part) for part in parts]).T
    return float((lead > chance) @ energy / energy.sum()) if energy.any() else math.nan
