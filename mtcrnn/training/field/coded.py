"""A corpus as one codebook tier sees it: a code for each frame, and what each code stands for."""

import hashlib
from dataclasses import dataclass, field, replace
from functools import lru_cache
from pathlib import Path

import numpy as np

from mtcrnn.audio.band_features import feature_mean
from mtcrnn.audio.features import Feature, columns, extract
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.files import atomic_path
from mtcrnn.heads.codebook import HERDED, KNOTS
from mtcrnn.heads.events import Events
from mtcrnn.model.spec import TierSpec
from mtcrnn.training.field import background, knobs, quantise, starts
from mtcrnn.training.field.beat import beat_phase

VERSION = 7  # raise it when anything that is cached here changes
FRAMES_PER_CODE = 2.75  # at least: a code is a kind of frame, and not a frame of the recording
LABEL_WEIGHT = 3.0  # the distance across a label's range, where frames are 1 from their mean
PLACE_WEIGHT = 0.2  # likewise, for each unit of a place in a cycle
HERDED_BANDS = 8
NO_TIMING = starts.Timing(*np.zeros((3, 0)))


@dataclass(frozen=True)
class CodedCorpus:
    """The clips' frames, end to end."""

    edges: np.ndarray  # [clips + 1]
    codes: np.ndarray  # [frames]
    vectors: np.ndarray  # [codes, features]
    mean: np.ndarray  # [features]
    components: np.ndarray  # [frames, rank]: of how the frames sound, labels aside
    labels: np.ndarray  # [frames, columns], weighted to stand beside those
    beat: np.ndarray  # [frames, 4], likewise
    statistics: np.ndarray  # [frames, HERDED]
    inputs: np.ndarray  # [frames, features of the tier above]
    controls: np.ndarray  # [frames, columns], from 0 to 1
    trend: np.ndarray  # [KNOTS, envelope, columns]
    # For the events head: `starts.Timing`, with leads only for frames with a code of their own
    leads: np.ndarray = field(default_factory=lambda: np.zeros(0))
    in_shot: np.ndarray = field(default_factory=lambda: np.zeros(0))
    places: np.ndarray = field(default_factory=lambda: np.zeros(0))

    def clip_frames(self, clip: int) -> np.ndarray:
        """The features as the codes give them."""
        return self.vectors[self.codes[self.edges[clip] : self.edges[clip + 1]]]


def frame_counts(corpus: Corpus, hop: int) -> list[int]:
    return [max(1, clip.samples // hop) for clip in corpus.clips]


def code_count(corpus: Corpus, hop: int, most: int) -> int:
    return max(2, min(most, int(sum(frame_counts(corpus, hop)) / FRAMES_PER_CODE)))


def measure(corpus: Corpus, features: tuple[Feature, ...], hop: int) -> np.ndarray:
    counts = frame_counts(corpus, hop)
    if not features:
        return np.zeros((sum(counts), 0), np.float32)
    parts = (extract(clip.audio(), corpus.sample_rate, features, hop) for clip in corpus.clips)
    return np.concatenate([part[:count] for part, count in zip(parts, counts, strict=True)])


def frame_times(corpus: Corpus, hop: int) -> list[np.ndarray]:
    return [np.arange(count) * hop / corpus.sample_rate for count in frame_counts(corpus, hop)]


def control_tracks(
    corpus: Corpus, spec: TierSpec, envelope: np.ndarray, timing: starts.Timing = NO_TIMING
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """-> the controls [frames, columns], their trend, and which columns are labels.

    Like places in a cycle are compared, or more events a second would pass for louder ones.
    """
    times, first = frame_times(corpus, spec.hop_samples), 0
    controls = np.zeros((len(envelope), spec.control_width), np.float32)
    trend = np.zeros((KNOTS, envelope.shape[1], spec.control_width), np.float32)
    is_number, is_class = np.zeros((2, spec.control_width), bool)
    for control in spec.controls:
        own = slice(first, first + control.width)
        if control.name in corpus.derived:
            knob = knobs.measured_knob(corpus, control.name, times, spec.outputs[0])
            controls[:, first], trend[..., first] = knob
        else:
            controls[:, own] = knobs.label_columns(corpus, control, times)
            (is_class if control.classes else is_number)[own] = True
        first = own.stop
    if is_number.any():
        classes = controls[:, is_class]
        if timing.places.any():
            places = np.rint(timing.places).astype(int)
            classes = np.hstack([classes, np.eye(places.max() + 1)[places]])
        trend[..., is_number] = knobs.label_trends(controls[:, is_number], classes, envelope)
    return controls, trend, is_number | is_class


def events_in(coded: CodedCorpus, size: int) -> background.Events:
    """Among the first `size` features. What the labels do to those is no event."""
    levels = coded.vectors[coded.codes, :size]
    for column in np.flatnonzero(np.ptp(coded.labels, axis=0).any() * coded.trend.any(axis=(0, 1))):
        levels -= knobs.hats(coded.controls[:, column]) @ coded.trend[..., column]
    return background.find_events(levels, coded.edges, coded.in_shot)


def code_corpus(corpus: Corpus, spec: TierSpec) -> CodedCorpus:
    head, spec = spec.head, spec.head.learnt
    features, hop, options = spec.outputs, spec.hop_samples, spec.head.options
    count, timing, known, own = code_count(corpus, hop, options.codes), NO_TIMING, 0, 0
    if isinstance(head, Events):  # then some codes are kept for the starts of events
        timing = starts.known_timing(corpus, spec, frame_times(corpus, hop), head.effect("rate"))
        known = int(np.isfinite(timing.leads).sum())
        is_timed = timing.places.any() or np.isfinite(timing.in_shot).all()
        own = min(count // 4, known + (0 if is_timed else min(starts.MOST_FOUND, count // 16)))
    frames = measure(corpus, features, hop)
    envelope = frames[:, : features[0].size]
    controls, trend, is_label = control_tracks(corpus, spec, envelope, timing)
    unlabelled = frames.copy()
    for column in np.flatnonzero(is_label):
        unlabelled[:, : envelope.shape[1]] -= knobs.hats(controls[:, column]) @ trend[..., column]
    points = quantise.standardised(quantise.perceptual(unlabelled, features))
    labels = LABEL_WEIGHT * (controls - controls.mean(axis=0))[:, is_label]
    edges = np.cumsum([0, *frame_counts(corpus, hop)])
    levels = np.split(points.mean(axis=1) * (len(features) > 1), edges[1:-1])
    placed = beat = np.concatenate([beat_phase(level) for level in levels])
    if timing.places.any():
        beat, placed = 0 * beat, PLACE_WEIGHT * timing.places[:, None].astype(np.float32)
    codes = quantise.cluster(np.hstack([points, labels, placed]), count - own)
    vectors = quantise.code_vectors(codes, frames, features)
    powers = quantise.broad_powers(vectors[codes], features, HERDED_BANDS)
    components = quantise.principal_components(points, max(options.rank, HERDED))
    leading = components[:, : HERDED - powers.shape[1]]
    where = columns(features)
    coded = CodedCorpus(
        edges=edges,
        codes=codes,
        vectors=vectors,
        mean=np.concatenate([feature_mean(frames[:, where[name]], name) for name in where]),
        components=components,
        labels=labels,
        beat=beat,
        statistics=np.hstack([leading / (leading.std(axis=0) + 1e-3) ** 0.75, powers]),
        inputs=measure(corpus, spec.inputs, hop),
        controls=controls,
        trend=trend,
        **timing._asdict(),
    )
    if not isinstance(head, Events):
        return coded
    leads = timing.leads
    if own > known:
        found = starts.found_leads(
            frames, events_in(coded, features[0].size), edges, spec, own - known
        )
        leads = np.where(np.isnan(timing.in_shot), found, leads)
    codes, leads = starts.with_own_codes(codes, leads, own)
    return replace(
        coded, codes=codes, vectors=quantise.code_vectors(codes, frames, features), leads=leads
    )


def cache_codes(corpus: Corpus, spec: TierSpec, cache_dir: Path) -> Path:
    options, times = spec.head.options, frame_times(corpus, spec.hop_samples)
    shape = spec.hop_samples, spec.outputs, spec.inputs, spec.controls, options.codes, options.rank
    key = hashlib.sha256(repr((VERSION, [c.path.stem for c in corpus.clips], shape)).encode())
    if isinstance(spec.head, Events):
        key.update(repr((options.effects, [(c.onsets, c.ends) for c in corpus.clips])).encode())
    for control in spec.head.learnt.controls:
        if control.name not in corpus.derived:
            key.update(knobs.label_columns(corpus, control, times).tobytes())
    path = cache_dir / "features" / f"codes-{key.hexdigest()[:32]}.npz"
    if not path.exists():
        coded = code_corpus(corpus, spec)
        with atomic_path(path) as scratch:
            np.savez(scratch, **vars(coded))
    return path


@lru_cache(maxsize=2)
def load_codes(path: Path) -> CodedCorpus:
    with np.load(path) as arrays:
        return CodedCorpus(**arrays)
