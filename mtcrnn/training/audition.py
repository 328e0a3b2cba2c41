"""Validation by generating freely. A tier can have the best loss of its run and make no pops."""

from dataclasses import dataclass

import numpy as np

from mtcrnn.audio.features import Feature, Frames
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.stage import Stage
from mtcrnn.training.material import Excerpt, Material

FEATURE_EXCERPTS, FEATURE_SECONDS, LONGEST_LAG_SECONDS = 32, 6.0, 1.2
AUDIO_EXCERPTS, AUDIO_SECONDS = 8, 1.0
DYNAMIC_RANGE_DB = 60


@dataclass(frozen=True)
class Audition:
    error: float  # lower is better; comparable only within one run
    real: np.ndarray  # one example: audio, or [frames, features]
    generated: np.ndarray


def autocorrelation(frames: np.ndarray, lags: int) -> np.ndarray:
    """[frames, columns] -> [lags, columns], with the variance at lag 0."""
    spectrum = np.fft.rfft(frames - frames.mean(axis=0), 2 * len(frames), axis=0)
    return np.fft.irfft(np.abs(spectrum) ** 2, axis=0)[: min(lags, len(frames))] / len(frames)


def distribution_gap(real: np.ndarray, generated: np.ndarray) -> np.ndarray:
    """The Wasserstein distance for each column of two [frames, columns]."""
    return np.abs(np.sort(real, axis=0) - np.sort(generated, axis=0)).mean(axis=0)


def free_run(tier: Tier, material: Material, excerpt: Excerpt, seed: int) -> np.ndarray:
    conditioning = material.conditioning([excerpt], excerpt.frames + tier.spec.is_audio)
    stage = Stage(tier, [seed])
    if not tier.spec.is_audio:
        stage.warm_up(conditioning)
    return stage.generate(conditioning)[:, 0]


def audition_features(tier: Tier, material: Material) -> Audition:
    """Do the generated frames have the real ones' values and rhythm, under the same conditioning?

    These are statistics, not predictions, so they are taken on the longer training spans.
    """
    rate_hz, scale = tier.spec.frame_rate_hz, tier.normalisation.output_scale
    frames, lags = round(FEATURE_SECONDS * rate_hz), round(LONGEST_LAG_SECONDS * rate_hz)
    excerpts = material.draw(material.training, FEATURE_EXCERPTS, frames, np.random.default_rng(0))
    real = [material.features([e], e.frames)[:, 0] / scale for e in excerpts]
    made = [free_run(tier, material, e, seed) / scale for seed, e in enumerate(excerpts)]
    gaps = distribution_gap(np.concatenate(real), np.concatenate(made))
    for pair in zip(real, made, strict=True):
        first, second = (autocorrelation(part, lags) for part in pair)
        gaps += np.sqrt(np.mean((first - second) ** 2, axis=0)) / len(real)
    sizes = [feature.size for feature in tier.spec.outputs]
    error = np.average(gaps, weights=np.repeat(1 / np.array(sizes), sizes))
    return Audition(float(error), real[0] * scale, made[0] * scale)


def mel_frames(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    hop = sample_rate // 125
    return Frames(audio, sample_rate, 0, hop, len(audio) // hop + 1).mel_db(Feature("mfcc")).T


def audition_audio(tier: Tier, material: Material) -> Audition:
    """From held-out conditioning, does each band have the real one's levels and power? In dB."""
    frames = round(AUDIO_SECONDS * tier.spec.frame_rate_hz)
    excerpts = material.draw(material.validation, AUDIO_EXCERPTS, frames, np.random.default_rng(0))
    real = np.concatenate([material.audio([e], e.frames)[0] for e in excerpts])
    made = np.concatenate([free_run(tier, material, e, seed) for seed, e in enumerate(excerpts)])
    bands = np.stack([mel_frames(audio, tier.spec.sample_rate) for audio in (real, made)])
    bands = np.maximum(bands, bands[0].max() - DYNAMIC_RANGE_DB)
    power = 10 * np.log10(np.mean(10 ** (bands / 10), axis=1))
    frame_gap = np.abs(bands[0] - bands[1]).mean()
    error = frame_gap + distribution_gap(*bands).mean() + 0.5 * np.abs(power[0] - power[1]).mean()
    return Audition(float(error), real, made)


def audition(tier: Tier, material: Material) -> Audition:
    return (audition_audio if tier.spec.is_audio else audition_features)(tier, material)
