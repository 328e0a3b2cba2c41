"""Pointing out files that look like labels and were not read."""

import logging
import os
import re
from pathlib import Path

from mtcrnn.audio.read import SUFFIXES as SOUND_SUFFIXES
from mtcrnn.audio.read import is_hidden
from mtcrnn.controls.text import fold, peek_text
from mtcrnn.datasets.labels.formats import SUBTITLE_SUFFIXES, headless_rows
from mtcrnn.datasets.labels.sidecars import SUFFIXES, TEXT_SUFFIXES, holds_labels
from mtcrnn.datasets.recordings import Recordings, printable

logger = logging.getLogger(__name__)

FOREIGN_SUFFIXES = (
    *(".xlsx", ".xls", ".ods", ".numbers"),
    *(*SUBTITLE_SUFFIXES, ".textgrid", ".eaf", ".jams", ".cue", ".mrk", ".sv"),
)
LABEL_WORDS = re.compile("label|marker|region|annotation|metadata")
TWO_TIMES = re.compile(r"(^|[\t,;])\d[\d.:]*[\t,;]\d[\d.:]*([\t,;]|$)", re.MULTILINE)
NAMES_IN_A_NOTE = 12


def note_unused(recordings: Recordings, given: Path | None) -> None:
    read = {os.path.realpath(path) for path in recordings.files}
    stems = {fold(path.stem) for path in recordings.files}
    paths = nearby_files(recordings) + (files_under(given) if given else [])
    unused = [
        path
        for path in dict.fromkeys(paths)
        if path.suffix.lower() not in SOUND_SUFFIXES
        and os.path.realpath(path) not in read
        and path.name not in recordings.left_out
        and looks_like_labels(path, stems)
    ]
    unused.sort(key=lambda path: fold(path.name.split(".")[0]) not in stems)
    readable = "If it holds labels, name it in dataset.labels."
    if given:
        readable = f"With dataset.labels, only the labels in {given} are."
    foreign = "If it holds labels, save it as CSV and name that in dataset.labels."
    for path in unused[:NAMES_IN_A_NOTE]:
        is_readable = path.suffix.lower() in (*SUFFIXES, *TEXT_SUFFIXES, *SUBTITLE_SUFFIXES)
        fix = readable if is_readable else foreign
        logger.info("%s is not read. %s", printable(str(path)), fix)
    if (more := len(unused) - NAMES_IN_A_NOTE) > 0:
        logger.info("%d more files that look like labels are not read.", more)


def looks_like_labels(path: Path, stems: set[str]) -> bool:
    suffix, name = path.suffix.lower(), fold(path.stem)
    if suffix in (*TEXT_SUFFIXES, "") and (holds_labels(path) or has_timed_lines(path)):
        return True
    if suffix in (".json", ".jsonl", ".xml", ".yaml", ".yml") and name in stems:
        return True
    is_data = suffix in (*TEXT_SUFFIXES, ".json", ".jsonl", ".xml", ".yaml", ".yml")
    return suffix in (*SUFFIXES, *FOREIGN_SUFFIXES) or (is_data and bool(LABEL_WORDS.search(name)))


def has_timed_lines(path: Path) -> bool:
    found = headless_rows(text := peek_text(path))
    if found and (len(found[0]) > 1 or found[1] == "\t"):
        return True
    return TWO_TIMES.search(text) is not None


def files_under(folder: Path) -> list[Path]:
    found = []
    for parent, folders, names in os.walk(folder):
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        found += [Path(parent, name) for name in sorted(names) if not is_hidden(name)]
    return found


def files_in(folder: Path) -> list[Path]:
    parent, _, names = next(os.walk(folder), (folder, [], []))
    return [Path(parent, name) for name in sorted(names) if not is_hidden(name)]


def nearby_files(recordings: Recordings) -> list[Path]:
    """All under a folder. Beside a single recording, those that belong to no other."""
    if recordings.path.is_dir():
        linked = {recording.path.parent for recording in recordings.usable.values()}
        return files_under(recordings.path) + [p for f in sorted(linked) for p in files_in(f)]
    beside = files_in(recordings.root)
    sounds = [p for p in beside if p.suffix.lower() in SOUND_SUFFIXES]
    others = {fold(name) for path in sounds for name in (path.name, path.stem)}
    others -= {fold(recordings.path.name), fold(recordings.path.stem)}
    return [path for path in beside if fold(path.stem) not in others]
