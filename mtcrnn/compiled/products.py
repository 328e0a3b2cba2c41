"""Matrix products with their sums held in vector registers.

They are written in LLVM's portable vector types, not in any one processor's instructions, so
they compile to AVX-512, AVX2, SSE or NEON, whichever is there.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import binding, ir
from numba.core import cgutils

from mtcrnn.compiled.jit import inner, intrinsic


def _lanes() -> int:
    features = numba.config.CPU_FEATURES  # type: ignore[attr-defined]
    if features is None:
        try:
            features = binding.get_host_cpu_features().flatten()
        except RuntimeError:
            features = ""
    return 16 if "+avx512f" in features else 8


LANES = _lanes()
PANEL = 4 * LANES  # outputs that one pass over a vector makes
TILE_ROWS, TILE_COLUMNS = 4, 2 * LANES
I8, I16, I32, F32 = ir.IntType(8), ir.IntType(16), ir.IntType(32), ir.FloatType()
FLOATS, INTS = ir.VectorType(F32, LANES), ir.VectorType(I32, LANES)


class _Emitter:
    """The few IR idioms that the products share."""

    def __init__(self, context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        self.context, self.builder = context, builder
        self.types, self.arguments = signature.args, arguments

    def array(self, argument: int) -> Any:
        kind = self.context.make_array(self.types[argument])
        return kind(self.context, self.builder, self.arguments[argument])

    def length(self, argument: int, axis: int) -> Any:
        return self.builder.extract_value(self.array(argument).shape, axis)

    def address(self, argument: int, indices: list[Any], kind: Any) -> Any:
        pointer = cgutils.get_item_pointer(
            self.context, self.builder, self.types[argument], self.array(argument), indices
        )
        return self.builder.bitcast(pointer, kind.as_pointer())

    def load(self, argument: int, indices: list[Any], kind: Any) -> Any:
        return self.builder.load(self.address(argument, indices, kind), align=1, typ=kind)

    def store(self, value: Any, argument: int, indices: list[Any]) -> None:
        self.builder.store(value, self.address(argument, indices, value.type), align=1)

    def plus(self, index: Any, offset: int) -> Any:
        return self.builder.add(index, index.type(offset))

    def pick(self, vector: Any, lanes: list[int]) -> Any:
        return self.builder.shuffle_vector(vector, vector, ir.VectorType(I32, len(lanes))(lanes))

    def spread(self, scalar: Any) -> Any:
        single = self.builder.insert_element(ir.VectorType(scalar.type, 1)(None), scalar, I32(0))
        return self.pick(single, [0] * LANES)

    def multiply_add(self, total: Any, a: Any, b: Any) -> Any:
        product = self.builder.fmul(a, b, flags=["contract"])
        return self.builder.fadd(total, product, flags=["contract"])

    def fold(self, count: Any, totals: list[Any], step: Callable[..., list[Any]]) -> list[Any]:
        """for k in range(count): totals = step(k, totals)"""
        slots = [cgutils.alloca_once_value(self.builder, total) for total in totals]
        with cgutils.for_range(self.builder, count) as loop:
            updated = step(loop.index, [self.builder.load(slot) for slot in slots])
            for slot, value in zip(slots, updated, strict=True):
                self.builder.store(value, slot)
        return [self.builder.load(slot) for slot in slots]


@intrinsic
def _tile(typing_context: Any, c: Any, a: Any, b: Any, row: Any, column: Any) -> Any:
    def emit(*frame: Any) -> None:
        e = _Emitter(*frame)
        rows = [e.plus(e.arguments[3], i) for i in range(TILE_ROWS)]
        columns = [e.plus(e.arguments[4], j) for j in range(0, TILE_COLUMNS, LANES)]
        cells = [[i, j] for i in rows for j in columns]

        def step(k: Any, totals: list[Any]) -> list[Any]:
            left = [e.spread(e.load(1, [i, k], F32)) for i in rows]
            right = [e.load(2, [k, j], FLOATS) for j in columns]
            pairs = [(x, y) for x in left for y in right]
            return [e.multiply_add(t, *pair) for t, pair in zip(totals, pairs, strict=True)]

        totals = e.fold(e.length(2, 0), [e.load(0, cell, FLOATS) for cell in cells], step)
        for total, cell in zip(totals, cells, strict=True):
            e.store(total, 0, cell)

    return numba.void(c, a, b, numba.intp, numba.intp), emit


@inner
def add_product(c: np.ndarray, a: np.ndarray, b: np.ndarray) -> None:
    """c += a @ b, for c made of whole tiles. Only `a` may be transposed."""
    for column in range(0, c.shape[1], TILE_COLUMNS):
        for row in range(0, c.shape[0], TILE_ROWS):
            _tile(c, a, b, row, column)


@intrinsic
def float_panel(typing_context: Any, panel: Any, x: Any, out: Any) -> Any:
    """out[:PANEL] = x @ panel[:len(x)], for a float32 panel [inputs, PANEL]."""

    def emit(*frame: Any) -> None:
        e = _Emitter(*frame)
        columns = [cgutils.intp_t(j) for j in range(0, PANEL, LANES)]

        def step(k: Any, totals: list[Any]) -> list[Any]:
            value = e.spread(e.load(1, [k], F32))
            weights = [e.load(0, [k, j], FLOATS) for j in columns]
            return [e.multiply_add(t, value, w) for t, w in zip(totals, weights, strict=True)]

        totals = e.fold(e.length(1, 0), [FLOATS(None)] * len(columns), step)
        for total, j in zip(totals, columns, strict=True):
            e.store(total, 2, [j])

    return numba.void(panel, x, out), emit


@intrinsic
def integer_panel(typing_context: Any, panel: Any, x: Any, out: Any) -> Any:
    """As `float_panel`, for int16 x and an int8 panel [inputs / 2, PANEL * 2].

    The weights of two neighbouring inputs lie side by side, the form that LLVM turns into one
    multiply-and-add-pairs instruction (vpdpwssd or pmaddwd).
    """

    def emit(*frame: Any) -> None:
        e = _Emitter(*frame)
        builder = e.builder
        starts = range(0, PANEL, LANES)
        wide = ir.VectorType(I32, 2 * LANES)
        even, odd = list(range(0, 2 * LANES, 2)), list(range(1, 2 * LANES, 2))

        def step(k: Any, totals: list[Any]) -> list[Any]:
            pair = e.spread(e.load(1, [builder.add(k, k)], I32))
            values = builder.sext(builder.bitcast(pair, ir.VectorType(I16, 2 * LANES)), wide)
            updated = []
            for total, j in zip(totals, starts, strict=True):
                weights = e.load(0, [k, cgutils.intp_t(2 * j)], ir.VectorType(I8, 2 * LANES))
                terms = builder.mul(builder.sext(weights, wide), values)
                sums = builder.add(e.pick(terms, even), e.pick(terms, odd))
                updated.append(builder.add(total, sums))
            return updated

        pairs = builder.lshr(e.length(1, 0), cgutils.intp_t(1))
        totals = e.fold(pairs, [INTS(None)] * len(starts), step)
        for total, j in zip(totals, starts, strict=True):
            e.store(builder.sitofp(total, FLOATS), 2, [cgutils.intp_t(j)])

    return numba.void(panel, x, out), emit


def aligned(shape: tuple[int, ...], dtype: type = np.float32) -> np.ndarray:
    """Zeros that start on a cache line, so that no vector load straddles two."""
    size = int(np.prod(shape)) * np.dtype(dtype).itemsize
    raw = np.zeros(size + 64, np.uint8)
    start = -raw.ctypes.data % 64
    return raw[start : start + size].view(dtype).reshape(shape)
