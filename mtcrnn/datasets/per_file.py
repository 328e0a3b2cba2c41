"""Settings that may name a recording, as FILE@VALUE: `dataset.skip` and `dataset.log_offset`."""

import re
from collections.abc import Iterator, Sequence

import numpy as np

from mtcrnn.controls.clock import TimeBase
from mtcrnn.datasets.labels.file_index import FileIndex
from mtcrnn.datasets.labels.placing import cut, within
from mtcrnn.datasets.recordings import Recordings, printable
from mtcrnn.errors import UserError

SKIP_FORM = "Write START-END in seconds, or FILE@START-END, as in dataset.skip=a.wav@9.5-11."


def addressed(
    recordings: Recordings, setting: str, entries: Sequence[str]
) -> Iterator[tuple[list[str], str]]:
    """(the recordings meant, the value) for each entry. With no FILE it means them all."""
    spellings = {
        re.sub(r"\s*,\s*", ",", spelling): name
        for name, recording in recordings.usable.items()
        for spelling in (*recording.other_names, name)
    }
    index, start = FileIndex(spellings), ""
    for entry in entries:
        file, _, value = (start + entry).rpartition("@")
        if not file and any(s.startswith(f"{value},") or f"/{value}," in s for s in spellings):
            start = f"{value},"  # the list was split at a comma in a file's name
            continue
        start, file = "", re.sub(r"\s*,\s*", ",", file)
        names = {spellings[found] for found in (index.matches(file) if file else spellings)}
        if file and len(names) != 1:
            raise UserError(
                f"dataset.{setting} names {file!r}, which matches {len(names)} recordings. "
                f"Give one file's path from {recordings.root}."
            )
        yield sorted(names), value.strip()
    if start:
        raise UserError(f"dataset.{setting} ends in {start[:-1]!r}. Write FILE@VALUE.")


def read_stretch(text: str) -> tuple[float, float]:
    """START-END in seconds, or as on a clock. An end that is left off is the recording's."""
    try:
        first, last = text.split("-")
        start, end = (
            TimeBase().read(part.strip(), ".") if part else edge
            for part, edge in ((first, 0.0), (last, np.inf))
        )
    except ValueError:
        start = end = 0.0
    if not start < end:
        raise UserError(f"dataset.skip holds {text!r}, which is not a stretch. {SKIP_FORM}")
    return start, end


def skip_stretches(recordings: Recordings) -> None:
    """Cut each decoded recording's `skipped` out of its pieces. Labels keep their times."""
    rate = recordings.sample_rate
    for name, recording in list(recordings.usable.items()):
        assert recording.source is not None
        for start, end in recording.skipped:
            if start >= recording.source.seconds and len(recordings.sound_files) == 1:
                raise UserError(
                    f"dataset.skip starts at {start:g} s, but {printable(name)} lasts "
                    f"{recording.source.seconds:.6g} s. {SKIP_FORM}"
                )
            kept = np.rint(np.array([[0, start], [end, np.inf]]) * rate)
            recording.pieces = [
                cut(piece, *part, rate)
                for piece in recording.pieces
                for part in within(kept, piece.start, piece.start + piece.samples)
            ]
        if not recording.pieces:
            recordings.leave_out(name, "dataset.skip covers all of it.")
        elif recording.skipped:
            recordings.drop_short_pieces(name, recordings.min_seconds)
