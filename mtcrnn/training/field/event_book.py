"""The arrays that the events head holds beside its codebook. heads/events.py has their shapes."""

import numpy as np

from mtcrnn.audio.bands import NATS_PER_DB, averaging, band_shares, centres_hz
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.heads.events import CEILING_BANDS, CEILING_DB, FOLLOWERS, STOPS, Events
from mtcrnn.training.field import starts, variation
from mtcrnn.training.field.coded import CodedCorpus, events_in
from mtcrnn.training.field.quantise import code_means

SHARP_PERCENTILE, LEAST_SHARP_DB = 75, 1.0  # of the frames; of the detail that rises
MOST_EVENT_SHARE = 0.5  # of the power, in a sound that is blended


def ceilings(levels_db: np.ndarray, depth_db: np.ndarray, background_db: np.ndarray) -> np.ndarray:
    """Of codes: the steps over `background_db` that cover all but their events."""
    under = (levels_db - depth_db - background_db).reshape(len(levels_db), -1, CEILING_BANDS)
    return np.ceil((under.max(axis=2) - CEILING_DB[0]) / CEILING_DB[1] + 0.5).clip(0, 255)


def is_sharp(coded: CodedCorpus, size: int, details: int) -> np.ndarray:
    """[codes]: whether each holds a click, which would be doubled or lost if its pace changed."""
    powers = np.exp(NATS_PER_DB * coded.vectors[:, :size])
    powers = powers @ averaging(centres_hz("bands", size), centres_hz("detail", details // 2))
    weights = np.tile((powers / np.median(powers, axis=0)) ** 0.25, 2)
    rises = np.square(coded.vectors[:, size : size + details].clip(0))
    sharpness = np.sqrt((rises * weights).sum(axis=1) / weights.sum(axis=1))
    return sharpness > max(LEAST_SHARP_DB, np.percentile(sharpness[coded.codes], SHARP_PERCENTILE))


def takes_by_class(
    coded: CodedCorpus, head: Events, levels_db: np.ndarray
) -> list[list[np.ndarray]]:
    controls = head.learnt.controls
    is_class = np.repeat([bool(c.classes) for c in controls], [c.width for c in controls]) > 0
    found: dict[bytes, list[np.ndarray]] = {}
    for start in np.flatnonzero(np.isfinite(coded.leads) & (coded.in_shot == 1)):
        take = levels_db[start : start + np.argmin(np.append(coded.in_shot[start:] == 1, False))]
        found.setdefault(coded.controls[start, is_class].tobytes(), []).append(take)
    return list(found.values())


def stops(
    coded: CodedCorpus, head: Events, powers: np.ndarray, depth_db: np.ndarray
) -> dict[str, np.ndarray]:
    """Of the first label with a few recorded values, if the sound is dense at each of them.

    Events that stand alone would be heard twice over in a blend, so their spectrum is bent instead.
    """
    spec, shares = head.learnt, band_shares(powers.shape[1], head.spec.sample_rate)
    values, levels = np.full((STOPS, spec.conditioning_width), -1.0), np.zeros((STOPS, len(shares)))
    followed = {effect.control for effect in head.options.effects} | set(head.options.measured)
    firsts = np.cumsum([0, *(control.width for control in spec.controls)])
    for control, column in zip(spec.controls, firsts, strict=False):
        own, groups = np.unique(coded.controls[:, column], return_inverse=True)
        if (
            control.classes
            or control.name in followed
            or head.effect("rate")
            or not 2 <= len(own) <= STOPS
        ):
            continue
        whole, under = (
            code_means(groups, p) for p in (powers, powers * np.exp(-NATS_PER_DB * depth_db))
        )
        if (under @ shares > (1 - MOST_EVENT_SHARE) * (whole @ shares)).all():
            values[: len(own), spec.input_width + column] = own
            levels[: len(own)] = np.log(whole) / NATS_PER_DB
            break
    return {"stops": values, "stop_levels": levels}


def fill_event_book(coded: CodedCorpus, corpus: Corpus, head: Events) -> dict[str, np.ndarray]:
    size, details, _, _ = (feature.size for feature in head.learnt.outputs)
    frames, rate = coded.vectors[coded.codes], head.effect("rate")
    levels, events = frames[:, :size], events_in(coded, size)
    background = np.median(levels - events.depth_db, axis=0).astype(np.float16)
    is_calm = events.strength <= np.percentile(events.strength, 25)
    is_start = np.isfinite(coded.leads)
    followers = np.zeros((len(coded.vectors), FOLLOWERS), int)
    later = np.flatnonzero(is_start)[:, None] + 1 + np.arange(FOLLOWERS)
    followers[coded.codes[is_start]] = coded.codes.take(later, mode="clip")
    by_code = {
        "followers": followers,
        "ceilings": ceilings(
            coded.vectors[:, :size], code_means(coded.codes, events.depth_db), background
        ),
        "pauses": code_means(coded.codes, events.is_pause[:, None] & ~is_start[:, None])[:, 0],
        "is_sharp": is_sharp(coded, size, details),
        "cues": np.bincount(coded.codes, is_start) * (bool(rate) or not starts.is_steady(events)),
        "leads": np.bincount(coded.codes, np.nan_to_num(coded.leads)),
    }
    whole = {
        "background": background,
        "background_image": frames[is_calm, size + details :].mean(0),
    }
    if rate:
        by_code["places"] = code_means(coded.codes, coded.places[:, None])[:, 0]
        whole["clock"] = np.array([starts.usual_period(corpus, rate), coded.places.max()])
    # What a label sets is not left to chance. A motor's noise pulses in time with its pitch.
    uneven = 0.0 if head.options.effects else variation.stretch_share(levels)
    detuned = 0.0 if head.effect("pitch") else variation.shift_share(levels, events.depth_db)
    most = variation.MOST_STRETCH, variation.MOST_SEMITONES, variation.MOST_JUMPS
    colour = variation.colour_of(takes_by_class(coded, head, levels))
    whole["variation"] = np.append(np.multiply(most, [uneven, detuned, uneven]), colour)
    missing = head.options.codes - len(coded.vectors)
    padded = {
        name: np.pad(rows, [(0, missing), (0, 0)][: rows.ndim]) for name, rows in by_code.items()
    }
    return padded | whole | stops(coded, head, np.exp(NATS_PER_DB * levels), events.depth_db)
