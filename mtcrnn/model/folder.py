"""Finding a model's tiers, and checking that they join."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from mtcrnn.errors import UserError, unknown
from mtcrnn.model.spec import MOST_TIERS, TierSpec
from mtcrnn.model.tier import Tier, load_tier

RUNS = Path("runs")
SHIPPED = Path(__file__).parent.parent / "pretrained"


@dataclass(frozen=True)
class Link:
    """A tier in a chain, and the file that it came from."""

    tier: Tier
    path: Path

    @property
    def origin(self) -> str:
        folder = self.path.parent
        return f"the shipped model {folder.name}" if folder.parent == SHIPPED else str(folder)


def tier_path(folder: Path, level: int) -> Path:
    return folder / f"tier{level}.safetensors"


def tier_files(folder: Path) -> dict[int, Path]:
    paths = {level: tier_path(folder, level) for level in range(1, MOST_TIERS + 1)}
    try:
        return {level: path for level, path in paths.items() if path.is_file()}
    except OSError:  # such as a name too long to be a path
        return {}


def model_names() -> list[str]:
    """The trained models in runs/, and the shipped ones."""
    folders = [folder for root in (RUNS, SHIPPED) for folder in root.glob("*")]
    return sorted({folder.name for folder in folders if tier_files(folder)})


def find_tiers(model: str | Path) -> dict[int, Path]:
    """A name is looked up in runs/, tier by tier, then among the shipped models; else a folder."""
    found: dict[int, Path] = {}
    if isinstance(model, str) and Path(model).name == model:
        found = tier_files(SHIPPED / model) | tier_files(RUNS / model)
    found = found or tier_files(Path(model))
    if not found:
        raise unknown("model", str(model), [*model_names(), "or a folder of tier files"])
    return found


def open_link(model: str | Path, level: int) -> Link:
    paths = find_tiers(model)
    if level not in paths:
        raise UserError(
            f"{model} has no tier {level}; it has tier {', '.join(map(str, sorted(paths)))}. Train "
            f"it with `mtcrnn train tier={level} ...`, or borrow one with --tier {level}=MODEL."
        )
    tier = load_tier(paths[level])
    if tier.spec.level != level:
        raise UserError(f"{paths[level]} holds tier {tier.spec.level}. Give it its own name back.")
    return Link(tier, paths[level])


def open_chain(model: str | Path, borrowed: Mapping[int, str | Path]) -> list[Link]:
    """Tier 1, then each tier above until every feature has a source."""
    chain = [open_link(borrowed.get(1, model), 1)]
    while chain[-1].tier.spec.inputs:
        level = len(chain) + 1
        chain.append(open_link(borrowed.get(level, model), level))
        check_join(chain[-2], chain[-1])
    for level in borrowed:
        if not 1 <= level <= len(chain):
            raise unknown("tier", level, range(1, len(chain) + 1))
    for index, link in enumerate(chain):
        check_sources(link, chain[index + 1 :])
    return chain


def offers(maker: TierSpec, reader: TierSpec) -> set[str]:
    """The names of `reader`'s inputs that `maker` makes."""
    made = {(feature.name, feature.size) for feature in maker.outputs}
    same_bands = maker.sample_rate == reader.sample_rate
    return {
        f.name for f in reader.inputs if (f.name, f.size) in made and (same_bands or f.size == 1)
    }


def check_join(lower: Link, upper: Link) -> None:
    if not offers(upper.tier.spec, lower.tier.spec):
        raise disagreement(lower, [upper])


def check_sources(link: Link, above: Sequence[Link]) -> None:
    spec = link.tier.spec
    if len(set().union(*(offers(upper.tier.spec, spec) for upper in above))) < len(spec.inputs):
        raise disagreement(link, above)


def disagreement(link: Link, above: Sequence[Link]) -> UserError:
    spec = link.tier.spec
    made = "; ".join(
        f"tier {upper.tier.spec.level} from {upper.origin} makes "
        f"{', '.join(map(str, upper.tier.spec.outputs))} at {upper.tier.spec.sample_rate} Hz"
        for upper in above
    )
    return UserError(
        f"the tiers disagree on features. Tier {spec.level} from {link.origin} reads "
        f"{', '.join(map(str, spec.inputs))} at {spec.sample_rate} Hz, but {made}.\n"
        "Join tiers that make and read the same features; `mtcrnn info MODEL` lists them."
    )
