"""The container of the C engine's model file, as engine/reader.c reads it. See docs/engine.md."""

import struct
import zlib
from typing import Any

import numpy as np

from mtcrnn.errors import UserError
from mtcrnn.model.spec import INT8_FROM_BYTES
from mtcrnn.model.tier import Tier

SIGNATURE = b"\x89MTCRNN\n"
FORMAT_VERSION = 2  # the newest
NONE = -1  # for an index
HUGE = 3e38  # for a bound that is not there


def seal(body: bytes, version: int = 1) -> bytes:
    return SIGNATURE + struct.pack("<3I", version, len(body), zlib.crc32(body)) + body


class Writer:
    """Values one after another, little-endian and unnamed: the reader knows their order."""

    def __init__(self, version: int = 1) -> None:
        self.body, self.version = bytearray(), version

    def ints(self, *values: int) -> None:
        self.body += struct.pack(f"<{len(values)}i", *values)

    def numbers(self, *values: Any) -> None:
        self.body += finite(np.array(values, np.float64).clip(-HUGE, HUGE)).tobytes()

    def text(self, text: str) -> None:
        self.byte_array(np.frombuffer(text.encode(errors="replace"), np.uint8))

    def byte_array(self, array: np.ndarray) -> None:
        self.ints(array.size)
        self.body += array.astype(np.uint8).tobytes()

    def int_array(self, array: np.ndarray) -> None:
        self.ints(array.size)
        self.body += array.astype("<i4").tobytes()

    def arrays(self, *arrays: Any) -> None:
        """Each in float16 if that loses nothing, and otherwise in float32."""
        for array in map(finite, arrays):
            with np.errstate(over="ignore"):
                half = array.astype("<f2")
            stored = half if np.array_equal(half, array) else array
            self.ints(stored.itemsize, stored.size)
            self.body += stored.tobytes()

    def dense(self, weight: np.ndarray, bias: np.ndarray | None = None) -> None:
        """`weight` is [outputs, inputs]."""
        self.ints(False)
        self.arrays(weight, np.zeros(len(weight)) if bias is None else bias)

    def quantised_dense(self, weight: np.ndarray, bias: np.ndarray) -> None:
        """In int8, with a scale for each output. Rows are padded to whole 32-bit words."""
        scales = np.maximum(np.abs(finite(weight)).max(axis=1), 1e-20) / 127
        steps = np.pad(np.rint(weight / scales[:, None]), [(0, 0), (0, -weight.shape[1] % 4)])
        self.ints(True, 4, steps.size // 4)
        self.body += steps.astype(np.int8).tobytes()
        self.arrays(scales, bias)

    def layers(self, tier: Tier, *names: str) -> None:
        for name in names:
            self.dense(tier.weights[f"{name}.weight"], tier.weights[f"{name}.bias"])

    def network(self, tier: Tier, may_quantise: bool = False) -> None:
        """A core is quantised where the compiled backend's is: if it is too large for the cache."""
        net, weights = tier.spec.network, tier.weights
        core_bytes = sum(weight.nbytes for name, weight in weights.items() if "core." in name)
        write = (
            self.quantised_dense if may_quantise and core_bytes > INT8_FROM_BYTES else self.dense
        )
        self.ints(net.layers, net.units, net.width)
        self.layers(tier, "entry")
        for side in (f"{side}_l{n}" for n in range(net.layers) for side in ("ih", "hh")):
            write(weights[f"core.weight_{side}"], weights[f"core.bias_{side}"])
        self.layers(tier, "exit", "head.project")


def finite(values: Any) -> np.ndarray:
    array = np.asarray(values, "<f4")
    if not np.isfinite(array).all():
        raise UserError("the model holds a value that is not finite. Train it again.")
    return array
