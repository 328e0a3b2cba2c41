"""Gathering every label that a folder of recordings offers."""

import logging
import math
import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

from mtcrnn.audio.decode import AudioError
from mtcrnn.audio.read import probe, read_header
from mtcrnn.controls.spec import CONTAINER
from mtcrnn.controls.text import fold
from mtcrnn.datasets.labels.names import folder_classes, syntex_labels
from mtcrnn.datasets.labels.params import read_params
from mtcrnn.datasets.labels.sidecars import (
    TEXT_SUFFIXES,
    is_export,
    is_params,
    label_files,
    sidecars_in,
    sidecars_near,
)
from mtcrnn.datasets.labels.tables import has_time_column, read_labels, read_timed_labels
from mtcrnn.datasets.labels.timed import FileLabels
from mtcrnn.datasets.labels.timing import Timing
from mtcrnn.datasets.labels.track import Labels, Track
from mtcrnn.datasets.labels.unused import files_under, note_unused
from mtcrnn.datasets.recordings import Recording, Recordings, printable
from mtcrnn.errors import UserError

logger = logging.getLogger(__name__)

MOST_CONTAINERS = 32

Sidecars = dict[str, list[Path]]  # by recording


def attach_labels(recordings: Recordings, given: Path | None) -> None:
    """Label the recordings from `given` or from files near them, and then from their names."""
    audio = {name: recording.path for name, recording in recordings.usable.items()}
    if given is None:
        attach_nearby(recordings, audio)
    elif os.path.isdir(given):
        attach_folder(recordings, given, audio)
    elif is_params(given) and len(audio) > 1:
        raise UserError(f"{given} labels one recording. Give its folder as dataset.labels.")
    elif is_params(given):
        attach_params(recordings, given, next(iter(audio)))
    else:
        attach_table(recordings, given, list(audio))
    note_unused(recordings, given)
    if not any(take.timings for take in recordings.usable.values()) and any(
        take.log_offset for take in recordings.usable.values()
    ):
        logger.info("dataset.log_offset is not used: no label file gives times.")
    if given:
        for name, recording in list(recordings.usable.items()):
            if not recording.labels and not recording.stretches:
                recordings.leave_out(name, f"it has no label in {given}. Add one.")
    for name in audio:
        add(recordings, name, syntex_labels(name))
    attach_folder_classes(recordings)


def add(recordings: Recordings, name: str, labels: Labels) -> None:
    """The first source to give a label keeps it."""
    if recording := recordings.usable.get(name):
        taken = {fold(label) for label in recording.labels}
        for label, track in labels.items():
            # `--control NAME=CURVE` could not spell a name that holds = or is empty.
            label = printable(" ".join(label.replace("=", " ").split())) or "label"
            if fold(label) not in taken:
                recording.labels[label] = track


def add_found(recordings: Recordings, name: str, found: FileLabels, is_own: bool) -> None:
    if recording := recordings.usable.get(name):
        if timing := found.timing:
            length = stated_seconds(recording) if timing.is_clock else math.inf
            start = timing.start_seconds(printable(name), length, recording.log_offset)
            found = found.counted_from(start)
        add(recordings, name, found.labels)
        if found.stretches is not None:
            recording.stretches.append(found.stretches)
        if found.timing:
            recording.timings.append((found.timing, is_own))


def stated_seconds(recording: Recording) -> float:
    """Its length by its header. An hour stands in, if that does not say."""
    try:
        header = read_header(recording.path)
    except AudioError:  # reported when it is decoded
        return math.inf
    return header.frames / header.sample_rate if header.frames else 3600.0


def under_any_name(
    recordings: Recordings, audio: dict[str, Path], find: Callable[[dict[str, Path]], Sidecars]
) -> Sidecars:
    """The label files of a split take may be named after either side, or neither."""
    others = {alias: name for name, take in recordings.usable.items() for alias in take.other_names}
    found = find(audio | {alias: recordings.root / alias for alias in others})
    for alias, name in others.items():
        found[name] = found[name] or found[alias]
    return {name: found[name] for name in audio}


def timed_labels_or_none(path: Path) -> Labels | None:
    if is_params(path):
        return read_params(path)
    return read_timed_labels(path) if has_time_column(path) else None


def attach_nearby(recordings: Recordings, audio: dict[str, Path]) -> None:
    sidecars = under_any_name(recordings, audio, partial(sidecars_near, recordings.root))
    own = {path for paths in sidecars.values() for path in paths}
    for table in shared_tables(recordings, audio):
        folder = table.parent.relative_to(recordings.root)
        names = [name for name in audio if Path(name).is_relative_to(folder)]
        if table in own:  # the labels of labels.wav
            continue
        try:
            attach_table(recordings, table, names or list(audio), folder if names else Path())
        except UserError as error:
            # A labels.txt, or a table among no recordings, may well be meant for something else.
            if names and table.suffix.lower() not in TEXT_SUFFIXES:
                raise
            note_refused(table, error)
    attach_sidecars(recordings, sidecars)


def shared_tables(recordings: Recordings, audio: dict[str, Path]) -> list[Path]:
    """Each labels.csv in the folder and under it, the highest first."""
    if not recordings.path.is_dir():
        return []
    folders = {path.parent for path in files_under(recordings.root) if fold(path.stem) == "labels"}
    folders |= {recordings.root / parent for name in audio for parent in Path(name).parents}
    ordered = sorted(folders, key=lambda folder: (len(folder.parts), folder))
    return [table for folder in ordered for table in label_files(folder).get("labels", [])]


def attach_table(
    recordings: Recordings,
    path: Path,
    names: list[str],
    folder: Path = Path(),
    is_own: bool = False,
) -> None:
    """Label `names` from a table whose rows give paths from `folder`, which is under the root."""
    recordings.label_files.append(path)
    full = {Path(name).relative_to(folder).as_posix(): name for name in names}
    prefix = f"{folder.as_posix()}/" if folder.parts else ""
    takes = ((short, recordings.usable.get(name)) for short, name in full.items())
    others = {
        a.removeprefix(prefix): short for short, take in takes if take for a in take.other_names
    }
    found, unmatched = read_labels(
        path, full, lambda name: probe(recordings.root / full[name])[0], is_own, others
    )
    for name, labels in found.items():
        add_found(recordings, full[name], labels, is_own)
    recordings.left_out.update({prefix + cell: reason for cell, reason in unmatched.items()})


def attach_params(recordings: Recordings, path: Path, name: str) -> None:
    recordings.label_files.append(path)
    labels = read_params(path)
    times = [track.times for track in labels.values() if track.changes]
    timing = Timing(path, np.unique(np.concatenate(times)), has_headings=False) if times else None
    add_found(recordings, name, FileLabels(labels, timing=timing), is_own=True)


def attach_folder(recordings: Recordings, folder: Path, audio: dict[str, Path]) -> None:
    sidecars = under_any_name(recordings, audio, partial(sidecars_in, folder))
    if not any(sidecars.values()):
        raise UserError(
            f"{folder} has no label file for these recordings. "
            "The labels of x.wav go in x.params, x.csv or x.txt."
        )
    attach_sidecars(recordings, sidecars)


def attach_sidecars(recordings: Recordings, sidecars: dict[str, list[Path]]) -> None:
    used = {path for paths in sidecars.values() for path in paths}
    for folder in {path.parent for path in used} if recordings.path.is_dir() else ():
        for stem, paths in label_files(folder).items():
            if stem != "labels" and used.isdisjoint(paths):
                recordings.left_out[paths[0].name] = "there is no recording for these labels."
    for name, paths in sidecars.items():
        for path in paths:
            try:
                if is_params(path):
                    attach_params(recordings, path, name)
                else:
                    attach_table(recordings, path, [name], is_own=True)
            except UserError as error:
                if path.suffix.lower() in TEXT_SUFFIXES and not is_export(path):
                    note_refused(path, error)  # perhaps a recorder's log
                else:
                    recordings.leave_out(name, str(error))


def note_refused(path: Path, error: UserError) -> None:
    logger.info("%s is not used: %s", printable(path.name), printable(str(error)))


def attach_folder_classes(recordings: Recordings) -> None:
    """Not when another label says the same: two controls for one thing could disagree."""
    classes = folder_classes(recordings.usable)
    tracks = [recordings.usable[name].labels for name in classes]
    for label in tracks[0] if tracks else ():
        if all(
            label in labels and labels[label].is_class and not labels[label].aside
            for labels in tracks
        ):
            values = [frozenset(labels[label].values) for labels in tracks]
            pairs = set(zip(classes.values(), values, strict=True))
            if len(pairs) == len(set(values)) == len(set(classes.values())):
                return
    for name, folder in classes.items():
        add(recordings, name, {"class": Track.steady(folder)})


def attach_containers(recordings: Recordings) -> None:
    """What each pour is into: its sub-folder, or else a container of its own, if there are few.

    Each rings at its own pitches. A tier that is not told which it is drifts between them.
    """
    names = list(recordings.usable)
    containers = folder_classes(names)
    if len(containers) < len(names):
        containers = {name: name.rsplit(".", 1)[0] for name in names}
    if 1 < len(set(containers.values())) <= MOST_CONTAINERS:
        for name, container in containers.items():
            add(recordings, name, {CONTAINER: Track.steady(container)})
