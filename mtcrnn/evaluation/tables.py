"""Results as tables, which the terminal and the report share, and as JSON."""

import json
import math
from dataclasses import dataclass, fields, is_dataclass, replace
from typing import Any

import numpy as np

from mtcrnn.datasets.recordings import printable
from mtcrnn.evaluation.assess import Assessment, ControlResponse
from mtcrnn.evaluation.compare import Comparison
from mtcrnn.evaluation.spectra import TINY
from mtcrnn.evaluation.sweep import Sweep

LABELS = {
    "spectrum_error": "spectrum error (dB)",
    "full_band_spectrum": "full-band spectrum (dB)",
    "tonality": "tonality (dB)",
    "movement": "movement (dB)",
    "bursts": "bursts a minute",
    "embedding_ratio": "embedding ratio (BirdNET)",
    "loudness_following": "correlation with loudness",
    "brightness_following": "correlation with brightness",
    "level": "level (dBFS)",
    "loudness": "loudness (dBFS)",
    "event_rate": "events a second",
    "beats_per_minute": "beats a minute",
    "pitch": "pitch (Hz)",
    "main_line": "main line (Hz)",
    "cycle_rate": "cycles a second",
    "brightness": "brightness (Hz)",
    "resonance": "main resonance (Hz)",
    "resonance_start": "resonance at 25% (Hz)",
    "resonance_end": "resonance at 90% (Hz)",
    "real_rise": "real rise (Hz)",
    "generated_rise": "generated rise (Hz)",
    "frames_within_5_percent": "frames within 5%",
}
SILENT_DB = 10 * math.log10(TINY) + 0.01


@dataclass(frozen=True)
class Table:
    title: str
    header: list[str]
    rows: list[list[str]]
    note: str = ""

    def text(self) -> str:
        lines = [[printable(cell) for cell in row] for row in (self.header, *self.rows)]
        first, *widths = (max(map(len, column)) for column in zip(*lines, strict=True))
        body = [
            "  ".join([name.ljust(first), *map(str.rjust, cells, widths)]).rstrip()
            for name, *cells in lines
        ]
        return "\n".join(filter(None, [printable(self.title), *body, self.note]))


def label(name: str, embedding: str = "") -> str:
    return f"FAD ({embedding})" if name == "fad" else LABELS.get(name, name.replace("_", " "))


def cell(value: float | str | None) -> str:
    if isinstance(value, str):
        return value
    if value is None or not math.isfinite(value):
        return "-"
    return f"{value:.{sum(abs(value) < limit for limit in (1000, 100, 1))}f}"


def percent(value: float | None, sign: str = "") -> str:
    return "-" if value is None or not math.isfinite(value) else f"{value:{sign}.1%}"


def without_silence(result: Comparison) -> Comparison:
    """NaN for what silence scores only because logs and quotients are kept finite."""
    if result.properties["level"].generated > SILENT_DB:
        return result
    measures = {
        name: score if name == "bursts" else replace(score, value=math.nan)
        for name, score in result.measures.items()
    }
    properties = {
        name: pair if name == "event_rate" else replace(pair, generated=math.nan)
        for name, pair in result.properties.items()
    }
    return replace(result, measures=measures, properties=properties)


def reading_note(result: Comparison) -> str:
    exception = ", except for label match" if "label_match" in result.measures else ""
    return f"Lower is better{exception}. A dash is a measure that cannot be taken."


def comparison_tables(result: Comparison, real: str, generated: str) -> list[Table]:
    result = without_silence(result)
    scores = [
        [label(name, result.embedding), cell(score.value), cell(score.floor)]
        for name, score in result.measures.items()
    ]
    properties = [
        [label(name), cell(pair.real), cell(pair.generated)]
        for name, pair in {"seconds": result.seconds, **result.properties}.items()
    ]
    return [
        Table(
            f"{generated} against {real}, the mono measures at {result.sample_rate} Hz",
            ["", "generated", "real against real"],
            scores,
            reading_note(result),
        ),
        Table("Each sound alone", ["", "real", "generated"], properties),
    ]


def sweep_table(sweep: Sweep) -> Table:
    """A column for each value of the control."""
    points, rows = sweep.points, []
    for index, name in enumerate(points[0].measured):
        rows.append([label(name), *(cell(point.measured[name]) for point in points)])
        if index == 0 and points[0].asked is not None:
            rows.append(["  asked", *(cell(point.asked) for point in points)])
            rows.append(["  error", *(percent(point.error, "+") for point in points)])
            offs = ("-" if cell(point.off) == "-" else f"{point.off:+.3g}" for point in points)
            rows.append([f"  error in {points[0].off_units}", *offs])
        if truths := [point.synthesiser[name] for point in points if point.synthesiser]:
            rows.append(["  synthesiser", *map(cell, truths)])
    notes = [] if sweep.worst_error is None else [f"Worst error: {percent(sweep.worst_error)}."]
    ranks = sweep.rank_correlation.items()
    if told := [f"{label(name)} {value:+.2f}" for name, value in ranks if not math.isnan(value)]:
        notes.append(f"Rank correlation with the control: {', '.join(told)}.")
    header = [sweep.control, *(cell(point.value) for point in points)]
    return Table(f"Holding {sweep.control}", header, rows, " ".join(notes))


def synthesiser_tables(sweep: Sweep) -> list[Table]:
    results = [without_silence(point.comparison) for point in sweep.points if point.comparison]
    if not results:
        return []
    rows = [
        [label(name, results[0].embedding)]
        + [f"{cell(r.measures[name].value)} ({cell(r.measures[name].floor)})" for r in results]
        for name in results[0].measures
        if name not in ("width", "movement")  # the synthesisers are mono
    ]
    for name in ("spectral_flatness", "level"):
        pairs = (result.properties[name] for result in results)
        rows.append([label(name), *(f"{cell(p.generated)} ({cell(p.real)})" for p in pairs)])
    header = [sweep.control, *(cell(point.value) for point in sweep.points)]
    note = "In brackets: the synthesiser with other seeds."
    return [Table("Against the synthesiser", header, rows, note)]


def value_tables(title: str, values: dict[str, float]) -> list[Table]:
    rows = [[label(name), cell(value)] for name, value in values.items()]
    return [Table(title, ["", "measured"], rows)] if rows else []


def movement_tables(movement: ControlResponse) -> list[Table]:
    return value_tables(f"Under {movement.control}={movement.shape}", movement.measured)


def against_real_tables(result: Assessment) -> list[Table]:
    if not (result.against_real and result.real):
        return []
    tables = comparison_tables(result.against_real, result.real.name, result.model)
    return tables + value_tables("Rise of the main resonance", result.rise)


def assessment_tables(result: Assessment) -> list[Table]:
    tables = against_real_tables(result)
    for sweep in result.sweeps:
        tables += [sweep_table(sweep), *synthesiser_tables(sweep)]
    return tables + [table for each in result.movements for table in movement_tables(each)]


def plain(value: Any) -> Any:
    """Results without their audio, and with null for what could not be measured."""
    if is_dataclass(value):
        return {each.name: plain(getattr(value, each.name)) for each in fields(value) if each.repr}
    if isinstance(value, dict):
        return {name: plain(item) for name, item in value.items()}
    if isinstance(value, list):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value


def to_json(result: Comparison | Assessment | dict[str, Any]) -> str:
    return json.dumps(plain(result), indent=2, allow_nan=False)
