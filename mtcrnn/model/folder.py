"""Finding a model's tiers, and checking that they join."""

import logging
import shlex
from collections.abc import Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from functools import lru_cache
from pathlib import Path

from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.errors import UserError, unknown
from mtcrnn.model.spec import MOST_TIERS, TierSpec
from mtcrnn.model.tier import Tier, load_tier

logger = logging.getLogger(__name__)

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


class JoinedTiers:
    """Tiers that make one sound together, and what follows from them."""

    def __init__(self, name: str, tiers: Sequence[Tier]) -> None:
        self.name = name
        self.tiers = list(tiers)  # tier 1 first
        self.sample_rate: int = tiers[0].spec.sample_rate
        self.channels: int = tiers[0].spec.channels
        self.sample_shape = (self.channels,) if self.channels > 1 else ()
        # Whether a control that is not set moves by itself. If not, it rests.
        self.free_controls: bool = tiers[-1].spec.head.has_free_controls
        self.controls: tuple[Control, ...] = model_controls(tiers)

    @property
    def effects(self) -> tuple[Effect, ...]:
        """The pitch and the rate that its labels set, if they set any."""
        return tuple(e for t in self.tiers for e in getattr(t.spec.head.options, "effects", ()))

    def can_be_free(self, control: Control) -> bool:
        """Whether it moves by itself while it is not set."""
        return self.free_controls and control.default is None


class MissingTierError(UserError):
    """`fact` is the message without its advice."""

    fact: str
    level: int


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
        taken = {path.parent.resolve() for path in found.values()}
        if found and tier_files(here := Path.cwd() / model) and here.resolve() not in taken:
            is_trained = bool(tier_files(RUNS / model))
            note_namesake(here, str(RUNS / model) if is_trained else "the shipped model")
    found = found or tier_files(Path(model))
    if not found:
        raise unknown("model", str(model), [*model_names(), "or a folder of tier files"])
    return found


@lru_cache(maxsize=1)  # a model is looked up once for each tier
def note_namesake(folder: Path, origin: str) -> None:
    logger.warning(
        "%r means %s, and not the model in the folder %s. For that one, write ./%s",
        *(folder.name, origin, folder, folder.name),
    )


def open_link(model: str | Path, level: int) -> Link:
    paths = find_tiers(model)
    if level not in paths:
        fact = f"{model} has no tier {level}; it has tier {', '.join(map(str, sorted(paths)))}."
        error = MissingTierError(f"{fact} Train that tier, or name another model.")
        error.fact, error.level = fact, level
        raise error
    tier = load_tier(paths[level])
    if tier.spec.level != level:
        raise UserError(f"{paths[level]} holds tier {tier.spec.level}. Give it its own name back.")
    return Link(tier, paths[level])


def open_chain(model: str | Path, borrowed: Mapping[int, str | Path]) -> list[Link]:
    """Tier 1, then each tier above until every feature has a source."""
    try:
        return _join(model, borrowed)
    except MissingTierError as error:
        raise UserError(f"{error.fact} {_advice(model, borrowed, error.level)}") from None


def _advice(model: str | Path, borrowed: Mapping[int, str | Path], level: int) -> str:
    """What to do about a missing tier. A loan is named only once it has been seen to join."""
    if level in borrowed:
        with suppress(UserError):
            _join(model, {n: name for n, name in borrowed.items() if n != level})
            return f"Leave out --tier {level}."
        return f"Name another model in --tier {level}=MODEL, or train that tier."
    train = f"Train it with `mtcrnn train tier={level} ...`"
    lenders = [*map(str, borrowed.values()), *model_names()]
    loan = next(filter(None, (_loan(model, borrowed, name) for name in lenders)), None)
    return f"{train}, or borrow with {loan}." if loan else f"{train}."


def _loan(model: str | Path, borrowed: Mapping[int, str | Path], lender: str) -> str | None:
    """The flags that fill every gap in the chain from `lender`, if that makes a model."""
    lent: dict[int, str] = {}
    while True:
        try:
            model_controls([link.tier for link in _join(model, {**borrowed, **lent})])
        except MissingTierError as error:
            if error.level in lent or error.level in borrowed:
                return None
            lent[error.level] = lender
        except UserError:
            return None
        else:
            return " ".join(f"--tier {shlex.quote(f'{level}={lender}')}" for level in lent)


def model_controls(tiers: Sequence[Tier]) -> tuple[Control, ...]:
    """The controls of a chain, each as the highest tier that reads it was trained on it."""
    found: dict[str, Control] = {}
    for tier in reversed(tiers):
        for control in tier.spec.controls:
            # A field tier whose classes are not the model's chooses among them by itself.
            differs = found.setdefault(control.name, control).classes != control.classes
            if differs and not tier.spec.head.has_free_controls:
                raise UserError(
                    f"the tiers disagree on the classes of {control.name!r}. "
                    "Join tiers that were trained on the same classes."
                )
    return tuple(found.values())


def _join(model: str | Path, borrowed: Mapping[int, str | Path]) -> list[Link]:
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
        f.name
        for f in reader.inputs
        if (f.name, f.size) in made and (same_bands or f.name != "mfcc")
    }


def check_join(lower: Link, upper: Link) -> None:
    if not offers(upper.tier.spec, lower.tier.spec):
        raise disagreement(lower, [upper])


def check_sources(link: Link, above: Sequence[Link]) -> None:
    spec = link.tier.spec
    needed = {feature.name for feature in spec.head.learnt.inputs}
    if not needed <= set().union(*(offers(upper.tier.spec, spec) for upper in above)):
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
