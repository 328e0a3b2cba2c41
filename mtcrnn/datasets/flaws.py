"""Notes on what a model will lose of its recordings, and on what it will bring back unwanted."""

import logging
import math
import shlex
from collections.abc import Callable

import numpy as np

from mtcrnn.datasets.corpus import MAX_SAMPLE_RATE
from mtcrnn.datasets.recordings import NAMES_IN_A_NOTE, Recording, Recordings, listed, printable

logger = logging.getLogger(__name__)

LOST_SHARE = 0.1  # of the power
FRAME_SECONDS = 0.05
MOST_FLAWS, SECONDS_PER_FLAW = 3, 4.0  # more often than this, they are the sound
KNOCK_DB, KNOCK_FRAMES = 12.0, (5, 15)  # over all the rest; its reach before and after its peak
PAUSE_DB, PAUSE_SECONDS = 12.0, 1.0  # under the median
STEADY_DB, STEADY_SHARE = 6.0, 0.85  # a steady sound is seldom further under its median
MARGIN_SECONDS = 0.1
DELAY_FRAME_SECONDS, DELAY_FRAMES = 0.1, 100
DELAYED_CORRELATION, DELAY_GAIN = 0.5, 0.3  # at the best lag; over that at none

Stretches = list[tuple[float, float]]


def note_flaws(recordings: Recordings) -> None:
    rate = recordings.sample_rate
    note_lost_band(recordings)
    delays = {name: delay_seconds(take, rate) for name, take in recordings.usable.items()}
    if delayed := [f"{name} ({1e3 * delay:.2g} ms)" for name, delay in delays.items() if delay]:
        logger.warning(
            "One side is later than the other in %s, as with spaced microphones. A model keeps "
            "the sides' levels and likeness but not this delay, so the direction it gives is lost.",
            listed(delayed),
        )
    levels = {name: frame_levels(take, rate) for name, take in recordings.usable.items()}
    note_stretches(recordings, levels, knocks, "a lone knock, far louder than the rest,")
    for name, take in recordings.usable.items():
        if any(track.changes for track in take.labels.values()):  # which may explain a lull
            del levels[name]
    note_stretches(recordings, levels, pauses, "a pause in a steady sound")


def note_lost_band(recordings: Recordings) -> None:
    sources = {name: take.source for name, take in recordings.usable.items() if take.source}
    lost = {name: s.lost_share for name, s in sources.items() if s.lost_share >= LOST_SHARE}
    if not lost:
        return
    fix = "A higher dataset.sample_rate keeps more."
    if recordings.sample_rate == MAX_SAMPLE_RATE:
        fix = "To learn it, slow the recording down until it lies below that."
    shares = [f"{lost[name]:.0%} of {name}" for name in sorted(lost, key=lambda name: -lost[name])]
    top_khz = recordings.sample_rate / 2000
    logger.warning("Sound above %g kHz is lost: by power, %s. %s", top_khz, listed(shares), fix)


def note_stretches(
    recordings: Recordings,
    levels: dict[str, np.ndarray],
    find: Callable[[np.ndarray, np.ndarray], Stretches],
    what: str,
) -> None:
    found = {name: spans for name, frames in levels.items() if (spans := find(*frames))}
    if len(found) > max(2, len(levels) / 2):  # in most takes, it is what was recorded
        return
    for name, spans in list(found.items())[:NAMES_IN_A_NOTE]:
        file = f"{name}@" if len(recordings.sound_files) > 1 else ""
        edges = [(max(0, a - MARGIN_SECONDS), b + MARGIN_SECONDS) for a, b in spans]
        setting = ",".join(
            f"{file}{math.floor(10 * a) / 10}-{math.ceil(10 * b) / 10}" for a, b in edges
        )
        logger.warning(
            "%s has %s at %s. It will come back again and again. To leave it out, add %s",
            printable(name),
            what,
            " and ".join(f"{start:.1f} to {end:.1f} s" for start, end in spans),
            printable(shlex.quote(f"dataset.skip={setting}")),
        )
    if others := list(found)[NAMES_IN_A_NOTE:]:
        logger.warning("There is also %s in %s.", what, listed(others))


def frame_levels(recording: Recording, rate: int) -> np.ndarray:
    """[2, frames]: where each starts in the file, in seconds, and its level in dB."""
    size, parts = round(FRAME_SECONDS * rate), []
    for piece in recording.pieces:
        count = piece.samples // size
        frames = piece.audio()[: count * size].reshape(count, size * piece.channels)
        power = np.einsum("ij,ij->i", frames, frames) / size
        parts.append([(piece.start + size * np.arange(count)) / rate, 10 * np.log10(power + 1e-20)])
    return np.concatenate(parts, axis=1)


def most_flaws(frames: int) -> int:
    return min(MOST_FLAWS, int(frames * FRAME_SECONDS / SECONDS_PER_FLAW))


def knocks(times: np.ndarray, level_db: np.ndarray) -> Stretches:
    """The few loudest moments, if all that remains without them is far softer."""
    rest, peaks, found = level_db.copy(), [], 0
    for count in range(1, most_flaws(len(rest)) + 1):
        peaks.append(peak := int(rest.argmax()))
        rest[max(0, peak - KNOCK_FRAMES[0]) : peak + KNOCK_FRAMES[1]] = -np.inf
        if level_db[peak] >= rest.max() + KNOCK_DB:
            found = count
    if not found or not is_steady(rest[np.isfinite(rest)], 2 * STEADY_DB):
        return []
    spans = []
    for peak in sorted(peaks[:found]):
        near = np.arange(max(0, peak - KNOCK_FRAMES[0]), min(peak + KNOCK_FRAMES[1], len(rest)))
        loud = times[near[level_db[near] > rest.max()]]
        spans.append((loud[0], loud[-1] + FRAME_SECONDS))
    return spans


def pauses(times: np.ndarray, level_db: np.ndarray) -> Stretches:
    """The few long lulls inside a sound that is otherwise steady. Its ends are left to `edges`."""
    if not (most := most_flaws(len(times))):
        return []
    quiet = level_db < np.median(level_db) - PAUSE_DB
    runs = np.flatnonzero(np.diff(quiet, prepend=False, append=False)).reshape(-1, 2)
    spans, rest = [], np.ones(len(quiet), bool)
    for first, end in runs[times[runs[:, 1] - 1] - times[runs[:, 0]] >= PAUSE_SECONDS]:
        rest[first:end] = False
        if first and end < len(times):
            spans.append((times[first], times[end]))
    return spans if len(spans) <= most and is_steady(level_db[rest], STEADY_DB) else []


def is_steady(level_db: np.ndarray, within_db: float) -> bool:
    return bool(np.mean(level_db > np.median(level_db) - within_db) >= STEADY_SHARE)


def delay_seconds(recording: Recording, rate: int) -> float:
    """The lag at which the two sides are alike, or 0, by the smoothed coherence transform."""
    piece, size = max(recording.pieces, key=lambda p: p.samples), round(DELAY_FRAME_SECONDS * rate)
    if piece.channels != 2 or (count := piece.samples // size) < 10:
        return 0.0
    frames = np.load(piece.path, mmap_mode="r")[: count * size].reshape(count, size, 2)
    spectra = np.fft.rfft(frames[:: -(-count // DELAY_FRAMES)] * np.hanning(size)[:, None], axis=1)
    power = np.sqrt(np.mean(np.abs(spectra) ** 2, axis=0).prod(axis=1))
    weights = 1 / (power + 1e-4 * power.max() + 1e-30)  # bands with no sound do not count
    cross = np.mean(spectra[..., 0] * spectra[..., 1].conj(), axis=0)
    whole = np.fft.irfft(power * weights, size)[0] + 1e-30
    correlation = np.abs(np.fft.irfft(cross * weights, size)) / whole
    lag = int(correlation.argmax())
    is_delayed = correlation[lag] >= max(DELAYED_CORRELATION, correlation[0] + DELAY_GAIN)
    return min(lag, size - lag) / rate if is_delayed else 0.0
