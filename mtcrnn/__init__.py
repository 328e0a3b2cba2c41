"""Learn a sound texture from recordings and play it for ever.

>>> model = mtcrnn.load("pop")  # or mtcrnn.train("wind.ogg", minutes=2)
>>> audio = model.generate(seconds=5, controls={"rate": 4}, seed=0)
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from mtcrnn import aliases  # noqa: F401  # lets moved names be imported from where they were
from mtcrnn.errors import UserError

if TYPE_CHECKING:
    from mtcrnn.evaluation.api import evaluate
    from mtcrnn.gram.api import style, texture
    from mtcrnn.synthesis.model import Model, Stream, load
    from mtcrnn.training.api import train
    from mtcrnn.training.loop.datamodule import TextureDataModule
    from mtcrnn.training.loop.module import TierModule

__version__ = "0.2.0"
__all__ = [
    "Model",
    "Stream",
    "TextureDataModule",
    "TierModule",
    "UserError",
    "evaluate",
    "load",
    "style",
    "texture",
    "train",
]

# Imported on first use, so that `import mtcrnn` waits for neither numba nor torch.
# No submodule may take one of these names: importing it would replace the function.
_MODULES = {
    "Model": "synthesis.model",
    "Stream": "synthesis.model",
    "load": "synthesis.model",
    "evaluate": "evaluation.api",
    "style": "gram.api",
    "texture": "gram.api",
    "train": "training.api",
    "TextureDataModule": "training.loop.datamodule",
    "TierModule": "training.loop.module",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"mtcrnn.{_MODULES[name]}"), name)
    raise AttributeError(f"module 'mtcrnn' has no attribute {name!r}")


def __dir__() -> list[str]:
    return sorted({*globals(), *_MODULES})
