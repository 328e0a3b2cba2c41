"""Validation by generating freely. A tier can have the best loss of its run and make no pops."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from mtcrnn.audio.features import Feature, Frames
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.stage import build_stage
from mtcrnn.training.loading.data import Excerpt, TierData

DYNAMIC_RANGE_DB = 60


@dataclass(frozen=True)
class FreeRun:
    error: float  # lower is better; comparable only within one run
    real: np.ndarray  # one example: audio, or [frames, features]
    generated: np.ndarray


def generate(tier: Tier, data: TierData, excerpt: Excerpt, seed: int) -> np.ndarray:
    """What the tier makes under an excerpt's conditioning, reading its own output."""
    conditioning = data.conditioning([excerpt], excerpt.frames + tier.spec.is_audio)
    stage = build_stage(tier, [seed])
    if not tier.spec.is_audio:
        stage.warm_up(conditioning)
    return stage.generate(conditioning)[:, 0]


def autocorrelation(frames: np.ndarray, lags: int) -> np.ndarray:
    """[frames, columns] -> [lags, columns], with the variance at lag 0."""
    spectrum = np.fft.rfft(frames - frames.mean(axis=0), 2 * len(frames), axis=0)
    return np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: min(lags, len(frames))] / len(frames)


def distribution_gap(real: np.ndarray, generated: np.ndarray) -> np.ndarray:
    """The Wasserstein distance for each column of two [frames, columns]."""
    return np.abs(np.sort(real, axis=0) - np.sort(generated, axis=0)).mean(axis=0)


def feature_gaps(real: Sequence[np.ndarray], made: Sequence[np.ndarray], lags: int) -> np.ndarray:
    """For each column of paired [frames, columns]: the gap in values plus the gap in rhythm."""
    gaps = distribution_gap(np.concatenate(real), np.concatenate(made))
    for pair in zip(real, made, strict=True):
        first, second = (autocorrelation(part, lags) for part in pair)
        gaps += np.sqrt(np.mean((first - second) ** 2, axis=0)) / len(real)
    return gaps


def mel_frames(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    hop = sample_rate // 125
    return Frames(audio, sample_rate, 0, hop, len(audio) // hop + 1).mel_db(Feature("mfcc")).T


def band_gap_db(real: np.ndarray, made: np.ndarray, sample_rate: int) -> float:
    """How far the mel bands of two aligned sounds differ: by frame, in spread and in power."""
    bands = np.stack([mel_frames(audio, sample_rate) for audio in (real, made)])
    bands = np.maximum(bands, bands[0].max() - DYNAMIC_RANGE_DB)
    power = 10 * np.log10(np.mean(10 ** (bands / 10), axis=1))
    frame_gap = np.abs(bands[0] - bands[1]).mean()
    error = frame_gap + distribution_gap(*bands).mean() + 0.5 * np.abs(power[0] - power[1]).mean()
    return float(error)
