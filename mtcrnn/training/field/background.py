"""Telling events from the background that they sound over, in the frames of a codebook."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import gaussian_filter, gaussian_filter1d, maximum_filter1d, percentile_filter

from mtcrnn.audio.bands import NATS_PER_DB, centres_hz

PERCENTILE, SPAN_FRAMES, STRIDE = 15, 1136, 16  # the background is this low over about 12 s
MARGIN, MARGIN_DB, RAMP_DB = 1.8, 0.7, 2.0  # over it: deviations of chance, and more; to all event
HELD_FRAMES = 4  # a gap in an event that is shorter is no pause
QUIET_DB, QUIET_SHARE = 0.4, 0.06  # of strength; of the strongest
DIP, LONGEST_FRAMES = 0.35, 100  # a pause in a chorus: this far under its peak, or after this long
RISE = 1.4  # times such a dip, of what follows it
HEARD_HZ, HEARD_DB = 16000, 70  # above the one, or so far under the top band, is a codec's doing


class Events(NamedTuple):
    depth_db: np.ndarray  # [frames, bands]: by which events raise the level
    strength: np.ndarray  # [frames]: the same over all bands, of which loud ones count more
    is_pause: np.ndarray  # [frames]


def band_weights(levels_db: np.ndarray) -> np.ndarray:
    """[bands], adding up to 1: more for wide ones, which chance moves less, and for loud ones."""
    hertz = centres_hz("bands", levels_db.shape[1])
    mean = np.log(np.exp(NATS_PER_DB * levels_db).mean(axis=0, dtype=np.float64)) / NATS_PER_DB
    weights = np.minimum(np.gradient(hertz) / 100, 1) * 10 ** (0.012 * (mean - mean.max()))
    weights *= (mean > mean.max() - HEARD_DB) & ((hertz < HEARD_HZ) | (mean == mean.max()))
    # Bands above half the sample rate all repeat the last bin, which flickers far more than a band.
    weights[1:] *= abs(levels_db[::16, 1:] - levels_db[::16, -1:]).max(axis=0) > 0.01
    return weights / weights.sum()


def event_depth(levels_db: np.ndarray, is_quiet: np.ndarray | None = None) -> np.ndarray:
    """Of one clip's [frames, bands]. `is_quiet` marks frames that are known to hold no event."""
    known = levels_db if is_quiet is None else levels_db[is_quiet]
    shape = np.percentile(known[::4], 25, axis=0)
    smooth = gaussian_filter(np.exp(NATS_PER_DB * (levels_db - shape)), (1, 2))
    smooth = np.log(smooth + 1e-12) / NATS_PER_DB
    chance = 4.34 / np.sqrt(0.25 * np.gradient(centres_hz("bands", len(shape))))
    if is_quiet is None:
        # scipy can read outside an array when its window is over four times as long.
        span = min(SPAN_FRAMES // STRIDE, 4 * len(smooth[::STRIDE]) - 1)
        low = percentile_filter(smooth[::STRIDE], PERCENTILE, (span, 1))
        low = gaussian_filter1d(low, 4, axis=0).repeat(STRIDE, axis=0)[: len(smooth)] + 0.7 * chance
    else:
        low = np.median(smooth[is_quiet], axis=0)
    share = ((smooth - low - MARGIN * chance - MARGIN_DB) / RAMP_DB).clip(0, 1)
    share = np.maximum(share, gaussian_filter(share, (0.7, 1.5)))
    return (share * (levels_db - shape - low).clip(0)).astype(np.float32)


def pauses(strength: np.ndarray) -> np.ndarray:
    """Frames with no event, and in a chorus the dips before the next."""
    held = maximum_filter1d(strength, HELD_FRAMES, origin=(HELD_FRAMES - 1) // 2)
    found = held < max(QUIET_DB, QUIET_SHARE * np.percentile(strength, 99))
    ahead = maximum_filter1d(strength, 8, origin=-4)
    is_dip = (
        (np.diff(held, prepend=np.inf) <= 0) & (np.diff(held, append=0) > 0) & (ahead > RISE * held)
    )
    peak, age = 0.0, 0
    for frame, now in enumerate(strength.tolist()):
        peak, age = max(peak, now), age + 1
        enough = DIP + (1 - DIP) * min(age / LONGEST_FRAMES, 1)
        if found[frame] or (is_dip[frame] and held[frame] < enough * peak):
            found[frame], peak, age = True, 0.0, 0
    return found


def find_events(levels_db: np.ndarray, edges: np.ndarray, in_shot: np.ndarray) -> Events:
    """`in_shot` is 1 within a one-shot, 0 between them, and NaN in a clip that has none."""
    clips = zip(np.split(levels_db, edges[1:-1]), np.split(in_shot, edges[1:-1]), strict=True)
    depth = np.concatenate(
        [event_depth(own, s == 0 if (s == 0).any() else None) for own, s in clips]
    )
    strength = np.sqrt(np.square(depth) @ band_weights(levels_db))
    return Events(depth, strength, np.where(np.isnan(in_shot), pauses(strength), in_shot == 0))
