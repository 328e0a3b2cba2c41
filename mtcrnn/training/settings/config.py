"""A training run's settings as typed dataclasses. The files in configs/ explain each one."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field, fields, replace
from pathlib import Path
from pkgutil import resolve_name
from typing import Any

from mtcrnn.audio.features import Feature
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.corpus import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Corpus, DatasetConfig
from mtcrnn.errors import UserError, unknown
from mtcrnn.heads.codebook import Codebook
from mtcrnn.heads.subband import Subband
from mtcrnn.model.registry import find_head
from mtcrnn.model.spec import MOST_TIERS, Network, TierSpec, check_range
from mtcrnn.model.typed import build, convert
from mtcrnn.training.settings.imports import import_modules
from mtcrnn.training.settings.recipe import Recipe


@dataclass(frozen=True)
class TierConfig:
    network: Network
    recipe: Recipe
    features: tuple[Feature, ...] = ()


@dataclass(frozen=True)
class RunConfig:
    tier: int | None = None
    tiers: int | None = None
    out: str | None = None
    init: str | None = None
    seed: int = 0
    minutes: float | None = None
    overwrite: bool = False
    cache: str = "runs/.cache"
    threads: int | None = None
    workers: int = 0
    jobs: int = 1
    imports: tuple[str, ...] = ()

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**32 - 1)
        check_range("workers", self.workers, 0, 64)
        check_range("jobs", self.jobs, 1, 999)
        for name, low, high in (
            ("tiers", 1, MOST_TIERS),
            ("minutes", 1e-3, 1e6),
            ("threads", 1, 999),
        ):
            if (value := getattr(self, name)) is not None:
                check_range(name, value, low, high)


@dataclass(frozen=True)
class TrainConfig:
    dataset: DatasetConfig
    tiers: dict[int, TierConfig]
    run: RunConfig = field(default_factory=RunConfig)
    trainer: dict[str, Any] = field(default_factory=dict)  # arguments of Lightning's Trainer

    @property
    def cache_dir(self) -> Path:
        return Path(self.run.cache)

    @property
    def levels(self) -> list[int]:
        """The tiers to train, top first."""
        return sorted(self.tiers, reverse=True) if self.run.tier is None else [self.run.tier]

    @property
    def sample_rate(self) -> int:
        """A rate left to the recordings stands at the highest, until `for_corpus` settles it."""
        return self.dataset.sample_rate or MAX_SAMPLE_RATE

    def for_corpus(self, corpus: Corpus) -> "TrainConfig":
        """With the rate and channels that the recordings turned out to have."""
        found = replace(self.dataset, sample_rate=corpus.sample_rate, channels=corpus.channels)
        return replace(self, dataset=found)

    def hop_samples(self, level: int) -> int:
        """Tier 1 reads a frame whenever tier 2 makes one."""
        source = self.tiers.get(max(level, 2), self.tiers[1])
        return find_head(source.network.head).hop_samples(self.sample_rate, source.recipe.rate_hz)

    def spec(self, level: int, controls: tuple[Control, ...]) -> TierSpec:
        """A tier reads the features of every tier above it, or in a cascade of the next only."""
        tier = self.tiers[level]
        above = [self.tiers[upper] for upper in range(level + 1, len(self.tiers) + 1)]
        reads_controls = tier.recipe.controls
        if reads_controls is None:
            reads_controls = not above or (level > 1 and not tier.recipe.cascade)
        if tier.recipe.cascade:
            if self.dataset.kind == "field":
                raise UserError(
                    f"tier{level}.cascade does not apply to dataset=field, whose tiers have fixed "
                    "inputs. Leave it out, or add dataset=folder."
                )
            above = above[:1]
        with naming(f"tier{level}"):
            return TierSpec(
                level=level,
                dataset=self.dataset.kind,
                sample_rate=self.sample_rate,
                hop_samples=self.hop_samples(level),
                network=tier.network,
                outputs=tier.features,
                inputs=tuple(feature for upper in above for feature in upper.features),
                controls=find_head(tier.network.head).with_own_controls(
                    controls if reads_controls else ()
                ),
                channels=self.dataset.channels or 1,
            )


@contextmanager
def naming(tier: str) -> Iterator[None]:
    """Make an error say whose setting is at fault: "units is 0" -> "tier1.units is 0"."""
    try:
        yield
    except UserError as error:
        if tier in str(error):
            raise
        second_word = str(error).split()[1:2]
        raise UserError(f"{tier}{'.' if second_word == ['is'] else ': '}{error}") from error


def group(data: object, where: str) -> dict[str, Any]:
    if not isinstance(data, dict | None):
        raise UserError(
            f"{where} is {data!r:.40}. Set one of its settings, as in {where}.NAME=VALUE."
        )
    return dict(data or {})


def task_settings(head: object) -> type | None:
    """The dataclass of a head's own training settings. The usual tasks have none."""
    task = getattr(find_head(head), "task", None) if isinstance(head, str) else None
    if task is None:
        return None
    return (resolve_name(task) if isinstance(task, str) else task).Settings


def tier_config(settings: dict[str, Any], where: str) -> TierConfig:
    kinds = {"network": Network, "recipe": Recipe, "extra": task_settings(settings.get("head"))}
    names = {
        part: {item.name for item in fields(kind)} - {"extra"} if kind else set()
        for part, kind in kinds.items()
    }
    known = sorted({"features"}.union(*names.values()))
    for key in settings:
        if key not in known:
            raise unknown(f"setting of {where}:", key, known)
    network, recipe, extra = (
        {k: settings[k] for k in own & set(settings)} for own in names.values()
    )
    if kinds["extra"]:
        build(kinds["extra"], extra, where)
    listed = settings.get("features") or []
    if isinstance(listed, list):  # a bare name stands for a feature with its default settings
        listed = [{"name": item} if isinstance(item, str) else item for item in listed]
    features = convert(tuple[Feature, ...], listed, f"{where}.features")
    return TierConfig(
        build(Network, network, where), replace(build(Recipe, recipe, where), extra=extra), features
    )


def overlay(lower: dict[str, Any], upper: dict[str, Any]) -> dict[str, Any]:
    """One layer of a tier's settings over another. Options merge, unless the head changes."""
    same_head = upper.get("head", lower.get("head")) == lower.get("head")
    options = group(lower.get("options"), "options") if same_head else {}
    return lower | upper | {"options": options | group(upper.get("options"), "options")}


def check_field_heads(kind: object, level: int, settings: dict[str, Any]) -> None:
    """Before a tier is built, or the fault would be blamed on some setting of the lost head."""
    name, core = settings.get("head"), settings.get("core", "gru")
    if not isinstance(name, str):
        return
    head, wanted = find_head(name), Subband if level == 1 else Codebook
    if kind == "field" and not (issubclass(head, wanted) and core == "gru"):
        raise UserError(
            "dataset=field, which a bare path stands for, has networks of its own, and "
            f"tier{level} was given a {name} head on a {core}. "
            "For model=paper, model=wavenet or another head, add dataset=folder."
        )
    if kind != "field" and issubclass(head, Subband | Codebook):
        raise UserError(
            f"tier{level}.head={name} works only with dataset=field. "
            f"Use that dataset, or leave the head out for dataset={kind}."
        )


def run_config(data: dict[str, Any], dataset_jobs: object) -> RunConfig:
    jobs = next(value for value in (data.get("jobs"), dataset_jobs, 1) if value is not None)
    imports = data.get("imports") or []
    settled = {
        "jobs": MOST_TIERS if jobs == "auto" else jobs,
        "imports": [imports] if isinstance(imports, str) else imports,
    }
    return build(RunConfig, data | settled, "the run")


def parse_config(data: dict[str, Any]) -> TrainConfig:
    """A composed config -> dataclasses. For a tier, each of these overrides those before it:

    model.audio or model.upper, dataset.tierN, model.tierN, tierN.
    """
    data = dict(data)
    for key in "dataset", "model":
        if not data.get(key):
            raise UserError(f"there is no {key}. Choose one with {key}=NAME.")
    dataset, model, trainer = (
        group(data.pop(key, None), key) for key in ("dataset", "model", "trainer")
    )
    layers: dict[int, dict[str, Any]] = {}
    for level in range(1, MOST_TIERS + 1):
        name = f"tier{level}"
        layers[level] = group(model.get("audio" if level == 1 else "upper"), "model")
        for source in dataset, model, data:
            with naming(name):
                layers[level] = overlay(layers[level], group(source.pop(name, None), name))
    if extra := set(model) - {"audio", "upper"}:
        raise unknown("setting of model:", min(extra), ["audio", "upper", "tier1", "tier2", "..."])
    run = run_config(data, dataset.pop("jobs", None))
    import_modules(run.imports)  # they may register what the tiers name
    count = run.tiers or max([1] + [level for level in layers if layers[level].get("features")])
    for level in range(1, count + 1):
        with naming(f"tier{level}"):
            check_field_heads(dataset.get("kind"), level, layers[level])
    tiers = {}
    for level in range(1, count + 1):
        with naming(f"tier{level}"):
            tiers[level] = tier_config(layers[level], f"tier{level}")
    if run.tier is not None and run.tier not in tiers:
        raise unknown("tier", run.tier, tiers)
    for key in "controls", "tracks", "skip", "log_offset":  # one item needs no brackets
        if isinstance(dataset.get(key), str | int | float):
            dataset[key] = [str(dataset[key]) if key == "log_offset" else dataset[key]]
    config = TrainConfig(build(DatasetConfig, dataset, "dataset"), tiers, run, trainer)
    if config.dataset.sample_rate is not None:
        check_range(
            "dataset.sample_rate", config.dataset.sample_rate, MIN_SAMPLE_RATE, MAX_SAMPLE_RATE
        )
    for level in tiers:
        config.spec(level, ())  # so that a fault shows before any audio is read
    return config
