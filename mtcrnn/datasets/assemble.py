"""From labelled recordings to clips with a curve for each control."""

from collections import Counter

import numpy as np

from mtcrnn.controls.shapes import Breakpoints
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.controls.text import fold
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.datasets.labels.choose import class_name, piece_track
from mtcrnn.datasets.labels.track import Track
from mtcrnn.datasets.recordings import Recordings, counted
from mtcrnn.datasets.store import Piece


def assemble(name: str, recordings: Recordings, controls: tuple[Control, ...]) -> Corpus:
    rate = recordings.sample_rate
    labelled = {label for recording in recordings.usable.values() for label in recording.labels}
    derived = tuple(control.name for control in controls if control.name not in labelled)
    clips = []
    for file, recording in recordings.usable.items():
        for piece in recording.pieces:
            curves = {
                c.name: clip_curve(recording.labels[c.name], piece, rate, c)
                for c in controls
                if c.name in labelled
            }
            place = f" from {piece.start / rate:.1f} s" if len(recording.pieces) > 1 else ""
            clips.append(Clip(file + place, piece.path, piece.samples, curves, source=file))
    return Corpus(
        name,
        rate,
        clips,
        controls,
        left_out=dict(sorted(recordings.left_out.items())),
        channels=recordings.channels,
        derived=derived,
        files=tuple(recordings.files),
        conversions=conversions(recordings),
    )


def conversions(recordings: Recordings) -> tuple[str, ...]:
    changes: Counter[str] = Counter()
    for source in filter(None, (recording.source for recording in recordings.usable.values())):
        if source.sample_rate != recordings.sample_rate:
            changes[f"resampled from {source.sample_rate} Hz"] += 1
        if source.ambisonics:
            changes[f"decoded from ambisonics, as dataset.ambisonics={source.ambisonics}"] += 1
        elif source.channels > recordings.channels:
            changes[mixed_down(source.channels, recordings.channels)] += 1
        elif source.channels < recordings.channels:
            changes["mono, copied to both channels"] += 1
    return tuple(f"{counted(count, 'file')} {change}" for change, count in sorted(changes.items()))


def mixed_down(inputs: int, channels: int) -> str:
    example = "[1]" if channels == 1 else "[1,2]"
    words = f"mixed down from {inputs} channels; to pick some, add dataset.tracks={example}"
    ambisonic = "; if they are ambisonic, add dataset.ambisonics=ambix (or fuma)"
    return words + (ambisonic if inputs >= 4 else "")


def clip_curve(track: Track, piece: Piece, sample_rate: int, control: Control) -> Curve:
    track = piece_track(track, piece, sample_rate, is_class=bool(control.classes))
    if not control.classes:
        return Breakpoints(track.times, track.values)
    indices = {fold(name): index for index, name in enumerate(control.classes)}
    values = np.array([indices[fold(class_name(value))] for value in track.values], np.float64)
    return Breakpoints(track.times, values, steps=True)
