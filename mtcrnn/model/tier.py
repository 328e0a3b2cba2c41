"""A trained tier and its file: safetensors, with the spec as JSON in the header."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors import SafetensorError, safe_open
from safetensors.numpy import save

from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path
from mtcrnn.model.normalisation import Normalisation, Shapes
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.typed import build

FORMAT_VERSION = 1
MOST_HEADER_BYTES = 2**20
MOST_FILE_BYTES = 2**32


@dataclass(frozen=True)
class Tier:
    spec: TierSpec
    normalisation: Normalisation
    weights: dict[str, np.ndarray]  # the torch network's state dict
    training: dict[str, Any] = field(default_factory=dict)  # how it was made; never needed to play

    @property
    def parameters(self) -> int:
        return sum(weight.size for weight in self.weights.values())


def weight_shapes(spec: TierSpec) -> Shapes:
    """The state dict that `mtcrnn.networks` builds for a spec, worked out without torch."""
    net = spec.network
    dense = {
        "entry": (net.width, spec.entry_width),
        "exit": (net.units, net.units),
        "head.project": (spec.head_width, net.units),
    }
    shapes: Shapes = {}
    for layer in range(net.layers):
        if net.core == "gru":
            for side, size in ("ih", net.units if layer else net.width), ("hh", net.units):
                shapes[f"core.weight_{side}_l{layer}"] = (3 * net.units, size)
                shapes[f"core.bias_{side}_l{layer}"] = (3 * net.units,)
        else:
            dense[f"core.gates.{layer}"] = (2 * net.width, 3 * net.width)
            dense[f"core.mixes.{layer}"] = (net.width + net.units, net.width)
    if net.head == "mixture" and net.carry:
        dense["head.carry"] = (spec.output_width, spec.entry_width)
    if net.head == "mixture" and net.coupled:
        shapes["head.coupling"] = (net.components, spec.output_width, spec.output_width)
    if spec.is_audio and net.frame_units:
        dense["steering.layers.0"] = (net.frame_units, 2 * spec.conditioning_width)
        dense["steering.layers.1"] = (net.frame_units, net.frame_units)
        dense["steering.layers.2"] = (2 * spec.steering_width, net.frame_units)
    elif spec.is_audio:
        dense["steering.layers.0"] = (spec.steering_width, spec.conditioning_width)
    for name, shape in dense.items():
        shapes |= {f"{name}.weight": shape, f"{name}.bias": shape[:1]}
    return shapes


def save_tier(tier: Tier, path: Path) -> None:
    arrays = {f"network.{name}": array for name, array in tier.weights.items()}
    arrays |= {f"normalisation.{name}": array for name, array in vars(tier.normalisation).items()}
    header = {
        "format_version": FORMAT_VERSION,
        "spec": asdict(tier.spec),
        "training": tier.training,
    }
    data = save(
        {name: np.ascontiguousarray(array, np.float32) for name, array in arrays.items()},
        metadata={"mtcrnn": json.dumps(header)},
    )
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)


def load_tier(path: Path) -> Tier:
    try:
        return _read(path)
    except (OSError, SafetensorError, ValueError, RecursionError) as error:
        raise UserError(
            f"cannot open the tier in {path}: {str(error).rstrip('.')}.\n"
            "If the file is damaged, copy it again or train that tier again."
        ) from error


def _read(path: Path) -> Tier:
    with path.open("rb") as raw:
        header_bytes = int.from_bytes(raw.read(8), "little")
    if header_bytes > MOST_HEADER_BYTES or path.stat().st_size > MOST_FILE_BYTES:
        raise ValueError("it is not a tier, or is past the limits (4 GB, with a header of 1 MB)")
    with safe_open(path, "numpy") as file:
        header = json.loads((file.metadata() or {}).get("mtcrnn", "null"))
        if not isinstance(header, dict) or not isinstance(header.get("training"), dict):
            raise ValueError("it was not written by mtcrnn")
        if (version := header.get("format_version")) != FORMAT_VERSION:
            raise ValueError(
                f"it has format version {version!r:.20}, and this mtcrnn reads version "
                f"{FORMAT_VERSION}. Upgrade mtcrnn"
            )
        spec = build(TierSpec, header.get("spec"), "spec")

        def arrays(prefix: str, shapes: Shapes) -> dict[str, np.ndarray]:
            return {name: _array(file, f"{prefix}.{name}", shape) for name, shape in shapes.items()}

        scales = Normalisation(**arrays("normalisation", Normalisation.shapes(spec)))
        if min(*scales.conditioning_scale, *scales.output_scale, scales.emphasis[0]) <= 0:
            raise ValueError("its normalisation has a scale that is not above 0")
        return Tier(spec, scales, arrays("network", weight_shapes(spec)), header["training"])


def _array(file: Any, name: str, shape: tuple[int, ...]) -> np.ndarray:
    stored = file.get_slice(name)
    if tuple(stored.get_shape()) != shape or stored.get_dtype() != "F32":
        raise ValueError(f"{name} should be float32 of shape {list(shape)}")
    array = file.get_tensor(name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are not finite")
    return array
