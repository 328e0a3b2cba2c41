"""A user's callbacks that watch a score. One object serves every tier, each from a clean start."""

from collections.abc import Iterable
from typing import Any

from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint


def copied(state: dict[str, Any]) -> dict[str, Any]:
    return {key: v.copy() if isinstance(v, dict | list) else v for key, v in state.items()}


class Monitors:
    def __init__(self, callbacks: Iterable[Callback]) -> None:
        self.fresh = [
            (callback, copied(vars(callback)))
            for callback in callbacks
            if isinstance(callback, EarlyStopping | ModelCheckpoint)
        ]

    def reset(self, level: int) -> None:
        """Forget the last tier's best score, which says nothing about this one's."""
        for callback, state in self.fresh:
            vars(callback).update(copied(state))
            if isinstance(callback, ModelCheckpoint) and callback.filename is None:
                callback.filename = f"tier{level}-{{step}}"


def stopped_by_choice(trainer: Trainer) -> bool:
    """An `EarlyStopping` that fires has finished the tier. Any other stop only pauses it."""
    stoppers = trainer.early_stopping_callbacks
    return any(stopper.stopping_reason.name != "NOT_STOPPED" for stopper in stoppers)
