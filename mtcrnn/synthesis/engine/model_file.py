"""A model as the file that the C engine loads."""

from collections.abc import Callable, Sequence

from mtcrnn.audio.features import KINDS, columns
from mtcrnn.errors import UserError
from mtcrnn.model.folder import JoinedTiers
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine import events, field, heads
from mtcrnn.synthesis.engine.container import NONE, Writer, seal
from mtcrnn.synthesis.engine.lead import write_lead
from mtcrnn.synthesis.engine.wiring import Source, free_place, sources

MODEL_FILE = "model.mtcrnn"
MOST_PARAMETERS = 250_000_000
MOST_COLUMNS = 2**14
HEAD_WRITERS: dict[str, Callable[[Writer, Tier], None]] = {
    "mixture": heads.write_mixture,
    "predictive": heads.write_predictive,
    "categorical": heads.write_categorical,
    "codebook": field.write_codebook,
    "events": events.write_events,
    "subband": field.write_subband,
}


def version_for(tiers: Sequence[Tier]) -> int:
    """The lowest that holds them, so that an older engine plays what it can."""
    return 2 if any(tier.spec.head.format_version > 2 for tier in tiers) else 1


def model_bytes(model: JoinedTiers, match_ranges: bool | None = None) -> bytes:
    """The file that `mtcrnn_load` reads, in the order of engine/load.c."""
    check_playable(model)
    out = Writer(version_for(model.tiers))
    out.text(model.name)
    write_controls(out, model)
    out.ints(len(model.tiers))
    for tier in reversed(model.tiers):
        write_tier(out, tier, sources(model, tier, match_ranges))
    write_meters(out, model)
    write_lead(out, model)
    return seal(bytes(out.body), out.version)


def tier_bytes(tier: Tier) -> bytes:
    """The file that `mt_load_tier` reads: one tier, with no name, control, source or meter."""
    out = Writer(version_for([tier]))
    out.text("")
    out.ints(0, 1)
    write_tier(out, tier, [Source()] * tier.spec.conditioning_width)
    out.ints(0)
    return seal(bytes(out.body), out.version)


def write_tier(out: Writer, tier: Tier, wiring: list[Source]) -> None:
    spec = tier.spec
    out.text(spec.network.head + " by class" * spec.bends_by_class)
    out.ints(spec.sample_rate, spec.hop_samples, spec.channels, spec.head.warm_up_frames)
    out.ints(spec.conditioning_width)
    for source in wiring:
        out.ints(source.tier, source.column)
        out.numbers(source.gain, source.offset)
        out.ints(source.control, source.class_index)
        out.numbers(source.low, source.high)
    HEAD_WRITERS[spec.network.head](out, tier)


def check_playable(model: JoinedTiers) -> None:
    for spec in (tier.spec for tier in model.tiers):
        if fault := unplayable(spec):
            raise UserError(
                f"the C engine cannot play tier {spec.level} of {model.name}: it has {fault}. "
                f"It plays core=gru with these heads: {', '.join(HEAD_WRITERS)}. "
                "Train that tier with those, or play the model from Python on the default backend."
            )
    if (parameters := sum(tier.parameters for tier in model.tiers)) > MOST_PARAMETERS:
        raise UserError(
            f"{model.name} has {parameters:,} parameters, and the C engine loads up to "
            f"{MOST_PARAMETERS:,}. Train a smaller model."
        )


def unplayable(spec: TierSpec) -> str | None:
    if spec.network.core != "gru":
        return f"the {spec.network.core} core"
    if spec.network.head not in HEAD_WRITERS:
        return f"the {spec.network.head} head"
    if spec.conditioning_width + spec.output_width > MOST_COLUMNS:
        return f"over {MOST_COLUMNS} columns of features and classes"
    return None


def write_controls(out: Writer, model: JoinedTiers) -> None:
    out.ints(len(model.controls))
    for control in model.controls:
        out.text(control.name)
        out.text(control.units)
        ends = (0, len(control.classes) - 1) if control.classes else (control.low, control.high)
        out.numbers(*ends, control.rest)
        out.ints(free_place(model, control) is not None, len(control.classes))
        for name in control.classes:
            out.text(name)


def write_meters(out: Writer, model: JoinedTiers) -> None:
    for control in model.controls:
        out.ints(*free_place(model, control) or (NONE, 0))
        out.numbers(0)
    out.ints(sum(len(tier.spec.outputs) for tier in model.tiers))
    for index, tier in enumerate(model.tiers):
        for name, where in columns(tier.spec.outputs).items():
            out.text(name)
            out.text(KINDS[name].units)
            out.ints(where.stop - where.start, index, where.start)
            out.numbers(KINDS[name].floor or 0)
