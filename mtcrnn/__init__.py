"""Learn a sound texture from recordings and play it for ever.

>>> model = mtcrnn.load("pop")
>>> audio = model.generate(seconds=5, controls={"rate": 4}, seed=0)
"""

from typing import TYPE_CHECKING, Any

from mtcrnn.errors import UserError

if TYPE_CHECKING:
    from mtcrnn.synthesis.model import Model, Stream, load

__all__ = ["Model", "Stream", "UserError", "load"]


def __getattr__(name: str) -> Any:
    # On first use, so that `mtcrnn --help` does not wait for numba.
    if name in __all__:
        from mtcrnn.synthesis import model

        return getattr(model, name)
    raise AttributeError(f"module 'mtcrnn' has no attribute {name!r}")
