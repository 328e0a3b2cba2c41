"""Every measure of generated against real sound, each beside what real sound itself scores."""

from collections import Counter
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field

import numpy as np

from mtcrnn.errors import UserError
from mtcrnn.evaluation.antognini import autocorrelation_score, diversity_score
from mtcrnn.evaluation.birdnet import Birdnet
from mtcrnn.evaluation.bursts import burst_rate, bursts
from mtcrnn.evaluation.clips import Sounds, at_full_band, at_lower_rate
from mtcrnn.evaluation.events import event_rate, timing_error, unevenness
from mtcrnn.evaluation.frechet import BUILT_IN, Embedding, frechet_distance
from mtcrnn.evaluation.fullband import full_band_spectrum_error, stereo_errors, tonality_error
from mtcrnn.evaluation.measures import copying, spectral_flatness, spectrum_error, texture_ratio
from mtcrnn.evaluation.pitch import steady_pitch
from mtcrnn.evaluation.recitation import recitation
from mtcrnn.evaluation.replay import replay
from mtcrnn.evaluation.spectra import decibels, rms
from mtcrnn.evaluation.yamnet import Yamnet, label_divergence, label_match
from mtcrnn.networks.keywords import old_keywords

ENOUGH_SECONDS = 30.0
COPYING_PIECES, COPYING_PIECE_SECONDS = 15, 4


def sampled_copying(real: np.ndarray, generated: np.ndarray, sample_rate: int) -> float:
    """`copying` on a minute of excerpts, as its cost is the product of the two lengths."""
    size = COPYING_PIECE_SECONDS * sample_rate
    if len(generated) > COPYING_PIECES * size:
        starts = np.linspace(0, len(generated) - size, COPYING_PIECES).astype(int)
        generated = np.concatenate([generated[start : start + size] for start in starts])
    return copying(real, generated, sample_rate)


Distance = Callable[[np.ndarray, np.ndarray, int], float]
QUALITY: dict[str, Distance] = {
    "spectrum_error": spectrum_error,
    "texture_ratio": texture_ratio,
    "timing_error": timing_error,
    "autocorrelation_score": autocorrelation_score,
}
NOVELTY: dict[str, Distance] = {"copying": sampled_copying, "diversity_score": diversity_score}
PROPERTIES: dict[str, Callable[[np.ndarray, int], float]] = {
    "level": lambda audio, _: float(decibels(np.square(rms(audio)))),
    "spectral_flatness": lambda audio, _: spectral_flatness(audio),
    "event_rate": event_rate,
    "unevenness": unevenness,
    "pitch": steady_pitch,
}


@dataclass(frozen=True)
class Embedders:
    """The networks that some measures need."""

    embedding: Embedding = BUILT_IN
    yamnet: Yamnet | None = None
    birdnet: Birdnet | None = None


Judges = Embedders


@dataclass(frozen=True)
class Score:
    value: float
    floor: float  # one half of the real sound against the other


@dataclass(frozen=True)
class Pair:
    real: float
    generated: float


@dataclass(frozen=True)
class Comparison:
    sample_rate: int
    seconds: Pair
    embedding: str
    measures: dict[str, Score]
    properties: dict[str, Pair]
    warnings: list[str]
    conversions: list[str] = field(default_factory=list)  # what was mixed down or resampled


@old_keywords(judges="embedders")
def compare(
    real: Sounds,
    generated: Sounds,
    embedders: Embedders | None = None,
    novelty: bool = True,
) -> Comparison:
    """Unlike rates meet at the lower for the mono measures, and at the higher for the rest.

    `novelty` means nothing unless `real` was learnt from.
    """
    if not real.audio.any():
        raise UserError(f"{real.name} is silent, so there is nothing to compare with. Check it.")
    embedders = embedders or Embedders()
    real, generated = at_lower_rate(real, generated)
    rate, sounds = real.sample_rate, (real.audio, generated.audio, *real.halves())

    def score(distance: Callable[..., float], four: list | tuple, *more: int) -> Score:
        return Score(distance(*four[:2], *more), distance(*four[2:], *more))

    distances = QUALITY | NOVELTY if novelty else QUALITY
    measures = {name: score(distance, sounds, rate) for name, distance in distances.items()}
    embedded = [embedders.embedding.embed(audio, rate) for audio in sounds]
    measures["fad"] = score(frechet_distance, embedded)
    if embedders.yamnet:
        labels = [embedders.yamnet.scores(audio, rate) for audio in sounds]
        measures["label_match"] = score(label_match, labels)
        measures["label_divergence"] = score(label_divergence, labels)
    measures |= full_band_scores(real, generated, embedders.birdnet, novelty)
    properties = {
        name: Pair(measure(real.audio, rate), measure(generated.audio, rate))
        for name, measure in PROPERTIES.items()
    }
    seconds = Pair(real.seconds, generated.seconds)
    warnings = [*length_warnings(seconds, embedded[:2], embedders.embedding.name)]
    if not generated.audio.any():
        warnings.append("the generated sound is silent.")
    changes = [*conversions(real, generated)]
    embedding = embedders.embedding.name
    return Comparison(rate, seconds, embedding, measures, properties, warnings, changes)


def full_band_scores(
    real: Sounds, generated: Sounds, birdnet: Birdnet | None = None, novelty: bool = True
) -> dict[str, Score]:
    """The measures that keep every band and both channels."""
    target, result = at_full_band(real, generated)
    rate, halves = target.sample_rate, target.halves(mono=False)
    pairs = (target.multichannel(), result.multichannel()), halves

    def score(distance: Distance) -> Score:
        return Score(*(distance(*pair, rate) for pair in pairs))

    width, movement = map(Score, *(stereo_errors(*pair, rate) for pair in pairs))
    counted = burst_rate(real.frame_powers(), generated.frame_powers())
    scores = {
        "full_band_spectrum": score(full_band_spectrum_error),
        "tonality": score(tonality_error),
        "width": width,
        "movement": movement,
        "bursts": Score(counted, bursts(*halves, rate)),
    }
    if novelty:
        scores["replay"] = score(replay)
        scores["recited"] = score(recitation)
    if birdnet:
        scores["embedding_ratio"] = score(birdnet.embedding_ratio)
    return scores


def conversions(real: Sounds, generated: Sounds) -> Iterator[str]:
    """A sentence for each format that either side came in, if a measure took it in another."""
    sides = real.full_band, generated.full_band
    full = max(side.sample_rate for side in sides), max(side.channels for side in sides)
    targets = {"mono": (real.sample_rate, 1), "full-band": full}
    if targets["mono"] == full:
        targets = {"mono and the full-band": full}
    for sounds, side in zip((real, generated), sides, strict=True):
        formats = Counter(sounds.formats or [(side.sample_rate, side.channels)])
        for stored, count in sorted(formats.items()):
            which = f" ({count} of {formats.total()} files)" if len(formats) > 1 else ""
            if steps := [
                f"{change} for the {group} measures"
                for group, target in targets.items()
                if (change := conversion(stored, target))
            ]:
                yield f"{sounds.name}{which}: {'; '.join(steps)}."


def conversion(stored: tuple[int, int], target: tuple[int, int]) -> str:
    """In words, between two (sample rate, channels)."""
    (rate, channels), (to_rate, to_channels), steps = stored, target, []
    if channels > to_channels:
        steps.append(f"mixed down from {channels} channels to {to_channels}")
    elif channels < to_channels:
        steps.append("copied to both channels")
    if rate != to_rate:
        steps.append(f"resampled from {rate} to {to_rate} Hz")
    return " and ".join(steps)


def length_warnings(seconds: Pair, embedded: list[np.ndarray], embedding: str) -> list[str]:
    found = []
    if (shorter := min(seconds.real, seconds.generated)) < ENOUGH_SECONDS:
        found.append(
            f"too little audio for steady figures: one side has {shorter:.1f} s. "
            f"Give {ENOUGH_SECONDS:g} s or more of each."
        )
    windows, size = min(each.shape for each in embedded)
    if windows <= size:
        found.append(
            f"too little audio for FAD: {windows} windows cannot fix a covariance of {size} "
            f"dimensions, so it reads high. The {embedding} embedding needs over "
            f"{size // 2 + 2} s on each side."
        )
    return found


shortages = length_warnings
