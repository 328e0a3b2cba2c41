"""The steps of labelling that need the decoded sound: checking times, cues, and cutting."""

import logging
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from mtcrnn.datasets.labels.columns import counts_up
from mtcrnn.datasets.labels.formats import cue_columns
from mtcrnn.datasets.labels.timed import TimedTable
from mtcrnn.datasets.labels.track import Track
from mtcrnn.datasets.recordings import NAMES_IN_A_NOTE as NAMES_IN_A_NOTE
from mtcrnn.datasets.recordings import Recording, Recordings, listed, printable
from mtcrnn.datasets.store import Piece, store_array
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)


def place_labels(recordings: Recordings, read_cues: bool) -> None:
    """Check each label file's times against its recording, and keep the stretches it marks."""
    for name, recording in list(recordings.usable.items()):
        assert recording.source is not None
        for timing, is_own in recording.timings:
            try:
                timing.check(
                    printable(name), recording.source.seconds, recording.source.sample_rate
                )
            except UserError as error:
                if is_own:
                    recordings.leave_out(name, str(error))
                    break
                if len(recordings.sound_files) == 1:
                    raise
                other = "If they are not times within each recording, rename their columns."
                raise UserError(f"{error} {other}") from error
    attach_cues(recordings, read_cues)
    keep_stretches(recordings, lambda recording: recording.stretches)


def attach_cues(recordings: Recordings, wanted: bool) -> None:
    """A WAV's own regions label it where no label file does. They cut it only as a control."""
    unused: dict[str, list[str]] = {}
    for name, recording in recordings.usable.items():
        if recording.path in recordings.label_files or not (columns := cue_columns(recording.path)):
            continue
        assert recording.source is not None
        texts = columns[-1].cells
        try:
            if not wanted or recording.timings or "label" in recording.labels:
                reason = "a label file comes first"
            elif not (table := TimedTable(columns)).values[0].by_row:
                reason = "they have no names"
            else:
                found = table.of(range(len(texts)), None)
                if found.timing:
                    found.timing.check(name, recording.source.seconds, recording.source.sample_rate)
                if track := found.labels.get("label"):
                    has_regions = any(map(float, columns[1].cells))
                    aside = cue_aside(track, texts, has_regions, recordings.min_seconds)
                    recording.labels["label"] = replace(track, aside=aside)
                    continue
                reason = "the regions have no names"
        except UserError:
            reason = "they do not fit the recording"
        unused.setdefault(reason, []).append(name)
    for reason, names in unused.items():
        logger.info("The cues inside %s are not used: %s.", listed(names), reason)


def cue_aside(track: Track, texts: list[str], has_regions: bool, min_seconds: float) -> str:
    """Recorders and samplers leave cues that were never meant as labels."""
    assert track.spans is not None
    if not has_regions or (len(texts) > 1 and counts_up(texts)):
        return "the cue markers inside a WAV"
    return "short cue regions inside a WAV" if np.diff(track.spans).max() < min_seconds else ""


def keep_stretches(
    recordings: Recordings, stretches: Callable[[Recording], list[np.ndarray]]
) -> None:
    """Cut each recording to the time that all of its `stretches`, each [spans, 2], cover."""
    rate, least = recordings.sample_rate, recordings.min_seconds
    unlabelled, short = {}, {}
    for name, recording in list(recordings.usable.items()):
        if not (all_spans := stretches(recording)):
            continue
        parts = [(p, p.start, p.start + p.samples) for p in recording.pieces]
        for spans in all_spans:
            parts = [
                (p, *part) for p, *whole in parts for part in within(np.rint(spans * rate), *whole)
            ]
        # A sample's grace, as each end was rounded.
        kept = [
            (piece, start, end) for piece, start, end in parts if end - start + 1 >= least * rate
        ]
        labelled = sum(end - start for _, start, end in parts)
        if not kept:
            longest = max((end - start for _, start, end in parts), default=0) / rate
            recordings.leave_out(
                name,
                f"its labelled stretches are too short ({int(longest * 100) / 100:g} s of sound, "
                f"need {least:g} s). Label longer ones, or the time between them too.",
            )
            continue
        unlabelled[name] = (sum(piece.samples for piece in recording.pieces) - labelled) / rate
        short[name] = (labelled - sum(end - start for _, start, end in kept)) / rate
        recording.pieces = [cut(*part, rate) for part in kept]
    for lost, why in (unlabelled, "with no label"), (short, f"in stretches under {least:g} s"):
        if names := [name for name, seconds in lost.items() if seconds >= 0.05]:
            logger.info("%.1f s %s is left out of %s.", sum(lost.values()), why, listed(names))


def within(spans: np.ndarray, start: int, end: int) -> list[tuple[int, int]]:
    clipped = np.clip(spans, start, end).astype(np.int64)
    return [(int(first), int(last)) for first, last in clipped[clipped[:, 1] > clipped[:, 0]]]


def cut(piece: Piece, start: int, end: int, sample_rate: int) -> Piece:
    if end - start == piece.samples:
        return piece
    audio = np.load(piece.path, mmap_mode="r")[start - piece.start : end - piece.start]
    return store_array(audio, sample_rate, piece.path.parent, start)
