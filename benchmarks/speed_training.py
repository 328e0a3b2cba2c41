"""The fused recurrence against `nn.GRU`, the cost of loading data, and feature extraction."""

import time
from pathlib import Path
from unittest.mock import patch

import torch
from common import best_seconds, print_table

from mtcrnn.datasets.cache import cache_features
from mtcrnn.datasets.load import load_corpus
from mtcrnn.networks.gru import GRU
from mtcrnn.training.loop.datamodule import TextureDataModule
from mtcrnn.training.loop.module import TierModule
from mtcrnn.training.loop.tuning import tuned_torch
from mtcrnn.training.settings.compose import compose_config


def training_row(dataset: str, level: int) -> list[str]:
    data = TextureDataModule(dataset=dataset, tier=level)
    module, windows = TierModule.for_data(data), data.batches.make(0)
    recipe, net = module.recipe, module.spec.network
    optimiser, core = module.configure_optimizers(), module.network.core
    x = torch.randn(*windows[0].inside.shape, net.width, requires_grad=True)

    def recurrence() -> None:
        core(x, core.initial_state(recipe.batch))[0].square().sum().backward()

    def steps() -> None:
        state = None
        for window in windows:
            optimiser.zero_grad()
            _, loss, state = module.losses(window, state)
            loss.backward()
            optimiser.step()

    with tuned_torch(1):
        ours = best_seconds(recurrence, 20), best_seconds(steps)
        with patch.object(GRU, "is_fused", return_value=False):
            theirs = best_seconds(recurrence, 20), best_seconds(steps)
    loading = best_seconds(lambda: data.batches.make(1))
    return [
        f"{dataset}, tier {level}",
        f"{net.units} units, {recipe.batch} x {len(x)}",
        *(f"{slow / fast:.1f}" for slow, fast in zip(theirs, ours, strict=True)),
        f"{1000 * ours[1] / len(windows):.0f} ms",
        f"{loading / (loading + ours[1]):.1%}",
    ]


def training(scratch: Path) -> None:
    header = ["Tier", "Size, batch x steps", "Recurrence, x `nn.GRU`", "Whole step, x `nn.GRU`"]
    cases = [("pop", 2), ("fire", 2), ("pop", 1), ("fire", 1)]
    print_table([*header, "A step", "Loading data"], (training_row(*case) for case in cases))


def features(scratch: Path) -> None:
    def row(dataset: str) -> list[str]:
        config = compose_config([f"dataset={dataset}"])
        corpus, wanted = load_corpus(config.dataset, config.cache_dir), config.tiers[2].features
        cache_features(corpus, wanted, 16000, [0], scratch)  # imports and compiles librosa
        wall, cpu = time.perf_counter(), time.process_time()
        cache_features(corpus, wanted, config.hop_samples(2), [0], scratch)
        wall, cpu = time.perf_counter() - wall, time.process_time() - cpu
        return [", ".join(map(str, wanted)), f"{corpus.seconds / wall:.0f}", f"{cpu / wall:.1f}"]

    print_table(["Features", "x real time", "Cores busy"], map(row, ["pop", "fire", "engine"]))
