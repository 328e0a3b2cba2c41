"""Calls as 0.1.0 spelt them give what today's spellings give."""

from dataclasses import replace

import numpy as np
import pytest
import torch
from mtcrnn.training.callbacks import Budget, Checkpoints, KeepBest, Progress
from mtcrnn.training.compose import compose_config
from mtcrnn.training.fit import build_trainer, fit_tier, fresh_network, tuned_torch
from mtcrnn.training.material import gather
from mtcrnn.training.module import TierModule
from mtcrnn.training.statistics import fit_normalisation
from mtcrnn.training.windows import RoundDataset, Rounds, WindowData
from pytorch_lightning import Trainer

import mtcrnn
from mtcrnn.datasets.load import load_corpus
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import load_tier
from mtcrnn.training import audition

pytestmark = pytest.mark.filterwarnings("ignore:.*LeafSpec", "ignore:.*no `val_dataloader`")


@pytest.fixture(scope="module")
def config(tiny_settings):
    return compose_config(tiny_settings)


@pytest.fixture(scope="module", params=[1, 2])
def rounds(request, config):
    material = gather(config, load_corpus(config.dataset, config.cache_dir), request.param)
    recipe = config.tiers[request.param].recipe
    normalisation = fit_normalisation(material=material, recipe=recipe)
    return Rounds(material=material, normalisation=normalisation, recipe=recipe, seed=0)


def new_module(rounds):
    return TierModule(network=fresh_network(rounds=rounds), recipe=rounds.recipe, seed=0)


def test_a_loop_of_the_released_parts_gives_the_commands_tier(rounds, config, tiny_model, tmp_path):
    level, keeper = rounds.material.spec.level, KeepBest(rounds=rounds)
    callbacks = [Budget(8, None), keeper, Checkpoints(tmp_path / "a.ckpt", {}), Progress()]
    with tuned_torch(1):
        trainer = build_trainer(config.trainer, callbacks, tmp_path, level)
        trainer.fit(new_module(rounds), datamodule=WindowData(rounds=rounds))
    fit_tier(config, rounds.material, tmp_path, {}, None, False, None)
    kept = keeper.tier(keeper.best["weights"], steps=8)
    assert kept.training == {"steps": 8}
    for folder in tiny_model, tmp_path:
        saved = load_tier(tier_path(folder, level))
        assert all(np.array_equal(kept.weights[name], w) for name, w in saved.weights.items())
    error = audition.audition(tier=kept, material=rounds.material).error
    assert keeper.best["error"] == error == saved.training["best"]["error"]


def test_keep_best_validates_at_the_end_of_a_plain_trainer(rounds):
    keeper, module = KeepBest(rounds), new_module(rounds)
    quiet = {"logger": False, "enable_checkpointing": False, "enable_progress_bar": False}
    trainer = Trainer(accelerator="cpu", max_steps=3, callbacks=[keeper], **quiet)
    trainer.fit(module, train_dataloaders=WindowData(rounds).train_dataloader())
    assert keeper.best["step"] == 3
    assert keeper.best["validation_loss"] == module.mean_surprise(rounds.make(0, validation=True))


def test_rounds_are_made_of_their_released_steps(rounds):
    material, frames = rounds.material, rounds.length * rounds.window_frames
    build = rounds.audio_round if material.spec.is_audio else rounds.feature_round
    rng = np.random.default_rng([0, material.spec.level, 0, 5])
    tape, conditioning, *_ = build(spans=material.training, frames=frames, rng=rng)
    window = next(iter(RoundDataset(rounds=rounds, first=5, rank=0)))[0]
    assert np.array_equal(window.tape, tape[: len(window.tape)].astype("f"))
    assert replace(rounds, material=None).material is None
    if material.spec.is_audio:
        assert len(rounds.draw_audio(material.training, frames, rng)) == rounds.recipe.batch
        noisy = replace(rounds, recipe=replace(rounds.recipe, conditioning_noise=2))
        assert noisy.noisy(np.zeros_like(conditioning), rng).std() == pytest.approx(2, rel=0.2)


def test_scheduled_sampling_swaps_its_share_of_the_inputs(rounds):
    module, window = new_module(rounds), rounds.make(0)[0]
    network, past = module.network, window.tape[:-1] + 1e-3
    steering = network.steer(window.conditioning, window.lags)
    state = network.core.initial_state(past.shape[1])
    mixed = module.mix_in_samples(past=past, steering=steering, state=state, share=0.5)
    swapped = (mixed != past).any(-1)[network.spec.memory :]
    assert swapped.float().mean().item() == pytest.approx(0.5, abs=0.15)
    old, new = network(past, steering=steering, state=state), network(past, steering, state)
    target = window.tape[network.spec.memory :]
    assert torch.equal(old[0].surprise(target), new[0].nll(target))


def test_an_input_is_described_from_the_tiers_above():
    pytest.importorskip("onnxruntime")
    from mtcrnn.export.bundle import describe_input

    reader, above = mtcrnn.load("pop").tiers[0], mtcrnn.load("geiger").tiers[1:]
    plain, matched = (
        describe_input(reader.spec.inputs[0], reader, above=above, match_ranges=asked)
        for asked in (False, None)
    )
    assert (plain["from_tier"], plain["gain"], plain["offset"]) == (2, [1], [0])
    assert matched["gain"] != [1]
