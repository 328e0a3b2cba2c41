"""Functions of 0.2.0 that nothing here calls any more. `aliases` keeps their old imports working.

Most were numba's kernels for the field steps. They now run slowly, on the array reference where it
has the same step, and they follow no later change to it. `np.ndarray` arguments change in place.
"""

from types import SimpleNamespace
from typing import Any, NamedTuple

import numpy as np

from mtcrnn.audio import mulaw
from mtcrnn.compiled.jit import kernel
from mtcrnn.heads.subband import Subband
from mtcrnn.model import field
from mtcrnn.model.spec import TierSpec
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis import kernels
from mtcrnn.synthesis.cores import Core, advance
from mtcrnn.synthesis.dense import Layers, dense
from mtcrnn.synthesis.field.arrays import BoxMeans, NumpyOps, TorchOps
from mtcrnn.synthesis.field.codes import NEVER, NO_JUMP
from mtcrnn.synthesis.field.excitation import TorchDraws
from mtcrnn.synthesis.field.filter import PROMINENCE_BINS, Filter
from mtcrnn.synthesis.field.joins import Join

Array = np.ndarray
ENTRY, JUMP, EXIT, FRAMES_IN, FRAMES_OUT, ONLY = (np.int64(n) for n in (0, 1, 2, 3, 4, 0))
LEVEL, SLOPE, FLATTENING, THRESHOLD, BALANCE, CORRELATION = range(6)
TINY, DENORMAL, LEAST_ENERGY, LEAST_CURVATURE, PI = 1e-30, 1e-12, 1e-3, 1e-3, np.pi


def spec_warm_up_frames(spec: TierSpec) -> int:
    return spec.head.warm_up_frames


def head_warm_up_frames(head: Subband) -> int:
    return head.warm_up_frames


def tier_warm_up_frames(tier: Tier) -> int:
    return tier.spec.head.warm_up_frames


def is_codebook(tier: Tier) -> bool:
    return tier.spec.network.head == "codebook"


def operations(backend: str) -> NumpyOps:
    return TorchOps() if backend == "torch" else NumpyOps()


@kernel
def run_network(outer: Layers, core: Core, x: Array) -> None:
    advance(core, dense(outer, ENTRY, x))
    dense(outer, JUMP, core.output)
    dense(outer, EXIT, core.output)


@kernel
def apply_layer(layers: Layers, index: int, x: Array) -> None:
    dense(layers, index, x)


def through(layers: Layers, index: Any, x: Array) -> Array:
    apply_layer(layers, index, np.asarray(x, np.float32))
    return layers.outputs[index, : layers.sizes[index, 0]]


@kernel
def run_trunk(outer: Layers, core: Core, x: Array) -> None:
    kernels.trunk(outer, core, x)


def score_codes(
    project: Layers, x: Array, neighbours: Array, rare: Array, code: int, tail: float, out: Array
) -> None:
    out[0], out[1] = through(project, ONLY, x), np.isin(np.arange(len(rare)), neighbours[code])
    out[2] = out[0] + NO_JUMP * rare[code] * (rare - out[1])
    out[2] += NEVER * (out[2] < out[2].max() + tail)


def draw_code(logits: Array, uniform: Array, temperature: Array, odds: Array) -> int:
    odds[:] = np.exp((logits - logits.max()) / temperature[0])
    return int((np.cumsum(odds)[:-1] <= uniform[0] * odds.sum()).sum())


def carry_over(state: Array, levels: Array, release: Array, mean: Array) -> None:
    join: Any = SimpleNamespace(ops=NumpyOps(), release=release, mean=mean)
    levels[:], state[:] = Join.carry(join, state[0], state[1:], levels)


class SubbandTables(NamedTuple):
    shapes: Array
    groups: Array
    shares: Array
    levels: int


def run_subband(
    outer: Layers, core: Core, work: kernels.Work, pair: Array, tables: SubbandTables
) -> None:
    start, end = through(outer, FRAMES_OUT, through(outer, FRAMES_IN, pair).clip(0)).reshape(2, -1)
    components, limit = len(tables.shapes), field.LOG_VARIANCE_LIMIT
    for t in range(field.STEPS_PER_FRAME):
        energies = np.bincount(tables.groups, work.tape[t] ** 2) * tables.shares
        x = through(outer, ENTRY, np.log(energies + field.ENERGY_FLOOR))
        run_trunk(outer, core, x + start + t / field.STEPS_PER_FRAME * (end - start))
        raw = outer.outputs[kernels.HEAD, : components + len(energies)]
        heat, odds = np.array([work.temperature]), np.empty(components)
        shape = tables.shapes[draw_code(raw[:components], work.uniforms[t:], heat, odds)]
        scales = np.exp(0.5 * np.minimum(raw[components:].clip(-2 * limit, limit) + shape, limit))
        values = work.normals[t] * scales[tables.groups] / field.FULL_SCALE
        work.tape[t + 1] = field.FULL_SCALE * mulaw.quantise(values, tables.levels)


class CompiledDraws(TorchDraws):
    def __call__(self, pair: Any, uniform: Any, normal: Any, temperature: Any) -> Array:
        return (
            super().__call__(*map(TorchOps().array, (pair, uniform, normal, temperature))).numpy()
        )


class FilterTables(NamedTuple):
    below: Array
    share: Array
    first: Array
    last: Array
    flattening: Array
    background: Array
    fine: Array
    sides: Array
    correlation: Array
    hops: np.float32


class FilterWork(NamedTuple):
    rows: Array
    power: Array
    tones: Array
    scratch: Array
    peaks: Array


def flatten(spectra: Array, out: Array, tables: FilterTables) -> None:
    power = np.square(abs(spectra.view(np.complex64)), dtype=float).mean(0)
    energy = BoxMeans(NumpyOps(), tables.first, tables.last + 1)(power)
    out[:] = -0.5 * tables.flattening * np.log(np.maximum(energy, LEAST_ENERGY))


def find_tones(work: FilterWork, phases: Array, hops: np.float32) -> None:
    ops, count, bins = NumpyOps(), len(phases), np.arange(len(phases))
    near = (bins - PROMINENCE_BINS).clip(0), (bins + PROMINENCE_BINS + 1).clip(0, count)
    own: Any = SimpleNamespace(ops=ops, tone_bins=count, window=hops, hop=1, numbers=bins)
    own.lower, own.upper, own.places = abs(bins - 1), (bins + 1).clip(0, count - 1), bins
    own.surroundings, own.centring = BoxMeans(ops, *near), PI * (bins % 2)
    own.no_tones, own.bins = work.tones[:, count:], bins
    own.transposed = lambda values, *_: values
    given = work.power, work.rows[SLOPE], work.rows[THRESHOLD], phases
    work.tones[:], phases[:] = Filter.tones(own, *given)


def mix_stereo(left: Array, right: Array, work: FilterWork, tables: FilterTables) -> None:
    both, signs = np.stack([left, right]).view(np.complex64), np.array([[1], [-1]])
    mid, side = np.sqrt(
        0.5 + 0.5 * signs * (work.rows[CORRELATION] + tables.correlation).clip(-1, 1)
    )
    noise = work.rows[FLATTENING] * 0.5**0.5 * ((mid + side) * both + (mid - side) * both[::-1])
    tones = (work.tones[1] + 1j * work.tones[2]) * (mid + 1j * signs * side)
    gains = work.power * tables.sides * np.sqrt(1 + signs * np.tanh(0.5 * work.rows[BALANCE]))
    left[:], right[:] = (gains * (noise + tones)).astype(np.complex64).view(np.float32)


def shape_spectra(
    spectra: Array, bands: Array, phases: Array, tables: FilterTables, work: FilterWork
) -> None:
    rows, power, tones = work[:3]
    flatten(spectra, bands[FLATTENING], tables)
    rows[: len(bands)] = bands[:, tables.below] + tables.share * np.diff(bands)[:, tables.below]
    under = np.minimum(asked := np.exp(rows[LEVEL]), tables.background)
    power[:] = under * tables.fine[0] + (asked - under) * tables.fine[1] + TINY
    find_tones(work, phases, tables.hops)
    power[:], rows[FLATTENING] = np.sqrt(power), np.exp(rows[FLATTENING]) * np.sqrt(1 - tones[0])
    if len(spectra) == 2:
        mix_stereo(spectra[0], spectra[1], work, tables)
    else:
        own = spectra[0].view(np.complex64)
        own[:] = power * tables.sides[0] * (rows[FLATTENING] * own + tones[1] + 1j * tones[2])
