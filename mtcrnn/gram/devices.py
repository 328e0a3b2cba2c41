"""Where, and in what number type, the work is done."""

from collections.abc import Iterator
from contextlib import contextmanager

import torch

from mtcrnn.errors import UserError


def usable_device(name: str) -> torch.device:
    try:
        probe = torch.ones(1, device=name)
        probe.item()
    except (RuntimeError, AssertionError, ImportError) as error:
        cause = str(error).partition("\n")[0]
        raise UserError(f"cannot use the device {name!r} ({cause}). Use --device cpu.") from error
    return probe.device


def number_type(precision: str, device: torch.device) -> torch.dtype:
    """With "auto", bfloat16 where the processor has instructions for it, and float32 elsewhere."""
    if precision == "auto":
        native = getattr(torch.cpu, "_is_avx512_bf16_supported", lambda: False)
        precision = "bfloat16" if device.type == "cpu" and native() else "float32"
    return getattr(torch, precision)


@contextmanager
def enough_memory() -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        text = str(error)
        if isinstance(error, MemoryError) or "allocate memory" in text or "out of memory" in text:
            raise UserError(
                "out of memory. Use a shorter sound, fewer filters or a narrower kernel."
            ) from error
        raise
