"""Vector quantisation: which frames are alike, and the code that stands for them."""

import warnings
from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.band_features import feature_mean
from mtcrnn.audio.bands import NATS_PER_DB, averaging, centres_hz, gaussian_smoothing, interpolation
from mtcrnn.audio.features import Feature, columns

EXPONENT = 0.25  # of power, about as loudness grows
UNWHITENED = 0.3  # the part of the spectrum's slope that is left in, so that loud bands count more
STEADY_HZ = 100  # a band narrower than this is mostly chance, and counts less
BALANCE_WEIGHT = 0.5
ITERATIONS = 6
# Frames are averaged as these powers of their power. Other features are averaged as they are.
MEAN_EXPONENTS = {"bands": 0.5, "detail": 0.5}


def perceptual(frames: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    """[frames, columns] -> coordinates in which distance is roughly how unlike two frames sound."""
    if len(features) == 1:
        return frames
    where, (count, detail_count, stereo_count, _) = columns(features), [f.size for f in features]
    levels, centres = frames[:, where["bands"]], centres_hz("bands", count)
    mean = feature_mean(levels, "bands") @ gaussian_smoothing(count, 4)
    relative = levels - mean + UNWHITENED * (mean - mean.max())
    sizes = np.exp(EXPONENT * NATS_PER_DB * relative, dtype=np.float32)
    parts = [sizes * np.sqrt(np.minimum(np.gradient(centres) / STEADY_HZ, 1))]
    coarse = centres_hz("detail", detail_count // 2)
    weights = np.sqrt(np.minimum(np.gradient(coarse) / (4 * STEADY_HZ), 1))
    for gains in np.split(frames[:, where["detail"]], 2, axis=1):
        parts.append(sizes @ averaging(centres, coarse) * weights)
        parts[-1] *= np.exp(EXPONENT * NATS_PER_DB * gains)
    balance = frames[:, where["balance"]] - frames[:, where["balance"]].mean(axis=0)
    coarse = sizes @ averaging(centres, centres_hz("balance", stereo_count))
    parts.append(BALANCE_WEIGHT * coarse * np.tanh(NATS_PER_DB * balance / 2))
    return np.concatenate(parts, axis=1, dtype=np.float32)


def standardised(points: np.ndarray) -> np.ndarray:
    """Centred, and at a mean squared distance of 1."""
    centred = points - points.mean(axis=0)
    return centred / (np.sqrt(np.square(centred).sum(axis=1).mean()) + 1e-9)


def principal_components(points: np.ndarray, count: int) -> np.ndarray:
    """Of centred [frames, columns], the strongest first, and padded with zeros to `count`."""
    axes = np.linalg.eigh(points.T.astype(np.float64) @ points)[1][:, ::-1][:, :count]
    return np.pad(points @ axes, [(0, 0), (0, count - axes.shape[1])]).astype(np.float32)


def kmeans_plusplus(points: np.ndarray, count: int) -> np.ndarray:
    """The starts that scikit-learn draws with one trial and a seed of 0, in a tenth of its time.

    It takes every distance in float64. Here only those are that may be a point's shortest yet.
    """
    rng, ones = np.random.RandomState(0), np.ones(len(points), points.dtype)
    norms = np.einsum("pc,pc->p", points, points)
    chosen, closest = [rng.choice(len(points), p=ones / ones.sum())], np.inf * ones
    while len(chosen) < count:
        last = points[chosen[-1]]
        at_least = 0.999 * (norms + last @ last) - 2 * (points @ last)
        near = np.flatnonzero(at_least < closest)
        squares = np.square(points[near] - last.astype(np.float64)).sum(axis=1)
        closest[near] = np.minimum(closest[near], squares)
        drawn = rng.uniform(size=1) * (closest @ ones)
        chosen.append(min(np.searchsorted(np.cumsum(closest), drawn)[0], len(points) - 1))
    return points[chosen]


def cluster(points: np.ndarray, count: int) -> np.ndarray:
    """Each point's code, by k-means. k-means++ starts codes on the outliers, which are events."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    count = min(count, len(points))
    with threadpool_limits(1), warnings.catch_warnings(action="ignore"):  # alike on any machine
        start = kmeans_plusplus(points, count)
        found = KMeans(count, init=start, n_init=1, max_iter=ITERATIONS).fit_predict(points)
    return np.unique(found, return_inverse=True)[1]


def code_means(codes: np.ndarray, values: np.ndarray) -> np.ndarray:
    """[frames], [frames, columns] -> [codes, columns]."""
    from scipy.sparse import csr_array

    members = csr_array((np.ones(len(codes)), (codes, np.arange(len(codes)))))
    return members @ values / np.bincount(codes)[:, None]


def code_vectors(codes: np.ndarray, frames: np.ndarray, features: Sequence[Feature]) -> np.ndarray:
    vectors = code_means(codes, frames)
    for name, where in columns(features).items():
        if scale := MEAN_EXPONENTS.get(name, 0) * NATS_PER_DB:
            vectors[:, where] = np.log(code_means(codes, np.exp(scale * frames[:, where]))) / scale
    return vectors.astype(np.float32)


def broad_powers(frames: np.ndarray, features: Sequence[Feature], count: int) -> np.ndarray:
    """[frames, 3 * count]: left, right and cross powers in a few broad bands, over their mean."""
    where, broad = columns(features), centres_hz("swell", count)
    centres = centres_hz(features[0].name, features[0].size)
    products = [np.exp(NATS_PER_DB * frames[:, : len(centres)])] * 3
    if "balance" in where:
        spread = interpolation(centres_hz("balance", features[2].size), centres)
        lean = np.tanh(NATS_PER_DB * frames[:, where["balance"]] / 2) @ spread
        cross = np.sqrt(np.maximum(1 - lean**2, 0)) * (frames[:, where["correlation"]] @ spread)
        products = [products[0] * part for part in (1 + lean, 1 - lean, cross)]
    left, right, cross = (part @ averaging(centres, broad) for part in products)
    return np.concatenate([left, right, cross], axis=1) / np.tile((left + right).mean(axis=0), 3)
