"""The heads that a spec may name. A tier file picks among these, and never names code to import."""

from pkgutil import resolve_name
from typing import TYPE_CHECKING

from mtcrnn.errors import UserError

if TYPE_CHECKING:
    from mtcrnn.heads.base import Head

# "module:Class" is imported on first use, so one head's libraries cost the others nothing.
HEADS: dict[str, "str | type[Head]"] = {
    "mixture": "mtcrnn.heads.mixture:Mixture",
    "predictive": "mtcrnn.heads.predictive:Predictive",
    "categorical": "mtcrnn.heads.categorical:Categorical",
    "codebook": "mtcrnn.heads.codebook:Codebook",
    "events": "mtcrnn.heads.events:Events",
    "subband": "mtcrnn.heads.subband:Subband",
}


class UnknownHeadError(UserError):
    """A spec names a head that is not registered."""


def register_head(name: str, head: "str | type[Head]") -> None:
    """Let configs and tier files name a head that lives outside this package."""
    if isinstance(HEADS.get(name), str) and HEADS[name] != head:
        raise UserError(f"there is already a head named {name!r}. Give yours another name.")
    HEADS[name] = head


def find_head(name: str) -> "type[Head]":
    if name not in HEADS:
        raise UnknownHeadError(
            f"unknown head {name!r:.40}. Choose from: {', '.join(HEADS)}. For a head of your own, "
            "first run the code that registers it, with mtcrnn.heads.register_head."
        )
    head = HEADS[name]
    return resolve_name(head) if isinstance(head, str) else head
