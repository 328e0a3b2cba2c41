"""One tier -> one ONNX graph that makes a frame. docs/export.md lists its inputs and outputs."""

from collections.abc import Iterable, Sequence
from pkgutil import resolve_name

import onnx
import torch
from onnx import compose, helper
from onnxscript import ir
from torch import Tensor, nn

from mtcrnn.errors import UserError
from mtcrnn.export.bounded import BoundedFrame, DampedStep
from mtcrnn.export.field import CodeFrame, SubbandFrame
from mtcrnn.export.parts import AudioFrame, FeatureFrame, SamplingStep, padded_emphasis
from mtcrnn.export.trace import narrow_weights, trace
from mtcrnn.model.tier import Tier


def tier_graph(tier: Tier, chain: Sequence[Tier] = ()) -> onnx.ModelProto:
    """Each call makes a frame of features, or the audio between two frames.

    The audio tier projects its conditioning once and then loops over its samples inside the graph,
    so a host pays for neither on every sample. Controls saturate where they do in `chain`.
    """
    head = tier.spec.head
    nearest = next(c for c in type(head).__mro__ if {"onnx_graph", "build_stage"} & set(vars(c)))
    if "onnx_graph" not in vars(nearest):
        raise UserError(
            f"the {tier.spec.network.head} head has a stage of its own, which has no ONNX graph. "
            "Play it with mtcrnn generate."
        )
    model: onnx.ModelProto = resolve_name(head.onnx_graph)(tier, chain)
    model.graph.name = f"tier{tier.spec.level}"
    onnx.checker.check_model(model)
    return model


def sampling_graph(tier: Tier, chain: Sequence[Tier]) -> onnx.ModelProto:
    """For a head that plays through `Stage`."""
    return (_audio_graph if tier.spec.is_audio else _feature_graph)(tier, chain)


def _inputs(tier: Tier) -> dict[str, Tensor]:
    spec = tier.spec
    steps = spec.hop_samples if spec.is_audio else 1
    return {
        "conditioning": torch.zeros(1 + spec.is_audio, spec.conditioning_width),
        "temperature": torch.ones(1),
        "uniform": torch.zeros(steps),
        "normal": torch.zeros(steps, max(1, spec.output_width)),
    }


def _state(step: SamplingStep) -> dict[str, Tensor]:
    past = torch.zeros(step.spec.memory, 1, max(1, step.spec.output_width))
    return {"state": step.network.initial_state(1), "past": past}


def _feature_graph(tier: Tier, chain: Sequence[Tier]) -> onnx.ModelProto:
    frame = FeatureFrame(tier, chain)
    return trace(frame, _inputs(tier) | _state(frame.step), ["output", "next_state", "next_past"])


def _audio_graph(tier: Tier, chain: Sequence[Tier]) -> onnx.ModelProto:
    frame = (BoundedFrame if tier.spec.head.is_bounded else AudioFrame)(tier, chain)
    inputs, outputs, state = _inputs(tier), ["output"], _state(frame.step)
    rows = frame.before(**inputs)
    filter_state = torch.zeros(len(padded_emphasis(tier)) - 1)
    loop: nn.Module = frame.step
    if tier.spec.head.is_bounded:
        loop = DampedStep(frame.step, tier)
        state |= {"tail": filter_state, "credit": torch.zeros(1)}
    else:
        inputs["tail"] = filter_state
        outputs.append("next_tail")
    return _trace_with_loop(frame, inputs, outputs, loop, state, rows)


def codebook_graph(tier: Tier, chain: Sequence[Tier]) -> onnx.ModelProto:
    frame = CodeFrame(tier, chain)
    inputs, outputs = frame.inputs | frame.state, ["output", *_next(frame.state)]
    return narrow_weights(frame.branches.trace(frame, inputs, outputs))


def subband_graph(tier: Tier, chain: Sequence[Tier]) -> onnx.ModelProto:
    frame = SubbandFrame(tier)
    inputs, outputs = frame.inputs | frame.state, ["output", *_next(frame.state)]
    rows = frame.before(**frame.inputs)
    return _trace_with_loop(frame, inputs, outputs, frame.step, frame.loop_state, rows)


def _next(state: Iterable[str]) -> list[str]:
    return [f"next_{name}" for name in state]


def _trace_with_loop(
    frame: nn.Module,
    inputs: dict[str, Tensor],
    outputs: list[str],
    loop: nn.Module,
    state: dict[str, Tensor],
    scanned: list[Tensor],
) -> onnx.ModelProto:
    """Trace `frame` with a hole where the loop goes, and fill it with a Scan of `loop`."""
    rows = {f"rows{index}": part for index, part in enumerate(scanned)}
    drawn = inputs["normal"][:, None, None]  # a sample for each draw
    model = trace(frame, inputs | {"drawn": drawn}, [*outputs, *rows])

    results = [*_next(state), "drawn"]
    step = trace(loop, state | {name: part[0] for name, part in rows.items()}, results)
    body = compose.add_prefix(step, "step/").graph

    graph = model.graph
    graph.node.append(
        helper.make_node("Scan", [*state, *rows], results, body=body, num_scan_inputs=len(rows))
    )
    del graph.input[-1], graph.output[len(outputs) :]
    graph.input.extend(step.graph.input[: len(state)])
    graph.output.extend(step.graph.output[: len(state)])
    ordered = ir.from_proto(model)
    ordered.graph.sort()
    return ir.to_proto(ordered)
