"""The stretch of a recording that a feature is measured on."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from mtcrnn.audio.frames import mel_bank

MEL_BANDS = 40


class Windowed(Protocol):
    """What measuring needs to know of a `features.Feature`."""

    @property
    def name(self) -> str: ...

    @property
    def size(self) -> int: ...

    @property
    def window_seconds(self) -> float: ...


@dataclass(frozen=True)
class Frames:
    """`count` frames of a recording, centred on samples `first`, `first + hop` and so on."""

    audio: np.ndarray
    sample_rate: int
    first: int
    hop: int
    count: int

    def cut(self, feature: Windowed, earlier: int = 0) -> tuple[np.ndarray, int]:
        """The audio under these frames, mirrored past its ends, and the window in samples."""
        window = max(8, 2 * round(feature.window_seconds * self.sample_rate / 2))
        return self.span(window, earlier), window

    def span(self, window: int, earlier: int = 0) -> np.ndarray:
        """The audio under windows of this many samples. Stereo keeps its last axis."""
        start = self.first - earlier - window // 2
        stop = start + (self.count - 1) * self.hop + window
        if start >= 0 and stop <= len(self.audio):
            return np.array(self.audio[start:stop])
        places, last = np.arange(start, stop), max(len(self.audio) - 1, 1)
        mirrored = last - np.abs(places % (2 * last) - last)
        return np.asarray(self.audio[np.minimum(mirrored, len(self.audio) - 1)])

    def magnitudes(self, feature: Windowed, earlier: int = 0) -> tuple[np.ndarray, int]:
        """[bins, frames], scaled so that noise of a given level reads the same in any window."""
        import librosa

        audio, window = self.cut(feature, earlier)
        size = max(256, 1 << (window - 1).bit_length())
        audio = np.pad(audio, (size - window) // 2)
        stft = librosa.stft(audio, n_fft=size, win_length=window, hop_length=self.hop, center=False)
        return np.abs(stft) / np.float32(np.sqrt(0.375 * window)), size

    def mel_db(self, feature: Windowed, earlier: int = 0) -> np.ndarray:
        import librosa

        magnitudes, size = self.magnitudes(feature, earlier)
        bank = mel_bank(self.sample_rate, size, MEL_BANDS, norm=1)
        return librosa.power_to_db(bank @ magnitudes**2 + 1e-9, top_db=None)
