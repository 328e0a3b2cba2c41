"""Tier 2 of a field model: a codebook, and what makes events of it. See docs/controls.md."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, fields, replace
from functools import cached_property

from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.controls.text import fold
from mtcrnn.errors import UserError
from mtcrnn.heads.codebook import FEATURE_SETS, KNOTS, Codebook, CodebookOptions
from mtcrnn.model.field import ORDERS
from mtcrnn.model.normalisation import Shapes
from mtcrnn.model.spec import TierSpec

DENSITY = Control("density", 0.0, 4.0, default=1.0)
PITCH = Control("pitch", -12.0, 12.0, "semitones", default=0.0)
VARIATION = Control("variation", 0.0, 1.0, default=0.5)
BUILT_IN = DENSITY, PITCH, VARIATION
PLAYHEADS = 4  # of the codebook, one for each whole step of density
STOPS = 8  # recorded values of a label, at most, between which the sound is blended
CEILING_BANDS = 4  # that share one ceiling of the background
CEILING_DB = -32.0, 0.5  # the value of 0, and of each step up
COLOURS = 8  # broad curves over the bands, in which one-shots differ from each other
VARIED = "stretch", "semitones", "jumps", "colour_db", "colour_memory"  # in `book.variation`
FOLLOWERS = 4  # codes that an event on cue is held to, after its first
PLAYHEAD_DRAWS = 10 + COLOURS


@dataclass(frozen=True)
class EventOptions(CodebookOptions):
    effects: tuple[Effect, ...] = ()  # what labels were found to set
    unfollowed: tuple[str, ...] = ()  # labels that seem to set a pitch, which is not followed


class Events(Codebook):
    Options = EventOptions
    task = "mtcrnn.training.tasks.events:EventsTask"
    format_version = 3

    @staticmethod
    def with_own_controls(controls: tuple[Control, ...]) -> tuple[Control, ...]:
        taken = {fold(control.name) for control in controls}
        return (*controls, *(control for control in BUILT_IN if control.name not in taken))

    @cached_property
    def learnt(self) -> TierSpec:
        """The codebook tier within this one."""
        spec, options = self.spec, asdict(self.options)
        own = {field.name: options[field.name] for field in fields(CodebookOptions)}
        return replace(
            spec,
            network=replace(spec.network, head="codebook", options=own),
            outputs=spec.outputs[: len(FEATURE_SETS[1])],
            controls=tuple(control for control in spec.controls if control.default is None),
        )

    def check(self) -> None:
        spec, labels = self.spec, self.learnt.controls
        added = [(feature.name, feature.size) for feature in spec.outputs[len(FEATURE_SETS[1]) :]]
        numbers = {control.name for control in labels if not control.classes}
        if (
            self.learnt.outputs[0].name != FEATURE_SETS[1][0]
            or self.envelope.size % CEILING_BANDS
            or added not in ([], self.added_features(self.options.effects))
            or spec.controls not in (labels, self.with_own_controls(labels))
            or len({e.moves for e in self.options.effects if e.control in numbers})
            < len(self.options.effects)
        ):
            raise UserError(
                f"the events head makes {', '.join(FEATURE_SETS[1])}, with a multiple of "
                f"{CEILING_BANDS} bands. Leave the features and options of dataset=field in place."
            )

    @staticmethod
    def added_features(effects: Sequence[Effect]) -> list[tuple[str, int]]:
        """Names and sizes of what it makes after the codes' own features."""
        moved = {effect.moves for effect in effects}
        lines = [("pitch", 1), ("orders", ORDERS)] * ("pitch" in moved)
        return [("transposition", 1), *lines, *[("phase", 1)] * ("rate" in moved)]

    def effect(self, moves: str) -> Effect | None:
        return next((each for each in self.options.effects if each.moves == moves), None)

    def own_limits(self, control: Control) -> tuple[float, float] | None:
        ends = [e.values for e in self.options.effects if e.control == control.name]
        return (max(e[0] for e in ends), min(e[-1] for e in ends)) if ends else None

    @property
    def entry_width(self) -> int:
        return self.learnt.entry_width

    @property
    def draws(self) -> tuple[int, int]:
        """Those of each playhead, of the one that a blend adds, and of the clock."""
        return (PLAYHEADS + 1) * PLAYHEAD_DRAWS + 1, 0

    def weight_shapes(self) -> Shapes:
        codes, bands = self.options.codes, self.envelope.size
        columns = self.learnt.conditioning_width
        shapes: Shapes = {
            "book.background": (bands,),  # in dB, to which the next are added
            "book.ceilings": (codes, bands // CEILING_BANDS),
            "book.background_image": (2 * self.spec.outputs[2].size,),
            "book.pauses": (codes,),  # the share of a code's frames that lie between events
            "book.is_sharp": (codes,),  # such a code is neither held nor skipped
            "book.cues": (codes,),  # how readily an event on cue begins with it
            "book.leads": (codes,),  # seconds from such a code to the event's onset
            "book.followers": (codes, FOLLOWERS),  # the codes that were heard after such a one
            "book.variation": (len(VARIED),),
            "book.stops": (STOPS, columns),  # one label's recorded values, and otherwise -1
            "book.stop_levels": (STOPS, bands),  # in dB
        }
        if self.effect("rate"):
            shapes |= {"book.places": (codes,), "book.clock": (2,)}  # see synthesis.field.clock
        if self.effect("pitch"):
            shapes["book.order_trend"] = (KNOTS, ORDERS, columns)
        return self.learnt.head.weight_shapes() | shapes

    def stored_dtype(self, name: str) -> str:
        own = {"book.ceilings": "uint8", "book.stops": "float32", "book.places": "float32"}
        own["book.followers"] = "int16"
        return own.get(name) or super().stored_dtype(name)
