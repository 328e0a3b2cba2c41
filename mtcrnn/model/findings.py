"""What training found out about a field model's controls, in words."""

from collections.abc import Sequence

from mtcrnn.controls.effect import describe_effects
from mtcrnn.controls.spec import Control
from mtcrnn.model.tier import Tier

NO_EVENTS = "does little: the sound has no events to count"
BUILT_IN = {
    "density": "events a second, as a multiple of the recording's",
    "pitch": "moves the whole sound, and leaves its timing alone",
    "variation": "how far an event may depart from the recorded ones",
}


def has_events(tier: Tier) -> bool:
    """Whether `density` has something to count, and a trigger something to start."""
    return "book.cues" in tier.weights and bool(tier.weights["book.cues"].any())


def findings(control: Control, tiers: Sequence[Tier]) -> list[str]:
    """None for a class, a measured control, or a model whose labels were not looked into."""
    tier = next((tier for tier in tiers if "book.cues" in tier.weights), None)
    if tier is None or control.classes or control.name in tier.spec.head.options.measured:
        return []
    if control.default is not None:
        is_idle = control.name == "density" and not has_events(tier)
        return [f"{NO_EVENTS if is_idle else BUILT_IN[control.name]}; rests at {control.default:g}"]
    options = tier.spec.head.options
    found = describe_effects(control, options.effects, options.unfollowed)
    return found or ["moves the spectrum, and no pitch or rate"]
