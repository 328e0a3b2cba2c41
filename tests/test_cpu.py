import os

import pytest

from mtcrnn import cpu


@pytest.fixture
def machine(tmp_path, monkeypatch):
    """64 visible cores, in the group job/step."""
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    monkeypatch.setattr(cpu, "CGROUPS", tmp_path)
    monkeypatch.setattr(cpu, "MEMBERSHIP", tmp_path / "membership")
    (tmp_path / "membership").write_text("3:cpu,cpuacct:/job/step\n0::/job/step\n")
    for name in "SLURM_CPUS_PER_TASK", "SLURM_CPUS_ON_NODE":
        monkeypatch.delenv(name, raising=False)
    return tmp_path


@pytest.mark.parametrize(
    ("files", "cores"),
    [
        ({}, 64),
        ({"cpu.max": "200000 100000"}, 2),
        ({"job/step/cpu.max": "max 100000", "job/cpu.max": "250000 100000"}, 3),
        ({"cpu/job/cpu.cfs_quota_us": "50000\n", "cpu/job/cpu.cfs_period_us": "100000\n"}, 1),
        ({"cpu/cpu.cfs_quota_us": "-1", "cpu/cpu.cfs_period_us": "100000"}, 64),
    ],
)
def test_a_quota_limits_the_cores(machine, files, cores):
    for name, text in files.items():
        (machine / name).parent.mkdir(parents=True, exist_ok=True)
        (machine / name).write_text(text)
    assert cpu.available_cores() == cores


def test_slurm_limits_the_cores(machine, monkeypatch):
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "8")
    assert cpu.available_cores() == 8
    monkeypatch.setenv("SLURM_CPUS_PER_TASK", "4")
    assert cpu.available_cores() == 4


def test_thread_pools_follow_the_allocation(machine, monkeypatch):
    import torch

    from mtcrnn.model.spec import Network
    from mtcrnn.training.loop.tuning import thread_count

    monkeypatch.setattr(os, "cpu_count", lambda: 64)
    monkeypatch.setattr(torch, "get_num_threads", lambda: 64)
    monkeypatch.setattr(os, "environ", {"SLURM_CPUS_PER_TASK": "2"})
    cpu.limit_thread_pools()
    assert os.environ["OMP_NUM_THREADS"] == "2"
    assert thread_count(Network("mixture", units=800), None) == 2
