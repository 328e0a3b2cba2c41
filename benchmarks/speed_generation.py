"""The kernels against the torch step loop, ONNX Runtime and the memory system."""

import os
from dataclasses import replace
from pathlib import Path

import numba
import numpy as np
import torch
from common import best_seconds, print_table, trained

import mtcrnn
from mtcrnn.compiled.products import aligned
from mtcrnn.datasets.load import load_corpus
from mtcrnn.export.graphs import tier_graph
from mtcrnn.model.folder import Link
from mtcrnn.model.tier import Tier
from mtcrnn.networks.distributions import BinnedMixture, Categorical
from mtcrnn.networks.tiers import build_network
from mtcrnn.synthesis.runner import CompiledVoice, Steps
from mtcrnn.training.retired import Rounds, gather
from mtcrnn.training.settings.compose import compose_config

UNITS_300 = [f"tier{level}.{size}=300" for level in (1, 2) for size in ("units", "width")]


def untrained(name: str, *settings: str) -> mtcrnn.Model:
    """The shipped pop model with other networks. Speed does not depend on the weights' values."""
    config, pop, links = compose_config(settings), mtcrnn.load("pop"), []
    for tier in pop.tiers:
        spec = config.spec(tier.spec.level, pop.controls)
        weights = {key: w.numpy() for key, w in build_network(spec).state_dict().items()}
        scales = replace(tier.normalisation, emphasis=np.ones(spec.network.emphasis_order + 1))
        links.append(Link(Tier(spec, scales, weights), Path()))
    return mtcrnn.Model(name, links)


def samples_per_second(model: mtcrnn.Model, backend: str, samples: int, repeats: int = 3) -> float:
    stream = model.stream(backend=backend)
    return samples / best_seconds(lambda: stream.read(samples), repeats)


def torch_rate(model: mtcrnn.Model) -> float:
    """With one thread or all, whichever suits it."""
    rates = []
    for threads in {1, os.cpu_count() or 1}:
        torch.set_num_threads(threads)
        rates.append(samples_per_second(model, "torch", 128, repeats=2))
    torch.set_num_threads(1)
    return max(rates)


def onnx_rate(tier: Tier) -> float:
    """Tier 1 alone, looping inside the graph, with one thread or all: its best case."""
    import onnxruntime

    graph, rates = tier_graph(tier).SerializeToString(), []
    for threads in {1, os.cpu_count() or 1}:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = threads
        session = onnxruntime.InferenceSession(graph, options)
        feed = {each.name: np.full(each.shape, 0.5, np.float32) for each in session.get_inputs()}
        rates.append(tier.spec.hop_samples / best_seconds(lambda s=session, f=feed: s.run(None, f)))
    return max(rates)


@numba.njit
def sweep_memory(words: np.ndarray, passes: int) -> int:
    total = np.uint64(0)
    for _ in range(passes):
        for i in range(len(words)):
            total += words[i]
        words[0] = total
    return total


def bandwidth(size: int) -> float:
    """Bytes a second that one core reads from a block of this size, again and again."""
    words, passes = aligned((size // 8,), np.uint64), 10**9 // size
    words[:] = 1
    return size * passes / best_seconds(lambda: sweep_memory(words, passes))


def weight_bytes(tier: Tier) -> int:
    """What the kernel reads for each sample."""
    voice = CompiledVoice(tier)
    return sum(
        int(p.sizes.prod(1).sum()) * p.panels.itemsize for p in (voice.outer, voice.core.layers)
    )


def generation(scratch: Path) -> None:
    def row(model: mtcrnn.Model, samples: int) -> list[str]:
        ours, size = samples_per_second(model, "compiled", samples), weight_bytes(model.tiers[0])
        plain, onnx, supply = torch_rate(model), onnx_rate(model.tiers[0]), bandwidth(size)
        return [
            model.name,
            f"{ours:,.0f}",
            f"{ours / model.sample_rate:.2f}",
            f"{ours / plain:.0f} ({plain:,.0f})",
            f"{ours / onnx:.1f} ({onnx:,.0f})",
            f"{size / 1e6:.2f} MB",
            f"{supply / 1e9:.0f} GB/s",
            f"{ours * size / supply:.0%}",
        ]

    cases = [
        (mtcrnn.load("pop"), 160000),
        (mtcrnn.load("engine"), 160000),
        (untrained("3 x 300", "model=paper", *UNITS_300), 16000),
        (untrained("3 x 800", "model=paper"), 2048),
    ]
    header = ["Model", "Samples a second", "x real time", "x torch loop", "x ONNX Runtime"]
    header += ["Weights read a sample", "Bandwidth at that size", "Share of that limit"]
    print_table(header, (row(*case) for case in cases))


def nll(tier: Tier, rounds: Rounds, int8: bool) -> float:
    """Nats a sample on validation audio, from the kernel's own distributions."""
    spec, found = tier.spec, []
    windows = rounds.make(0, validation=True)
    for lane in range(16):
        voice = CompiledVoice(tier, int8)
        voice.memory = windows[0].tape[: spec.memory, lane].numpy()
        for window in windows:
            target = window.tape[spec.memory :]
            given = [window.conditioning, window.lags, target[..., 0], target]
            steps = Steps(*(part.numpy() for part in given), forced=target.numpy())
            width = 3 * spec.network.components if spec.network.head == "predictive" else None
            record = np.zeros((len(target), width or spec.head_width), np.float32)
            voice.run(steps, lane, record)
            raw = torch.from_numpy(record)
            fit = (
                BinnedMixture(*raw.chunk(3, -1), spec.network.levels) if width else Categorical(raw)
            )
            found.append(fit.nll(target[:, lane])[window.inside[:, lane] > 0])
    return torch.cat(found).double().mean().item()


def quantisation(scratch: Path) -> None:
    def row(name: str, model: str | Path, *settings: str) -> list[str]:
        config, tier = compose_config(settings), mtcrnn.load(model).tiers[0]
        material = gather(config, load_corpus(config.dataset, config.cache_dir), 1)
        rounds = Rounds(material, tier.normalisation, config.tiers[1].recipe, 0)
        exact, rough = (nll(tier, rounds, int8) for int8 in (False, True))
        return [name, f"{exact:.4f}", f"{rough:.4f}", f"{rough - exact:+.5f}"]

    large = ["dataset=engine", "model=paper", "tiers=1", *UNITS_300, "tier1.batch=16"]
    large += [
        "tier1.window=32",
        "tier1.steps=200",
        "tier1.validations=1",
        "tier1.learning_rate=0.004",
    ]
    rows = [row(name, name, f"dataset={name}") for name in ("pop", "engine", "fire")]
    rows.append(row("3 x 300, 200 steps on engine", trained(scratch / "large", *large), *large))
    print_table(["Tier 1", "Nats a sample, float32", "int8", "Cost"], rows)
