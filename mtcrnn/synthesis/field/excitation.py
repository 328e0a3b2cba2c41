"""Tier 1's network at work: from two frames of features to the hop of excitation between them."""

import math

import numpy as np

from mtcrnn.audio import bands
from mtcrnn.audio.features import columns
from mtcrnn.heads.subband import Subband
from mtcrnn.model.field import STEPS_PER_FRAME, SUMMARY
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, NumpyOps

SUMMARY_LIMIT = 5.0  # deviations


def mdct_basis(subbands: int) -> np.ndarray:
    """[2 * subbands, subbands], under a sine window. Overlapped by half it is orthonormal."""
    times = np.arange(2 * subbands)[:, None] + 0.5
    cosines = np.cos(np.pi / subbands * (times + subbands / 2) * (np.arange(subbands) + 0.5))
    window = np.sin(np.pi * times / (2 * subbands))
    return (math.sqrt(2 / subbands) * window * cosines).astype(np.float32)


def summary_pooling(spec: TierSpec) -> np.ndarray:
    """[features, summary]: the few broad bands of each feature that the network reads."""
    where, parts = columns(spec.inputs), []
    for name, count in SUMMARY.items():
        size, part = where[name].stop - where[name].start, np.zeros((spec.input_width, count))
        part[where[name]] = bands.averaging(np.linspace(0, 1, size), np.linspace(0, 1, count))
        parts.append(part)
    return np.concatenate(parts, axis=1, dtype=np.float32)


class Excitation:
    """What surrounds the network: its summary of the features, and the inverse MDCT."""

    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        spec, head = tier.spec, tier.spec.head
        assert isinstance(head, Subband)
        self.ops, self.channels, self.subbands = ops, spec.channels, head.subbands
        self.pooling = ops.array(summary_pooling(spec))
        self.mean, self.deviation = ops.array(tier.weights["filter.summary"])
        self.basis = ops.array(mdct_basis(head.subbands).T)

    def summarise(self, frames: Array) -> Array:
        standard = (frames[..., : len(self.pooling)] @ self.pooling - self.mean) / self.deviation
        return self.ops.clip(standard, -SUMMARY_LIMIT, SUMMARY_LIMIT)

    def initial_overlap(self) -> Array:
        return self.ops.array(np.zeros((1, self.channels, self.subbands)))

    def signal(self, samples: Array, overlap: Array) -> tuple[Array, Array]:
        """[steps, channels * sub-bands] -> [channels, steps * sub-bands], and the next overlap."""
        xp, count = self.ops.xp, self.subbands
        blocks = (samples.reshape(-1, count) @ self.basis).reshape(-1, self.channels, 2 * count)
        late = xp.concatenate([overlap, blocks[..., count:]])
        signal = (blocks[..., :count] + late[:-1]).swapaxes(0, 1)
        return signal.reshape(self.channels, -1), late[-1:]


class TorchDraws:
    """One voice of the network, on torch."""

    def __init__(self, tier: Tier) -> None:
        from mtcrnn.networks.tiers import load_network

        self.network = load_network(tier).eval().requires_grad_(False)
        self.state = self.network.initial_state(1)
        self.past = self.state.new_zeros(1, 1, len(tier.spec.head.groups))  # type: ignore[attr-defined]

    def run(
        self, pair: Array, uniform: Array, normal: Array, temperature: Array, *carried: Array
    ) -> tuple[Array, Array, Array]:
        """With the network's state and its last samples passed in and out."""
        import torch

        (state, past), drawn = carried, []
        (offsets,) = self.network.condition(pair[:, None], uniform)
        for t in range(STEPS_PER_FRAME):
            mixture, state = self.network(past, (offsets[t : t + 1],), state)
            past = mixture.sample(uniform[t].view(1, 1), normal[t].view(1, 1, -1), temperature)
            drawn.append(past[0])
        return torch.cat(drawn), state, past

    def __call__(self, pair: Array, uniform: Array, normal: Array, temperature: Array) -> Array:
        """[2, summary], [steps], [steps, samples] -> [steps, samples]."""
        given = pair, uniform, normal, temperature
        samples, self.state, self.past = self.run(*given, self.state, self.past)
        return samples
