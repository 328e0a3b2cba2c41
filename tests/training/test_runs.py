import errno
import os
import shutil
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
import torch

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import load_tier
from mtcrnn.training.loop import callbacks
from mtcrnn.training.loop.module import TierModule

FIXTURES = Path(__file__).parent.parent / "fixtures"


@pytest.fixture
def train(tmp_path, tiny_settings, monkeypatch):
    monkeypatch.chdir(tmp_path)
    return lambda *words: main(["train", *tiny_settings, *words])


def weights(folder, level):
    return load_tier(tier_path(Path(folder), level)).weights


def interrupt_at(monkeypatch, level, step):
    real = TierModule.training_step

    def training_step(self, window, index):
        if (self.network.spec.level, self.global_step) == (level, step):
            raise KeyboardInterrupt
        return real(self, window, index)

    monkeypatch.setattr(TierModule, "training_step", training_step)
    monkeypatch.setattr(callbacks, "CHECKPOINT_SECONDS", 0)
    monkeypatch.setattr("signal.signal", lambda *_: None)  # Lightning would leave Ctrl-C ignored


@pytest.mark.parametrize("level", [1, 2])
def test_training_learns(train, tiny_model, level):
    assert train(f"tier={level}", "trainer.max_steps=80") == 0
    before, after = (
        load_tier(tier_path(f, level)).training for f in (tiny_model, Path("runs/pop"))
    )
    assert after["steps"] == 80
    assert after["best"]["validation_loss"] < before["best"]["validation_loss"] - 0.2


def test_a_resumed_run_ends_like_an_unbroken_one(train, monkeypatch, capsys):
    words = ["tier1.steps=14", "tier1.scheduled_sampling=0.5"]
    assert train(*words, "out=whole") == 0
    with monkeypatch.context() as patch:
        interrupt_at(patch, 1, 10)
        assert train(*words, "out=broken") == 130
    assert torch.load("broken/checkpoints/tier1.ckpt", weights_only=True)["global_step"] == 10
    assert train("out=broken") == 1
    assert "unfinished run with other settings or data (steps" in capsys.readouterr().err
    assert train(*words, "out=broken") == 0
    notes = capsys.readouterr().err
    assert "resuming tier 1" in notes and "tier 2 in broken is already finished" in notes
    np.testing.assert_equal(weights("broken", 1), weights("whole", 1))


def test_a_version_1_checkpoint_resumes(tmp_path, monkeypatch, capsys):
    shutil.copytree(FIXTURES / "format-1/run", tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    assert main(["train", *Path("overrides.txt").read_text().split()]) == 0
    assert "resuming tier 2" in capsys.readouterr().err
    assert load_tier(Path("model/tier2.safetensors")).training["steps"] == 8


def test_a_finished_tier_is_replaced_only_on_request(train, tiny_model, capsys, monkeypatch):
    shutil.copytree(tiny_model, "model")
    words = ["tier=2", "out=model"]
    assert train(*words, "dataset.clips=4") == 1
    assert "(data)" in capsys.readouterr().err
    assert train(*words, "overwrite=true", "tier2.learning_rate=1e6", "tier2.steps=60") == 1
    assert "finite" in capsys.readouterr().err

    def full_disk(descriptor):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    with monkeypatch.context() as patch:
        patch.setattr(os, "fsync", full_disk)
        assert train(*words, "overwrite=true", "seed=1") == 1
    assert "No space left" in capsys.readouterr().err
    assert not list(Path("model").rglob(".partial*"))
    np.testing.assert_equal(weights("model", 2), weights(tiny_model, 2))
    assert train(*words, "overwrite=true", "seed=1") == 0
    assert not np.array_equal(weights("model", 2)["exit.bias"], weights(tiny_model, 2)["exit.bias"])


def test_init_starts_from_another_model(train, capsys):
    assert train("tier=2", "init=geiger", "tier2.learning_rate=1e-7") == 0
    shipped = mtcrnn.load("geiger").tiers[1].weights
    np.testing.assert_allclose(
        weights("runs/pop", 2)["exit.weight"], shipped["exit.weight"], atol=1e-5
    )
    assert train("init=engine") == 1
    assert "but here it reads rate" in capsys.readouterr().err


def test_a_time_budget_replaces_the_steps(train):
    assert train("tier=2", "minutes=0.005", "tier2.steps=1000000000") == 0
    record = load_tier(Path("runs/pop/tier2.safetensors")).training
    assert record["steps"] > 0 and record["seconds"] >= 0.25  # it never stops before its time


@pytest.mark.parametrize(
    "words",
    [
        "model=paper tier1.layers=2 tier2.scheduled_sampling=0.5",
        "model=wavenet tier1.layers=3 tiers=1",
        "tier2.controls=false tier3.features=[centroid] tier3.rate_hz=30 tier3.controls=false",
        "tiers=1 tier1.controls=false",
    ],
)
def test_other_shapes_of_model_train_and_play(train, words):
    assert train(*words.split(), "out=model") == 0
    model = mtcrnn.load("model")
    assert bool(model.controls) == ("controls=false" not in words)
    assert 0 < model.generate(0.05).std() <= 1


@pytest.mark.parametrize("rate", [4000, 48000])
def test_one_unlabelled_recording_becomes_a_model(train, rate, capsys):
    noise = np.random.default_rng(0).normal(0, 0.1, 66150) * np.linspace(0.2, 1, 66150)
    soundfile.write("my rain.WAV", noise, 22050)
    words = ["dataset=folder", "dataset.path=my rain.WAV", f"dataset.sample_rate={rate}"]
    assert train(*words, "trainer.logger=true", "trainer.enable_progress_bar=true") == 0
    assert capsys.readouterr().out == "mtcrnn generate --model 'my rain' --plot\n"
    model = mtcrnn.load("my rain")
    assert [control.name for control in model.controls] == ["loudness", "brightness"]
    assert len(model.generate(0.1)) == rate // 10
    (events,) = Path("runs/my rain/logs/tier1").glob("events*")
    assert all(tag in events.read_bytes() for tag in (b"audio/generated", b"spectrogram", b"loss/"))


def test_a_sweep_trains_each_run(train):
    assert train("-m", "tier=2", "seed=1,2") == 0
    assert not np.array_equal(*(weights(f"runs/pop/{n}", 2)["exit.bias"] for n in (0, 1)))


def test_spawned_workers_give_the_same_weights(train, tiny_model):
    assert train("tier=2", "workers=2") == 0
    np.testing.assert_equal(weights("runs/pop", 2), weights(tiny_model, 2))


def test_two_processes_train_one_model(tiny_settings, tiny_model, tmp_path):
    words = [*tiny_settings, "trainer.devices=2", "trainer.accelerator=cpu", "out=model"]
    loopback = {
        "MASTER_ADDR": "127.0.0.1",
        "GLOO_SOCKET_IFNAME": "lo0" if sys.platform == "darwin" else "lo",
    }
    done = subprocess.run(
        [sys.executable, "-m", "mtcrnn", "train", *words],
        cwd=tmp_path,
        env=os.environ | loopback,
        capture_output=True,
        text=True,
        timeout=300,
    )
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("mtcrnn generate") == 1
    for level in 1, 2:  # with the same windows in both processes, these would be equal
        alone, together = (
            weights(f, level)["exit.weight"] for f in (tiny_model, tmp_path / "model")
        )
        assert np.abs(alone - together).max() > 1e-4
