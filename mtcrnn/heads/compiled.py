"""Heads that keep dense -> core -> dense and have a kernel, so that they play without torch."""

from typing import TYPE_CHECKING

from mtcrnn.heads.base import Head
from mtcrnn.model.normalisation import Shapes
from mtcrnn.model.spec import Network
from mtcrnn.model.tier import Tier

if TYPE_CHECKING:
    from mtcrnn.synthesis.dense import Layer
    from mtcrnn.synthesis.runner import Kernel
    from mtcrnn.synthesis.steps import Runner


def dense_shapes(name: str, outputs: int, inputs: int) -> Shapes:
    return {f"{name}.weight": (outputs, inputs), f"{name}.bias": (outputs,)}


def gru_shapes(net: Network) -> Shapes:
    shapes: Shapes = {}
    for layer in range(net.layers):
        for side, size in ("ih", net.units if layer else net.width), ("hh", net.units):
            shapes[f"core.weight_{side}_l{layer}"] = (3 * net.units, size)
            shapes[f"core.bias_{side}_l{layer}"] = (3 * net.units,)
    return shapes


class CompiledHead(Head):
    def weight_shapes(self) -> Shapes:
        spec, net = self.spec, self.spec.network
        dense = {
            "entry": (net.width, self.entry_width),
            "exit": (net.units, net.units),
            "head.project": (self.parameter_width, net.units),
        }
        shapes = gru_shapes(net) if net.core == "gru" else {}
        for layer in range(net.layers * (net.core == "wavenet")):
            dense[f"core.gates.{layer}"] = (2 * net.width, 3 * net.width)
            dense[f"core.mixes.{layer}"] = (net.width + net.units, net.width)
        if spec.is_audio and net.frame_units:
            dense["steering.layers.0"] = (net.frame_units, 2 * spec.conditioning_width)
            dense["steering.layers.1"] = (net.frame_units, net.frame_units)
            dense["steering.layers.2"] = (2 * spec.projection_width, net.frame_units)
        elif spec.is_audio:
            dense["steering.layers.0"] = (spec.projection_width, spec.conditioning_width)
        for name, shape in dense.items():
            shapes |= dense_shapes(name, *shape)
        return shapes

    def build_runner(self, tier: Tier, voices: int, int8: bool | None) -> "Runner":
        from mtcrnn.synthesis.runner import CompiledRunner

        return CompiledRunner(tier, voices, int8)

    def extra_layers(self, tier: Tier) -> list["Layer"]:
        """Dense layers of the head's own, which its kernel finds from `kernels.EXTRA` on."""
        return []

    def bind_kernel(self, tier: Tier) -> "Kernel":
        """The step loop for one voice."""
        raise NotImplementedError
