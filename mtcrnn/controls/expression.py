"""Arithmetic in t. Python parses the text, and only the nodes listed here are ever computed."""

import ast
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np

from mtcrnn.controls.spec import Curve
from mtcrnn.errors import UserError

MAX_CHARACTERS = 2000
MAX_DEPTH = 100
CONSTANTS = {"pi": np.pi, "tau": 2 * np.pi, "e": np.e}
ONE_ARGUMENT = "sin cos tan tanh exp log log2 log10 sqrt abs floor ceil round sign"
FUNCTIONS: dict[str, tuple[Callable[..., np.ndarray], int]] = {
    **{name: (getattr(np, name), 1) for name in ONE_ARGUMENT.split()},
    "min": (np.minimum, 2),
    "max": (np.maximum, 2),
    "clip": (np.clip, 3),
}
OPERATORS: dict[type, Callable[..., np.ndarray]] = {
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}
ALLOWED = (
    f"Use numbers, t, {', '.join(CONSTANTS)}, + - * / // % ^, one of < <= > >=, "
    f"and {', '.join(FUNCTIONS)}."
)


@dataclass(frozen=True)
class Expression:
    """A curve. Everything is a float, so 9^9^9 is infinite at once and not a long computation."""

    text: str

    def __post_init__(self) -> None:
        compile_text(self.text)

    def __call__(self, times: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            return compile_text(self.text)(np.asarray(times, np.float64))


@lru_cache(maxsize=64)
def compile_text(text: str) -> Curve:
    if len(text) > MAX_CHARACTERS:
        raise UserError(f"the expression is over {MAX_CHARACTERS} characters. Use a CSV curve.")
    try:
        with warnings.catch_warnings(action="ignore"):
            # Replaced in the text, because Python's own ^ binds more loosely than + and *.
            tree = ast.parse(text.replace("^", "**").replace("\u2212", "-").strip(), mode="eval")
        return compile_node(tree.body, depth=1)
    except UserError:
        raise
    except (SyntaxError, ValueError, OverflowError, RecursionError, MemoryError) as error:
        cause = error.msg if isinstance(error, SyntaxError) else "it is malformed or too large"
        raise UserError(
            f"cannot read the expression {text[:80]!r}: {cause}. Write it like expr:4+2*sin(t)."
        ) from error


def compile_node(node: ast.expr, depth: int) -> Curve:
    if depth > MAX_DEPTH:
        raise UserError(f"the expression nests over {MAX_DEPTH} operations. Use a CSV curve.")

    def apply(function: Callable[..., np.ndarray], *operands: ast.expr) -> Curve:
        parts = [compile_node(operand, depth + 1) for operand in operands]
        return lambda t: np.asarray(function(*(part(t) for part in parts)), np.float64)

    match node:
        case ast.Name("t"):
            return lambda t: t
        case ast.Name(name) if name in CONSTANTS:
            return lambda t: np.full(t.shape, CONSTANTS[name])
        case ast.Constant(int() | float() as number):
            value = float(number)
            return lambda t: np.full(t.shape, value)
        case ast.UnaryOp(op, operand) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], operand)
        case ast.BinOp(left, op, right) | ast.Compare(left, [op], [right]) if type(op) in OPERATORS:
            return apply(OPERATORS[type(op)], left, right)
        case ast.Call(ast.Name(name), arguments, []) if name in FUNCTIONS:
            function, count = FUNCTIONS[name]
            if len(arguments) != count:
                raise UserError(f"{name} takes {count} argument(s), not {len(arguments)}.")
            return apply(function, *arguments)
    raise UserError(f"{ast.unparse(node)[:80]!r} is not allowed in an expression. {ALLOWED}")
