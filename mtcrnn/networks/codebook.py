"""An upper tier that draws each frame from a codebook. Tensors are [steps, batch, columns]."""

from typing import NamedTuple

import torch
from torch import Tensor, nn

from mtcrnn.model.field import JUMP_FLAG
from mtcrnn.model.spec import TierSpec
from mtcrnn.networks.base import Arrays, BaseNetwork
from mtcrnn.networks.gru import GRU


class CodeLogits(NamedTuple):
    jump: Tensor  # [steps, batch]: the log-odds that a new phrase begins
    codes: Tensor  # [steps, batch, codes], given whether one does


class CodebookHead(nn.Module):
    def __init__(self, units: int, codes: int, rank: int, phrase_frames: int) -> None:
        super().__init__()
        self.embedding = nn.Parameter(torch.zeros(codes, rank))
        self.project = nn.Linear(rank, codes)
        self.jump = nn.Linear(units, 1)
        self.hazard = nn.Parameter(torch.zeros(phrase_frames))  # log-odds at each age of a phrase


class CodebookTier(BaseNetwork):
    """dense -> GRU -> dense -> softmax, with one last dense layer to go on and one to jump."""

    def __init__(self, spec: TierSpec) -> None:
        super().__init__(spec)
        net, options = spec.network, spec.head.options
        self.entry = nn.Linear(spec.entry_width, net.width)
        self.core = GRU(net.width, net.units, net.layers)
        self.exit = nn.Linear(net.units, 2 * options.rank)
        self.head = CodebookHead(net.units, options.codes, options.rank, options.phrase_frames)
        self.book = Arrays(spec, "book")

    def initial_state(self, batch: int) -> Tensor:
        return self.core.initial_state(batch)

    def predict(
        self, embedded: Tensor, ages: Tensor, conditioning: Tensor, jumps: Tensor, state: Tensor
    ) -> tuple[CodeLogits, Tensor]:
        """From the last codes' embeddings and ages, and whether each next frame `jumps`."""
        inputs = torch.cat([embedded, JUMP_FLAG * (ages == 0)[..., None], conditioning], -1)
        hidden, state = self.core(self.entry(inputs), state)
        going_on, jumping = self.exit(hidden).chunk(2, -1)
        codes = self.head.project(torch.where(jumps[..., None], jumping, going_on))
        return CodeLogits(self.head.jump(hidden)[..., 0] + self.head.hazard[ages], codes), state
