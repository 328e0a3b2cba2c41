"""Several models or sounds side by side: one table, and CSV with a row for each."""

import csv
import io
import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from mtcrnn.controls.text import FORMULA
from mtcrnn.evaluation.assess import Assessment
from mtcrnn.evaluation.clips import Sounds
from mtcrnn.evaluation.compare import Comparison
from mtcrnn.evaluation.tables import (
    Table,
    assessment_tables,
    cell,
    comparison_tables,
    label,
    printable,
    without_silence,
)
from mtcrnn.files import atomic_path

NUMBER_OR_DATE = re.compile(r"[\d\s.,:/%$()-]+(e[-+]?\d+)?|true|false", re.IGNORECASE)


@dataclass(frozen=True)
class Entry:
    """What was found of one model, or of one generated sound."""

    name: str
    result: Comparison | Assessment
    real: Sounds | None = None
    generated: Sounds | None = None

    @property
    def comparison(self) -> Comparison | None:
        return self.result.against_real if isinstance(self.result, Assessment) else self.result

    def tables(self) -> list[Table]:
        if isinstance(self.result, Assessment):
            return assessment_tables(self.result)
        return comparison_tables(self.result, self.real.name if self.real else "real", self.name)


@dataclass(frozen=True)
class Statistic:
    key: str
    label: str
    value: float | None
    reference: float | None = None  # the floor, or the real sound's own value


def statistics(entry: Entry) -> list[Statistic]:
    found = []
    if entry.comparison:
        result = without_silence(entry.comparison)
        for name, score in result.measures.items():
            found.append(Statistic(name, label(name, result.embedding), score.value, score.floor))
        for name, pair in {"seconds": result.seconds, **result.properties}.items():
            found.append(Statistic(name, label(name), pair.generated, pair.real))
    if isinstance(entry.result, Assessment):
        groups = [("", entry.result.rise)]
        for sweep in entry.result.sweeps:
            if sweep.worst_error is not None:
                groups.append((f"{sweep.control}: ", {"worst_error": sweep.worst_error}))
            groups.append((f"{sweep.control}: rank correlation of ", sweep.rank_correlation))
        groups += [(f"{m.control}={m.shape}: ", m.measured) for m in entry.result.movements]
        for prefix, values in groups:
            found += [Statistic(prefix + n, prefix + label(n), v) for n, v in values.items()]
    return found


def summary_table(entries: Sequence[Entry]) -> Table:
    """A column for each entry. Models need not share their controls."""
    columns = [{each.key: each for each in statistics(entry)} for entry in entries]
    first, rows = entries[0].comparison, []
    for key, known in {key: each for column in columns for key, each in column.items()}.items():
        cells = [cell(column[key].value if key in column else None) for column in columns]
        rows.append([known.label, *cells, *([cell(known.reference)] if first else [])])
    header = ["", *(entry.name for entry in entries), *(["real"] if first else [])]
    note = "Under real: one half of it against the other, or its own value." if first else ""
    title = (
        f"Side by side, the mono measures at {first.sample_rate} Hz" if first else "Side by side"
    )
    return Table(title, header, rows, note)


def spreadsheet_text(name: str) -> str:
    """With an apostrophe where a spreadsheet would start a formula, or read a number or date."""
    name = FORMULA.sub("'", printable(name))
    return f"'{name}" if NUMBER_OR_DATE.fullmatch(name) else name


def write_csv(path: Path, entries: Sequence[Entry]) -> None:
    """A row for each entry. What cannot be measured is an empty cell."""
    rows = []
    for entry in entries:
        numbers: dict[str, float | None] = {}
        if entry.comparison:
            numbers["sample_rate"] = entry.comparison.sample_rate
        for each in statistics(entry):
            numbers[each.key] = each.value
            if each.reference is not None:
                numbers[f"{each.key}_real"] = each.reference
        row: dict[str, object] = {"name": spreadsheet_text(entry.name)}
        for key, value in numbers.items():
            row[spreadsheet_text(key)] = value if value is None or math.isfinite(value) else None
        rows.append(row)
    header = list({key: None for row in rows for key in row})
    writer = csv.DictWriter(table := io.StringIO(), header)
    writer.writeheader()
    writer.writerows(rows)
    text = table.getvalue()
    with atomic_path(path) as scratch:  # Excel reads UTF-8 only after a byte-order mark
        scratch.write_bytes(text.encode("ascii" if text.isascii() else "utf-8-sig"))
