"""The frames at which events begin. Each has its own code, for a clock or a cue to start on."""

from typing import NamedTuple

import numpy as np
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks

from mtcrnn.audio.bands import NATS_PER_DB, averaging, centres_hz, window_samples
from mtcrnn.controls.effect import Effect
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.model.spec import TierSpec
from mtcrnn.synthesis.field.clock import place_of
from mtcrnn.training.field.background import Events, band_weights

MOST_FOUND = 96  # starts, in sound that comes with none
LEAST_RISE_DB, CLEAR_SHARE = 1.0, 0.35  # of strength; of the rise of the clearest events
COUNTED_RISE_DB, LEAST_COUNTED = 2.0, 2  # a sound with fewer such rises has no events
LAST_PLACE_PERCENTILE = 92  # the frames past it are all alike: the end of a cycle


class Timing(NamedTuple):
    """For each frame of a corpus."""

    leads: np.ndarray  # seconds to the onset, where an event starts, and otherwise NaN
    in_shot: np.ndarray  # as `background.find_events` takes it
    places: np.ndarray  # in the cycle of a labelled rate, or 0


def lead_seconds(spec: TierSpec) -> float:
    """From before the window first sees an onset."""
    window = window_samples(spec.outputs[0].window_seconds, spec.sample_rate)
    return (window / 2 + 0.75 * spec.hop_samples) / spec.sample_rate


def usual_period(corpus: Corpus, rate: Effect) -> float:
    control = next(control for control in corpus.controls if control.name == rate.control)
    return float(1 / np.sqrt(rate(control.low) * rate(control.high)))


def cycle_places(
    clip: Clip, times: np.ndarray, begins: np.ndarray, rate: Effect, usual: float
) -> np.ndarray:
    first, last = 1 / rate(clip.curves[rate.control](times[[0, -1]]))
    begins = np.r_[
        min(begins[0] - first, -first / 4), begins, max(begins[-1] + last, times[-1] + 1e-3)
    ]
    cycles = np.searchsorted(begins, times, "right") - 1
    since = (times - begins[cycles]) * (usual / np.diff(begins)[cycles]) ** rate.stretch
    return place_of(since, rate.stretch, usual, np)


def known_timing(
    corpus: Corpus, spec: TierSpec, times: list[np.ndarray], rate: Effect | None
) -> Timing:
    """From the one-shots, or from the ticks of a labelled rate."""
    lead, rows = lead_seconds(spec), []
    if rate:
        gaps = np.concatenate([np.diff(clip.onsets) for clip in corpus.clips])
        lead = min(lead, 0.5 * np.percentile(gaps, 25))
    for clip, own in zip(corpus.clips, times, strict=True):
        leads, in_shot, places = np.full((3, len(own)), [[np.nan], [np.nan], [0]])
        onsets = np.array(clip.onsets if rate or clip.ends else ())
        frames = np.searchsorted(own, onsets - lead)
        is_inside = (onsets >= lead) & (onsets + lead < own[-1])
        leads[frames[is_inside]] = onsets[is_inside] - own[frames[is_inside]]
        if clip.ends:
            begun = np.searchsorted(onsets - lead, own, "right")
            in_shot[:] = begun > np.searchsorted(np.add(clip.ends, lead), own, "right")
        if rate:
            places = cycle_places(clip, own, onsets - lead, rate, usual_period(corpus, rate))
        rows.append([leads, in_shot, places])
    leads, in_shot, places = np.concatenate(rows, axis=1)
    return Timing(leads, in_shot, places.clip(max=np.percentile(places, LAST_PLACE_PERCENTILE)))


def short_levels(frames: np.ndarray, spec: TierSpec) -> np.ndarray:
    """[2 * frames]: the level in each half of a frame, with each band against its usual one."""
    size, details = spec.outputs[0].size, spec.outputs[1].size // 2
    pooling = averaging(centres_hz("bands", size), centres_hz("detail", details))
    powers = (
        np.exp(NATS_PER_DB * (frames[:, :size] - np.median(frames[:, :size], axis=0))) @ pooling
    )
    gains = np.exp(NATS_PER_DB * frames[:, size : size + 2 * details]).reshape(len(frames), 2, -1)
    return np.log((powers[:, None] * gains) @ (band_weights(frames[:, :size]) @ pooling)).ravel()


def rises(events: Events) -> tuple[np.ndarray, np.ndarray]:
    """The frames at which the events' strength rises most steeply, and by how many dB."""
    mean = uniform_filter1d(events.strength, 5)
    peaks, found = find_peaks(np.roll(mean, -2) - np.roll(mean, 3), LEAST_RISE_DB, distance=8)
    return peaks, found["peak_heights"]


def is_steady(events: Events) -> bool:
    return bool(np.sum(rises(events)[1] > COUNTED_RISE_DB) < LEAST_COUNTED)


def found_leads(
    frames: np.ndarray, events: Events, edges: np.ndarray, spec: TierSpec, most: int
) -> np.ndarray:
    """As `Timing.leads`, for the clearest events. All are NaN in a sound that has none."""
    leads, (peaks, heights) = np.full(len(frames), np.nan), rises(events)
    if len(peaks) < 2:
        return leads
    clear = np.sum(heights > CLEAR_SHARE * np.percentile(heights, 95))
    peaks = peaks[np.argsort(-heights)][: min(most, clear)]
    levels, ahead = short_levels(frames, spec), round(lead_seconds(spec) * spec.frame_rate_hz)
    steps = np.diff(levels, prepend=levels[0])
    for peak in peaks:
        clip = np.searchsorted(edges, peak, "right")
        if edges[clip - 1] + ahead + 1 <= peak < edges[clip] - 2 * ahead:
            # A half frame's window reaches half a hop ahead, so the steepest step sees the onset.
            onset = (2 * (peak - 1) + steps[2 * (peak - 1) : 2 * (peak + ahead)].argmax()) / 2
            start = int(onset) - ahead
            leads[start] = (onset - start) / spec.frame_rate_hz
    return leads


def with_own_codes(
    codes: np.ndarray, leads: np.ndarray, most: int
) -> tuple[np.ndarray, np.ndarray]:
    """-> the codes and the leads, with up to `most` of the starts each given a new code."""
    starts, kept = np.flatnonzero(np.isfinite(leads)), np.full(len(leads), np.nan)
    starts = starts[np.linspace(0, len(starts) - 1, min(most, len(starts))).round().astype(int)]
    codes, kept[starts] = codes.copy(), leads[starts]
    codes[starts] = codes.max() + 1 + np.arange(len(starts))
    return np.unique(codes, return_inverse=True)[1], kept
