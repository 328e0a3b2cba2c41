"""TierModule and TextureDataModule under a plain Trainer."""

import csv

import numpy as np
import pytest
import torch
from pytorch_lightning import Callback, Trainer
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger

import mtcrnn
from mtcrnn import TextureDataModule, TierModule
from mtcrnn.model.tier import load_tier
from mtcrnn.training.loop.schedule import rate_factor

SMALL = {"units": 32, "width": 32, "batch": 4, "window": 32, "steps": 8}
QUIET = {
    "accelerator": "cpu",
    "logger": False,
    "enable_checkpointing": False,
    "enable_progress_bar": False,
    "enable_model_summary": False,
    "num_sanity_val_steps": 0,
}


class Rates(Callback):
    def __init__(self):
        self.seen = []

    def on_train_batch_start(self, trainer, *_):
        self.seen.append(trainer.optimizers[0].param_groups[0]["lr"])


@pytest.fixture
def make_data(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    settings = {"dataset.clips": 3, "dataset.clip_seconds": 2, "tier1": SMALL, "tier2": SMALL}
    return lambda tier=2, **more: TextureDataModule(None, tier, dataset="pop", **settings | more)


@pytest.mark.parametrize(
    ("limits", "steps"),
    [
        ({"max_steps": 20}, 20),
        ({"max_epochs": 2}, 16),
        ({"max_steps": 6, "max_time": "01:00:00:00"}, 6),
    ],
)
def test_the_schedule_fits_the_trainers_limits(make_data, limits, steps):
    data, rates = make_data(), Rates()
    module = TierModule.for_data(data)
    trainer = Trainer(**QUIET | limits, callbacks=[rates])
    trainer.fit(module, data)
    peak = module.recipe.learning_rate
    assert rates.seen == pytest.approx([peak * rate_factor(n / steps) for n in range(steps)], 0.1)
    assert set(trainer.callback_metrics) == {"train/loss", "val/loss", "val/free_run_error"}


@pytest.mark.parametrize("tier", [1, 2])
def test_checkpoints_and_logs_are_lightnings_own(make_data, tier):
    data, best = make_data(tier), ModelCheckpoint("best", monitor="val/loss")
    module, logger = TierModule.for_data(data), CSVLogger("logs")
    options = {"logger": logger, "enable_checkpointing": True, "num_sanity_val_steps": 2}
    Trainer(
        **QUIET | options, max_steps=12, val_check_interval=4, log_every_n_steps=2, callbacks=[best]
    ).fit(module, data)
    with open(f"{logger.log_dir}/metrics.csv") as file:
        rows = list(csv.DictReader(file))
    assert [sum(bool(row[key]) for row in rows) for key in ("train/loss", "val/loss")] == [6, 3]

    loaded = TierModule.load_from_checkpoint(best.best_model_path, weights_only=True)
    assert loaded.hparams.recipe["batch"] == 4 and loaded.spec == module.spec
    saved = load_tier(loaded.save("model"))
    np.testing.assert_equal(vars(saved.normalisation), vars(module.normalisation))
    assert saved.training["best"]["validation_loss"] == pytest.approx(float(best.best_model_score))
    again = TextureDataModule.load_from_checkpoint(best.best_model_path)
    (scores,) = Trainer(**QUIET).validate(loaded, again, verbose=False)
    assert scores["val/loss"] == pytest.approx(float(best.best_model_score))
    assert np.isfinite(mtcrnn.load("pop", {tier: "./model"}).generate(0.05)).all()


def test_early_stopping_stops(make_data):
    data = make_data()
    stopper = EarlyStopping("val/free_run_error", min_delta=1e9, patience=1)
    trainer = Trainer(**QUIET, max_steps=100, val_check_interval=3, callbacks=[stopper])
    trainer.fit(TierModule.for_data(data), data)
    assert trainer.global_step == 6


def test_a_plain_trainer_resumes_exactly(make_data):
    data, every = (
        make_data(),
        ModelCheckpoint("all", "{step}", every_n_train_steps=5, save_top_k=-1),
    )
    whole, resumed = TierModule.for_data(data), TierModule.for_data(data)
    Trainer(**QUIET | {"enable_checkpointing": True}, max_steps=12, callbacks=[every]).fit(
        whole, data
    )
    Trainer(**QUIET, max_steps=12).fit(resumed, make_data(), ckpt_path="all/step=5.ckpt")
    torch.testing.assert_close(resumed.weights(), whole.weights(), rtol=0, atol=0)


def test_a_plain_trainer_gives_the_commands_weights(make_data, tiny_model):
    data = make_data()
    module = TierModule.for_data(data)
    Trainer(**QUIET, max_steps=8, gradient_clip_val=1.0).fit(module, data)
    expected = load_tier(tiny_model / "tier2.safetensors").weights
    for name, weight in module.to_tier().weights.items():
        np.testing.assert_allclose(weight, expected[name], atol=1e-4)


def test_a_module_refuses_another_tiers_data(make_data):
    with pytest.raises(mtcrnn.UserError, match="the data is for tier 1"):
        Trainer(**QUIET, max_steps=1).fit(TierModule.for_data(make_data(2)), make_data(1))
