"""The first pass over a sound: its faults, offset, peak, resolution and mix."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from mtcrnn.audio.decode import AudioError, Decoded
from mtcrnn.audio.mixing import ambisonic_matrix, live_channels, mix_matrix, polarity
from mtcrnn.audio.tracks import ALL_TRACKS, Tracks
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

SILENT_RUN_FRAMES = 64
STEP_16_BITS, STEP_24_BITS = 2.0**-15, 2.0**-23
FAINT_PEAK = 1e-3  # -60 dBFS
OVER_FULL_SCALE = 1.01
SQUARE_KURTOSIS = 1.35  # a square wave has 1, a sine 1.5 and noise 3


@dataclass(frozen=True)
class Survey:
    """What the first pass found."""

    sample_rate: int
    offsets: np.ndarray  # [channels] DC
    signs: np.ndarray  # [channels] -1 for a channel that would cancel the others
    gain: float
    mix: np.ndarray | None = None  # [channels, channels out]; None keeps them all
    frames: int = 0
    step: float = STEP_16_BITS  # the least change that the samples can show
    notes: tuple[str, ...] = ()  # what was mended; each follows the file's name
    tracks: Tracks = ALL_TRACKS  # what the channels above are
    ambisonics: str = ""
    energy: float = 0.0  # the sum of the squares of the mended samples


def check_length(frames: int | None, sample_rate: int, path: Path, max_hours: float) -> None:
    if frames and frames > max_hours * 3600 * sample_rate:
        raise AudioError(path, f"it is longer than {max_hours} hours. Split it.")


def survey_blocks(file: Decoded, path: Path, channels: int | None, max_hours: float) -> Survey:
    """One pass over `file`, to be mixed to `channels`. None keeps them all."""
    if channels not in (1, 2, None):
        raise UserError(f"sound cannot be read as {channels!r} channels. Ask for 1 or 2.")
    check_length(file.frames, file.sample_rate, path, max_hours)
    frames = sounding = 0
    fits_16_bits = True
    sums, products = np.zeros(file.channels), np.zeros((file.channels, file.channels))
    fourths = np.zeros(file.channels)
    lows, highs = np.full(file.channels, np.inf), np.full(file.channels, -np.inf)
    for block in file.blocks:
        if not np.isfinite(block).all():
            first = frames + np.argmin(np.isfinite(block).all(axis=1))
            at = f"{first / file.sample_rate:.2f} s"
            raise AudioError(path, f"it has NaN or infinite samples at {at}. Export it again.")
        frames += len(block)
        check_length(frames, file.sample_rate, path, max_hours)
        sounding += len(block) - sum(end - start for start, end in silent_runs(block))
        rows = np.array(block.T, np.float64, order="C")
        sums += rows.sum(axis=1)
        products += rows @ rows.T
        if file.channels > 1:
            fourths += [squares @ squares for squares in np.square(rows)]
        lows, highs = np.minimum(lows, rows.min(axis=1)), np.maximum(highs, rows.max(axis=1))
        rows /= STEP_16_BITS
        fits_16_bits = fits_16_bits and np.array_equal(rows, np.rint(rows))
    if not frames:
        raise AudioError(path, "it holds no samples. Record or export it again.")
    offsets = sums / max(sounding, 1)
    covariance = products - sounding * np.outer(offsets, offsets)
    mix, notes = None, []
    if channels and file.ambisonics:
        mix = ambisonic_matrix(file.ambisonics, file.channels, int(channels))
    elif channels:
        mix, live = mix_matrix(covariance, int(channels)), live_channels(covariance)
        is_square = sounding * fourths < SQUARE_KURTOSIS * np.diag(covariance) ** 2
        notes = mix_notes(mix, live, file.numbers) + timecode_notes(is_square, live, file.numbers)
    if file.unfinished:
        seconds = frames / file.sample_rate
        notes.append(f"its header was never finished, so it was read to its end, {seconds:.1f} s.")
    if (stored_peak := max(highs.max(), -lows.min())) > OVER_FULL_SCALE:
        notes.append(f"it peaks at {stored_peak:.3g}, over full scale, so it was scaled down.")
    log_notes(path, notes)
    peak = max((highs - offsets).max(), (offsets - lows).max())
    # A lossy codec leaves specks in silence, so there only a faint whole counts as fine detail.
    is_fine = not fits_16_bits and (file.deep or peak < FAINT_PEAK)
    step, gain = STEP_24_BITS if is_fine else STEP_16_BITS, float(1 / max(peak, 1.0))
    energy = gain**2 * float(np.trace(covariance if mix is None else mix.T @ covariance @ mix))
    found = file.sample_rate, offsets, polarity(covariance), gain, mix, frames, step, tuple(notes)
    return Survey(*found, ambisonics=file.ambisonics, energy=energy)


def numbered(chosen: np.ndarray, numbers: tuple[int, ...]) -> list[str]:
    return [str(numbers[index] if numbers else index + 1) for index in np.flatnonzero(chosen)]


def timecode_notes(is_square: np.ndarray, live: np.ndarray, numbers: tuple[int, ...]) -> list[str]:
    """Linear timecode is a square wave, and often so loud that the sound counts as dead."""
    if is_square.all() or not (square := numbered(is_square & live, numbers)):
        return []
    others = ",".join(numbered(~is_square, numbers))
    return [
        f"track {' and '.join(square)} is a square wave, as timecode is. "
        f"To train without it, add dataset.tracks=[{others}]."
    ]


def mix_notes(mix: np.ndarray, live: np.ndarray, numbers: tuple[int, ...] = ()) -> list[str]:
    notes = []
    if dead := numbered(~live, numbers):
        which = f"channels {', '.join(dead)} are" if len(dead) > 1 else f"channel {dead[0]} is"
        left_out = "" if mix[~live].any() else ", and left out of the mix"
        notes.append(f"{which} dead (silent, or nearly){left_out}.")
    if mix.min() < 0:
        notes.append("its channels cancel when summed, so one side was inverted.")
    return notes


def log_notes(path: Path, notes: Iterable[str]) -> None:
    for note in notes:
        logger.info("%s: %s", path.name, note)


def silent_runs(block: np.ndarray) -> list[tuple[int, int]]:
    """(start, end) of each run of exact zeros in [frames, channels]. Padding has no DC offset."""
    if block.size - np.count_nonzero(block) < SILENT_RUN_FRAMES:
        return []
    silent = np.logical_and.reduce([channel == 0 for channel in block.T])
    runs = np.flatnonzero(np.diff(silent, prepend=False, append=False)).reshape(-1, 2)
    return runs[runs[:, 1] - runs[:, 0] >= SILENT_RUN_FRAMES].tolist()
