"""Changes to a preset. An option sets the field of that name in the part that has one."""

from __future__ import annotations

from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from mtcrnn.errors import UserError
from mtcrnn.gram.limits import CHOICES as CHOICES
from mtcrnn.gram.limits import LIMITS as LIMITS
from mtcrnn.gram.limits import LOSSES, check_settings, flag

if TYPE_CHECKING:  # the command line reads this module, and --help must not wait for torch
    from mtcrnn.gram.parts import Method


@dataclass(frozen=True)
class Options:
    """None leaves the preset's own value."""

    steps: int | None = None
    filters: int | None = None
    kernel_width: int | None = None
    stack: bool | None = None
    orientation: str | None = None
    precision: str | None = None
    weights: Path | None = None
    frequency: str | None = None
    start: str | None = None
    diversity: str | None = None
    gram_weight: float | None = None
    autocorrelation_weight: float | None = None
    diversity_weight: float | None = None
    content_weight: float | None = None
    range_weight: float | None = None
    sample_rate: int | None = None
    channels: int | None = None
    extend: bool | None = None  # the result is the recording, and then its texture

    def __post_init__(self) -> None:
        check_settings(**vars(self))

    def applied_to(self, method: Method) -> Method:
        method = replace(
            self.set_on(method, "sample_rate", "channels"),
            representation=self.set_on(method.representation, "frequency", "start"),
            network=self.set_on(
                method.network, "filters", "kernel_width", "stack", "orientation", "precision"
            ),
            optimiser=self.set_on(method.optimiser, "steps"),
        )
        method = with_loss(method, "diversity", "diversity", kind=self.diversity)
        for name in LOSSES:
            option = f"{name}_weight"
            method = with_loss(method, name, option, weight=getattr(self, option))
        return self.with_trained_network(method, self.weights) if self.weights else method

    def set_on(self, part: Any, *names: str) -> Any:
        given = {name: getattr(self, name) for name in names if getattr(self, name) is not None}
        for name in given:
            if not hasattr(part, name):
                raise does_not_apply(name)
        return replace(part, **given)

    def with_trained_network(self, method: Method, path: Path) -> Method:
        from mtcrnn.gram.weights import load_weights

        if not hasattr(method.network, "trained"):
            raise does_not_apply("weights")
        for name in ("filters", "kernel_width", "orientation", "frequency", "sample_rate"):
            if getattr(self, name) is not None:
                raise UserError(f"{flag(name)} was fixed when the weights were trained. Drop it.")
        return load_weights(path).used_in(method)


def with_loss(method: Method, name: str, option: str, **fields: Any) -> Method:
    if None in fields.values():
        return method
    if all(loss.name != name for loss in method.losses):
        raise does_not_apply(option)
    losses = (replace(loss, **fields) if loss.name == name else loss for loss in method.losses)
    return replace(method, losses=tuple(losses))


def does_not_apply(name: str) -> UserError:
    return UserError(
        f"{flag(name)} does not apply to this method. Leave it out, or see --help for the "
        "methods that have it."
    )
