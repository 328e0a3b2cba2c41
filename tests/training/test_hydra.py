"""What a Hydra user would try."""

from pathlib import Path

import pytest
from hydra import compose, initialize_config_dir

from mtcrnn.errors import UserError
from mtcrnn.training.settings.compose import compose_config, expand_sweep


@pytest.fixture
def conf(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    folder = tmp_path / "it's conf"
    (folder / "experiment").mkdir(parents=True)
    return folder


def test_an_experiment_sets_anything_and_the_command_line_wins(conf):
    (conf / "experiment/mine.yaml").write_text(
        "# @package _global_\ndefaults:\n  - override /dataset: folder\n"
        "dataset: {path: a.wav, jobs: 2}\nseed: 5\ntier1: {units: 96}\nout: runs/s${seed}\n"
    )
    config = compose_config(["+experiment=mine", "seed=6"], conf)
    assert (config.dataset.kind, config.dataset.path) == ("folder", "a.wav")
    assert (config.tiers[1].network.units, config.run.out, config.run.jobs) == (96, "runs/s6", 2)
    assert compose_config(["+experiment=mine", "jobs=1"], conf).run.jobs == 1


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("# @package _global_\nhydra: {run: {dir: x}}", r"hydra\.run.*not supported"),
        ("seed: 1", "@package _global_"),
        ("a: [", "cannot apply"),
    ],
)
def test_an_experiment_that_would_be_ignored_is_refused(conf, text, message):
    (conf / "experiment/mine.yaml").write_text(text)
    with pytest.raises(UserError, match=message):
        compose_config(["+experiment=mine"], conf)


def test_settings_refer_to_each_other():
    config = compose_config(
        [
            "dataset=folder",
            "out=${dataset.path}\\${seed}-${oops}",
            "dataset.path=a, [b]",
            "dataset.labels=${dataset.path}/labels.csv",
            "seed=4",
            "tier1.batch=${seed}",
            "trainer.default_root_dir=${dataset.path}",
        ]
    )
    assert config.run.out == "a, [b]\\4-${oops}"
    assert config.dataset.labels == "a, [b]/labels.csv"
    assert (config.tiers[1].recipe.batch, config.trainer["default_root_dir"]) == (4, "a, [b]")


def test_the_top_tiers_can_be_deleted():
    assert compose_config(["dataset=folder", "~tier3"]).levels == [2, 1]
    assert compose_config(["dataset=folder", "~tier3", "~tier2"]).levels == [1]


def test_a_sweep_over_paths(conf):
    for name in "a.wav", "b c.wav", "a.wav,x":
        Path(name).touch()
    jobs = expand_sweep(["dataset.path=a.wav,b c.wav"])
    assert jobs == [["dataset.path=a.wav"], ["dataset.path=b c.wav"]]
    assert expand_sweep(["dataset.path=a.wav,x"]) == [["dataset.path=a.wav,x"]]


def test_a_callers_own_hydra_is_left_alone(conf):
    (conf / "theirs.yaml").write_text("a: 1")
    with initialize_config_dir(str(conf), version_base="1.3"):
        assert compose_config(["seed=2"]).run.seed == 2
        assert compose("theirs").a == 1


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("hydra.run.dir=x", "not supported"),
        ("hydra/launcher=submitit", "not supported"),
        ("out=${hydra:run.dir}", "not supported"),
        ("+experiment=mine", "--config-dir"),
        ("dataset=folder ~tier2", "only the top tiers"),
        ("~dataset", "dataset"),
        ("imports=[nothing.py]", "cannot import"),
        ("trainer.logger={_target_:no.Such}", "trainer.logger"),
        ("tier2.units=0", r"^tier2\.units is 0"),
        ("dataset.tier1.batch=0", r"^tier1\.batch is 0"),
        ("tier2.core=lstm", "^tier2: unknown core"),
        ("tier1.periodic=true", "^tier1: periodic"),
        ("tier2.features=[loud]", "tier2"),
    ],
)
def test_faults_are_refused_by_name(words, message):
    with pytest.raises(UserError, match=message):
        compose_config(words.split())
