"""What a tier is: its network's sizes, what it reads and what it makes."""

import math
from dataclasses import asdict, dataclass, field
from functools import cached_property
from typing import TYPE_CHECKING, Any

from mtcrnn.audio.features import Feature
from mtcrnn.controls.spec import CONTAINER, Control
from mtcrnn.errors import UserError, unknown
from mtcrnn.model.registry import HEADS, find_head
from mtcrnn.model.typed import build

if TYPE_CHECKING:
    from mtcrnn.heads.base import Head

CORES = ("gru", "wavenet")
AUDIO_HEADS = ("predictive", "categorical")  # the built-in ones; `registry.HEADS` has them all
PERIOD_TAPS = 16
DILATION_CYCLE = 10
LOG_SCALE_LIMIT = 7.0
LOG_GAIN_RANGE = (-16.0, 2.0)
REGRESSOR_LIMIT = 24.0  # in gains; an unstable prediction cannot grow past it
TAP_SCALE = 0.25  # keeps one optimiser step from moving the prediction far
POWER_FLOOR = 1e-3  # under the logarithm of the regressors' power
INT8_FROM_BYTES = 2**20  # smaller cores fit in the cache in float32, and gain little from int8
MOST_TIERS = 16
PICKED_BY_SEED = {("fill", CONTAINER)}  # a stored spec marks these by nothing but their names
NETWORK_LIMITS = {
    "layers": (1, 64),
    "units": (1, 4096),
    "width": (1, 4096),
    "components": (1, 64),
    "history": (1, 4096),
    "knots": (0, 64),
    "levels": (4, 65536),
    "taps": (1, 512),
    "warp": (0, 0.95),
    "frame_units": (0, 4096),
    "emphasis_order": (0, 512),
    "tail": (0, 0.5),
}


def check_range(name: str, value: float, low: float, high: float) -> None:
    if not low <= value <= high:
        raise UserError(f"{name} is {value}. Give a value from {low} to {high}.")


@dataclass(frozen=True)
class Network:
    """Dense -> core -> dense -> head. configs/model/default.yaml explains each field."""

    head: str
    core: str = "gru"
    layers: int = 1
    units: int = 64
    width: int = 32
    components: int = 1
    history: int = 1
    # Feature tiers
    carry: bool = False
    coupled: bool = False
    knots: int = 0
    # The audio tier
    levels: int = 256
    taps: int = 1
    warp: float = 0.0
    periodic: bool = False
    frame_units: int = 0
    emphasis_order: int = 0
    tail: float = 0.0
    bounded: bool = False
    # The head's own settings: the fields of its `Options`
    options: dict[str, Any] = field(default_factory=dict, hash=False)
    class_knots: bool = False  # of a feature tier

    def __post_init__(self) -> None:
        if self.core not in CORES:
            raise unknown("core", self.core, CORES)
        for name, (low, high) in NETWORK_LIMITS.items():
            check_range(name, getattr(self, name), low, high)
        if self.head in HEADS:
            # Defaults are filled in, so that a stored tier does not change when they do.
            options = build(find_head(self.head).Options, self.options, "options")
            object.__setattr__(self, "options", asdict(options))

    @property
    def dilations(self) -> list[int]:
        """Of the WaveNet core's layers."""
        return [2 ** (layer % DILATION_CYCLE) for layer in range(self.layers)]


@dataclass(frozen=True)
class TierSpec:
    """Tier 1 makes audio and reads a frame every `hop_samples`. Others make a frame that often.

    `level` is the tier's number.
    """

    level: int
    dataset: str
    sample_rate: int
    hop_samples: int
    network: Network
    outputs: tuple[Feature, ...] = ()
    inputs: tuple[Feature, ...] = ()
    controls: tuple[Control, ...] = ()
    channels: int = 1  # of the sound that the tier was trained on

    def __post_init__(self) -> None:
        check_range("the tier's number", self.level, 1, MOST_TIERS)
        check_range("sample_rate", self.sample_rate, 4000, 48000)
        check_range("the hop in samples", self.hop_samples, 1, self.sample_rate)
        check_range("channels", self.channels, 1, 2)
        if find_head(self.network.head).makes_audio != self.is_audio:
            heads = [name for name in HEADS if find_head(name).makes_audio == self.is_audio]
            raise unknown(f"head for tier {self.level}:", self.network.head, heads)
        if self.is_audio == bool(self.outputs):
            raise UserError(
                f"tier {self.level} has {len(self.outputs)} features to make. "
                "Tier 1 makes none, and every other tier at least one."
            )
        names = [item.name for item in (*self.outputs, *self.inputs)]
        if len(set(names)) < len(names):
            raise UserError(f"a feature comes twice in {', '.join(names)}. Give each to one tier.")
        for control in self.controls:
            if not math.isfinite(control.high - control.low) or control.low > control.high:
                raise UserError(f"control {control.name!r} has no usable range. Check its labels.")
        self.head.check()

    @cached_property
    def head(self) -> "Head":
        """Everything that depends on which head the tier has."""
        return find_head(self.network.head)(self)

    def describe_inputs(self) -> str:
        controls = [f"{c.name} ({c.describe()})" if c.classes else c.name for c in self.controls]
        return ", ".join([*map(str, self.inputs), *controls]) or "nothing"

    def describe_outputs(self) -> str:
        return ", ".join(map(str, self.outputs)) or "audio"

    def is_picked_by_seed(self, control: Control) -> bool:
        """Whether the seed chooses a class that nobody sets: so far, what a pour goes into."""
        return bool(control.classes) and (self.dataset, control.name) in PICKED_BY_SEED

    @property
    def is_audio(self) -> bool:
        return self.level == 1

    @property
    def frame_rate_hz(self) -> float:
        return self.sample_rate / self.hop_samples

    @property
    def rate_hz(self) -> float:
        """Steps of the network in a second."""
        return self.sample_rate if self.is_audio else self.frame_rate_hz

    @property
    def input_width(self) -> int:
        return sum(feature.size for feature in self.inputs)

    @property
    def output_width(self) -> int:
        return sum(feature.size for feature in self.outputs)

    @property
    def control_width(self) -> int:
        return sum(control.width for control in self.controls)

    @property
    def conditioning_width(self) -> int:
        """Features, then controls. A tier with neither reads one column of zeros."""
        return max(1, self.input_width + self.control_width)

    @property
    def bends_by_class(self) -> bool:
        """Whether each class has its own bent line in the first continuous control."""
        kinds = {bool(control.classes) for control in self.controls}
        return self.network.class_knots and self.network.knots > 0 and len(kinds) == 2

    @property
    def pitch(self) -> Feature | None:
        return next((feature for feature in self.inputs if feature.name == "pitch"), None)

    @property
    def memory(self) -> int:
        """How many of its own last outputs the tier keeps."""
        return self.head.memory

    @property
    def regressors(self) -> int:
        """How many values the predictive head's linear prediction is made from."""
        return self.network.taps + PERIOD_TAPS * self.network.periodic

    @property
    def entry_width(self) -> int:
        return self.head.entry_width

    @property
    def head_width(self) -> int:
        return self.head.parameter_width

    @property
    def projection_width(self) -> int:
        """The audio tier's conditioning, projected: entry offsets, then the head's columns."""
        return self.network.width + self.head.conditioned_width

    steering_width = projection_width  # its earlier name
