"""The few operations that numpy and torch spell differently.

The frame-rate parts of a field model are written once against these. On numpy they give the
engine its tables, and on torch they are the torch backend and are traced for the export.
"""

from typing import Any

import numpy as np

Array = Any  # a numpy array or a torch tensor


class NumpyOps:
    xp: Any = np
    fft: Any = np.fft

    def array(self, values: Any) -> Array:
        """Integers become int64, and all else float32."""
        values = np.asarray(values)
        return np.ascontiguousarray(values, np.int64 if values.dtype.kind == "i" else np.float32)

    def may_be(self, flag: Array) -> bool:
        """False only where work that depends on `flag` can be skipped. A trace can skip none."""
        return bool(flag)

    def take(self, values: Array, indices: Array) -> Array:
        """Along the last axis."""
        return values.take(indices, -1)

    def rows(self, values: Array, indices: Array) -> Array:
        return values.take(indices, 0)

    def whole(self, values: Array) -> Array:
        """Rounded towards 0, as int64."""
        return values.astype(np.int64)

    def scattered(self, values: Array, indices: Array) -> Array:
        """As long as `values`, with each of them added at its index."""
        return np.bincount(indices, values, len(values)).astype(np.float32)

    def sampled(self, values: Array, places: Array) -> Array:
        """Along the last axis, between whole places. The ends hold."""
        places = self.clip(places, 0, values.shape[-1] - 1)
        below = self.whole(self.clip(places, 0, values.shape[-1] - 2))
        start = self.take(values, below)
        return start + (places - below) * (self.take(values, below + 1) - start)

    def stack(self, rows: list[Array]) -> Array:
        return np.array(rows)  # faster than np.stack

    def clip(self, values: Array, low: Any, high: Any) -> Array:
        return np.minimum(np.maximum(values, low), high)  # faster than np.clip on short arrays

    def rfft(self, signal: Array) -> tuple[Array, Array]:
        """The real and the imaginary part."""
        spectrum = self.fft.rfft(signal)
        return spectrum.real, spectrum.imag

    def irfft(self, real: Array, imaginary: Array) -> Array:
        spectrum = np.empty(real.shape, np.complex64)
        spectrum.real, spectrum.imag = real, imaginary
        return self.fft.irfft(spectrum)

    def filtered(self, signal: Array, gains: Array) -> Array:
        """With a real gain on each bin."""
        return self.fft.irfft(self.fft.rfft(signal) * gains)


class TorchOps(NumpyOps):
    def __init__(self) -> None:
        import torch

        self.xp = torch

    def array(self, values: Any) -> Array:
        return self.xp.tensor(super().array(values))

    def may_be(self, flag: Array) -> bool:
        return True

    def take(self, values: Array, indices: Array) -> Array:
        return values.index_select(-1, indices)

    def rows(self, values: Array, indices: Array) -> Array:
        return values.index_select(0, indices)

    def whole(self, values: Array) -> Array:
        return values.long()

    def scattered(self, values: Array, indices: Array) -> Array:
        return (0 * values).scatter_add(0, indices, values)

    def stack(self, rows: list[Array]) -> Array:
        return self.xp.stack(rows)

    def clip(self, values: Array, low: Any, high: Any) -> Array:
        return values.clamp(min=low).clamp(max=high)

    def rfft(self, signal: Array) -> tuple[Array, Array]:
        parts = self.xp.view_as_real(self.xp.fft.rfft(signal))
        return parts[..., 0], parts[..., 1]

    def irfft(self, real: Array, imaginary: Array) -> Array:
        return self.xp.fft.irfft(self.xp.view_as_complex(self.xp.stack([real, imaginary], -1)))

    def filtered(self, signal: Array, gains: Array) -> Array:
        real, imaginary = self.rfft(signal)
        return self.irfft(gains * real, gains * imaginary)


class Resampling:
    """Linear interpolation along the last axis, from values at `source` to those at `target`."""

    def __init__(self, ops: NumpyOps, source: np.ndarray, target: np.ndarray) -> None:
        places = np.interp(target, source, np.arange(len(source)))
        below = np.minimum(places.astype(np.int64), len(source) - 2)
        self.take = ops.take
        self.below, self.above, self.share = map(ops.array, (below, below + 1, places - below))

    def __call__(self, values: Array) -> Array:
        below = self.take(values, self.below)
        return below + self.share * (self.take(values, self.above) - below)


class BoxMeans:
    """Means along the last axis, each from a `start` up to a `stop`."""

    def __init__(self, ops: NumpyOps, start: np.ndarray, stop: np.ndarray) -> None:
        self.ops = ops
        self.first, self.last, self.share = map(ops.array, (start, stop - 1, 1 / (stop - start)))

    def __call__(self, values: Array) -> Array:
        sums, take = self.ops.xp.cumsum(values, -1), self.ops.take
        inside = take(sums, self.last) - take(sums, self.first) + take(values, self.first)
        return inside * self.share
