"""Checking and levelling the sound that goes in, and setting the level of what comes out."""

import logging
from collections.abc import Sequence

import numpy as np
import soxr

from mtcrnn.audio import fades
from mtcrnn.audio.mixing import mix_matrix
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

SHORTEST_SECONDS = 0.25  # the longest analysis window, at the lowest sample rate
MOST_INPUT_SECONDS = 60.0  # shared among the clips; the targets' memory grows with it
MOST_CLIPS = 60
LONG_SECONDS = 16.0
ONE_EVENT_SHARE = 0.99  # of the energy
FADE_STEP = 0.4  # a fade's first frame has under this share of its second's power
SILENT_PEAK = 1e-6
TRACE = 1e-6  # of the power
HEADROOM = 0.99


def rms(audio: np.ndarray) -> float:
    return float(np.sqrt(np.mean(np.square(audio, dtype=np.float64))))


def check_clip(audio: np.ndarray, sample_rate: int, name: str) -> None:
    if audio.ndim not in (1, 2) or not np.isfinite(audio).all():
        raise UserError(f"{name} is not sound. Give finite [samples] or [channels, samples].")
    if (seconds := audio.shape[-1] / sample_rate) < SHORTEST_SECONDS:
        raise UserError(
            f"{name} lasts {seconds:.3f} s, too short to have a texture. "
            f"Use at least {SHORTEST_SECONDS} s."
        )
    if np.ptp(audio, axis=-1).max() < SILENT_PEAK:
        raise UserError(f"{name} is silent. Use a recording with sound in it.")


def resampled(audio: np.ndarray, from_rate: int, to_rate: int) -> np.ndarray:
    return audio if from_rate == to_rate else soxr.resample(audio.T, from_rate, to_rate).T


def at_one_rate(sounds: Sequence[tuple[str, np.ndarray, int]]) -> tuple[list[np.ndarray], int]:
    """Check each (name, audio, sample rate), and bring all to the highest of the rates."""
    for name, audio, rate in sounds:
        check_clip(audio, rate, name)
    highest = max(rate for _, _, rate in sounds)
    return [resampled(audio, rate, highest) for _, audio, rate in sounds], highest


def conformed(audio: np.ndarray, from_rate: int, to_rate: int, channels: int) -> np.ndarray:
    """[samples] or [any, samples] -> float32 [channels, samples] at `to_rate`."""
    audio = np.atleast_2d(audio).astype(np.float32)
    if len(audio) != channels:
        mix = mix_matrix(np.atleast_2d(np.cov(audio)), 1).astype(np.float32)
        audio = np.repeat(mix.T @ audio, channels, axis=0)
    audio = resampled(audio, from_rate, to_rate)
    if rms(audio) < SILENT_PEAK / 100:
        raise UserError(f"a clip is silent in {channels} channel(s) at {to_rate} Hz. Use another.")
    return np.ascontiguousarray(audio)


def reaches(audio: np.ndarray, sample_rate: int, frequency_hz: float) -> bool:
    """Whether more than a trace of the sound lies above a frequency."""
    if frequency_hz >= sample_rate / 2:
        return False
    excerpt = loudest(audio, 10 * sample_rate)
    power = np.abs(np.fft.rfft(excerpt * np.hanning(excerpt.shape[-1]))) ** 2
    above = np.fft.rfftfreq(excerpt.shape[-1], 1 / sample_rate) > frequency_hz
    return bool(power[..., above].sum() > TRACE * power.sum())


def is_wide(audio: np.ndarray) -> bool:
    """Whether it has channels that differ."""
    channels = np.atleast_2d(audio)
    return rms(channels[0] - channels[-1]) ** 2 > TRACE * rms(audio) ** 2


def without_fades(audio: np.ndarray, sample_rate: int, name: str) -> np.ndarray:
    """A short clip of one event is left whole: its quiet ends are that event's rise and decay."""
    if audio.shape[-1] < LONG_SECONDS * sample_rate and is_one_event(audio):
        return audio
    kept = fades.between_fades(audio.T, sample_rate, name)
    start, end = (quick_fade_samples(each, sample_rate) for each in (audio, audio[..., ::-1]))
    return audio[..., max(kept.start, start) : min(kept.stop, audio.shape[-1] - end)]


def quick_fade_samples(audio: np.ndarray, sample_rate: int) -> int:
    """At the start, beside the treble just after it.

    A fade in a loud passage is no quieter than the clip's lulls, yet it would come back as a gap.
    """
    size, count = round(fades.FRAME_SECONDS * sample_rate), fades.MOST_FRAMES
    if audio.shape[-1] < 3 * count * size:
        return 0
    _, treble = fades.frame_powers(audio.T[: count * size].reshape(count, size, -1))
    is_rising = treble[0] < FADE_STEP * treble[1]  # whereas a lull before a call is level
    return size * fades.dip_frames(treble / np.median(treble)) if is_rising else 0


def is_one_event(audio: np.ndarray) -> bool:
    """Whether nearly all of its energy lies within one third of it."""
    third = loudest(audio, audio.shape[-1] // 3)
    return rms(third) ** 2 / 3 > ONE_EVENT_SHARE * rms(audio) ** 2


def excerpts(clips: Sequence[np.ndarray], sample_rate: int) -> list[np.ndarray]:
    """The loudest stretch of each clip that is over its share of MOST_INPUT_SECONDS."""
    check_count(len(clips))
    most = round(MOST_INPUT_SECONDS / len(clips) * sample_rate)
    if any(clip.shape[-1] > most for clip in clips):
        logger.info("Using the loudest %.3g s of each clip that is longer.", most / sample_rate)
    return [loudest(clip, most) for clip in clips]


def check_count(clips: int) -> None:
    if not 1 <= clips <= MOST_CLIPS:
        raise UserError(f"there are {clips} clips to blend. Give 1 to {MOST_CLIPS}.")


def loudest(audio: np.ndarray, samples: int) -> np.ndarray:
    if audio.shape[-1] <= samples:
        return audio
    energy = np.cumsum(np.square(np.atleast_2d(audio)).sum(axis=0), dtype=np.float64)
    start = int(np.argmax(energy[samples:] - energy[:-samples])) + 1
    return audio[..., start : start + samples]


def levelled(clips: Sequence[np.ndarray]) -> list[np.ndarray]:
    """The clips at one RMS, so that none drowns another, with the highest peak at 1."""
    clips = [clip / rms(clip) for clip in clips]
    peak = max(np.abs(clip).max() for clip in clips)
    return [clip / peak for clip in clips]


def finished(audio: np.ndarray, samples: int, level: float) -> np.ndarray:
    """[channels, samples] at an RMS of `level`, or less if that would clip. Mono loses its axis."""
    gain = min(level / (rms(audio) + 1e-20), HEADROOM / (np.abs(audio).max() + 1e-20))
    audio = audio[:, :samples] * gain
    return (audio[0] if len(audio) == 1 else audio).astype(np.float32)
