"""The recordings that are being imported, and what was typed about them. All of it is on disk."""

import csv
import filecmp
import io
import itertools
import json
import os
import re
import shutil
from dataclasses import asdict, dataclass, replace
from pathlib import Path, PurePosixPath

from mtcrnn.audio import read
from mtcrnn.audio.decode import AudioError
from mtcrnn.controls.text import FORMULA, fold
from mtcrnn.datasets.labels import sidecars
from mtcrnn.errors import UserError, unknown
from mtcrnn.files import atomic_path, safe_name
from mtcrnn.live.studio.sounds import waveform
from mtcrnn.model.typed import build

FORMAT_VERSION = 1
STATE_FILE = ".import.json"
TYPED_LABELS = "typed labels/labels.csv"
LABEL_SUFFIXES = (*sidecars.SUFFIXES, *sidecars.TEXT_SUFFIXES)
SUFFIXES = sorted({*read.SUFFIXES, *LABEL_SUFFIXES})
MOST_BYTES, MOST_FILES = 2_000_000_000, 2000
MOST_FOLDERS = 4  # above a file; the innermost are kept
MOST_LETTERS = 60


class TooLargeError(UserError):
    pass


def check_typed(what: str, text: str) -> None:
    """It goes into a table that training reads as it is, so it cannot be escaped."""
    if len(text) > MOST_LETTERS or not text.isprintable() or FORMULA.search(text):
        raise UserError(
            f"{what} cannot be {text[:MOST_LETTERS]!r}. Type up to {MOST_LETTERS} letters, "
            "and do not begin with =, +, - or @."
        )


@dataclass(frozen=True)
class Marks:
    """What the user says of one recording."""

    class_name: str = ""
    value: float | None = None  # of the numeric label
    skips: tuple[tuple[float, ...], ...] = ()  # (start, end) in seconds

    def __post_init__(self) -> None:
        check_typed("a class", self.class_name)
        if not all(len(skip) == 2 and 0 <= skip[0] < skip[1] for skip in self.skips):
            raise UserError("a stretch to leave out must end after it starts. Write it as 9.5-11.")


@dataclass(frozen=True)
class Entry:
    file: str  # its path in the folder
    size_bytes: int
    seconds: float | None = None  # None for a label file
    peaks: str = ""
    marks: Marks = Marks()


@dataclass(frozen=True)
class State:
    format_version: int = FORMAT_VERSION
    name: str = ""  # of the model
    label: str = "amount"  # the name of the numeric label
    is_trained: bool = False  # nothing has changed since a model was made of it
    entries: tuple[Entry, ...] = ()


def stored_name(given: str) -> str:
    """A path inside the folder, whatever was given."""
    parts = [part for part in re.split(r"[/\\]", given) if part.strip(". ")] or ["file"]
    stem, suffix = os.path.splitext(parts[-1])
    if suffix.lower() not in SUFFIXES:
        raise UserError(
            f"{parts[-1][:80]} is neither a sound nor a label file. "
            "Give WAV, AIFF, FLAC, Ogg, Opus, MP3, M4A or video, and labels as CSV."
        )
    return "/".join([*map(safe_name, parts[-1 - MOST_FOLDERS : -1]), safe_name(stem) + suffix])


def read_state(folder: Path) -> State:
    path = folder / STATE_FILE
    if not path.is_file():
        return State()
    try:
        data = json.loads(path.read_bytes())
        if data["format_version"] == FORMAT_VERSION:
            state = build(State, data, "it")
            inside = (
                e for e in state.entries if folder.resolve() in (folder / e.file).resolve().parents
            )
            return replace(state, entries=tuple(e for e in inside if (folder / e.file).is_file()))
    except (ValueError, TypeError, KeyError):
        pass
    raise UserError(f"{path} is damaged, or from a newer mtcrnn. Upgrade, or move {folder} away.")


class Draft:
    """`folder` is always one that `mtcrnn train` can read."""

    def __init__(self, folder: Path, state: State) -> None:
        self.folder, self.state = folder, state

    @property
    def skips(self) -> list[str]:
        """As `dataset.skip` takes them."""
        entries = self.state.entries
        return [f"{e.file}@{start:.3f}-{end:.3f}" for e in entries for start, end in e.marks.skips]

    @property
    def has_sound(self) -> bool:
        return any(entry.seconds for entry in self.state.entries)

    def entry(self, file: str) -> Entry:
        for entry in self.state.entries:
            if entry.file == file:
                return entry
        raise unknown("file", file[:80], [entry.file for entry in self.state.entries[:10]])

    def check_room(self, given: str, size_bytes: int) -> None:
        entries = self.state.entries
        if (
            len(entries) >= MOST_FILES
            or size_bytes + sum(e.size_bytes for e in entries) > MOST_BYTES
        ):
            raise TooLargeError(
                f"{given[:80]} would pass the limit of {MOST_BYTES / 1e9:g} GB or {MOST_FILES} "
                "files. Import less, or use `mtcrnn train FOLDER`, which has no limit."
            )

    def add(self, given: str, received: Path) -> None:
        """Move `received` in. A label file replaces its namesake, and a sound never does."""
        name = PurePosixPath(stored_name(given))
        is_sound = name.suffix.lower() not in LABEL_SUFFIXES
        try:
            seconds, peaks = waveform(received) if is_sound else (None, "")
        except AudioError as error:
            raise UserError(f"cannot use {given[:200]}: {error.reason}") from error
        entries = {fold(entry.file): entry for entry in self.state.entries}
        for number in itertools.count(1):
            file = str(name.with_stem(f"{name.stem}-{number}") if number > 1 else name)
            if not (other := entries.get(fold(file))) or not is_sound:
                file = other.file if other else file
                break
            if filecmp.cmp(received, self.folder / other.file, shallow=False):
                return
        entries[fold(file)] = Entry(file, received.stat().st_size, seconds, peaks)
        (self.folder / file).parent.mkdir(parents=True, exist_ok=True)
        received.replace(self.folder / file)
        self.change(entries=tuple(sorted(entries.values(), key=lambda entry: fold(entry.file))))

    def remove(self, file: str) -> None:
        (self.folder / self.entry(file).file).unlink(missing_ok=True)
        self.change(entries=tuple(entry for entry in self.state.entries if entry.file != file))

    def mark(self, file: str, marks: Marks) -> None:
        old = self.entry(file)
        entries = (replace(e, marks=marks) if e is old else e for e in self.state.entries)
        self.change(entries=tuple(entries))

    def clear(self) -> None:
        shutil.rmtree(self.folder, ignore_errors=True)
        self.state = State()

    def change(self, **changes: object) -> None:
        state = replace(self.state, **changes)  # type: ignore[arg-type]
        check_typed("the label's name", state.label)
        with atomic_path(self.folder / STATE_FILE) as scratch:
            scratch.write_text(json.dumps(asdict(state)))
        self.state = state
        self._write_labels()

    def _write_labels(self) -> None:
        rows = [
            (entry.file, entry.marks.class_name, entry.marks.value)
            for entry in self.state.entries
            if entry.marks.class_name or entry.marks.value is not None
        ]
        if not rows:
            if TYPED_LABELS not in (entry.file for entry in self.state.entries):
                (self.folder / TYPED_LABELS).unlink(missing_ok=True)
            return
        used = [i for i in range(3) if any(row[i] not in ("", None) for row in rows)]
        text, headings = io.StringIO(), ("file", "class", self.state.label.strip() or State.label)
        # A path that begins with ./ is neither a comment nor a spreadsheet's formula.
        table = [headings, *((f"./{file}", *labels) for file, *labels in rows)]
        csv.writer(text, quoting=csv.QUOTE_ALL).writerows([row[i] for i in used] for row in table)
        with atomic_path(self.folder / TYPED_LABELS) as scratch:
            scratch.write_bytes(text.getvalue().encode())

    def copy_to(self, folder: Path) -> None:
        """Files here are replaced and never written into, so a hard link is as good as a copy."""

        def link(source: str, target: str) -> None:
            try:
                os.link(source, target)
            except OSError:
                shutil.copy2(source, target)

        shutil.rmtree(folder, ignore_errors=True)
        shutil.copytree(self.folder, folder, copy_function=link)
