"""Runs that stop short, collide, or are given settings that cannot work."""

import logging
import shutil
from pathlib import Path

import pytest
import torch
from pytorch_lightning.accelerators import CUDAAccelerator

from mtcrnn.cli.main import main
from mtcrnn.model.spec import Network
from mtcrnn.model.tier import load_tier
from mtcrnn.training.loop import callbacks
from mtcrnn.training.loop.module import TierModule
from mtcrnn.training.loop.trainer import choose_accelerator
from mtcrnn.training.planning import memory
from mtcrnn.training.planning.resume import lock_tiers


@pytest.mark.parametrize(
    "stop", ["max_time=00:00:00:00", "max_epochs=1 trainer.limit_train_batches=3"]
)
def test_a_run_that_stops_short_is_not_finished(train, tiny_model, same_weights, capsys, stop):
    assert train("tier=2", *f"trainer.{stop}".split()) == 0
    said = capsys.readouterr()
    assert "tier 2 is unfinished" in said.err and not said.out
    assert not Path("runs/pop/tier2.safetensors").exists()
    assert train("tier=2") == 0
    assert "resuming tier 2" in capsys.readouterr().err
    assert same_weights("runs/pop", tiny_model, 2)


def test_pausing_at_every_step_changes_nothing(train, same_weights):
    words = ["tier=2", "tier2.steps=4", "tier2.validations=3", "trainer.accumulate_grad_batches=2"]
    assert train(*words, "out=whole") == 0
    for _ in range(4):
        assert not Path("paused/tier2.safetensors").exists()
        assert train(*words, "out=paused", "trainer.max_time=00:00:00:00") == 0
    whole, paused = (load_tier(Path(name, "tier2.safetensors")) for name in ("whole", "paused"))
    assert whole.training["best"] == paused.training["best"]
    assert same_weights("whole", "paused", 2)


def test_a_checkpoint_holds_the_validation_of_its_step(train, monkeypatch):
    real = TierModule.training_step

    def training_step(self, window, index):
        if self.global_step == 4:
            raise KeyboardInterrupt
        return real(self, window, index)

    def save(self, trainer, module):
        real_save(self, trainer, module)
        checkpoint = torch.load(self.path, weights_only=True)
        best = checkpoint["callbacks"]["KeepBest"]["best"]
        saved.add((checkpoint["global_step"], best.get("step")))

    saved, real_save = set(), callbacks.Checkpoints.save
    monkeypatch.setattr(callbacks, "CHECKPOINT_SECONDS", 0)
    with monkeypatch.context() as patch:
        patch.setattr(TierModule, "training_step", training_step)
        patch.setattr(callbacks.Checkpoints, "save", save)
        assert train("tier=2", "trainer.val_check_interval=0.5") == 130
    assert {best for step, best in saved if step == 4} == {4}  # any of them could be the last
    assert train("tier=2", "trainer.val_check_interval=0.5") == 0


def test_a_trial_run_leaves_nothing_in_the_way(train, capsys):
    assert train("trainer.fast_dev_run=true") == 0
    assert capsys.readouterr().err.count("is unfinished") == 2
    assert not [*Path("runs/pop").rglob("*.safetensors"), *Path("runs/pop").rglob("*.ckpt")]


def test_too_little_time_is_warned_of_and_shown(train, capsys):
    assert train("tier=2", "minutes=0.001", "tier2.steps=1000000", "out=model") == 0
    assert "minutes= gave tier 2 only" in capsys.readouterr().err
    assert main(["info", "./model"]) == 0
    shown, training = capsys.readouterr().out, load_tier(Path("model/tier2.safetensors")).training
    assert f"{training['steps']} steps" in shown
    assert f"validation loss {training['best']['validation_loss']:.3f}" in shown


def test_a_second_run_is_refused_unless_it_trains_another_tier(train, capsys):
    Path("model").mkdir()
    with lock_tiers(Path("model"), [1]):
        assert train("out=model") == 1
        assert "another run is training tier 1" in capsys.readouterr().err
        assert not Path("model/tier2.safetensors").exists()
        assert train("out=model", "tier=2") == 0


@pytest.mark.parametrize(
    "word",
    [
        "trainer.strategy=ddp_spawn",
        "trainer.precision=bf16-true",
        "trainer.precision=7",
        "trainer.val_check_interval=-1",
        "trainer.log_every_n_steps=-1",
        "trainer.limit_train_batches=0.5",
        "trainer.min_epochs=1",
        "trainer.max_time=soon",
        "trainer.max_steps=many",
        "trainer.gradient_clip_val=big",
        "trainer.profiler=odd",
        "trainer.logger=csv",
        "trainer.nothing=1",
        "tier1.layers=64 tier1.units=4096",
        "tier1.batch=65536 tier1.window=65536",
    ],
)
def test_what_cannot_work_is_refused_by_name_before_training(train, capsys, word, monkeypatch):
    monkeypatch.setattr(memory, "available_bytes", lambda: 16e9)
    assert train(*word.split()) == 1
    assert word.split("=")[0].removeprefix("trainer.") in capsys.readouterr().err
    assert not Path("runs/pop").exists()


@pytest.mark.parametrize(
    "word",
    ["log_every_n_steps=0", "precision=bf16-mixed", "precision=64-true", "limit_val_batches=0"],
)
def test_other_trainer_settings_work(train, word):
    assert train("tiers=1", "trainer.logger=true", f"trainer.{word}") == 0
    assert load_tier(Path("runs/pop/tier1.safetensors")).training["steps"] == 8


def test_running_out_of_memory_names_the_settings(train, monkeypatch, capsys):
    monkeypatch.setattr(TierModule, "training_step", lambda *_: torch.empty(2**58))
    assert train("tier=2") == 1
    assert "tier2.batch" in capsys.readouterr().err


def test_the_profiler_reports(train, caplog, monkeypatch):
    monkeypatch.setattr(logging.getLogger("pytorch_lightning"), "propagate", True)
    assert train("tier=2", "trainer.profiler=simple") == 0
    assert "Profiler Report" in caplog.text and "training_step" in caplog.text


def test_small_tiers_stay_off_mps_unless_asked(monkeypatch):
    monkeypatch.setattr(CUDAAccelerator, "is_available", lambda: False)
    small, large = Network("mixture"), Network("mixture", units=800)
    assert choose_accelerator({"accelerator": "auto"}, small) == "cpu"
    assert choose_accelerator({"accelerator": "auto"}, large) == "auto"
    assert choose_accelerator({"accelerator": "mps"}, small) == "mps"


def test_a_tier_is_never_written_over_its_recording(train, swelling_noise, capsys):
    import soundfile

    soundfile.write("wind.wav", swelling_noise(), 8000)
    Path("model").mkdir()
    shutil.move("wind.wav", "model/tier1.safetensors")
    words = ["dataset=folder", "model/tier1.safetensors", "out=model", "overwrite=true"]
    assert train(*words) == 1
    assert "would overwrite the input" in capsys.readouterr().err
