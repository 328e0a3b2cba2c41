"""The models that the player offers, and what its page needs to know of them."""

from contextlib import suppress
from dataclasses import asdict
from functools import lru_cache
from pathlib import Path
from typing import Any

from mtcrnn.audio.features import KINDS, columns
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError, unknown
from mtcrnn.model.findings import findings
from mtcrnn.model.folder import SHIPPED, check_join, check_sources, find_tiers, model_names
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.model_file import model_bytes
from mtcrnn.synthesis.model import Model, load

STATIC = Path(__file__).parent / "static"
MOST_AUDIO_WEIGHTS = 1_000_000  # in tier 1; no browser makes real time with more
MOST_WEIGHTS = 16_000_000
HELP = {
    "loudness": "From the recording's quietest moments to its loudest.",
    "brightness": "From its dullest moments to its brightest.",
    "rate": "How often an event comes.",
    "rev": "How fast the engine turns.",
    "crackle": "How much the fire crackles.",
    "fill": "How full the container is.",
}


@lru_cache(maxsize=32)
def _load(name: str, files: tuple[object, ...]) -> Model:
    return load(name)


def join(lower: Model, upper: Model) -> Model:
    """Tier 1 of one model under all the upper tiers of another."""
    if len(upper.links) == 1:
        raise UserError(f"{upper.name} has no upper tier. Choose another.")
    check_join(lower.links[0], upper.links[1])
    check_sources(lower.links[0], upper.links[1:])
    return Model(lower.name, [lower.links[0], *upper.links[1:]])


class Catalogue:
    """The shipped and trained models, and `first`, which may be a folder. Nothing else opens."""

    def __init__(self, first: str) -> None:
        self.first = first

    def names(self) -> list[str]:
        return sorted({self.first, *model_names()})

    def open(self, name: str, upper: str | None = None) -> Model:
        if name not in (names := self.names()):
            raise unknown("model", name[:80], names)
        try:  # keyed on the files, so that a model trained again is read again
            files = tuple((p.absolute(), p.stat().st_mtime_ns) for p in find_tiers(name).values())
        except OSError as error:
            raise UserError(f"cannot read {name}: {error.strerror}. Try again.") from error
        model = _load(name, files)
        return model if upper in (None, name) else join(model, self.open(str(upper)))

    def describe(self) -> dict[str, Any]:
        """Each model with the chains that it can be the bottom of, or with why it cannot open."""
        models: dict[str, Model] = {}
        entries: dict[str, dict[str, Any]] = {}
        for name in self.names():
            try:
                models[name] = self.open(name)
            except UserError as error:
                entries[name] = {"error": str(error)}
        for name, model in models.items():
            chains = [describe_chain(name, model)]
            for other in (other for other in models if other != name):
                with suppress(UserError):
                    chains.append(describe_chain(other, join(model, models[other])))
            entries[name] = describe_model(model, chains)
        listed = [{"name": name} | entries[name] for name in sorted(entries)]
        return {"first": self.first, "models": listed}


def page_model(model: Model, match_ranges: bool | None) -> bytes:
    """The engine's file, unless it is so large that merely trying it would stall the page."""
    sizes = [tier.parameters for tier in model.tiers]
    if sizes[0] > MOST_AUDIO_WEIGHTS or sum(sizes) > MOST_WEIGHTS:
        raise UserError(f"with {sum(sizes):,} weights it is too large for the page.")
    return model_bytes(model, match_ranges)


def describe_model(model: Model, chains: list[dict[str, Any]]) -> dict[str, Any]:
    layout = {"sample_rate": model.sample_rate, "channels": model.channels}
    is_shipped = model.links[0].path.parent.parent == SHIPPED
    is_listed = bool(model.tiers[0].training.get("sources")) and not is_shipped
    return layout | {"chains": chains, "has_recordings": is_listed}


def describe_chain(upper: str, model: Model) -> dict[str, Any]:
    return {
        "upper": upper,
        "mixed": len({tier.spec.dataset for tier in model.tiers}) > 1,
        "controls": [
            asdict(control)
            | {"rest": control.rest, "free": model.can_be_free(control)}
            | {"help": describe_control(control, model)}
            for control in model.controls
        ],
        "has_events": model.has_events,
        "features": [item for tier in model.tiers[:0:-1] for item in describe_features(tier)],
        "tiers": [{"level": t.spec.level, "rate_hz": t.spec.rate_hz} for t in model.tiers[::-1]],
    }


def describe_control(control: Control, model: Model) -> str:
    """A line of help."""
    if control.classes:
        return "Which kind of sound plays."
    if found := findings(control, model.tiers):
        text = "; ".join(found).partition("; rests at")[0].rstrip(".")
        return f"{text[0].upper()}{text[1:]}."
    return HELP.get(control.name, "Follows the label of this name in the recordings.")


def describe_features(tier: Tier) -> list[dict[str, Any]]:
    """`low` and `high` are each column's usual range, as log(value + floor) if there is a floor."""
    low, high = tier.normalisation.output_range
    return [
        {"name": name, "units": KINDS[name].units, "floor": KINDS[name].floor}
        | {"level": tier.spec.level, "low": low[where].tolist(), "high": high[where].tolist()}
        for name, where in columns(tier.spec.outputs).items()
    ]
