"""What mtcrnn asks of a head. torch and numba are imported only by the methods that need them."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, ClassVar

from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError
from mtcrnn.model.normalisation import Shapes
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.model.typed import build

if TYPE_CHECKING:
    from mtcrnn.networks.base import BaseNetwork
    from mtcrnn.networks.heads import HeadLayer
    from mtcrnn.synthesis.stage import BaseStage
    from mtcrnn.synthesis.steps import Runner

WARM_UP_SECONDS, AUDIO_WARM_UP_SECONDS = 1.0, 0.03


@dataclass(frozen=True)
class NoOptions:
    pass


class Head:
    """A head as one spec uses it, found at `spec.head`.

    Override `build_layer` to keep dense -> core -> dense, or `build_network` to replace it. The
    rest has defaults that train, store and generate on torch. See examples/laplace_head.py.
    """

    makes_audio: ClassVar[bool] = False  # for tier 1, or else for the tiers above
    max_channels: ClassVar[int] = 1
    reads_period: ClassVar[bool] = False  # whether it honours `Network.periodic`
    Options: ClassVar[type[Any]] = NoOptions  # a dataclass, which `Network.options` is checked by
    format_version: int = 1  # the earliest tier file that a release with this head could read
    has_free_controls: ClassVar[bool] = False  # whether a control that is not set moves by itself
    # Whether another model's tier gets its features shifted to that tier's mean, and not stretched.
    keeps_movement: ClassVar[bool] = False
    # What plays a model whose tier 1 has this head: tier by tier, and whole in the C engine.
    chain: ClassVar[str] = "mtcrnn.synthesis.chain:Chain"
    engine_chain: ClassVar[str] = "mtcrnn.synthesis.engine.chain:EngineChain"
    # What traces the tier. A head with a `build_stage` of its own must name its own.
    onnx_graph: ClassVar[str] = "mtcrnn.export.graphs:sampling_graph"

    def __init__(self, spec: TierSpec) -> None:
        self.spec = spec
        self.options = build(self.Options, spec.network.options, "options")

    @staticmethod
    def hop_samples(sample_rate: int, rate_hz: float) -> int:
        """The hop of a tier that is asked for `rate_hz` frames a second."""
        return max(1, round(sample_rate / rate_hz))

    @staticmethod
    def with_own_controls(controls: tuple[Control, ...]) -> tuple[Control, ...]:
        """The controls of a tier that reads these of its dataset."""
        return controls

    @property
    def learnt(self) -> TierSpec:
        """The spec that the weights depend on, without what the head adds around them."""
        return self.spec

    def own_limits(self, control: Control) -> tuple[float, float] | None:
        """How far a control acts, where the head knows. See `model.saturation`."""
        return None

    def check(self) -> None:
        """Raise `UserError` for a spec that this head cannot serve."""
        spec, net = self.spec, self.spec.network
        if net.periodic and (spec.pitch is None or not self.reads_period):
            raise UserError("periodic needs the predictive head, and pitch from a tier above.")
        if spec.is_audio and spec.channels > self.max_channels:
            raise UserError(
                f"the {net.head} head cannot make {spec.channels} channels. "
                f"Give it {self.max_channels}, or choose another head."
            )

    @property
    def memory(self) -> int:
        """How many of its own last outputs the tier keeps."""
        return self.spec.network.history

    @property
    def entry_width(self) -> int:
        """Columns that the layer's `read` gives to the first dense layer."""
        spec, history = self.spec, self.spec.network.history
        return history if spec.is_audio else history * spec.output_width + spec.conditioning_width

    @property
    def parameter_width(self) -> int:
        """Columns of the layer's `project`, from which a step's distribution is made."""
        raise NotImplementedError

    @property
    def conditioned_width(self) -> int:
        """Columns that tier 1's frame network makes for the layer. The last is the log gain."""
        return 0

    @property
    def control_reach(self) -> float:
        """The most trained ranges by which a control may pass either end. See `model.saturation`.

        Tier 1 has no bounds on its level, as the tiers above have on their frames.
        """
        return 0.05 if self.spec.is_audio else 3.0

    @property
    def is_bounded(self) -> bool:
        """Whether its runners de-emphasise and damp within the step loop. See `model.budget`."""
        return False

    @property
    def frame_width(self) -> int:
        """Columns of the frames that an upper tier's stage makes."""
        return self.spec.output_width

    @property
    def draws(self) -> tuple[int, int]:
        """How many uniform and how many normal draws a frame takes."""
        spec = self.spec
        return (spec.hop_samples,) * 2 if spec.is_audio else (1, spec.output_width)

    @property
    def warm_up_frames(self) -> int:
        """How long the tier settles under its first conditioning, unheard."""
        seconds = AUDIO_WARM_UP_SECONDS if self.spec.is_audio else WARM_UP_SECONDS
        return max(1, round(seconds * self.spec.frame_rate_hz))

    @property
    def delay_samples(self) -> int:
        """By how much tier 1's sound lags its conditioning."""
        return 0

    def build_layer(self) -> "HeadLayer":
        raise NotImplementedError

    def build_network(self) -> "BaseNetwork":
        from mtcrnn.networks.tiers import AudioTier, FeatureTier

        return AudioTier(self.spec) if self.spec.is_audio else FeatureTier(self.spec)

    def weight_shapes(self) -> Shapes:
        """The network's state dict, buffers included. Spell it out to play without torch."""
        import torch

        with torch.device("meta"):  # allocates nothing, whatever sizes a file claims
            state = self.build_network().state_dict()
        return {name: tuple(weight.shape) for name, weight in state.items()}

    def stored_dtype(self, name: str) -> str:
        """How the file holds an entry of the state dict: a key of `model.tier.DTYPES`."""
        return "float32"

    def build_runner(self, tier: Tier, voices: int, int8: bool | None) -> "Runner | None":
        """The compiled backend, or None to run on torch."""
        return None

    def build_stage(self, tier: Tier, seeds: Sequence[int], backend: str) -> "BaseStage":
        """What surrounds the runner: the random draws, and any filter after the network."""
        from mtcrnn.synthesis.engine.stage import EngineStage, needs_engine
        from mtcrnn.synthesis.stage import Stage

        return (EngineStage if needs_engine(self.spec, backend) else Stage)(tier, seeds, backend)
