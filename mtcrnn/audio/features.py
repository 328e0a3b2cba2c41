"""Named audio features in physical units. Frame k is centred on sample k * hop.

To add a feature, write a function like `rmse` and list it in `KINDS`.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from mtcrnn.audio import band_features
from mtcrnn.audio.analysis import MEL_BANDS, Frames
from mtcrnn.audio.frames import hann
from mtcrnn.errors import UserError, unknown

BLOCK_FRAMES = 2048


@dataclass(frozen=True)
class Feature:
    name: str
    size: int = 1  # columns
    window_seconds: float = 0.016
    low_hz: float = 40.0  # the range that pitch is looked for in
    high_hz: float = 1000.0

    def __post_init__(self) -> None:
        if self.name not in KINDS:
            raise unknown("feature", self.name, KINDS)
        most = KINDS[self.name].most_columns
        if not 1 <= self.size <= most:
            raise UserError(f"{self.name} has size {self.size}. Give 1 to {most}.")
        if not 0.001 <= self.window_seconds <= 1:
            raise UserError(f"{self.name} needs window_seconds from 0.001 to 1.")
        if not 20 <= self.low_hz < self.high_hz <= 24000:
            raise UserError(f"{self.name} needs 20 <= low_hz < high_hz <= 24000.")

    def __str__(self) -> str:
        return self.name if self.size == 1 else f"{self.name}[{self.size}]"


def rmse(frames: Frames, feature: Feature) -> np.ndarray:
    """Under a Hann window, so that the level of a click also tells where in the frame it is."""
    import librosa

    audio, window = frames.cut(feature)
    taper = hann(window).astype(np.float32)
    power = librosa.util.frame(audio**2, frame_length=window, hop_length=frames.hop)
    return np.sqrt(np.einsum("w,wf->f", taper / taper.sum(), power))[None]


def onset_strength(frames: Frames, feature: Feature) -> np.ndarray:
    """The rise over half a window, not over one hop, so it means the same at every frame rate."""
    import librosa

    lag = round(feature.window_seconds * frames.sample_rate / 2)
    pairs = np.stack([frames.mel_db(feature, lag).T, frames.mel_db(feature).T], axis=-1)
    return librosa.onset.onset_strength(S=pairs, center=False)[None, :, 1]


def spectral_centroid(frames: Frames, feature: Feature) -> np.ndarray:
    import librosa

    magnitudes, size = frames.magnitudes(feature)
    return librosa.feature.spectral_centroid(S=magnitudes + 1e-6, sr=frames.sample_rate, n_fft=size)


def pitch(frames: Frames, feature: Feature) -> np.ndarray:
    import librosa

    audio, window = frames.cut(feature)
    return librosa.yin(
        audio,
        fmin=max(feature.low_hz, 2.1 * frames.sample_rate / window),
        fmax=min(feature.high_hz, frames.sample_rate / 2),
        sr=frames.sample_rate,
        frame_length=window,
        hop_length=frames.hop,
        trough_threshold=0.25,
        center=False,
    )[None]


def mfcc(frames: Frames, feature: Feature) -> np.ndarray:
    import librosa

    return librosa.feature.mfcc(S=frames.mel_db(feature), n_mfcc=feature.size)


def unmeasured(frames: Frames, feature: Feature) -> np.ndarray:
    raise UserError(
        f"{feature.name} cannot be measured: a field model's tier 2 makes it. Leave it out."
    )


@dataclass(frozen=True)
class Kind:
    measure: Callable[[Frames, Feature], np.ndarray]  # -> [size, frames]
    units: str
    floor: float | None = None  # tiers see log(value + floor); None leaves the value as it is
    most_columns: int = 1


KINDS = {
    "rmse": Kind(rmse, "full scale", floor=3e-5),
    "level": Kind(rmse, "full scale", floor=3e-5),  # a second RMSE, for a slower tier to make
    "onset": Kind(onset_strength, "dB", floor=2.0),
    "centroid": Kind(spectral_centroid, "Hz", floor=1.0),
    "pitch": Kind(pitch, "Hz", floor=1.0),
    "mfcc": Kind(mfcc, "dB", most_columns=MEL_BANDS),
    "bands": Kind(band_features.bands, "dB", most_columns=1024),
    "detail": Kind(band_features.detail, "dB", most_columns=512),
    "balance": Kind(band_features.balance, "dB", most_columns=256),
    "correlation": Kind(band_features.correlation, "-1 to 1", most_columns=256),
    "swell": Kind(band_features.swell, "dB", most_columns=64),
    "transposition": Kind(unmeasured, "semitones"),
    "orders": Kind(unmeasured, "dB", most_columns=1024),  # of the lines that follow `pitch`
    "phase": Kind(unmeasured, "cycles"),
}


def measure(frames: Frames, features: Sequence[Feature]) -> np.ndarray:
    """-> [frames, columns]."""
    rows = [KINDS[feature.name].measure(frames, feature) for feature in features]
    return np.concatenate(rows, dtype=np.float32).T


def frame_count(samples: int, hop: int) -> int:
    """Enough frames to have one on each side of every sample."""
    return samples // hop + 2


def blocks(samples: int, hop: int) -> list[tuple[int, int]]:
    """The first frame's sample and the number of frames, for pieces that fit in memory."""
    total = frame_count(samples, hop)
    return [(k * hop, min(BLOCK_FRAMES, total - k)) for k in range(0, total, BLOCK_FRAMES)]


def extract(
    audio: np.ndarray, sample_rate: int, features: Sequence[Feature], hop: int
) -> np.ndarray:
    """[samples] -> [frames, columns]."""
    pieces = [Frames(audio, sample_rate, first, hop, n) for first, n in blocks(len(audio), hop)]
    return np.concatenate([measure(piece, features) for piece in pieces])


def columns(features: Sequence[Feature]) -> dict[str, slice]:
    """Where each feature lies among the columns of `extract`."""
    ends = np.cumsum([feature.size for feature in features]).tolist()
    return {f.name: slice(end - f.size, end) for f, end in zip(features, ends, strict=True)}


def compress(values: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    """Physical units -> the scale on which features are interpolated and normalised."""
    result = np.array(values)
    for name, where in columns(features).items():
        if (floor := KINDS[name].floor) is not None:
            result[..., where] = np.log(np.maximum(values[..., where] + floor, floor / 10))
    return result


def expand(values: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    """The inverse of `compress`."""
    result = np.array(values)
    for name, where in columns(features).items():
        if (floor := KINDS[name].floor) is not None:
            result[..., where] = np.exp(np.minimum(values[..., where], 20)) - floor
    return result
