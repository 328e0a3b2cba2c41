"""The exported folder: a graph and a sample call for each tier, and a description of the chain."""

import json
import logging
from collections.abc import Sequence
from dataclasses import asdict
from pathlib import Path
from typing import Any

import numpy as np
import onnxruntime

from mtcrnn.audio.features import KINDS, Feature, columns
from mtcrnn.errors import UserError
from mtcrnn.export.folder import check_notice, notice
from mtcrnn.export.graphs import tier_graph
from mtcrnn.files import atomic_path, protect_inputs
from mtcrnn.heads import Head
from mtcrnn.model.saturation import saturation
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.engine.container import NONE
from mtcrnn.synthesis.engine.wiring import control_sources, free_place, stretch
from mtcrnn.synthesis.field.columns import mean_of
from mtcrnn.synthesis.model import Model

logger = logging.getLogger(__name__)
FORMAT_VERSION = 1
FIELD_FORMAT_VERSION = 2  # only a field model asks more of a player
DESCRIPTION = "model.json"
MOST_PARAMETERS = 500_000_000  # an ONNX file holds 2 GB


def export_model(model: Model, folder: Path, match_ranges: bool | None = None) -> list[Path]:
    """Nothing in `folder` changes until every graph has been made and has run."""
    names = [name for tier in model.tiers for name in file_names(tier).values()]
    protect_inputs([folder / name for name in (*names, DESCRIPTION)], links=model.links)
    check_folder(folder)
    files = notice(model)
    for name, text in files.items():
        check_notice(folder / name, text)
    tiers = []
    for tier in reversed(model.tiers):
        if tier.parameters > MOST_PARAMETERS:
            raise UserError(f"tier {tier.spec.level} is past ONNX's 2 GB. Train a smaller one.")
        logger.info("tracing tier %d", tier.spec.level)
        graph = tier_graph(tier, model.tiers).SerializeToString()
        sample = sample_call(tier, graph)
        above = model.tiers[tier.spec.level :]
        reads = [describe_input(f, tier, above, match_ranges) for f in tier.spec.inputs]
        tiers.append(describe_tier(tier, reads, sample))
        files[tiers[-1]["graph"]] = graph
        files[tiers[-1]["sample"]] = json.dumps(sample, default=np.ndarray.tolist).encode()
    limits = saturation(model.tiers)
    description: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "name": model.name,
        "sample_rate": model.sample_rate,
        "controls": [
            control.as_data() | {"rest": control.rest, "limits": limits.get(control.name)}
            for control in model.controls
        ],
        "tiers": tiers,
    }
    if (head := model.tiers[0].spec.head).delay_samples or model.free_controls:
        describe_field(description, model, head)
    files[DESCRIPTION] = json.dumps(description, indent=2).encode()
    for name, data in files.items():
        with atomic_path(folder / name) as scratch:
            scratch.write_bytes(data)
    return [folder / name for name in files]


def file_names(tier: Tier) -> dict[str, str]:
    return {"graph": f"tier{tier.spec.level}.onnx", "sample": f"tier{tier.spec.level}.sample.json"}


def check_folder(folder: Path) -> None:
    """Refuse to replace a model.json that is not from an earlier export."""
    try:
        ours = {"format_version", "tiers"} <= set(json.loads((folder / DESCRIPTION).read_bytes()))
    except FileNotFoundError:
        return
    except OSError as error:
        raise UserError(f"cannot write in {folder}: {error.strerror}. Name a folder.") from error
    except (ValueError, TypeError):
        ours = False
    if not ours:
        raise UserError(f"{folder / DESCRIPTION} is not from an export. Choose another folder.")


def sample_call(tier: Tier, graph: bytes) -> dict[str, dict[str, np.ndarray]]:
    """A later call under a steady conditioning, so that a port's state is tried too."""
    session = onnxruntime.InferenceSession(graph, providers=["CPUExecutionProvider"])
    names = [output.name for output in session.get_outputs()]
    inputs = {item.name: np.zeros(item.shape, np.float32) for item in session.get_inputs()}
    floor, mean = tier.normalisation.conditioning_floor, tier.normalisation.conditioning_mean
    inputs["conditioning"] += mean
    inputs["conditioning"][:, floor > 0] = np.exp(mean[floor > 0]) - floor[floor > 0]
    inputs["temperature"] += 1
    if "given" in inputs:
        inputs["given"][:, : tier.spec.input_width] = 1
    draws = np.random.default_rng(0)
    outputs: dict[str, np.ndarray] = {}
    # The filter is silent until it has filled.
    for _ in range(2 + bool(tier.spec.head.delay_samples) * tier.spec.head.warm_up_frames):
        inputs |= {name: outputs[f"next_{name}"] for name in inputs if f"next_{name}" in outputs}
        draws.random(dtype=np.float32, out=inputs["uniform"])
        for name in sorted({"normal", "waver"} & set(inputs)):
            draws.standard_normal(dtype=np.float32, out=inputs[name])
        outputs = dict(zip(names, session.run(None, inputs), strict=True))
    return {"inputs": inputs, "outputs": outputs}


def describe_tier(
    tier: Tier, reads: list[dict[str, Any]], sample: dict[str, dict[str, np.ndarray]]
) -> dict[str, Any]:
    spec = tier.spec
    return {
        "level": spec.level,
        **file_names(tier),
        "frame_rate_hz": spec.frame_rate_hz,
        "warm_up_frames": spec.head.warm_up_frames,
        "reads": reads,
        "controls": [control.name for control in spec.controls],
        "makes": [describe_feature(feature) for feature in spec.outputs],
        **{side: {name: a.shape for name, a in arrays.items()} for side, arrays in sample.items()},
    }


def describe_feature(feature: Feature) -> dict[str, Any]:
    kind = KINDS[feature.name]
    return asdict(feature) | {"units": kind.units, "log_floor": kind.floor}


def describe_input(
    feature: Feature, reader: Tier, above: Sequence[Tier], match_ranges: bool | None
) -> dict[str, Any]:
    """Where the feature comes from and how it is stretched on the way, as in `synthesis.chain`."""
    maker = next((tier for tier in above if feature.name in columns(tier.spec.outputs)), None)
    if maker is None:
        return describe_feature(feature) | {"offset": mean_of(reader, feature).tolist()}
    made = columns(maker.spec.outputs)[feature.name]
    ends = stretch(feature, maker, reader, match_ranges)
    source = {"from_tier": maker.spec.level, "from_column": made.start}
    line = {"gain": (ends[1] - ends[0]).tolist(), "offset": ends[0].tolist()}
    return describe_feature(feature) | source | line


def describe_field(description: dict[str, Any], model: Model, head: Head) -> None:
    """Add what a field model has besides: channels, a delay, and controls that can be free."""
    description |= {
        "format_version": max(
            FIELD_FORMAT_VERSION, *(t.spec.head.format_version for t in model.tiers)
        ),
        "channels": model.channels,
        "delay_samples": head.delay_samples,
    }
    for entry, control in zip(description["controls"], model.controls, strict=True):
        if place := free_place(model, control):
            entry |= {"rest": None, "from_tier": place[0] + 1, "from_column": int(place[1])}
    for entry, tier in zip(description["tiers"], reversed(model.tiers), strict=True):
        entry["control_sources"], sources = {}, list(control_sources(model, tier))
        for control in tier.spec.controls:
            first, sources = sources[0], sources[control.width :]
            source = {"size": control.width, "settable": first.control != NONE}
            if first.tier != NONE:
                source |= {"from_tier": first.tier + 1, "from_column": int(first.column)}
            entry["control_sources"][control.name] = source
