"""A training run's settings as typed dataclasses. The files in configs/ explain each one."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

from mtcrnn.audio.features import Feature
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.errors import UserError, unknown
from mtcrnn.model.spec import MOST_TIERS, Network, TierSpec, check_range
from mtcrnn.model.typed import build, convert

RECIPE_LIMITS = {
    "rate_hz": (1, 4000),
    "steps": (1, 10**9),
    "share": (0.001, 1000),
    "batch": (1, 65536),
    "window": (2, 65536),
    "windows_carried": (1, 1024),
    "learning_rate": (1e-8, 1e6),
    "weight_decay": (0, 10),
    "dither": (0, 10),
    "conditioning_noise": (0, 10),
    "scheduled_sampling": (0, 1),
    "memory_steps": (1, 10**6),
    "release_seconds": (0, 10),
    "emphasis_range_db": (0, 100),
    "favour_loud": (1, 64),
    "validations": (1, 10000),
}


@dataclass(frozen=True)
class Recipe:
    """How one tier is trained."""

    steps: int
    batch: int
    window: int
    windows_carried: int
    learning_rate: float
    rate_hz: float = 125.0
    share: float = 1.0
    weight_decay: float = 0.0
    dither: float = 0.0
    conditioning_noise: float = 0.0
    scheduled_sampling: float = 0.0
    memory_steps: float = 1.0
    favour_loud: int = 1
    validations: int = 8
    release_seconds: float = 0.0
    emphasis_range_db: float = 60.0
    trend: bool = False
    log_controls: bool = False
    controls: bool | None = None

    def __post_init__(self) -> None:
        for name, (low, high) in RECIPE_LIMITS.items():
            check_range(name, getattr(self, name), low, high)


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

    def __post_init__(self) -> None:
        check_range("seed", self.seed, 0, 2**32 - 1)
        check_range("workers", self.workers, 0, 64)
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

    def hop_samples(self, level: int) -> int:
        """Tier 1 reads a frame whenever tier 2 makes one."""
        source = self.tiers.get(max(level, 2), self.tiers[1])
        return max(1, round(self.dataset.sample_rate / source.recipe.rate_hz))

    def spec(self, level: int, controls: tuple[Control, ...]) -> TierSpec:
        """A tier reads the features of every tier above it."""
        tier = self.tiers[level]
        above = [self.tiers[upper] for upper in range(level + 1, len(self.tiers) + 1)]
        steered = (level > 1 or not above) if tier.recipe.controls is None else tier.recipe.controls
        return TierSpec(
            level=level,
            dataset=self.dataset.kind,
            sample_rate=self.dataset.sample_rate,
            hop_samples=self.hop_samples(level),
            network=tier.network,
            outputs=tier.features,
            inputs=tuple(feature for upper in above for feature in upper.features),
            controls=controls if steered else (),
        )


def group(data: object, where: str) -> dict[str, Any]:
    if not isinstance(data, dict | None):
        raise UserError(
            f"{where} is {data!r:.40}. Set one of its settings, as in {where}.NAME=VALUE."
        )
    return dict(data or {})


def tier_config(settings: dict[str, Any], where: str) -> TierConfig:
    own = {kind: {item.name for item in fields(kind)} for kind in (Network, Recipe)}
    known = sorted(own[Network] | own[Recipe] | {"features"})
    for key in settings:
        if key not in known:
            raise unknown(f"setting of {where}:", key, known)
    network, recipe = ({k: v for k, v in settings.items() if k in names} for names in own.values())
    listed = settings.get("features") or []
    if isinstance(listed, list):  # a bare name stands for a feature with its default settings
        listed = [{"name": item} if isinstance(item, str) else item for item in listed]
    features = convert(tuple[Feature, ...], listed, f"{where}.features")
    return TierConfig(build(Network, network, where), build(Recipe, recipe, where), features)


def parse_config(data: dict[str, Any]) -> TrainConfig:
    """A composed config -> dataclasses. For a tier, each of these overrides those before it:

    model.audio or model.upper, dataset.tierN, model.tierN, tierN.
    """
    data = dict(data)
    dataset, model, trainer = (group(data.pop(key), key) for key in ("dataset", "model", "trainer"))
    layers: dict[int, dict[str, Any]] = {}
    for level in range(1, MOST_TIERS + 1):
        name = f"tier{level}"
        layers[level] = group(model.get("audio" if level == 1 else "upper"), "model")
        for source in dataset, model, data:
            layers[level] |= group(source.pop(name, None), name)
    if extra := set(model) - {"audio", "upper"}:
        raise unknown("setting of model:", min(extra), ["audio", "upper", "tier1", "tier2", "..."])
    run = build(RunConfig, data, "the run")
    count = run.tiers or max([1] + [level for level in layers if layers[level].get("features")])
    tiers = {level: tier_config(layers[level], f"tier{level}") for level in range(1, count + 1)}
    if run.tier is not None and run.tier not in tiers:
        raise unknown("tier", run.tier, tiers)
    if isinstance(dataset.get("controls"), str):
        dataset["controls"] = [dataset["controls"]]
    config = TrainConfig(build(DatasetConfig, dataset, "dataset"), tiers, run, trainer)
    for level in tiers:
        config.spec(level, ())  # so that a fault shows before any audio is read
    return config
