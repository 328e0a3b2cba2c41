"""Fitting a tier's normalisation to its training audio."""

import numpy as np

from mtcrnn.model.normalisation import Normalisation, take_logs, trend_terms
from mtcrnn.model.spec import TierSpec
from mtcrnn.synthesis.tracks import usual_range
from mtcrnn.training.loading.data import Excerpt, TierData
from mtcrnn.training.settings.recipe import LOG_FLOOR

EXCERPTS, EXCERPT_SECONDS = 1024, 0.25
SMALLEST_SCALE = 0.01  # a feature that hardly moves is not magnified into noise
BOUNDS_MARGIN = 0.25
HEADROOM = 1.5  # in mu-law: the excerpts may have missed the highest peak


def conditioning_scales(
    spec: TierSpec, conditioning: np.ndarray, log_controls: bool, log_floor: float = LOG_FLOOR
) -> np.ndarray:
    """Floor, mean and scale of each column. A control's range becomes -1 to 1."""
    spread = np.maximum(conditioning.std(axis=0), SMALLEST_SCALE)
    scales = np.stack([np.zeros_like(spread), conditioning.mean(axis=0), spread])
    column = spec.input_width
    for control in spec.controls:
        floor = log_floor * max(control.low, 0) * log_controls
        low, high = take_logs(np.array([control.low, control.high]), np.array(floor))
        found = (0, 0, 1) if control.classes else (floor, (low + high) / 2, (high - low) / 2 or 1)
        scales[:, column : column + control.width] = np.array(found)[:, None]
        column += control.width
    return scales


def trend_roles(spec: TierSpec) -> np.ndarray:
    if not spec.bends_by_class:
        return np.zeros(0)
    along = next(control for control in spec.controls if not control.classes)
    roles = [[1] * c.width if c.classes else [-1 if c is along else 0] for c in spec.controls]
    return np.concatenate([np.zeros(spec.input_width), *roles])


def fit_trend(spec: TierSpec, terms: np.ndarray, outputs: np.ndarray) -> np.ndarray:
    """Ridge regression, since one-hot columns are not independent. Only controls get bends."""
    ridge = np.full((1 + spec.network.knots, spec.conditioning_width), 1e-5)
    ridge[0], ridge[1:, : spec.input_width] = 1e-3, 1e9
    centred = terms - terms.mean(axis=0)
    spread = centred.T @ centred + len(terms) * np.diag(ridge.ravel())
    return np.linalg.solve(spread, centred.T @ outputs)


def sample_excerpts(data: TierData) -> tuple[list[Excerpt], int]:
    """The excerpts that statistics are taken on, and their length in frames."""
    frames = max(2, round(EXCERPT_SECONDS * data.spec.frame_rate_hz))
    return data.draw(data.training, EXCERPTS, frames, np.random.default_rng(0)), frames


def bounds(normalised: np.ndarray) -> np.ndarray:
    """[frames, outputs] -> [2, outputs], which generated frames are kept within."""
    return np.stack([normalised.min(0) - BOUNDS_MARGIN, normalised.max(0) + BOUNDS_MARGIN])


def normalisation_of(
    spec: TierSpec,
    conditioning: np.ndarray,
    outputs: np.ndarray,
    emphasis: np.ndarray,
    *,
    log_controls: bool = False,
    trend: bool = False,
    log_floor: float = LOG_FLOOR,
) -> Normalisation:
    """From `conditioning` and `outputs`, both [frames, columns] and compressed."""
    conditioning, outputs = conditioning.astype(np.float64), outputs.astype(np.float64)
    floor, mean, scale = conditioning_scales(spec, conditioning, log_controls, log_floor)
    given = (take_logs(conditioning, floor) - mean) / scale
    roles = trend_roles(spec)
    terms = np.concatenate(trend_terms(given, spec.network.knots, roles), axis=1)
    slopes = fit_trend(spec, terms, outputs) * trend
    residual = outputs - terms @ slopes
    centre, spread = residual.mean(axis=0), np.maximum(residual.std(axis=0), SMALLEST_SCALE)
    arrays = {
        "conditioning_floor": floor,
        "conditioning_mean": mean,
        "conditioning_scale": scale,
        "input_range": usual_range(conditioning[:, : spec.input_width]),
        "output_mean": centre,
        "output_trend": slopes,
        "output_scale": spread,
        "output_range": usual_range(outputs),
        "output_bounds": bounds((residual - centre) / spread),
        "emphasis": emphasis,
        "trend_roles": roles,
    }
    return Normalisation(**{name: np.array(array, np.float32) for name, array in arrays.items()})
