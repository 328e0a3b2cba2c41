"""Order tracking: spectra taken over turns of a pitch, in which its lines stand still."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import soxr
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter1d, map_coordinates

from mtcrnn.audio.frames import hann

OVERLAP = 4
PITCH_RATE_HZ = 200  # of a pitch track
DRIFTS = np.arange(-40, 41) * 2.5 / 1200  # octaves by which the sound may stray from its label
DRIFT_COST, TURN_COST = 0.002, 0.04  # of a squared step of `DRIFTS`, and of changing by one, in dB


@dataclass(frozen=True)
class Tracked:
    """One clip, read at even steps of its pitch's phase."""

    audio: np.ndarray  # [samples, channels]
    sample_rate: float
    pitch_hz: np.ndarray  # at `PITCH_RATE_HZ`
    turns: float  # in a window, so that order r lies at bin r * turns
    size: int  # of a window

    @cached_property
    def places(self) -> np.ndarray:
        """Where each point of the pitch track lies among the even steps."""
        halves = np.cumsum(self.pitch_hz) - (self.pitch_hz + self.pitch_hz[0]) / 2
        return halves / PITCH_RATE_HZ * self.size / self.turns

    def seconds(self, places: np.ndarray) -> np.ndarray:
        return np.interp(places, self.places, np.arange(len(self.places)) / PITCH_RATE_HZ)

    @cached_property
    def spectra(self) -> np.ndarray:
        """[frames, channels, bins]. A sine's powers add up to its own."""
        end = np.interp(len(self.audio) / self.sample_rate * PITCH_RATE_HZ, *self._by_point)
        at = self.seconds(np.arange(end)) * self.sample_rate
        sides = [map_coordinates(side, at[None], mode="mirror") for side in self.audio.T]
        even = np.pad(sides, [(0, 0), (self.size // 2, self.size)], "reflect")
        frames = sliding_window_view(even, self.size, axis=1)[:, :: self.size // OVERLAP]
        taper = (hann(self.size) / (self.size * np.sqrt(0.1875))).astype(np.float32)
        return rfft(frames.swapaxes(0, 1) * taper)

    @property
    def _by_point(self) -> tuple[np.ndarray, np.ndarray]:
        return np.arange(len(self.places)), self.places

    @cached_property
    def frame_seconds(self) -> np.ndarray:
        return self.seconds(np.arange(len(self.spectra)) * (self.size // OVERLAP))

    @cached_property
    def frame_hz(self) -> np.ndarray:
        return np.interp(self.frame_seconds * PITCH_RATE_HZ, self._by_point[0], self.pitch_hz)

    @cached_property
    def powers(self) -> np.ndarray:
        """[frames, bins]."""
        powers = np.square(abs(self.spectra)).mean(axis=1)
        return powers + 1e-10 * powers.max() + 1e-30

    def sound(self, gains: np.ndarray, samples: int, sample_rate: int) -> np.ndarray:
        """The part of the clip that [frames, bins] of gains let through: [samples, channels]."""
        hop, taper = self.size // OVERLAP, hann(self.size) * self.size * np.sqrt(0.1875) / 1.5
        frames = irfft(self.spectra * gains[:, None].astype("f"), self.size) * taper.astype("f")
        even = np.zeros((frames.shape[1], len(frames) * hop + self.size), np.float32)
        for number, frame in enumerate(frames):
            even[:, number * hop :][:, : self.size] += frame
        points = np.arange(round(samples * self.sample_rate / sample_rate)) / self.sample_rate
        at = np.interp(points * PITCH_RATE_HZ, *self._by_point) + self.size // 2
        sound = np.transpose([map_coordinates(side, at[None]) for side in even])
        sound = soxr.resample(sound, self.sample_rate, sample_rate)[:samples]
        return np.pad(sound, [(0, samples - len(sound)), (0, 0)])

    def drift(self, contrast_db: np.ndarray, bins: np.ndarray, weights: np.ndarray) -> np.ndarray:
        """Octaves by which the lines at `bins` lie over each point of the track, by Viterbi."""
        at = np.outer(2**DRIFTS, bins)
        fits = [np.interp(at, range(len(row)), row.clip(0, 20)) @ weights for row in contrast_db]
        steps = np.arange(len(DRIFTS)) - len(DRIFTS) // 2
        turning, total = TURN_COST * (steps[:, None] - steps) ** 2, np.zeros(len(steps))
        before = np.zeros((len(fits), len(steps)), int)
        for frame, fit in enumerate(fits):
            before[frame] = (total - turning).argmax(axis=1)
            total = (total - turning).max(axis=1) + fit - DRIFT_COST * steps**2
        path = [int(total.argmax())]
        for row in before[:0:-1]:
            path.append(row[path[-1]])
        smooth = gaussian_filter1d(DRIFTS[path[::-1]], 1, mode="nearest")
        return np.interp(self._by_point[0] / PITCH_RATE_HZ, self.frame_seconds, smooth)
