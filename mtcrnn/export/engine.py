"""What every export that plays on the C engine holds: its sources, and the model's file."""

from collections.abc import Callable
from pathlib import Path

from mtcrnn.audio.features import KINDS, columns
from mtcrnn.errors import UserError
from mtcrnn.export import engine_field, engine_heads
from mtcrnn.export.engine_file import NONE, Writer, seal
from mtcrnn.export.engine_lead import write_lead
from mtcrnn.export.engine_wiring import free_place, is_codebook, sources
from mtcrnn.heads.subband import Subband
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis import stage
from mtcrnn.synthesis.field import stages as field_stages
from mtcrnn.synthesis.model import Model

ENGINE = Path(__file__).parents[1] / "engine"
MODEL_FILE = "model.mtcrnn"
MOST_PARAMETERS = 250_000_000
MOST_COLUMNS = 2**14
HEAD_WRITERS: dict[str, Callable[[Writer, Tier], None]] = {
    "mixture": engine_heads.write_mixture,
    "predictive": engine_heads.write_predictive,
    "categorical": engine_heads.write_categorical,
    "codebook": engine_field.write_codebook,
    "subband": engine_field.write_subband,
}


def engine_sources() -> dict[str, bytes]:
    """name -> text. They lie in one folder, and every .c among them is to be compiled."""
    return {path.name: path.read_bytes() for path in sorted(ENGINE.glob("*.[ch]"))}


def model_bytes(model: Model, match_ranges: bool | None = None) -> bytes:
    """The file that `mtcrnn_load` reads, in the order of engine/load.c."""
    check_playable(model)
    out = Writer()
    out.text(model.name)
    write_controls(out, model)
    out.ints(len(model.tiers))
    for tier in reversed(model.tiers):
        spec = tier.spec
        out.text(spec.network.head + " by class" * spec.bends_by_class)
        out.ints(spec.sample_rate, spec.hop_samples, spec.channels, warm_up_frames(tier))
        out.ints(spec.conditioning_width)
        for source in sources(model, tier, match_ranges):
            out.ints(source.tier, source.column)
            out.numbers(source.gain, source.offset)
            out.ints(source.control, source.class_index)
            out.numbers(source.low, source.high)
        HEAD_WRITERS[spec.network.head](out, tier)
    write_meters(out, model)
    write_lead(out, model)
    return seal(bytes(out.body))


def check_playable(model: Model) -> None:
    for spec in (tier.spec for tier in model.tiers):
        if fault := unplayable(spec):
            raise UserError(
                f"the C engine cannot play tier {spec.level} of {model.name}: it has {fault}. "
                f"It plays core=gru with these heads: {', '.join(HEAD_WRITERS)}. "
                "Train that tier with those, or play the model from Python."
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


def warm_up_frames(tier: Tier) -> int:
    if isinstance(head := tier.spec.head, Subband):
        return field_stages.warm_up_frames(head)
    return 0 if is_codebook(tier) else stage.warm_up_frames(tier.spec)


def write_controls(out: Writer, model: Model) -> None:
    out.ints(len(model.controls))
    for control in model.controls:
        out.text(control.name)
        out.text(control.units)
        ends = (0, len(control.classes) - 1) if control.classes else (control.low, control.high)
        out.numbers(*ends, control.rest)
        out.ints(free_place(model, control) is not None, len(control.classes))
        for name in control.classes:
            out.text(name)


def write_meters(out: Writer, model: Model) -> None:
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
