"""The upper tiers' categorical head over a codebook of frames. docs/field.md explains it."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from mtcrnn.audio.bands import nearest_power_of_two
from mtcrnn.audio.features import Feature
from mtcrnn.errors import UserError
from mtcrnn.heads.base import Head
from mtcrnn.heads.compiled import dense_shapes, gru_shapes
from mtcrnn.model.normalisation import Shapes
from mtcrnn.model.spec import check_range
from mtcrnn.model.tier import Tier

if TYPE_CHECKING:
    from mtcrnn.networks.base import BaseNetwork
    from mtcrnn.synthesis.stage import BaseStage

FEATURE_SETS = ("swell",), ("bands", "detail", "balance", "correlation")
KNOTS = 17  # of each control's trend, evenly over its range
HERDED = 48  # statistics whose running sums the choice of phrases keeps near 0
NEIGHBOURS = 32  # codes that are heard near each code; -1 fills the rest
BLUR_SHARES = 1 / 10, 1 / 64  # of the bands: where the three scales of a join meet
SCALES = len(BLUR_SHARES) + 1
COMMON = 8  # times as many frames as the mean code has
DTYPES = {"vectors": "uint8", "neighbours": "int16", "scale": "float32", "shares": "float32"}


def is_rare(shares: np.ndarray) -> np.ndarray:
    """Which codes mark a place in the recordings. A common one, such as silence, does not."""
    return shares * np.count_nonzero(shares) <= COMMON


@dataclass(frozen=True)
class CodebookOptions:
    codes: int = 2048
    rank: int = 64  # of the codes' embeddings, going in and coming out
    phrase_frames: int = 128  # the most between two jumps
    herding: float = 1.0
    fatigue: float = 2.0
    measured: tuple[str, ...] = ()  # the controls that were measured, and not labelled

    def __post_init__(self) -> None:
        check_range("options.codes", self.codes, 2, 32768)
        check_range("options.rank", self.rank, 1, 1024)
        check_range("options.phrase_frames", self.phrase_frames, 4, 65536)
        check_range("options.herding", self.herding, 0, 100)
        check_range("options.fatigue", self.fatigue, 0, 100)


class Codebook(Head):
    Options = CodebookOptions
    task = "mtcrnn.training.tasks.codebook:CodebookTask"
    onnx_graph = "mtcrnn.export.graphs:codebook_graph"
    has_free_controls = keeps_movement = True

    @staticmethod
    def hop_samples(sample_rate: int, rate_hz: float) -> int:
        return nearest_power_of_two(sample_rate / rate_hz)

    def check(self) -> None:
        super().check()
        spec = self.spec
        if spec.network.core != "gru":
            raise UserError("the codebook head needs core=gru.")
        reads = tuple(feature.name for feature in spec.inputs)
        makes = tuple(feature.name for feature in spec.outputs)
        if makes not in FEATURE_SETS or reads not in ((), FEATURE_SETS[0]):
            raise UserError(
                f"the codebook head makes swell, or {', '.join(FEATURE_SETS[1])} from swell, "
                f"and not {spec.describe_outputs()}. Leave the features of dataset=field in place."
            )

    @property
    def envelope(self) -> Feature:
        """The first feature: levels in dB, which controls and the tier above can move."""
        return self.spec.outputs[0]

    @property
    def entry_width(self) -> int:
        """The last code's embedding, whether it began a phrase, and the conditioning."""
        return self.options.rank + 1 + self.spec.conditioning_width

    @property
    def parameter_width(self) -> int:
        return self.options.codes

    @property
    def control_reach(self) -> float:
        return 0.0

    @property
    def frame_width(self) -> int:
        """The features, and then each control in force."""
        return self.spec.output_width + self.spec.conditioning_width - self.spec.input_width

    @property
    def draws(self) -> tuple[int, int]:
        """Whether to jump, and which code."""
        return 2, 0

    @property
    def warm_up_frames(self) -> int:
        """None is needed: the first code is drawn as often as the recording has it."""
        return 0

    def weight_shapes(self) -> Shapes:
        spec, net, codes, rank = self.spec, self.spec.network, self.options.codes, self.options.rank
        return {
            **dense_shapes("entry", net.width, self.entry_width),
            **gru_shapes(net),
            **dense_shapes("exit", 2 * rank, net.units),
            **dense_shapes("head.project", codes, rank),
            **dense_shapes("head.jump", 1, net.units),
            "head.hazard": (self.options.phrase_frames,),
            "head.embedding": (codes, rank),
            "book.vectors": (codes, spec.output_width),
            "book.scale": (2, spec.output_width),  # the value of 0, and of each step up
            "book.shares": (codes,),
            "book.neighbours": (codes, NEIGHBOURS),
            "book.homes": (codes, spec.conditioning_width),
            "book.statistics": (codes, HERDED),
            "book.prospects": (codes, HERDED),
            "book.trend": (KNOTS, self.envelope.size, spec.conditioning_width),
            "book.release": (self.envelope.size,),
            "book.chance": (SCALES, self.envelope.size),
        }

    def stored_dtype(self, name: str) -> str:
        return DTYPES.get(name.removeprefix("book."), "float16")

    def build_network(self) -> "BaseNetwork":
        from mtcrnn.networks.codebook import CodebookTier

        return CodebookTier(self.spec)

    def build_stage(self, tier: Tier, seeds: Sequence[int], backend: str) -> "BaseStage":
        from mtcrnn.synthesis.field.stages import CodebookStage

        return CodebookStage(tier, seeds, backend)
