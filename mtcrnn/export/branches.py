"""Work that a step does many times over, but only when a flag says so: ONNX's `If`.

A trace would go through every call and skip none. Here a function is traced once for each form of
its arguments, and each call becomes an `If` around a copy of that graph.
"""

from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from torch import Tensor, nn
from torch.utils._pytree import tree_flatten, tree_leaves, tree_unflatten

from mtcrnn.export.trace import KeptFloors, trace

DOMAIN = "mtcrnn"  # of the nodes that stand for calls, until `expanded` replaces them


@dataclass(frozen=True)
class Call:
    """An example of one. Tensors lie anywhere within its nested tuples."""

    name: str
    function: Callable[..., Any]
    arguments: Any
    results: Any

    def graph(self) -> onnx.GraphProto:
        given = (leaf for leaf in tree_leaves(self.arguments) if isinstance(leaf, Tensor))
        inputs = {f"given{index}": leaf for index, leaf in enumerate(given)}
        outputs = [f"result{index}" for index in range(len(tree_leaves(self.results)))]
        return trace(FlatCall(self), inputs, outputs).graph


class FlatCall(nn.Module):
    def __init__(self, call: Call) -> None:
        super().__init__()
        self.call = call

    def forward(self, *tensors: Tensor) -> list[Tensor]:
        (leaves, tree), given = tree_flatten(self.call.arguments), iter(tensors)
        leaves = [next(given) if isinstance(leaf, Tensor) else leaf for leaf in leaves]
        with KeptFloors():
            return tree_leaves(self.call.function(*tree_unflatten(leaves, tree)))


class Branches:
    def __init__(self, flag: Callable[[], Tensor]) -> None:
        """`flag` gives the condition of the call that is about to be made."""
        self.flag = flag
        self.calls: dict[str, Call] = {}

    def wrap(self, function: Callable[..., Any]) -> Any:
        """In the graph, its results are zeros while the flag is false."""
        return partial(self._call, function)

    def _call(self, function: Callable[..., Any], *arguments: Any) -> Any:
        leaves, tree = tree_flatten(arguments)
        leaves = [torch.tensor([leaf]) if isinstance(leaf, float) else leaf for leaf in leaves]
        form = [(leaf.shape, leaf.dtype) if isinstance(leaf, Tensor) else leaf for leaf in leaves]
        key, arguments = repr((id(function), form)), tree_unflatten(leaves, tree)
        if not torch.compiler.is_exporting():
            results = function(*arguments)
            self.calls.setdefault(key, Call(f"call{len(self.calls)}", function, arguments, results))
            return results
        examples, tree = tree_flatten(self.calls[key].results)
        results = torch.onnx.ops.symbolic_multi_out(
            f"{DOMAIN}::{self.calls[key].name}",
            [self.flag(), *(leaf for leaf in leaves if isinstance(leaf, Tensor))],
            dtypes=[each.dtype for each in examples],
            shapes=[list(each.shape) for each in examples],
            version=1,
        )
        return tree_unflatten(results, tree)

    def trace(
        self, module: nn.Module, inputs: Mapping[str, Tensor], outputs: Sequence[str]
    ) -> onnx.ModelProto:
        """As `trace.trace`, for a module that calls wrapped functions."""
        module(*inputs.values())  # to find the examples
        model = trace(module, inputs, outputs)
        bodies = {call.name: call.graph() for call in self.calls.values()}
        nodes = list(expanded(model.graph.node, bodies))
        opsets = [opset for opset in model.opset_import if opset.domain != DOMAIN]
        del model.graph.node[:], model.opset_import[:]
        model.graph.node.extend(nodes)
        model.opset_import.extend(opsets)
        for name, body in bodies.items():  # all copies share one set of weights
            for weight in body.initializer:
                weight.name = f"{name}/{weight.name}"
                model.graph.initializer.append(weight)
        return model


def expanded(
    nodes: Sequence[onnx.NodeProto], bodies: Mapping[str, onnx.GraphProto]
) -> Iterator[onnx.NodeProto]:
    for node in nodes:
        yield branch(node, bodies) if node.domain == DOMAIN else node


def branch(call: onnx.NodeProto, bodies: Mapping[str, onnx.GraphProto]) -> onnx.NodeProto:
    body, (flag, *given), scope = bodies[call.op_type], call.input, call.output[0]
    made = (name for node in body.node for name in node.output)
    names = {"": ""} | {name: f"{scope}/{index}" for index, name in enumerate(made)}
    names |= {weight.name: f"{call.op_type}/{weight.name}" for weight in body.initializer}
    names |= {value.name: name for value, name in zip(body.input, given, strict=True)}
    copies, zeros, taken, skipped = [], [], [], []
    for node in body.node:
        ins, outs = ([names[name] for name in side] for side in (node.input, node.output))
        copies.append(helper.make_node(node.op_type, ins, outs, domain=node.domain or None))
        copies[-1].attribute.extend(node.attribute)
    for index, value in enumerate(body.output):
        own, other, kind = f"{scope}/result{index}", f"{scope}/zeros{index}", value.type.tensor_type
        size, zero = f"{other}/size", np.zeros(1, helper.tensor_dtype_to_np_dtype(kind.elem_type))
        copies.append(helper.make_node("Identity", [names[value.name]], [own]))
        zeros += [
            helper.make_node(
                "Constant", [], [size], value_ints=[d.dim_value for d in kind.shape.dim]
            ),
            helper.make_node(
                "ConstantOfShape", [size], [other], value=numpy_helper.from_array(zero)
            ),
        ]
        taken.append(helper.make_value_info(own, value.type))
        skipped.append(helper.make_value_info(other, value.type))
    return helper.make_node(
        "If",
        [flag],
        call.output,
        then_branch=helper.make_graph(list(expanded(copies, bodies)), "taken", [], taken),
        else_branch=helper.make_graph(zeros, "skipped", [], skipped),
    )
