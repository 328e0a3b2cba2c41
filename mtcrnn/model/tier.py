"""A trained tier and its file: safetensors, with the spec as JSON in the header."""

import json
from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import Any

import numpy as np
from safetensors.numpy import save

from mtcrnn.audio.features import columns
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path
from mtcrnn.model.normalisation import Normalisation, Shapes
from mtcrnn.model.registry import UnknownHeadError
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.typed import build
from mtcrnn.tensor_files import MOST_FILE_BYTES as MOST_FILE_BYTES
from mtcrnn.tensor_files import open_tensors

FORMAT_VERSION = 3  # the newest
# Up to this version a seed means numpy's draws by default. From the next it means the engine's.
LAST_NUMPY_VERSION = 2
# What version 2 added, with the values that a file without them implies.
VERSION_2_SPEC: dict[str, Any] = {"channels": 1}
VERSION_2_NETWORK: dict[str, Any] = {"options": {}, "bounded": False, "class_knots": False}
DTYPES = {"float32": "F32", "float16": "F16", "uint8": "U8", "int8": "I8", "int16": "I16"}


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
    """The state dict that `mtcrnn.networks` builds for a spec. Built-in heads need no torch."""
    return spec.head.weight_shapes()


def stored_spec(spec: TierSpec) -> tuple[dict[str, Any], int]:
    """The spec as plain data, and the lowest format version that holds it."""
    data, version = asdict(spec), 1
    for group, added in (data, VERSION_2_SPEC), (data["network"], VERSION_2_NETWORK):
        for name, implied in added.items():
            if group[name] == implied:
                del group[name]
            else:
                version = 2
    data["controls"] = [control.as_data() for control in spec.controls]
    return data, max(version, spec.head.format_version)


def learnt_tier(tier: Tier) -> Tier:
    """With the spec that its head's `learnt` gives, and only the arrays of that."""
    spec, own = tier.spec.head.learnt, tier.spec
    if spec is own:
        return tier
    inputs, made = columns(own.inputs), slice(spec.output_width)
    read = np.r_[
        *(np.arange(own.input_width)[inputs[f.name]] for f in spec.inputs), np.zeros(0, int)
    ]
    given = np.append(read, own.input_width + np.arange(spec.conditioning_width - len(read)))
    kept = {"conditioning": given, "input": read, "output": made}
    scales = {
        name: getattr(tier.normalisation, name)[..., kept.get(name.split("_")[0], slice(None))][
            : shape[0]
        ]
        for name, shape in Normalisation.shapes(spec).items()
    }
    weights = {name: tier.weights[name] for name in weight_shapes(spec)}
    return Tier(spec, Normalisation(**scales), weights, tier.training)


def defaults_to_engine(spec: TierSpec) -> bool:
    """Whether a tier needs a newer format than 0.2.0 wrote, so that no earlier take binds it."""
    return stored_spec(spec)[1] > LAST_NUMPY_VERSION


def save_tier(tier: Tier, path: Path) -> None:
    """Writes the lowest format version that holds the tier, so that older releases can play it."""
    arrays = {
        f"network.{name}": _narrowed(name, array, tier.spec.head.stored_dtype(name))
        for name, array in tier.weights.items()
    }
    for name in Normalisation.shapes(tier.spec):
        array = getattr(tier.normalisation, name)
        arrays[f"normalisation.{name}"] = np.ascontiguousarray(array, np.float32)
    spec, version = stored_spec(tier.spec)
    if any(array.dtype != np.float32 for array in arrays.values()):
        version = max(version, 2)
    header = {"format_version": version, "spec": spec, "training": tier.training}
    data = save(arrays, metadata={"mtcrnn": json.dumps(header)})
    with atomic_path(path) as scratch:
        scratch.write_bytes(data)


def _narrowed(name: str, array: np.ndarray, dtype: str) -> np.ndarray:
    with np.errstate(over="ignore", invalid="ignore"):
        stored = np.asarray(array, order="C").astype(dtype)
    kept = stored == array if stored.dtype.kind in "iu" else ~np.isinf(stored) | np.isinf(array)
    if dtype not in DTYPES or not kept.all():
        raise UserError(f"{name} cannot be stored as {dtype}. Have its head store it as float32.")
    return stored


def load_tier(path: Path) -> Tier:
    try:
        return _read(path)
    except UnknownHeadError as error:
        raise UnknownHeadError(
            f"cannot open the tier in {path}: {error}\nIf it is from a newer mtcrnn, upgrade."
        ) from error
    except (OSError, ValueError) as error:
        raise UserError(
            f"cannot open the tier in {path}: {str(error).rstrip('.')}.\n"
            "If the file is damaged, copy it again or train that tier again."
        ) from error


def _read(path: Path) -> Tier:
    with open_tensors(path, "mtcrnn", "numpy") as (header, file):
        if not isinstance(header.get("training"), dict):
            raise ValueError("it was not written by mtcrnn")
        if (version := header.get("format_version")) not in range(1, FORMAT_VERSION + 1):
            raise ValueError(
                f"it has format version {version!r:.20}, and this mtcrnn reads up to "
                f"{FORMAT_VERSION}. Upgrade mtcrnn"
            )
        spec = build(TierSpec, header.get("spec"), "spec")
        scales = Normalisation(
            **{
                name: _array(file, f"normalisation.{name}", shape, "float32")
                for name, shape in Normalisation.shapes(spec).items()
            }
        )
        if min(*scales.conditioning_scale, *scales.output_scale, scales.emphasis[0]) <= 0:
            raise ValueError("its normalisation has a scale that is not above 0")
        weights = {
            name: _array(file, f"network.{name}", shape, spec.head.stored_dtype(name))
            for name, shape in weight_shapes(spec).items()
        }
        return Tier(spec, scales, weights, header["training"])


def _array(file: Any, name: str, shape: tuple[int, ...], dtype: str) -> np.ndarray:
    """float16 is only a way of storing, and comes back as float32. Integers stay as they are."""
    stored = file.get_slice(name)
    if tuple(stored.get_shape()) != shape or stored.get_dtype() != DTYPES[dtype]:
        raise ValueError(f"{name} should be {dtype} of shape {list(shape)}")
    array = file.get_tensor(name)
    if not np.isfinite(array).all():
        raise ValueError(f"{name} holds values that are not finite")
    return array.astype(np.float32) if dtype == "float16" else array
