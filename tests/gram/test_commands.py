import builtins
import json
from pathlib import Path

import numpy as np
import pytest
import soundfile
from safetensors import safe_open
from safetensors.torch import load_file, save_file

from mtcrnn.cli.main import main
from mtcrnn.cli.texture import METHODS
from mtcrnn.gram.engine import Result
from mtcrnn.gram.objective import Objective
from mtcrnn.gram.presets import TEXTURES
from mtcrnn.gram.weights import KEY, load_weights

# The classifier of test_the_classifier_learns, in format 1. It must go on loading.
FIXTURE = Path(__file__).with_name("classifier-v1.safetensors")
QUICK = ["--steps", "2", "--filters", "4"]


@pytest.fixture(autouse=True)
def clips(tmp_path, monkeypatch, sounds):
    monkeypatch.chdir(tmp_path)
    soundfile.write("a $x^$.wav", sounds.hiss(0.3), 16000)
    soundfile.write("b.wav", np.stack([sounds.hiss(0.3, seed=n) for n in (1, 2)], axis=1), 8000)
    soundfile.write("silent.wav", np.zeros(16000), 16000)


def test_help_lists_every_method():
    assert list(METHODS) == list(TEXTURES)


def test_texture_blends_plots_and_shows_the_loss_terms(capsys):
    words = ["texture", "a $x^$.wav", "b.wav", "--out", "o.wav", "--seconds", "1.1", "--plot"]
    assert main([*words, *QUICK]) == 0
    out, err = capsys.readouterr()
    assert out.split() == ["o.wav", "o.png"] and "gram=" in err and "autocorrelation=" in err
    assert soundfile.read("o.wav")[0].shape == (17600,)
    assert Path("o.png").read_bytes().startswith(b"\x89PNG")


def test_conv2d_keeps_stereo():
    words = ["texture", "b.wav", "--out", "o.wav", "--method", "conv2d", "--preset", "paper"]
    assert main([*words, *QUICK]) == 0
    assert soundfile.read("o.wav")[0].shape == (4800, 2)


def test_ctrl_c_writes_the_best_so_far(monkeypatch, capsys):
    evaluate = Objective.__call__

    def interrupted(self, step):
        if step == 2:
            raise KeyboardInterrupt
        return evaluate(self, step)

    monkeypatch.setattr(Objective, "__call__", interrupted)
    assert main(["texture", "b.wav", "--out", "o.wav"]) == 130
    assert "best of 2 steps" in capsys.readouterr().err
    assert soundfile.read("o.wav")[0].std() > 0.01


@pytest.mark.parametrize(
    ("error", "advice"),
    [
        (OSError("libc10_cuda.so: cannot open"), "libc10_cuda.so"),
        (ModuleNotFoundError("no torchaudio", name="torchaudio"), ".[gram]"),
    ],
)
def test_a_torchaudio_that_does_not_load_is_explained(monkeypatch, capsys, error, advice):
    real_import = builtins.__import__

    def failing(name, *rest, **named):
        if name == "torchaudio":
            raise error
        return real_import(name, *rest, **named)

    monkeypatch.setattr(builtins, "__import__", failing)
    assert main(["texture", "b.wav", "--out", "o.wav"]) == 1
    message = capsys.readouterr().err
    assert advice in message and "pip install" in message


@pytest.mark.parametrize(
    ("command", "message"),
    [
        ("texture silent.wav --out o.wav", "silent.wav is silent"),
        ("texture b.wav --out b.wav", "overwrite"),
        ("texture b.wav --out o.txt", "o.txt"),
        ("texture b.wav --out o.wav --filters 99999", "--filters is 99999"),
        ("texture b.wav --out o.wav --weights b.wav", "--weights does not apply"),
        ("style --content . --style b.wav --out o.wav", "is a folder"),
        ("style --content b.wav --style b.wav --out o.wav --weights b.wav", "not a classifier"),
        ("style --content b.wav --style b.wav --out o.wav --weights none", "cannot read"),
        ("style --content b.wav --style b.wav --out o.wav --weights w --filters 2", "was fixed"),
        ("classifier . --out w.safetensors", "two or more"),
        ("classifier . --out w.pt", ".safetensors"),
    ],
)
def test_faults_get_one_message_and_no_file(capsys, command, message):
    before = {path: path.read_bytes() for path in Path().iterdir()}
    assert main(command.split()) == 1
    assert message in capsys.readouterr().err
    assert before == {path: path.read_bytes() for path in Path().iterdir()}


def test_the_classifier_learns(sounds, capsys):
    for name, band in {"low": (100, 600), "high": (3000, 7000)}.items():
        Path("classes", name).mkdir(parents=True)
        for seed in range(5):
            soundfile.write(f"classes/{name}/{seed}.wav", sounds.hiss(0.5, band, seed), 16000)
    Path("classes/low/broken.wav").write_text("not sound")
    settings = "--filters 4 --kernel-width 1 --epochs 80 --clip-seconds 0.5"
    assert main(f"classifier classes --out w.safetensors {settings}".split()) == 0
    notes = capsys.readouterr().err
    assert "100% of held-out clips" in notes and "broken.wav" in notes
    assert load_weights(Path("w.safetensors")).classes == ["high", "low"]


def test_style_uses_stored_weights():
    words = ["style", "--content", "b.wav", "--style", "a $x^$.wav", "--steps", "3", "--out"]
    assert main([*words, "trained.wav", "--weights", str(FIXTURE)]) == 0
    assert main([*words, "random.wav", "--filters", "4", "--kernel-width", "1"]) == 0
    trained, random = (soundfile.read(name)[0] for name in ("trained.wav", "random.wav"))
    assert trained.shape == (9600,) and not np.allclose(trained, random, atol=1e-3)


@pytest.mark.parametrize(
    ("command", "weights"),
    [
        ("style --content b.wav --style b.wav --filters 2", (1e8, 1, 1e-3)),
        ("style --content b.wav --style b.wav --filters 2 --start white", (1e7, 10, 1e-3)),
        ("style --content b.wav --style b.wav --weights w", (1e5, 1, 10)),
        ("style --content b.wav --style b.wav --weights w --start noise", (1e3, 1, 1)),
        ("style --content b.wav --style b.wav --weights w --style-weight 7", (7, 1, 10)),
        ("texture b.wav --method stacked --weights w", (1e3, 1)),
    ],
)
def test_the_paper_preset_has_the_papers_weights_for_each_network_and_start(
    monkeypatch, command, weights
):
    def optimise(method, job, *rest):
        assert tuple(loss.weight for loss in method.losses) == weights
        return Result(np.zeros(8), 8000, [])

    monkeypatch.setattr("mtcrnn.gram.synthesis.optimise", optimise)
    Path("w").write_bytes(FIXTURE.read_bytes())
    assert main(f"{command} --preset paper --out o.wav".split()) == 0


def test_weights_of_another_format_are_refused(capsys):
    with safe_open(FIXTURE, "pt") as file:
        header = json.loads(file.metadata()[KEY]) | {"format_version": 2}
    save_file(load_file(FIXTURE), "new.safetensors", {KEY: json.dumps(header)})
    words = ["texture", "b.wav", "--out", "o.wav", "--method", "stacked"]
    assert main([*words, "--weights", "new.safetensors"]) == 1
    assert "format version 2" in capsys.readouterr().err
