"""Fitting a tier's normalisation to its training audio."""

import numpy as np

from mtcrnn.audio.filters import emphasise, fit_emphasis
from mtcrnn.model.normalisation import Normalisation, take_logs, trend_terms
from mtcrnn.model.spec import TierSpec
from mtcrnn.synthesis.tracks import usual_range
from mtcrnn.training.config import Recipe
from mtcrnn.training.material import Material

EXCERPTS, EXCERPT_SECONDS = 1024, 0.25
HEADROOM = 1.5  # the excerpts may have missed the highest peak
SMALLEST_SCALE = 0.01  # a feature that hardly moves is not magnified into noise
BOUNDS_MARGIN = 0.25
LOG_FLOOR = 0.01  # of a control's lowest trained value


def conditioning_scales(spec: TierSpec, conditioning: np.ndarray, log_controls: bool) -> np.ndarray:
    """Floor, mean and scale of each column. A control's range becomes -1 to 1."""
    spread = np.maximum(conditioning.std(axis=0), SMALLEST_SCALE)
    scales = np.stack([np.zeros_like(spread), conditioning.mean(axis=0), spread])
    column = spec.input_width
    for control in spec.controls:
        floor = LOG_FLOOR * max(control.low, 0) * log_controls
        low, high = take_logs(np.array([control.low, control.high]), np.array(floor))
        found = (0, 0, 1) if control.classes else (floor, (low + high) / 2, (high - low) / 2 or 1)
        scales[:, column : column + control.width] = np.array(found)[:, None]
        column += control.width
    return scales


def fit_trend(spec: TierSpec, terms: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Ridge regression, since one-hot columns are not independent. Only controls get bends."""
    ridge = np.full((1 + spec.network.knots, spec.conditioning_width), 1e-5)
    ridge[0], ridge[1:, : spec.input_width] = 1e-3, 1e9
    centred = terms - terms.mean(axis=0)
    spread = centred.T @ centred + len(terms) * np.diag(ridge.ravel())
    return np.linalg.solve(spread, centred.T @ outputs)


def fit_normalisation(material: Material, recipe: Recipe) -> Normalisation:
    spec = material.spec
    frames = max(2, round(EXCERPT_SECONDS * spec.frame_rate_hz))
    excerpts = material.draw(material.training, EXCERPTS, frames, np.random.default_rng(0))
    inside = np.arange(frames)[:, None] < [excerpt.frames for excerpt in excerpts]
    conditioning = material.conditioning(excerpts, frames)[inside].astype(np.float64)

    floor, mean, scale = conditioning_scales(spec, conditioning, recipe.log_controls)
    given = (take_logs(conditioning, floor) - mean) / scale

    emphasis, outputs = np.ones(spec.network.emphasis_order + 1), np.zeros((len(conditioning), 0))
    if spec.is_audio:
        audio = material.audio(excerpts, frames, spec.network.emphasis_order)
        emphasis = fit_emphasis(audio, spec.network.emphasis_order, recipe.emphasis_range_db)
        emphasis /= HEADROOM * max(float(np.abs(emphasise(audio, emphasis)).max()), 1e-6)
    else:
        outputs = material.features(excerpts, frames)[inside].astype(np.float64)

    terms = np.concatenate(trend_terms(given, spec.network.knots), axis=1)
    slopes = fit_trend(spec, terms, outputs) * recipe.trend
    residual = outputs - terms @ slopes
    centre, spread = residual.mean(axis=0), np.maximum(residual.std(axis=0), SMALLEST_SCALE)
    normalised = (residual - centre) / spread
    arrays = {
        "conditioning_floor": floor,
        "conditioning_mean": mean,
        "conditioning_scale": scale,
        "input_range": usual_range(conditioning[:, : spec.input_width]),
        "output_mean": centre,
        "output_trend": slopes,
        "output_scale": spread,
        "output_range": usual_range(outputs),
        "output_bounds": [
            normalised.min(axis=0) - BOUNDS_MARGIN,
            normalised.max(axis=0) + BOUNDS_MARGIN,
        ],
        "emphasis": emphasis,
    }
    return Normalisation(**{name: np.array(array, np.float32) for name, array in arrays.items()})
