import pytest

from mtcrnn.cli.main import main
from mtcrnn.errors import UserError
from mtcrnn.model.tier import weight_shapes
from mtcrnn.training.settings.compose import CONFIGS, compose_config, expand_sweep


def names(group):
    return sorted(path.stem for path in (CONFIGS / group).glob("*.yaml"))


PAIRS = [(d, m) for d in names("dataset") for m in names("model") if d != "field" or m == "default"]


@pytest.mark.parametrize(("dataset", "model"), PAIRS)
def test_every_shipped_config_builds(dataset, model):
    config = compose_config([f"dataset={dataset}", f"model={model}"])
    assert config.levels == ([3, 2, 1] if dataset in ("field", "fill", "folder") else [2, 1])
    assert all(weight_shapes(config.spec(level, ())) for level in config.levels)


def test_the_paper_preset_has_the_papers_sizes():
    config = compose_config(["dataset=fill", "model=paper"])
    specs = [config.spec(level, ()) for level in config.levels]
    found = [(spec.network.layers, spec.network.units, spec.rate_hz) for spec in specs]
    assert found == [(3, 300, 125), (3, 500, 500), (3, 800, 16000)]


@pytest.mark.parametrize("path", ["a b/c,d", "[x]=y", "café/雨", "${oops}", "12", "a~b", "it's"])
def test_paths_are_taken_as_typed(path):
    words = ["dataset=folder", f"dataset.path={path}", f"dataset.labels={path}", f"out={path}"]
    config = compose_config(words)
    assert config.dataset.path == config.dataset.labels == config.run.out == path
    assert expand_sweep(words) == [words]


def test_a_tier_can_be_added_or_taken_away():
    assert compose_config(["tier3.features=[centroid]", "tier4.features=[pitch]"]).levels == [
        4,
        3,
        2,
        1,
    ]
    assert compose_config(["tiers=1"]).spec(1, ()).inputs == ()


def test_a_sweep_is_every_combination():
    assert expand_sweep(["seed=1,2", "dataset=pop,fire"])[1:3] == [
        ["seed=1", "dataset=fire"],
        ["seed=2", "dataset=pop"],
    ]


def test_a_users_own_config_file_is_found(tmp_path):
    (tmp_path / "dataset").mkdir()
    (tmp_path / "dataset/mine.yaml").write_text("kind: pop\ntier2: {features: [centroid]}")
    assert compose_config(["dataset=mine"], tmp_path).tiers[2].features[0].name == "centroid"


def test_cfg_job_prints_the_settings(capsys):
    assert main(["train", "dataset=fill", "--cfg", "job", "seed=7"]) == 0
    assert "seed: 7" in capsys.readouterr().out


@pytest.mark.parametrize(
    ("word", "message"),
    [
        ("dataset=nope", "Choose from: engine, field, fill"),
        ("model=big", "default, paper"),
        ("tier=3", "Choose from: 1, 2"),
        ("tier1.unit=3", "units"),
        ("tier1.units=-3", "from 1 to 4096"),
        ("tier2.features=[loud]", "rmse, level, onset"),
        ("minutes=nan", "finite"),
        ("minutes=-1", "minutes is -1"),
        ("dataset.sample_rate=100", "4000 to 48000"),
        ("sed=1", "seed"),
        ("seed=1,2", "-m"),
        ("pop", "NAME=VALUE"),
    ],
)
def test_faults_list_what_would_work(word, message):
    with pytest.raises(UserError, match=message):
        compose_config([word])
