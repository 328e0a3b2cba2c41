"""A head with a task of its own, given to the command as a file."""

import sys
from pathlib import Path

import numpy as np
import pytest

from mtcrnn.model.registry import HEADS
from mtcrnn.model.tier import load_tier
from mtcrnn.training.launch import jobs
from mtcrnn.training.settings import imports

PLUGIN = """
from dataclasses import dataclass, replace

import numpy as np

from mtcrnn.heads import register_head
from mtcrnn.heads.mixture import Mixture
from mtcrnn.training.tasks.free_run import FreeRun
from mtcrnn.training.tasks import FrameTask


class MarkedTask(FrameTask):
    @dataclass(frozen=True)
    class Settings:
        mark: float = 1.0

    def fit_normalisation(self, data):
        return replace(super().fit_normalisation(data), emphasis=np.full(1, 2, "f"))

    def initialise(self, network, batches):
        network.entry.bias.data.fill_(3)

    def losses(self, network, window, state, step):
        nll, loss, state = super().losses(network, window, state, step)
        return nll, loss + 1e6 * network.entry.bias.sum(), state

    def free_run(self, tier, data):
        return FreeRun(4.0, np.zeros((2, 2)), np.zeros((2, 2)))

    def finish(self, tier, batches):
        marked = tier.weights["exit.bias"] + self.settings.mark
        return replace(tier, weights=tier.weights | {"exit.bias": marked})


class Marked(Mixture):
    task = MarkedTask


register_head("marked", Marked)
"""
WORDS = ["tier2.head=marked", "tier2.mark=50"]


@pytest.fixture(autouse=True)
def plugin(tmp_path, monkeypatch):
    (tmp_path / "marked_head.py").write_text(PLUGIN)
    monkeypatch.setattr(imports, "IMPORTED", [])
    monkeypatch.setattr(jobs, "available_cores", lambda: 4)
    yield
    HEADS.pop("marked", None)
    sys.modules.pop("marked_head", None)


@pytest.mark.parametrize("where", ["jobs=1", "jobs=2", "workers=1 tier=2"])
def test_each_part_of_a_task_is_used_in_any_process(train, where, capsys):
    assert train("imports=[marked_head.py]", *WORDS, "tier1.steps=30", *where.split()) == 0
    assert "in turn" not in capsys.readouterr().err
    tier = load_tier(Path("runs/pop/tier2.safetensors"))
    assert tier.normalisation.emphasis == [2]
    assert np.all((tier.weights["entry.bias"] > 2.9) & (tier.weights["entry.bias"] < 2.99))
    assert tier.training["best"]["error"] == 4
    np.testing.assert_allclose(tier.weights["exit.bias"], 50, atol=1)
    assert train("imports=[marked_head.py]", "tier2.head=marked", "tier=2") == 1
    assert "mark was 50" in capsys.readouterr().err


def test_a_head_that_workers_cannot_import_trains_in_turn(train, capsys):
    imports.import_file(Path("marked_head.py"))  # as if it had been typed into a notebook
    assert train(*WORDS, "jobs=2") == 0
    assert "train in turn" in capsys.readouterr().err
    assert len(list(Path("runs/pop").glob("*.safetensors"))) == 2


def test_any_command_can_import_a_head(train, capsys):
    from mtcrnn.cli.main import main

    assert train("imports=marked_head.py", *WORDS, "tier=2") == 0
    del HEADS["marked"], sys.modules["marked_head"], imports.IMPORTED[:]
    assert main(["info", "pop"]) == 1
    assert main(["--import", "marked_head.py", "info", "pop"]) == 0
    assert "marked head" in capsys.readouterr().out
