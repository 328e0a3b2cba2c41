"""Steady tones, such as mains hum. No analysis window is long enough to keep them narrow."""

from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d
from scipy.signal import get_window, welch

SHORTEST_SECONDS = 1.0
SEARCH_SECONDS, FOLLOW_SECONDS = 2.0, 0.5  # windows that find a tone, and that follow its level
OWN_HZ, CLEAR_HZ = 4.0, 25.0  # a tone stands above all that is between these distances from it
PROMINENCE = 4.0
DEPTH = 1e-6  # of the strongest power; under this lie rounding errors
MOST_VARIATION = 0.3  # deviation over mean of amplitude; noise has 0.52
MOST_TONES = 64


@dataclass(frozen=True)
class Tone:
    frequency_hz: float
    amplitudes: np.ndarray  # complex, for each channel, at the clip's first sample


def spectral_lines(clip: np.ndarray, sample_rate: int) -> np.ndarray:
    """The frequencies of narrow, lone peaks. The close lines of a beat do not count."""
    window = min(clip.shape[1] // 2, round(SEARCH_SECONDS * sample_rate))
    hz, power = welch(clip, sample_rate, nperseg=window, noverlap=3 * window // 4)
    power, own, clear = power.sum(0), round(OWN_HZ / hz[1]), round(CLEAR_HZ / hz[1])
    peaks = np.flatnonzero(
        (power == maximum_filter1d(power, 2 * own + 1)) & (power > DEPTH * power.max())
    )
    peaks = peaks[(peaks >= clear) & (peaks < len(power) - clear)]
    around = peaks[:, None] + np.r_[-clear : 1 - own, own : clear + 1]
    peaks = peaks[power[peaks] > PROMINENCE * power[around].max(1)]
    return hz[peaks[np.argsort(-power[peaks])[:MOST_TONES]]]


def split_tones(clip: np.ndarray, sample_rate: int) -> tuple[list[Tone], np.ndarray]:
    """The steady tones of [channels, samples], and what is left without them."""
    tones: list[Tone] = []
    if clip.shape[1] < SHORTEST_SECONDS * sample_rate:
        return tones, clip
    window = get_window("hann", round(FOLLOW_SECONDS * sample_rate))
    starts = np.arange(0, clip.shape[1] - len(window) + 1, len(window) // 4)
    centres, time = (starts + len(window) / 2) / sample_rate, np.arange(clip.shape[1]) / sample_rate
    rest = clip.astype(np.float64)

    def follow(hz: float) -> tuple[np.ndarray, np.ndarray]:
        """The carrier, and complex amplitudes [frames, channels]."""
        carrier = np.exp(2j * np.pi * hz * time)
        turned = rest * carrier.conj()
        frames = [turned[:, start : start + len(window)] @ window for start in starts]
        return carrier, 2 * np.array(frames) / window.sum()

    for hz in spectral_lines(clip, sample_rate):
        amplitudes = follow(hz)[1]
        sizes = np.linalg.norm(amplitudes, axis=1)
        if sizes.std() > MOST_VARIATION * sizes.mean():
            continue
        phases = np.unwrap(np.angle(amplitudes[:, np.abs(amplitudes).sum(0).argmax()]))
        hz += np.polyfit(centres, phases, 1)[0] / (2 * np.pi)
        carrier, amplitudes = follow(hz)
        rest -= (np.array([np.interp(time, centres, each) for each in amplitudes.T]) * carrier).real
        level = np.sqrt(np.mean(np.abs(amplitudes) ** 2, axis=0))
        tones.append(Tone(hz, level * np.exp(1j * np.angle(amplitudes.mean(0)))))
    return tones, rest.astype(np.float32)


def blended(each_clip: list[list[Tone]]) -> list[Tone]:
    """Tones with the clips' mean power. One that clips share is one tone, or it would beat."""
    groups: list[list[Tone]] = []
    for tone in (tone for tones in each_clip for tone in tones):
        near = (each for each in groups if abs(each[0].frequency_hz - tone.frequency_hz) < 1)
        if group := next(near, None):
            group.append(tone)
        else:
            groups.append([tone])
    result = []
    for group in groups:
        level = np.sqrt(sum(np.abs(tone.amplitudes) ** 2 for tone in group) / len(each_clip))
        result.append(
            Tone(group[0].frequency_hz, level * np.exp(1j * np.angle(group[0].amplitudes)))
        )
    return result


def add_tones(
    audio: np.ndarray, tones: list[Tone], sample_rate: int, start_seconds: float, loop: bool
) -> np.ndarray:
    """All start at one time, which keeps a buzz's shape. A loop has whole cycles of each."""
    time, seconds = np.arange(audio.shape[1]) / sample_rate, audio.shape[1] / sample_rate
    for tone in tones:
        hz = round(tone.frequency_hz * seconds) / seconds if loop else tone.frequency_hz
        turns = hz * time + tone.frequency_hz * start_seconds
        audio = audio + (tone.amplitudes[:, None] * np.exp(2j * np.pi * turns)).real
    return audio.astype(np.float32)
