import json
import shutil
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import COMMANDS, main


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def imported_by(*words):
    script = (
        "import sys\nfrom mtcrnn.cli.main import main\n"
        f"try: assert main({list(words)}) == 0\nexcept SystemExit: pass\nprint(*sys.modules)"
    )
    return set(
        subprocess.check_output([sys.executable, "-c", script], text=True).splitlines()[-1].split()
    )


def test_generate_imports_neither_torch_nor_librosa(tmp_path):
    assert not imported_by("generate", "--seconds", "0.1") & {"torch", "librosa", "matplotlib"}
    assert (tmp_path / "pop.wav").exists()


@pytest.mark.parametrize("command", COMMANDS)
def test_help_imports_nothing_heavy(command):
    assert not imported_by(command, "--help") & {"torch", "numba", "librosa", "scipy", "hydra"}


@pytest.mark.parametrize("suffix", ["wav", "flac", "ogg"])
def test_formats(suffix, capsys):
    assert main(["generate", "--control", "sine", "--seconds", "0.5", "--out", f"a.{suffix}"]) == 0
    assert soundfile.info(f"a.{suffix}").frames == 8000
    assert capsys.readouterr().out == f"a.{suffix}\n"


def test_takes_are_the_api_with_seeds_counting_up(tmp_path):
    assert main(["generate", "--seconds", "1.2", "--count", "3", "--seed", "4", "--plot"]) == 0
    expected = mtcrnn.load("pop").generate(1.2, seed=6)
    np.testing.assert_allclose(soundfile.read("pop-3.wav")[0], expected, atol=1e-4)
    assert (tmp_path / "pop-3.png").stat().st_size > 10000


def test_a_torch_batch_writes_each_voice(tiny_model):
    words = ["generate", "--model", str(tiny_model), "--seconds", "0.01", "--count", "2"]
    assert main([*words, "--backend", "torch"]) == 0
    expected = mtcrnn.load(tiny_model).generate(0.01, seed=1)
    np.testing.assert_allclose(soundfile.read("tiny-2.wav")[0], expected, atol=2e-3)


def test_the_default_name_overwrites_nothing(tmp_path):
    (tmp_path / "pop.wav").write_text("mine")
    assert main(["generate", "--seconds", "0.1", "--loop"]) == 0
    assert (tmp_path / "pop.wav").read_text() == "mine"
    assert soundfile.info("pop-1.wav").frames == 1600


def test_like_sets_the_length_and_prime_is_read():
    soundfile.write("in.wav", np.random.default_rng(0).normal(0, 0.1, 22050), 44100)
    assert (
        main(["generate", "--like", "in.wav", "--prime", "in.wav", "--match-ranges", "--plot"]) == 0
    )
    assert soundfile.info("pop.wav").frames == 8000


def test_a_missing_tier_comes_from_the_shipped_model(tiny_model, tmp_path, capsys):
    (tmp_path / "runs/pop").mkdir(parents=True)
    shutil.copy(tiny_model / "tier2.safetensors", "runs/pop")
    assert main(["generate", "--seconds", "0.1"]) == 0
    notes = capsys.readouterr().err.replace("\\", "/")
    assert "tier 2 from runs/pop" in notes and "tier 1 from the shipped model pop" in notes


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--model nope", "campfire, car, engine, fire, geiger, pop"),
        ("--control pitch=3", "Choose from: rate"),
        ("--control rate=-3", "rate"),
        ("--control rate=nan", "rate"),
        ("--tier 3=pop", "Choose from: 1, 2"),
        ("--tier 2=engine", "reads rmse, onset"),
        ("--model half", "has no tier 2"),
        ("--out a.mp9", ".flac"),
    ],
)
def test_faults_get_one_message(words, message, tiny_model, tmp_path, capsys):
    (tmp_path / "half").mkdir()
    shutil.copy(tiny_model / "tier1.safetensors", "half")
    assert main(["generate", *words.split()]) == 1
    error = capsys.readouterr().err
    assert error.startswith("error: ") and message in error
    assert [path.name for path in tmp_path.iterdir()] == ["half"]


def test_info(capsys):
    assert main(["info", "pop", "--json"]) == 0
    info = json.loads(capsys.readouterr().out)
    assert [(c["name"], c["low"], c["high"]) for c in info["controls"]] == [("rate", 2, 8)]
    assert [tier["level"] for tier in info["tiers"]] == [2, 1]
    assert main(["info", "pop"]) == 0
    assert "makes    rmse, onset" in capsys.readouterr().out
