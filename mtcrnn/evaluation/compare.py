"""Every measure of generated against real sound, each beside what real sound itself scores."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from mtcrnn.errors import UserError
from mtcrnn.evaluation.antognini import autocorrelation_score, diversity_score
from mtcrnn.evaluation.events import event_rate, timing_error, unevenness
from mtcrnn.evaluation.frechet import BUILT_IN, Embedding, frechet_distance
from mtcrnn.evaluation.measures import copying, spectral_flatness, spectrum_error, texture_ratio
from mtcrnn.evaluation.pitch import steady_pitch
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.evaluation.spectra import decibels, rms
from mtcrnn.evaluation.yamnet import Yamnet, label_divergence, label_match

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
class Judges:
    """The networks that some measures need."""

    embedding: Embedding = BUILT_IN
    yamnet: Yamnet | None = None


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


def compare(
    real: Sounds, generated: Sounds, judges: Judges | None = None, novelty: bool = True
) -> Comparison:
    """Both sides share a sample rate. `novelty` means nothing unless `real` was learnt from."""
    if not real.audio.any():
        raise UserError(f"{real.name} is silent, so there is nothing to compare with. Check it.")
    judges = judges or Judges()
    rate, sounds = real.sample_rate, (real.audio, generated.audio, *real.halves())

    def score(distance: Callable[..., float], four: list | tuple, *more: int) -> Score:
        return Score(distance(*four[:2], *more), distance(*four[2:], *more))

    distances = QUALITY | NOVELTY if novelty else QUALITY
    measures = {name: score(distance, sounds, rate) for name, distance in distances.items()}
    embedded = [judges.embedding.embed(audio, rate) for audio in sounds]
    measures["fad"] = score(frechet_distance, embedded)
    if judges.yamnet:
        labels = [judges.yamnet.scores(audio, rate) for audio in sounds]
        measures["label_match"] = score(label_match, labels)
        measures["label_divergence"] = score(label_divergence, labels)
    properties = {
        name: Pair(measure(real.audio, rate), measure(generated.audio, rate))
        for name, measure in PROPERTIES.items()
    }
    seconds = Pair(real.seconds, generated.seconds)
    warnings = [*shortages(seconds, embedded[:2], judges.embedding.name)]
    if not generated.audio.any():
        warnings.append("the generated sound is silent.")
    return Comparison(rate, seconds, judges.embedding.name, measures, properties, warnings)


def shortages(seconds: Pair, embedded: list[np.ndarray], embedding: str) -> list[str]:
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
