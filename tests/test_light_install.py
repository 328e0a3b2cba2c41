"""The README's install for playing alone: every other package is made to look absent."""

import re
import subprocess
import sys
import tomllib
from pathlib import Path

import numpy as np
import pytest
import soundfile

import mtcrnn

ROOT = Path(__file__).parents[1]
README = (ROOT / "README.md").read_text(encoding="utf-8")
PACKAGES = re.search(r"^pip install (.*) && pip install --no-deps \.$", README, re.M)[1].split()
THEIR_OWN = ["cffi", "_cffi_backend", "pycparser", "typing_extensions", "colorama"]
THEIR_OWN += ["_soundfile", "_soundfile_data"]
SCRIPT = f"""
import sys

class Absent:
    def find_spec(self, name, path, target=None):
        known = *{PACKAGES + THEIR_OWN}, "mtcrnn", *sys.stdlib_module_names
        if path is None and name not in known and not name.startswith("_sysconfigdata"):
            raise ModuleNotFoundError(f"No module named {{name!r}}", name=name)

sys.meta_path.insert(0, Absent())
sys.path.insert(0, {str(ROOT)!r})
from mtcrnn.cli.main import main
sys.exit(main())
"""


def run(folder, words):
    command = [sys.executable, "-c", SCRIPT, *words.split()]
    return subprocess.run(command, cwd=folder, capture_output=True, text=True)


def test_the_plain_install_has_those_packages_too():
    plain = tomllib.loads((ROOT / "pyproject.toml").read_text())["project"]["dependencies"]
    assert set(PACKAGES) < {re.match(r"[\w-]+", line)[0] for line in plain}
    assert not {"torch", "numba", "scipy", "librosa"} & set(PACKAGES)


@pytest.mark.parametrize(
    ("name", "backend", "seconds"),
    [("rain", "compiled", 0.3), ("rain", "engine", 0.3), ("geiger", "compiled", 0.01)],
)
def test_it_begins_the_take_of_the_whole_install(tmp_path, name, backend, seconds):
    options = f"--backend {backend} --seconds {seconds} --control ramp --seed 3 --bits 32"
    done = run(tmp_path, f"generate --model {name} {options} --out take.wav")
    assert (done.returncode, done.stdout) == (0, "take.wav\n"), done.stderr
    assert "Exception" not in done.stderr
    model = mtcrnn.load(name)
    whole = model.generate(seconds, {model.controls[0].name: "ramp"}, 3, backend=backend)
    assert np.median(abs(soundfile.read(tmp_path / "take.wav")[0] - whole)) < 0.01 * whole.std()


@pytest.mark.parametrize(
    "words",
    [
        "generate --model rain --seconds 1 --loop --sample-rate 44100 --out loop.ogg",
        "info birds",
        "export pop --format web --out site",
    ],
)
def test_other_uses_work(tmp_path, words):
    done = run(tmp_path, words)
    assert done.returncode == 0 and done.stdout, done.stderr


@pytest.mark.parametrize(
    "words",
    [
        "generate --plot",
        "generate --backend int8",
        "train dataset=pop",
        "evaluate --model pop",
        "export pop --out onnx",
        "play",
    ],
)
def test_the_rest_say_what_to_add_and_write_nothing(tmp_path, words):
    done = run(tmp_path, words)
    assert done.returncode == 1 and 'pip install ".' in done.stderr
    assert "Traceback" not in done.stderr and not list(tmp_path.iterdir())
