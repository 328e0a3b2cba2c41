"""Finding the label file that goes with each recording."""

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from itertools import pairwise
from pathlib import Path

from mtcrnn.audio.read import is_hidden
from mtcrnn.controls.table import DELIMITERS, has_key, header_over_times
from mtcrnn.controls.text import fold, peek_text
from mtcrnn.datasets.labels.formats import headless_rows, split_line
from mtcrnn.datasets.labels.headings import is_file_heading, is_time_heading

SUFFIXES = (".csv", ".tsv", ".params", ".svl")
TEXT_SUFFIXES = (".txt", ".lab", ".log")  # as often a read-me or a field note
# Raven's x.Table.1.selections.txt, BirdNET's x.BirdNET.results.csv, and their like.
EXPORT_STEM = re.compile(r"(.+?)\.(?:(?:table\.\d+|birdnet|band\.limited)\..+|selections|results)")


def holds_labels(path: Path) -> bool:
    """Whether a text file opens as labels do: with rows of times, or headings over even rows."""
    return is_export(path) or any(has_headings(peek_text(path), mark) for mark in DELIMITERS)


def is_export(path: Path) -> bool:
    """Whether it has an editor's rows of times, and not a person's `0:30 car passes`."""
    if not (found := headless_rows(peek_text(path))):
        return False
    rows = found[0]
    has_two_times = all(re.match(r"-?\d", "".join(cells[1:])) for _, cells in rows[:3])
    return has_two_times or re.fullmatch(r"\d+[.,]\d{6,}", rows[0][1][0]) is not None


def has_headings(text: str, delimiter: str) -> bool:
    rows = [split_line(line, delimiter) for line in text.split("\n") if line.strip()]
    if delimiter != " " and header_over_times(list(enumerate(rows))):
        return True
    for header, cells in pairwise(rows[:6]):
        is_header = any(has_key([(0, header)], key) for key in (is_time_heading, is_file_heading))
        # Prose has spaces too, so there the row must begin with two values.
        fits = all(map(is_value, cells[:2])) if delimiter == " " else any(map(is_value, cells))
        if is_header and fits and 1 < len(cells) <= len(header) and not any(map(is_value, header)):
            return True
    return False


def is_value(cell: str) -> bool:
    return re.fullmatch(r"-?\d[\d.,:;]*|.+\.(wav|flac|ogg|mp3|aiff?)", cell.lower()) is not None


def label_files(folder: Path) -> dict[str, list[Path]]:
    """The label files in one folder, by folded stem."""
    found = defaultdict(list)
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return {}
    for name in names:
        stem, suffix = os.path.splitext(name)
        if is_hidden(name):
            continue
        if suffix.lower() in SUFFIXES or (
            suffix.lower() in TEXT_SUFFIXES and holds_labels(folder / name)
        ):
            found[fold(stem)].append(folder / name)
    for stem in list(found):
        if export := EXPORT_STEM.fullmatch(stem):
            found.setdefault(export[1], found.pop(stem))
    return dict(found)


def named_after(audio: Path, files: dict[str, list[Path]]) -> list[Path]:
    """x.wav.csv or x.csv, for x.wav."""
    return files.get(fold(audio.name)) or files.get(fold(audio.stem), [])


def sidecars_in(folder: Path, audio: dict[str, Path]) -> dict[str, list[Path]]:
    """Label files in a folder that the user named: under the same sub-folders, or else flat."""
    listing = cache(label_files)
    return {
        name: named_after(path, listing((folder / name).parent))
        or named_after(path, listing(folder))
        for name, path in audio.items()
    }


def sidecars_near(root: Path, audio: dict[str, Path]) -> dict[str, list[Path]]:
    """Label files beside the recordings, or else .params files in a parallel folder."""
    listing = cache(label_files)

    @cache
    def params_folders(parent: Path, below: Path) -> list[Path]:
        try:
            folders = [entry / below for entry in sorted(parent.iterdir()) if os.path.isdir(entry)]
        except OSError:
            return []
        return [f for f in folders if any(is_params(p) for ps in listing(f).values() for p in ps)]

    def parallel(name: str, path: Path) -> Iterator[Path]:
        folders = params_folders(Path(os.path.abspath(path)).parent.parent, Path())
        above = params_folders(Path(os.path.abspath(root)).parent, Path(name).parent)
        for folder in folders + above:
            # A folder with its own copy of the recording holds that copy's labels.
            if not os.path.exists(folder / path.name):
                yield from filter(is_params, named_after(path, listing(folder)))

    found = {}
    for name, path in audio.items():
        found[name] = named_after(path, listing(path.parent))
        if not found[name] and len(candidates := set(parallel(name, path))) == 1:
            found[name] = list(candidates)
    return found


def is_params(path: Path) -> bool:
    return path.suffix.lower() == ".params"
