"""A torch module -> an ONNX model."""

import logging
import warnings
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np
import onnx
import torch
from onnx import helper, numpy_helper
from onnxscript import ir, optimizer
from onnxscript.ir.passes.common import ClearMetadataAndDocStringPass
from torch import Tensor, nn

OPSET = 18
FOLD_ELEMENTS = 2**30  # weights are rearranged once here, however large they are
NARROW_ELEMENTS = 256  # fewer are not worth a node


class KeptFloors(torch.overrides.TorchFunctionMode):
    """The optimiser drops `+ 1e-12` as it does `+ 0`, but leaves an array of one number alone."""

    def __torch_function__(
        self, func: Callable[..., Any], types: Any, args: Any = (), kwargs: Any = None
    ) -> Any:
        if func is Tensor.add and isinstance(args[1], float) and args[0].ndim:
            args = args[0], torch.tensor([args[1]], dtype=torch.float32)
        return func(*args, **(kwargs or {}))


@contextmanager
def quiet_exporter(name: str = "torch.onnx") -> Iterator[None]:
    """It warns of torchvision, nn.GRU's insides and constants, none of which a user can act on."""
    logger = logging.getLogger(name)
    level = logger.level
    logger.setLevel(logging.ERROR)
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    finally:
        logger.setLevel(level)


def trace(
    module: nn.Module, inputs: Mapping[str, Tensor], outputs: Sequence[str]
) -> onnx.ModelProto:
    with quiet_exporter():
        program = torch.onnx.export(
            module.eval(),
            tuple(example.clone() for example in inputs.values()),
            input_names=list(inputs),
            output_names=outputs,
            opset_version=OPSET,
            dynamo=True,
            optimize=False,
            verbose=False,
        )
    assert program is not None
    model = program.model
    with quiet_exporter("onnx_ir"):
        optimizer.optimize(model, input_size_limit=FOLD_ELEMENTS, output_size_limit=FOLD_ELEMENTS)
    for value, name in zip(model.graph.inputs, inputs, strict=True):
        value.name = name  # one that passes straight through was named after its output
    ClearMetadataAndDocStringPass()(model)  # stack traces, which name the user's folders
    return ir.to_proto(model)


def narrow_weights(model: onnx.ModelProto) -> onnx.ModelProto:
    """Store each array in the fewest bits that hold it exactly. A runtime casts it back on load."""
    for stored in model.graph.initializer:
        array, name, kind = numpy_helper.to_array(stored), stored.name, stored.data_type
        with np.errstate(all="ignore"):
            copies = (array.astype(dtype) for dtype in (np.uint8, np.int16, np.float16))
            exact = next((copy for copy in copies if np.array_equal(copy, array)), array)
        if array.size >= NARROW_ELEMENTS and exact.nbytes < array.nbytes:
            stored.CopyFrom(numpy_helper.from_array(exact, f"{name}/stored"))
            model.graph.node.insert(0, helper.make_node("Cast", [stored.name], [name], to=kind))
    return model
