"""Tiers side by side, in worker processes."""

import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import torch

from mtcrnn.training.launch import jobs

SCRIPT = """
import sys, mtcrnn, mtcrnn.training.launch.jobs as jobs
print("started", flush=True)
jobs.available_cores = lambda: 2
mtcrnn.train(None, *sys.argv[1:], jobs="auto")
"""


@pytest.fixture(autouse=True)
def two_cores(monkeypatch):
    monkeypatch.setattr(jobs, "available_cores", lambda: 2)


def test_side_by_side_gives_the_same_weights(train, tiny_model, same_weights, capsys):
    assert train("dataset.jobs=auto", "trainer.enable_progress_bar=true", "-v") == 0
    notes = capsys.readouterr().err
    assert "2 processes train" in notes and "tier 1 100%" in notes and "tier 2, step 8" in notes
    assert same_weights("runs/pop", tiny_model, 1) and same_weights("runs/pop", tiny_model, 2)


def test_a_workers_error_is_the_commands_and_stops_the_rest(train, capsys):
    words = ["tier2.learning_rate=1e6", "tier2.steps=60", "tier1.steps=100000000"]
    assert train("jobs=2", *words) == 1
    assert "tier2.learning_rate" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "cores", "expected"),
    [
        ("minutes=1", 2, [{1: 60}, {2: 45, 3: 15}]),
        ("minutes=1", 1, [{1: 36, 2: 18, 3: 6}]),
        ("tier2.steps=9000 tier1.steps=500", 2, [{2: None}, {1: None}, {3: None}]),
    ],
)
def test_the_longest_go_first_and_each_worker_has_all_the_minutes(
    train, monkeypatch, words, cores, expected
):
    groups = []
    monkeypatch.setattr(jobs, "available_cores", lambda: cores)
    monkeypatch.setattr(jobs, "run_side_by_side", lambda given, *_: groups.extend(given))
    monkeypatch.setattr(jobs, "run_in_turn", groups.append)
    shares = ["tier1.share=6", "tier2.share=3", "tier3.share=1", "tier3.features=[centroid]"]
    assert train("jobs=auto", *shares, *words.split()) == 0
    assert [{job.level: job.seconds for job in group} for group in groups] == expected


@pytest.mark.skipif(sys.platform == "win32", reason="it signals a process group")
@pytest.mark.parametrize("ending", ["ctrl-c", "kill"])
def test_workers_checkpoint_and_end_with_a_script_that_has_no_guard(
    tmp_path, tiny_settings, ctrl_c, ending
):
    (tmp_path / "script.py").write_text(SCRIPT)
    words = [*tiny_settings, "tier1.steps=100000000", "tier2.steps=1000000"]
    paths = [Path(tmp_path, f"runs/pop/checkpoints/tier{level}.ckpt") for level in (1, 2)]
    with subprocess.Popen(
        [sys.executable, "script.py", *words],
        cwd=tmp_path,
        stdout=subprocess.PIPE,
        stderr=subprocess.PIPE,
        text=True,
        start_new_session=True,
    ) as process:
        try:
            while not all(path.exists() for path in paths):
                assert process.poll() is None, process.stderr.read()
                time.sleep(0.1)
            time.sleep(1)
            os.killpg(process.pid, signal.SIGINT) if ending == "ctrl-c" else process.kill()
            out, notes = process.communicate(timeout=120)  # the workers hold this pipe too
        finally:
            process.kill()
    assert out == "started\n" and notes.count("Traceback") == (ending == "ctrl-c")
    assert torch.load(paths[1], weights_only=True)["global_step"] > 1  # the worker's tier
