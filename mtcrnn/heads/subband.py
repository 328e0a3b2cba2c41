"""Tier 1's head for `field`: mu-law sub-band samples that excite a filter. See docs/field.md."""

from collections.abc import Sequence
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np

from mtcrnn.audio.bands import frame_hop, window_samples
from mtcrnn.errors import UserError
from mtcrnn.heads.base import Head
from mtcrnn.heads.codebook import FEATURE_SETS
from mtcrnn.heads.compiled import dense_shapes, gru_shapes
from mtcrnn.model.field import FULL_SCALE as FULL_SCALE
from mtcrnn.model.field import OPTIONAL_FEATURES, ORDERS, RESONANCE_POINTS, STEPS_PER_FRAME, SUMMARY
from mtcrnn.model.normalisation import Shapes
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier

if TYPE_CHECKING:
    from mtcrnn.networks.base import BaseNetwork
    from mtcrnn.synthesis.stage import BaseStage

GROUPS = 10  # of sub-bands that share a variance, at most
VOICING = "sharpness", "attack", "flattening", "contrast", "tone_threshold", "spread"


class Subband(Head):
    makes_audio = True
    max_channels = 2
    task = "mtcrnn.training.tasks.subband:SubbandTask"
    chain = "mtcrnn.synthesis.field.chain:FieldChain"
    engine_chain = "mtcrnn.synthesis.field.chain:EngineFieldChain"
    onnx_graph = "mtcrnn.export.graphs:subband_graph"

    def check(self) -> None:
        super().check()
        spec = self.spec
        if spec.network.core != "gru" or not spec.network.frame_units:
            raise UserError("the subband head needs core=gru, and frame_units above 0.")
        names = tuple(feature.name for feature in spec.inputs[:4])
        if names != FEATURE_SETS[1] or spec.hop_samples != frame_hop(spec.sample_rate):
            raise UserError(
                f"the subband head reads {', '.join(FEATURE_SETS[1])} at about 94 frames a "
                "second. Leave tier 2 of dataset=field, its features and its rate_hz in place."
            )
        bands, detail, balance, correlation = (feature.size for feature in spec.inputs[:4])
        if min(bands, detail // 2, balance) < 8 or detail % 2 or balance != correlation:
            raise UserError(
                "the subband head needs 8 or more bands of each feature, twice over for detail, "
                "and as many for balance as for correlation."
            )
        sizes = {f.name: f.size for f in spec.inputs}
        if spec.pitch and (sizes.get("orders"), "transposition" in sizes) != (ORDERS, True):
            raise UserError(
                f"the subband head reads pitch only with transposition and {ORDERS} orders."
            )

    @cached_property
    def learnt(self) -> TierSpec:
        read = tuple(f for f in self.spec.inputs if f.name not in OPTIONAL_FEATURES)
        return self.spec if read == self.spec.inputs else replace(self.spec, inputs=read)

    @property
    def format_version(self) -> int:  # type: ignore[override]
        return 2 if self.learnt is self.spec else 3

    @property
    def subbands(self) -> int:
        """Of the MDCT, and so the samples of each channel that one step draws."""
        return self.spec.hop_samples // STEPS_PER_FRAME

    @cached_property
    def groups(self) -> np.ndarray:
        """For each sub-band of each channel, the group whose variance it has. Higher are wider."""
        widening = np.linspace(0, np.log1p(self.subbands / 2), GROUPS + 1)
        edges = np.unique(np.rint(2 * np.expm1(widening)))
        own = np.searchsorted(edges, np.arange(self.subbands), "right") - 1
        return np.concatenate([own + (own[-1] + 1) * side for side in range(self.spec.channels)])

    @property
    def window(self) -> int:
        """Of the filter, in samples: that which `bands` was measured with."""
        return window_samples(self.spec.inputs[0].window_seconds, self.spec.sample_rate)

    @property
    def entry_width(self) -> int:
        return int(self.groups[-1]) + 1

    @property
    def parameter_width(self) -> int:
        return self.spec.network.components + self.entry_width

    @property
    def draws(self) -> tuple[int, int]:
        return STEPS_PER_FRAME, self.spec.hop_samples * self.spec.channels + (1 + ORDERS) * bool(
            self.spec.pitch
        )

    @property
    def warm_up_frames(self) -> int:
        """Enough to fill the filter's queue, and then its overlap."""
        return 2 * self.window // self.spec.hop_samples + 2

    @property
    def delay_samples(self) -> int:
        return self.window - self.spec.hop_samples // 2

    def weight_shapes(self) -> Shapes:
        spec, net, summary = self.spec, self.spec.network, sum(SUMMARY.values())
        bins = self.window // 2 + 1
        lines = {
            "filter.ratios": (ORDERS,),  # of each line to the pitch
            "filter.resonance": (RESONANCE_POINTS,),  # dB that a line gains at each frequency
            "filter.image": (2, spec.channels, ORDERS),  # gains, and phases in turns
            "filter.lines": (3,),  # how far the log pitch and the levels waver; the most power
        }
        return (lines if spec.pitch else {}) | {
            **dense_shapes("frames.0", net.frame_units, 2 * summary),
            **dense_shapes("frames.2", 2 * net.width, net.frame_units),
            **dense_shapes("entry", net.width, self.entry_width),
            **gru_shapes(net),
            **dense_shapes("exit", net.units, net.units),
            **dense_shapes("head.project", self.parameter_width, net.units),
            "head.shapes": (net.components, self.entry_width),
            "filter.summary": (2, summary),  # mean and deviation
            "filter.ceiling": (1,),  # the most power that a frame may have
            "filter.background": (bins,),  # in dB, as are the next two
            "filter.fine": (2, bins),  # of the background, and of what rises above it
            "filter.sides": (spec.channels, bins),
            "filter.correlation": (bins,),
            "filter.voicing": (len(VOICING), spec.inputs[0].size),
        }

    def build_network(self) -> "BaseNetwork":
        from mtcrnn.networks.subband import SubbandTier

        return SubbandTier(self.spec)

    def build_stage(self, tier: Tier, seeds: Sequence[int], backend: str) -> "BaseStage":
        from mtcrnn.synthesis.field.stages import SubbandStage

        return SubbandStage(tier, seeds, backend)
