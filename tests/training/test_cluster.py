"""The documented launch lines, with every process on this machine and SLURM's commands mocked."""

import os
import re
import shlex
import signal
import socket
import subprocess
import sys
import zipfile
from pathlib import Path

import pytest
from pytorch_lightning import Callback

import mtcrnn
from mtcrnn.training.loop.module import TierModule

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="it uses shell scripts and signals")
MANUAL = Path(__file__).parents[2] / "docs/training.md"
ONE_TASK = {
    "SLURM_NTASKS": "1",
    "SLURM_JOB_ID": "41",
    "SLURM_JOB_NAME": "train",
    "SLURM_PROCID": "0",
    "SLURM_LOCALID": "0",
    "SLURM_NODEID": "0",
}
SRUN = """#!/bin/sh
export SLURM_JOB_ID=41 SLURM_STEP_ID=0 SLURM_NODELIST=127.0.0.1 SLURM_JOB_NAME=train
while :; do case $1 in
  --nodes=*) export SLURM_NNODES=${1#*=};;
  --ntasks-per-node=*) export SLURM_NTASKS_PER_NODE=${1#*=};;
  *) break;;
esac; shift; done
export SLURM_NTASKS=$((SLURM_NNODES * SLURM_NTASKS_PER_NODE))
for rank in $(seq 0 $((SLURM_NTASKS - 1))); do
  SLURM_PROCID=$rank SLURM_LOCALID=$((rank % SLURM_NTASKS_PER_NODE)) \\
    SLURM_NODEID=$((rank / SLURM_NTASKS_PER_NODE)) "$@" &
  tasks="$tasks $!"
done
for task in $tasks; do wait $task || exit 1; done
"""


@pytest.fixture
def cluster(tmp_path, monkeypatch):
    python = shlex.quote(sys.executable)
    scripts = {
        "srun": SRUN,
        "scontrol": '#!/bin/sh\necho "$@" > scontrol.txt\n',
        "mtcrnn": f'#!/bin/sh\nexec {python} -m mtcrnn "$@"\n',
        "torchrun": f'#!/bin/sh\nexec {python} -m torch.distributed.run "$@"\n',
    }
    (tmp_path / "bin").mkdir()
    for name, text in scripts.items():
        (tmp_path / "bin" / name).write_text(text)
        (tmp_path / "bin" / name).chmod(0o755)
    with socket.create_server(("127.0.0.1", 0)) as free:
        port = str(free.getsockname()[1])
    for prefix in "", "PET_":  # torchrun reads the second
        monkeypatch.setenv(f"{prefix}MASTER_ADDR", "127.0.0.1")
        monkeypatch.setenv(f"{prefix}MASTER_PORT", port)
    monkeypatch.setenv("GLOO_SOCKET_IFNAME", "lo0" if sys.platform == "darwin" else "lo")
    monkeypatch.setenv("PATH", str(tmp_path / "bin"), prepend=os.pathsep)
    monkeypatch.chdir(tmp_path)


def check_trains_together(command, settings):
    command = [*command, *settings, "trainer.accelerator=cpu"]
    done = subprocess.run(command, capture_output=True, text=True, timeout=300)
    assert done.returncode == 0, done.stderr
    assert done.stdout.count("mtcrnn generate") == 1
    assert "on the CPU, in 2 processes" in done.stderr


@pytest.mark.parametrize("launcher", ["torchrun", "srun"])
def test_the_documented_line_runs(cluster, tiny_settings, tiny_model, same_weights, launcher):
    (line,) = re.findall(rf"^    ({launcher} .*)$", MANUAL.read_text(encoding="utf-8"), re.M)
    check_trains_together(shlex.split(line), tiny_settings)
    assert not same_weights("runs/pop", tiny_model, 1)  # each process drew its own windows


def test_two_devices_start_from_an_archive_like_pips_launcher(cluster, tiny_settings):
    with zipfile.ZipFile("mtcrnn.exe", "w") as archive:
        archive.writestr(
            "__main__.py", "from mtcrnn.cli.main import main\nraise SystemExit(main())"
        )
    command = [sys.executable, "mtcrnn.exe", "train", "tier=2", "trainer.devices=2"]
    check_trains_together(command, tiny_settings)


@pytest.mark.parametrize(
    "variables",
    [
        {"WORLD_SIZE": "2", "RANK": "0", "LOCAL_RANK": "0"},
        ONE_TASK | {"SLURM_NTASKS": "2", "SLURM_NTASKS_PER_NODE": "2", "SLURM_STEP_ID": "0"},
        ONE_TASK | {"SLURM_NTASKS": "2", "SLURM_STEP_ID": "0"},
    ],
)
def test_several_processes_do_not_train_apart(cluster, train, monkeypatch, capsys, variables):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert train() == 1
    assert "trainer.devices=2" in capsys.readouterr().err


def test_a_requeued_job_resumes_from_its_own_checkpoint(
    cluster, train, tiny_settings, tiny_model, same_weights, monkeypatch
):
    class Slurm(Callback):
        def on_train_batch_start(self, trainer, *_):
            if trainer.global_step == 3:
                signal.raise_signal(signal.SIGUSR1)
                signal.raise_signal(signal.SIGTERM)

    for name, value in (ONE_TASK | {"SLURM_NTASKS": "4"}).items():  # a batch script, with no srun
        monkeypatch.setenv(name, value)
    Path("hpc_ckpt_1.ckpt").write_text("another program's")
    with pytest.raises(SystemExit, match="143"):
        mtcrnn.train(None, *tiny_settings, callbacks=Slurm())
    assert Path("scontrol.txt").read_text() == "requeue 41\n"
    assert list(Path().rglob("hpc_ckpt*")) == [Path("hpc_ckpt_1.ckpt")]
    assert TierModule.load_from_checkpoint("runs/pop/checkpoints/tier2.ckpt").header["steps"] == 4
    assert train() == 0
    assert same_weights("runs/pop", tiny_model, 2) and same_weights("runs/pop", tiny_model, 1)
