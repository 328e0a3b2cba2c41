"""What to evaluate and how, from the command line or from Python, checked before any work."""

import os
import shlex
import subprocess
from collections.abc import Mapping, Sequence, Sized
from dataclasses import dataclass, fields
from numbers import Integral, Real
from pathlib import Path
from typing import Any

from mtcrnn.errors import UserError, unknown
from mtcrnn.files import check_writable

EMBEDDINGS = "builtin", "vggish", "yamnet"
MAX_SECONDS = 600.0
MODEL_DEFAULTS = {"seconds": 30.0, "seeds": 1, "seed": 0, "steps": 4, "control": []}
LIMITS: dict[str, tuple[type, int, int]] = {
    "max_seconds": (Real, 1, 3600),
    "sample_rate": (Integral, 4000, 48000),
    "seconds": (Real, 1, 3600),
    "seeds": (Integral, 1, 100),
    "seed": (Integral, 0, 2**32 - 1),
    "steps": (Integral, 0, 100),
}


@dataclass(frozen=True, eq=False)
class Request:
    """The options of `mtcrnn evaluate`, with None for one that was not given."""

    real: Any = None
    generated: Sequence[Any] = ()
    model: Sequence[Any] = ()
    embedding: str | None = None
    yamnet: Path | None = None
    vggish: Path | None = None
    birdnet: Path | None = None
    max_seconds: float | None = None
    sample_rate: int | None = None
    seconds: float | None = None
    seeds: int | None = None
    seed: int | None = None
    steps: int | None = None
    control: Sequence[str] | Mapping[str, Any] | None = None
    report: Path | None = None
    csv: Path | None = None
    json: bool = False
    is_command: bool = False  # whether options are spelled as flags or as keywords

    def spelled(self, name: str, value: str = "") -> str:
        if self.is_command:
            return f"--{name.replace('_', '-')} {value}".rstrip()
        return f"{'controls' if name == 'control' else name}={value}"

    def for_model(self, name: str) -> Any:
        """One of `MODEL_DEFAULTS`, as given or by default."""
        return MODEL_DEFAULTS[name] if getattr(self, name) is None else getattr(self, name)

    def check(self) -> None:
        option = self.spelled
        if self.model and self.generated:
            raise UserError(
                f"{option('model')} makes its own sound. "
                f"Give it or {option('generated')}, not both."
            )
        if not self.model and (self.real is None or not self.generated):
            raise UserError(
                f"nothing to compare. Give {option('real', 'PATH')} {option('generated', 'PATH')}, "
                f"or {option('model', 'MODEL')}."
            )
        if self.model and self.sample_rate:
            raise UserError(
                f"a model is measured at its own rate. Leave out {option('sample_rate')}."
            )
        for name in MODEL_DEFAULTS:
            if not self.model and getattr(self, name) is not None:
                raise UserError(
                    f"{option(name)} goes with {option('model')}. "
                    "Leave it out when comparing files."
                )
        self.check_numbers()
        self.check_embedding()
        if self.report:
            check_report(self.report)
        if self.csv:
            check_output(self.csv, "table", (".csv",))

    def check_numbers(self) -> None:
        for name, (kind, low, high) in LIMITS.items():
            value: Any = getattr(self, name)
            is_number = isinstance(value, kind)
            if value is not None and not (is_number and low <= value <= high):
                number = "whole number" if kind is Integral else "number"
                raise UserError(f"{name} is {value!r}. Give a {number} from {low} to {high}.")
        if self.steps == 0 and self.real is None:
            raise UserError(
                f"{self.spelled('steps', '0')} sweeps nothing. "
                f"Add {self.spelled('real', 'PATH')} to compare with recordings."
            )

    def check_embedding(self) -> None:
        chosen = self.spelled("embedding", str(self.embedding))
        if self.embedding not in (None, *EMBEDDINGS):
            raise unknown("embedding", self.embedding, EMBEDDINGS)
        if self.embedding == "yamnet" and not self.yamnet:
            fix = self.spelled("yamnet", "FILE.tflite")
            raise UserError(f"{chosen} needs the network. Add {fix}.")
        if self.vggish and self.embedding not in (None, "vggish"):
            raise UserError(f"{self.spelled('vggish')} is not used by {chosen}. Leave one out.")

    def invocation(self) -> str:
        """The command, or the call, that gives these results again."""
        given = {}
        for name in (each.name for each in fields(self) if each.name != "is_command"):
            value = getattr(self, name)
            if not (value is None or value is False or (isinstance(value, Sized) and not value)):
                given[name] = value
        if self.max_seconds == MAX_SECONDS:
            del given["max_seconds"]
        if not self.is_command:
            keywords = (self.spelled(name, described(value)) for name, value in given.items())
            return f"mtcrnn.evaluate({', '.join(keywords)})"
        words = ["mtcrnn", "evaluate"]
        for name, value in given.items():
            for item in value if isinstance(value, list) else [value]:
                words += option_words(self.spelled(name), item)
        return subprocess.list2cmdline(words) if os.name == "nt" else shlex.join(words)


def option_words(flag: str, value: object) -> list[str]:
    if value is True:
        return [flag]
    word = str(value).removesuffix(".0") if isinstance(value, float) else str(value)
    return [f"{flag}={word}"] if word.startswith("-") else [flag, word]


def described(value: Any) -> str:
    """As Python source where that is short, and otherwise by its type."""
    if isinstance(value, str | os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, Real):
        return str(value)
    if isinstance(value, Mapping):
        return f"{{{', '.join(f'{name!r}: {described(item)}' for name, item in value.items())}}}"
    if isinstance(value, list | tuple) and len(value) <= 100:
        items = ", ".join(map(described, value))
        return items if len(value) == 1 else f"[{items}]" if type(value) is list else f"({items})"
    return f"<{type(value).__name__}>"


def check_output(path: Path, what: str, suffixes: tuple[str, ...]) -> None:
    if path.suffix.lower() not in suffixes or os.path.isdir(path):
        raise UserError(
            f"cannot write the {what} to {path}. Name a file that ends in {suffixes[0]}."
        )
    check_writable(path)


def check_report(path: Path) -> None:
    check_output(path, "report", (".html", ".htm"))
