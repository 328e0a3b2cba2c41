"""The statistics, octave by octave, that the filter is voiced to match."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.fft import ifft, next_fast_len, rfft

from mtcrnn.audio.frames import hann
from mtcrnn.evaluation.fullband import (
    OCTAVE_EDGES_HZ,
    as_channels,
    first_live_channel,
    stereo_image,
    tonality,
)

OCTAVES = len(OCTAVE_EDGES_HZ) - 1
MODULATION_EDGES_HZ = 3, 10, 30, 90, 270
GRAIN_BANDS = 12  # in an octave
# A gap of 1, in each:
TONALITY_DB, STEADINESS_DB, MOVEMENT_DB = 0.05, 0.15, 0.25
MODULATION_SHARE, GRAIN_SHARE, SKEW, ATTACK_SHARE = 0.03, 0.008, 0.05, 0.015
ATTACK_SECONDS, LEAST_ONSETS = (0.012, 0.008, 0.05), 12  # before an onset, at once, and in all


def envelopes(spectrum: np.ndarray, seconds: float, low_hz: float) -> np.ndarray:
    """[bands, samples]: of an octave's quarters, compressed, and 0 at their mean."""
    size = next_fast_len(round(2 * max(0.38 * low_hz, MODULATION_EDGES_HZ[-1]) * seconds))
    found = []
    for centre in low_hz * 2 ** (np.arange(0.5, 4) / 4):
        reach = max(0.19 * centre, 70)
        band = spectrum[round((centre - reach) * seconds) : round((centre + reach) * seconds)]
        if len(band) >= 4:  # else it is above the sound's range
            envelope = np.abs(ifft(band * hann(len(band)).astype(np.float32), size)) ** 0.3
            found.append(envelope / (envelope.mean() + 1e-12) - 1)
    return np.array(found or [np.zeros(size)])


def modulation(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[statistics, octaves]: how deeply envelopes move at each rate, apart and as one; and skew."""
    spectrum, seconds = rfft(first_live_channel(audio)), len(audio) / sample_rate
    places, found = np.rint(np.array(MODULATION_EDGES_HZ) * seconds).astype(int), []
    for low_hz in OCTAVE_EDGES_HZ[:-1]:
        bands = envelopes(spectrum, seconds, low_hz)
        spectra = rfft(bands, norm="forward")
        powers = np.square(abs(spectra)).sum(axis=0), np.square(abs(spectra.sum(axis=0)))
        depths = [
            1e-4 + power[start:stop].sum() for power in powers for start, stop in pairwise(places)
        ]
        squares = bands * bands
        skew = (squares * bands).mean() / (squares.mean() ** 1.5 + 1e-12)
        found.append([*0.5 * np.log(depths) / MODULATION_SHARE, skew / SKEW])
    return np.transpose(found)


def steadiness(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[octaves]: as tonality, over a third of a second, which tells a tone from narrow noise."""
    window = sample_rate // 3
    frames = np.lib.stride_tricks.sliding_window_view(first_live_channel(audio), window)
    powers = np.abs(rfft(frames[:: window // 2] * hann(window).astype(np.float32))) ** 2 + 1e-20
    found = np.zeros(OCTAVES)
    for octave, (low, high) in enumerate(pairwise(OCTAVE_EDGES_HZ // 3)):
        if (part := powers[:, low:high]).size:
            shares = part / part.mean(axis=1, keepdims=True)
            peaked = (shares * 10 * np.log10(shares)).mean(axis=1)
            found[octave] = np.average(peaked, weights=np.sqrt(part.sum(axis=1)))
    return found


def mixed(audio: np.ndarray) -> np.ndarray:
    """The channels' sum, or their difference if they are wired against each other."""
    left, right = as_channels(audio).T[[0, -1]]
    return left + right if left @ right > -0.25 * (left @ left + right @ right) else left - right


def grain(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[2, octaves]: in 20 ms, the log of how much an octave's levels change apart and as one."""
    window = sample_rate // 40
    frames = np.lib.stride_tricks.sliding_window_view(mixed(audio), window)
    sizes = np.abs(rfft(frames[:: 2 * window // 5] * hann(window).astype(np.float32)))
    found = np.zeros((2, OCTAVES))
    for octave, (low, high) in enumerate(pairwise(OCTAVE_EDGES_HZ // 40)):
        if (part := sizes[:, low:high]).shape[1] > 1:
            groups = np.array_split(part, min(GRAIN_BANDS, part.shape[1]), axis=1)
            levels = np.log([g.mean(axis=1) + 0.1 * g.mean() + 1e-20 for g in groups])
            changes = levels[:, 2:] - levels[:, :-2]
            common = changes.mean(axis=0)
            found[:, octave] = (changes - common).std(), common.std()
    return np.log(found + 1e-3)


def attacks(audio: np.ndarray, sample_rate: int, onsets: np.ndarray) -> np.ndarray:
    """[2, octaves]: the log share of an event's power that comes at once, and how much it varies.

    Noise through a narrow resonance swells at random, where a struck one starts at full strength.
    """
    before, attack, after = (round(seconds * sample_rate) for seconds in ATTACK_SECONDS)
    onsets = onsets[(onsets >= before) & (onsets + after <= len(audio))]
    found = np.zeros((2, OCTAVES))
    if len(onsets) < LEAST_ONSETS:
        return found
    spectra = rfft(first_live_channel(audio)[onsets[:, None] + np.arange(-before, after)])
    edges = np.rint(OCTAVE_EDGES_HZ * (before + after) / sample_rate).astype(int)
    for octave, (low, high) in enumerate(pairwise(edges)):
        powers = np.square(abs(ifft(spectra[:, low:high], before + after))) + 1e-30
        shares = np.log(powers[:, before : before + attack].sum(axis=1) / powers.sum(axis=1))
        found[:, octave] = shares.mean(), shares.std()
    return found


def statistics(audio: np.ndarray, sample_rate: int, onsets: Sequence[int] = ()) -> np.ndarray:
    """[statistics, octaves], in units of a gap that matters. `onsets` are samples."""
    rows = [
        tonality(audio, sample_rate)[0] / TONALITY_DB,
        steadiness(audio, sample_rate) / STEADINESS_DB,
        *modulation(audio, sample_rate),
        *grain(audio, sample_rate) / [[GRAIN_SHARE], [MODULATION_SHARE]],
        stereo_image(audio, sample_rate)[1] / MOVEMENT_DB,
        *attacks(audio, sample_rate, np.array(onsets, int)) / ATTACK_SHARE,
    ]
    return np.nan_to_num(rows) * (OCTAVE_EDGES_HZ[:-1] < 0.4 * sample_rate)
