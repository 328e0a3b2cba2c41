"""Refusing a tier that cannot fit, before the system ends the process for trying."""

import math
import os
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from mtcrnn.cpu import CGROUPS, own_cgroups
from mtcrnn.errors import UserError
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import MOST_FILE_BYTES, weight_shapes
from mtcrnn.training.tasks import Task

WEIGHT_COPIES = 4  # the weights, their gradient, its momentum, and the best so far
KEPT_BY_A_UNIT = 5  # a GRU's three gates, its candidate and its state, for the backward pass


def available_bytes() -> float:
    """The machine's memory or the job's share of it. Windows does not say, and raises in time."""
    limits = [math.inf]
    with suppress(AttributeError, ValueError, OSError):
        limits.append(os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES"))
    for group in own_cgroups("memory"):
        old = CGROUPS / "memory" / group / "memory.limit_in_bytes"
        for path in CGROUPS / group / "memory.max", old:
            with suppress(OSError, ValueError):
                limits.append(int(path.read_text()))
    return min(limits)


def parameter_count(spec: TierSpec) -> int:
    return sum(map(math.prod, weight_shapes(spec).values()))


def check_fits(task: Task, on_cpu: bool) -> None:
    """The sums are lower bounds, so nothing that would fit is refused."""
    spec, net, recipe, name = task.spec, task.spec.network, task.recipe, f"tier{task.spec.level}"
    weights, limit = 4 * parameter_count(spec), available_bytes()
    if weights > MOST_FILE_BYTES or weights * (WEIGHT_COPIES if on_cpu else 1) > limit:
        raise UserError(
            f"tier {spec.level}'s network has {weights // 4:,} parameters, too many to train here "
            f"and store. Lower {name}.units ({net.units}), {name}.width ({net.width}) or "
            f"{name}.layers ({net.layers})."
        )
    steps = task.window_frames * task.steps_per_frame
    columns = KEPT_BY_A_UNIT * net.layers * net.units + 2 * (net.width + net.units)
    columns += 3 * spec.head_width + spec.entry_width
    needed = 4 * recipe.batch * steps * (columns if on_cpu else 1 + spec.output_width)
    if (needed := needed + weights * WEIGHT_COPIES * on_cpu) > limit:
        raise UserError(
            f"a step of tier {spec.level} needs over {needed / 1e9:,.1f} GB, and there is "
            f"{limit / 1e9:.1f}. Lower {name}.batch ({recipe.batch}), {name}.window "
            f"({recipe.window}) or {name}.units ({net.units})."
        )


@contextmanager
def explain_out_of_memory(level: int) -> Iterator[None]:
    try:
        yield
    except (MemoryError, RuntimeError) as error:
        signs = ("out of memory", "allocate memory", "not enough memory")
        if isinstance(error, RuntimeError) and not any(sign in str(error) for sign in signs):
            raise
        raise UserError(
            f"tier {level} ran out of memory. "
            f"Lower tier{level}.batch, tier{level}.window or tier{level}.units."
        ) from error
