"""mtcrnn.train, and the short forms of the commands."""

import csv
import hashlib
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile
from pytorch_lightning.callbacks import EarlyStopping, ModelCheckpoint
from pytorch_lightning.loggers import CSVLogger

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.training.loading import sources
from mtcrnn.training.settings.arguments import configure
from mtcrnn.training.settings.literals import PATH_DATASET, expand_path


@pytest.fixture(autouse=True)
def wind(tmp_path, monkeypatch, swelling_noise):
    monkeypatch.chdir(tmp_path)
    soundfile.write("wind.wav", swelling_noise(), 8000, "FLOAT")


def test_an_array_trains_as_its_file_does(tiny_settings, same_weights):
    settings = {"dataset": "folder", "tiers": 2, "tier1": {"steps": np.int64(3)}}
    model = mtcrnn.train(Path("wind.wav"), *tiny_settings, **settings)
    assert model.name == "wind" and len(model.generate(0.1)) == 1600
    assert model.tiers[0].training["steps"] == 3
    content = Path("wind.wav").read_bytes()
    source = {"name": "wind.wav", "bytes": len(content)}
    source["sha256"] = hashlib.sha256(content).hexdigest()
    assert [tier.training["sources"] for tier in model.tiers] == [[source]] * 2
    assert main(["generate", "--model", "wind", "--seconds", "0.1", "--out", "wind.wav"]) == 1
    audio, rate = soundfile.read("wind.wav", always_2d=True)
    mtcrnn.train((audio, rate), *tiny_settings, out=Path("copy"), **settings)
    assert same_weights("runs/wind", "copy", 1)


def test_callbacks_and_a_logger_serve_every_tier(tiny_settings):
    stopper = EarlyStopping("val/loss", min_delta=1e9, patience=1)
    keeper, logger = ModelCheckpoint("kept", monitor="val/loss"), CSVLogger("csv")
    model = mtcrnn.train(
        None,
        *tiny_settings,
        callbacks=[stopper, keeper],
        logger=logger,
        jobs=2,
        trainer={"val_check_interval": 2},
    )
    assert [tier.training["steps"] for tier in model.tiers] == [4, 4]
    assert sorted(path.name[:5] for path in Path("kept").iterdir()) == ["tier1", "tier2"]
    assert mtcrnn.TierModule.load_from_checkpoint(keeper.best_model_path).spec.level == 1
    with open(f"{logger.log_dir}/metrics.csv") as file:
        assert [float(row["tier"]) for row in csv.DictReader(file)] == [2, 2, 1, 1]


def test_the_command_takes_callbacks_and_a_logger(train):
    logger = "trainer.logger={_target_:pytorch_lightning.loggers.CSVLogger,save_dir:csv}"
    keeper = "{_target_:pytorch_lightning.callbacks.ModelCheckpoint,dirpath:kept}"
    assert train("tier=2", logger, "trainer.log_every_n_steps=3") == 0
    with next(Path("csv").rglob("metrics.csv")).open() as file:
        losses = {
            row["step"]: row["train/loss"] for row in csv.DictReader(file) if row["train/loss"]
        }
    assert list(losses) == ["2", "5", "7"] and len(set(losses.values())) == 3
    assert train("tier=2", "out=other", f"trainer.callbacks=[{keeper}]") == 0
    assert list(Path("kept").glob("tier2*.ckpt"))


def test_part_of_a_model_is_not_returned(tiny_settings, caplog):
    assert mtcrnn.train(None, *tiny_settings, tier=2, out="part") is None
    assert "until tier 1 is trained" in caplog.text


@pytest.mark.parametrize(
    ("source", "settings", "message"),
    [
        (np.zeros(9000), {}, r"\(audio, 48000\)"),
        ((np.zeros(9000), 0), {}, "sample rate"),
        ("nothing.wav", {}, "nothing.wav"),
        ("wind.wav", {"minuets": 2}, "minutes"),
        ("wind.wav", {"out": object()}, "out"),
        ("wind.wav", {"dataset": "folder", "callbacks": [print]}, "no pytorch_lightning Callback"),
    ],
)
def test_faults_are_named(source, settings, message):
    with pytest.raises(mtcrnn.UserError, match=message):
        mtcrnn.train(source, **settings)


def test_a_path_stands_for_a_dataset(capsys):
    Path("a=b.wav").touch()
    for path in "wind.wav", "a=b.wav":
        expected = [f"dataset={PATH_DATASET}", f"dataset.path={path}", "~tier3"]
        assert expand_path([path, "~tier3"]) == expected
    assert configure("wind.wav", (), {}).dataset.kind == PATH_DATASET
    assert expand_path(["dataset=fill", "."]) == ["dataset.path=.", "dataset=fill"]
    assert main(["data", "wind.wav"]) == 0
    assert "wind: 1 file" in capsys.readouterr().out
    for words, message in (["fire"], "dataset=fire"), (["wind.wav", "."], "several paths"):
        assert main(["train", *words]) == 1
        assert message in capsys.readouterr().err


def test_the_recordings_own_rate_sets_the_hops():
    data = mtcrnn.TextureDataModule("wind.wav", 2, dataset="field")
    spec = data.plan.data.spec
    assert data.config.dataset.sample_rate is None and spec.sample_rate == 8000
    assert spec.frame_rate_hz == pytest.approx(data.plan.recipe.rate_hz, rel=0.4)


def test_the_list_of_sources_is_bounded(monkeypatch):
    monkeypatch.setattr(sources, "MOST_BYTES", 200)
    Path("small.csv").write_text("a")
    found = sources.describe_sources([Path("small.csv"), Path("wind.wav")])
    assert [source["name"] for source in found] == ["wind.wav"]


def test_importing_is_light_and_tells_the_version():
    code = (
        "import sys, mtcrnn.cli.main as cli\n"
        "assert not {'numpy', 'torch', 'hydra'} & set(sys.modules)\n"
        "cli.main(['--version'])"
    )
    done = subprocess.run([sys.executable, "-c", code], capture_output=True, text=True, check=True)
    assert done.stdout == f"mtcrnn {mtcrnn.__version__}\n"


def test_no_submodule_hides_a_function():
    assert not set(mtcrnn.__all__) & {path.stem for path in Path(mtcrnn.__path__[0]).iterdir()}
    assert all(callable(getattr(mtcrnn, name)) for name in mtcrnn.__all__)


@pytest.mark.parametrize("encoding", ["ascii", "ascii:surrogateescape"])
def test_a_name_that_the_terminal_cannot_show_is_escaped(encoding):
    Path("runs/雨").mkdir(parents=True)
    Path("runs/雨/tier1.safetensors").touch()
    env = os.environ | {"PYTHONIOENCODING": encoding}
    done = subprocess.run([sys.executable, "-m", "mtcrnn", "info"], env=env, capture_output=True)
    assert b"\\u96e8" in done.stdout, done.stderr
