"""The retired kernels, called as 0.2.0 called them, against the steps that they once sped up."""

import numpy as np
import pytest

import mtcrnn
from mtcrnn.synthesis import kernels
from mtcrnn.synthesis.cores import build_core, layer
from mtcrnn.synthesis.dense import pack
from mtcrnn.synthesis.field import compiled_codes, compiled_filter, excitation
from mtcrnn.synthesis.field.arrays import NumpyOps


@pytest.fixture(scope="module")
def tiers():
    return mtcrnn.load("campfire").tiers


def normal(*shape):
    return np.random.default_rng(shape).standard_normal(shape, np.float32)


def assert_close(made, expected):
    assert np.percentile(abs(made - expected), 95) < 2e-3 * np.std(expected)


def test_the_codebooks_kernels(tiers):
    tier = tiers[1]
    step = compiled_codes.CompiledCodeStep(tier, NumpyOps())
    outer = pack([layer(tier, name) for name in ("entry", "head.jump", "exit")])
    core, x = build_core(tier, False), normal(tier.spec.entry_width)
    *_, exits = step.network(x, core.hidden.copy())
    compiled_codes.run_network(outer, core, x)
    assert_close(outer.outputs[compiled_codes.EXIT, : len(exits)], exits)

    (weight, bias), x = layer(tier, "head.project"), exits[: len(exits) // 2]
    out, near = np.zeros((3, len(bias)), "f"), tier.weights["book.neighbours"]
    project = pack([(weight, bias + step.unused)])
    compiled_codes.score_codes(project, x, near, step.is_rare, 5, step.tail, out)
    np.testing.assert_allclose(out, step.logits(np.array([5]), x), rtol=1e-4, atol=1e-3)
    draw = out[0], np.float32([0.4]), np.float32([1.5])
    assert compiled_codes.draw_code(*draw, out[1]) == step.draw(*draw)[0]

    state, levels = abs(normal(4, step.envelope)) / 4, normal(step.envelope)
    expected, _ = step.join.carry(state[0], state[1:], levels)
    compiled_codes.carry_over(state, levels, step.join.release, step.join.mean)
    assert_close(levels, expected)


def test_the_excitations_kernel(tiers):
    tier, groups = tiers[0], tiers[0].spec.head.groups
    pair, uniforms, normals = normal(2, 27), np.linspace(0, 0.9, 16), normal(16, len(groups))
    names = "entry", "exit", "head.project", "frames.0", "frames.2"
    shapes, levels = tier.weights["head.shapes"], tier.spec.network.levels
    tables = excitation.Tables(shapes, groups, 1 / np.bincount(groups), levels)
    tape = np.zeros((17, len(groups)), "f")
    work = kernels.Work(tape, uniforms, normals, 1.0, -np.inf, False, None, None, None)
    outer = pack([layer(tier, name) for name in names])
    excitation.run_subband(outer, build_core(tier, False), work, pair.ravel(), tables)
    assert_close(tape[1:], excitation.CompiledDraws(tier)(pair, uniforms, normals, [1.0]))


def test_the_filters_kernels(tiers):
    own = compiled_filter.CompiledFilter(tiers[0], NumpyOps())
    frames = np.stack([own.admit(own.mean + 6 * row) for row in normal(3, own.width)])
    signal, phases = normal(2, own.window), normal(own.tone_bins)
    expected, _ = own.shape(frames, signal, phases)

    places = own.to_bins.below, own.to_bins.share, own.band_means.first, own.band_means.last
    fixed = own.voicing["flattening"], own.background, own.fine, own.sides, own.correlation
    tables = compiled_filter.Tables(*places, *fixed, own.window / own.hop)
    bins, (before, now, after) = len(own.background), frames[:, own.where["bands"]]
    work = compiled_filter.Work(np.zeros((6, bins)), np.zeros(bins), np.zeros((3, bins)), 0, 0)
    rows = [own.envelope(before, now, after), after - before, now, own.voicing["tone_threshold"]]
    spectra = np.fft.rfft(signal * own.analysis).astype(np.complex64)
    bands = np.array(rows + own.image(frames[1]))
    compiled_filter.shape_spectra(spectra.view("f"), bands, phases, tables, work)
    spent = max(np.square(abs(spectra)).mean(), 1)
    assert work.tones[0].any()
    assert_close(np.fft.irfft(spectra) * own.synthesis / np.sqrt(spent), expected)
