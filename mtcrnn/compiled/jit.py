"""How kernels are compiled, and the elementwise functions that vectorise inside them.

Numba notices a change only in the file that defines a cached kernel. After editing a function
that kernels in other files call, delete the *.nbi files under __pycache__.
"""

from collections.abc import Callable
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba import extending

# Kernels allocate nothing, so reference counting (_nrt) is off: it would cost more than a small
# layer does. The fast-math flags leave out those that assume no NaN, so that a NaN stays visible.
OPTIONS: Any = {
    "fastmath": {"contract", "reassoc", "nsz", "arcp"},
    "error_model": "numpy",
    "nogil": True,
    "_nrt": False,
}
intrinsic: Callable[..., Any] = extending.intrinsic  # its stubs keep the typing-context argument
ZERO, HALF, ONE, TWO = (np.float32(value) for value in (0, 0.5, 1, 2))
EXP_LIMIT = np.float32(60)
LOG2_E = np.float32(np.log2(np.e))
P1, P2, P3, P4, P5, P6 = (np.cumprod(np.log(2) / np.arange(1, 7))).astype(np.float32)


def inner(function: Callable[..., Any]) -> Any:
    """Compile a function that only kernels call."""
    return numba.njit(**OPTIONS | {"no_cpython_wrapper": True, "no_cfunc_wrapper": True})(function)


def inlined(function: Callable[..., Any]) -> Any:
    """For a function that returns a view of an array, which needs reference counts otherwise."""
    return numba.njit(inline="always", **OPTIONS)(function)


def kernel(function: Callable[..., Any]) -> Any:
    """Compile an entry point, cached on disk wherever there is somewhere to write."""
    try:
        return numba.njit(cache=True, **OPTIONS)(function)
    except RuntimeError:
        return numba.njit(**OPTIONS)(function)


@intrinsic
def power_of_two(typing_context: Any, whole: Any) -> Any:
    """2 ** whole, by writing the exponent bits of a float32."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        word = ir.IntType(32)
        exponent = builder.add(builder.fptosi(arguments[0], word), word(127))
        return builder.bitcast(builder.shl(exponent, word(23)), ir.FloatType())

    return numba.float32(numba.float32), emit


@inner
def exp(x: np.float32) -> np.float32:
    """Good to float32 rounding and, unlike the C library's, open to vectorisation."""
    x = -EXP_LIMIT if x < -EXP_LIMIT else x
    x = (EXP_LIMIT if x > EXP_LIMIT else x) * LOG2_E
    whole = np.floor(x + HALF)
    x -= whole
    series = ONE + x * (P1 + x * (P2 + x * (P3 + x * (P4 + x * (P5 + x * P6)))))
    return series * power_of_two(whole)


@inner
def sigmoid(x: np.float32) -> np.float32:
    return ONE / (ONE + exp(-x))


@inner
def tanh(x: np.float32) -> np.float32:
    return TWO / (ONE + exp(-TWO * x)) - ONE


@inner
def copy(target: np.ndarray, source: np.ndarray) -> None:
    """Fill `target` from the start of `source`. Slice assignment would allocate."""
    for i in range(len(target)):
        target[i] = source[i]
