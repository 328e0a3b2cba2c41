"""The datasets. To add one, write a function here and list it in `RECORDED`."""

import math
import os
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcrnn.audio.decode import AudioError
from mtcrnn.audio.read import probe
from mtcrnn.audio.tempo import beats_per_minute
from mtcrnn.audio.tracks import AMBISONICS, Tracks
from mtcrnn.controls.shapes import Constant
from mtcrnn.controls.spec import Curve
from mtcrnn.datasets.assemble import assemble
from mtcrnn.datasets.corpus import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE, Clip, Corpus, DatasetConfig
from mtcrnn.datasets.flaws import note_flaws
from mtcrnn.datasets.labels.choose import choose_controls, pick
from mtcrnn.datasets.labels.placing import place_labels
from mtcrnn.datasets.labels.sources import attach_containers, attach_folder_classes, attach_labels
from mtcrnn.datasets.labels.track import Track
from mtcrnn.datasets.per_file import addressed, read_stretch, skip_stretches
from mtcrnn.datasets.recordings import Recordings
from mtcrnn.datasets.shots import SHORTEST_SECONDS, find_shots, with_shots_laid_out
from mtcrnn.datasets.silence import steady_span
from mtcrnn.datasets.split import join_split_files
from mtcrnn.datasets.store import store_array
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.errors import UserError, unknown

Loader = Callable[[DatasetConfig, Path, float], Corpus]

CONTROL_STEPS = 13
FIRST_SEED = 1_000_000  # far from the seeds that people give `mtcrnn synth` for test sound
MAX_CLIP_SECONDS = 600
MAX_SYNTHETIC_HOURS = 100
FIELD_PIECE_SECONDS = 60  # 23 MB in stereo at 48 kHz


def load_folder(config: DatasetConfig, cache_dir: Path, min_seconds: float) -> Corpus:
    recordings = find_labelled(config)
    recordings.decode(cache_dir, min_seconds)
    edit(recordings, cache_dir)
    place_labels(recordings, read_cues=not config.labels)
    controls = choose_controls(recordings, config.controls)
    note_flaws(recordings)
    return assemble(recordings.name, recordings, controls)


def load_field(config: DatasetConfig, cache_dir: Path, min_seconds: float) -> Corpus:
    """As folder, but at the recordings' own rate and channels, and measuring no control."""
    recordings = find_labelled(replace(config, sample_rate=config.sample_rate or MAX_SAMPLE_RATE))
    headers = {}
    for name, recording in list(recordings.usable.items()):
        try:
            headers[name] = probe(recording.path, recording.tracks)
        except AudioError as error:
            recordings.leave_out(name, error.reason)

    def own_format() -> tuple[int, int]:
        rates, channels = zip(*(headers[name] for name in recordings.usable), strict=True)
        rate = min(max(*rates, MIN_SAMPLE_RATE), MAX_SAMPLE_RATE)
        return config.sample_rate or rate, config.channels or min(max(channels), 2)

    decoded_as, shots = None, set[str]()
    while decoded_as != own_format():  # a file that is left out must not set the format
        recordings.sample_rate, recordings.channels = decoded_as = own_format()
        shortest = min(min_seconds, SHORTEST_SECONDS) if config.one_shots else min_seconds
        recordings.decode(cache_dir, shortest, FIELD_PIECE_SECONDS)
        shots = find_shots(recordings, min_seconds) if config.one_shots else shots
    edit(recordings, cache_dir)
    place_labels(recordings, read_cues=not config.labels)
    controls = choose_controls(recordings, config.controls, measure=False)
    longer = {name: take for name, take in recordings.usable.items() if name not in shots}
    note_flaws(replace(recordings, usable=longer))
    return with_shots_laid_out(assemble(recordings.name, recordings, controls), shots, cache_dir)


def load_fill(config: DatasetConfig, cache_dir: Path, min_seconds: float) -> Corpus:
    refuse(config, "labels", "log_offset")
    recordings = find_recordings(config, "a folder of recordings, each one pour from empty to full")
    recordings.decode(cache_dir, min_seconds)
    edit(recordings, cache_dir)
    rate = recordings.sample_rate
    for name, recording in list(recordings.usable.items()):
        for index, piece in enumerate(recording.pieces):
            audio = piece.audio()
            start, end = steady_span(audio, rate)
            trimmed = store_array(audio[start:end], rate, cache_dir, piece.start + start)
            recording.pieces[index] = trimmed
        recordings.drop_short_pieces(name, min_seconds)
    for recording in recordings.usable.values():
        # The level rises only while water runs, so a pause adds nothing.
        edges = np.array([(piece.start, piece.start + piece.samples) for piece in recording.pieces])
        poured = np.cumsum([(0, piece.samples) for piece in recording.pieces])
        recording.labels["fill"] = Track(edges.ravel() / rate, poured / poured[-1])
    attach_containers(recordings)
    return assemble(config.kind, recordings, choose_controls(recordings, config.controls))


def load_heartbeat(config: DatasetConfig, cache_dir: Path, min_seconds: float) -> Corpus:
    refuse(config, "labels", "log_offset")
    recordings = find_recordings(
        config, "a folder that holds a folder of recordings for each class"
    )
    attach_folder_classes(recordings)
    recordings.decode(cache_dir, min_seconds)
    edit(recordings, cache_dir)
    for name, recording in list(recordings.usable.items()):
        rates = [
            beats_per_minute(piece.audio(), recordings.sample_rate) for piece in recording.pieces
        ]
        told = [
            pair for pair in zip(recording.pieces, rates, strict=True) if not math.isnan(pair[1])
        ]
        if not told:
            recordings.leave_out(
                name, "no heart rate can be told from it. It needs a few clear, even beats."
            )
            continue
        recording.pieces = [piece for piece, _ in told]
        edges = np.array([(piece.start, piece.start + piece.samples) for piece in recording.pieces])
        values = np.repeat([rate for _, rate in told], 2)
        recording.labels["rate"] = Track(
            edges.ravel() / recordings.sample_rate, values, "beats a minute"
        )
    return assemble(config.kind, recordings, choose_controls(recordings, config.controls))


def load_synthetic(config: DatasetConfig, cache_dir: Path, min_seconds: float) -> Corpus:
    refuse(config, "path", "labels", "tracks", "ambisonics", "skip", "log_offset")
    if not min_seconds <= config.clip_seconds <= MAX_CLIP_SECONDS:
        raise UserError(
            f"dataset.clip_seconds is {config.clip_seconds:g}. "
            f"Give {min_seconds:g} to {MAX_CLIP_SECONDS} seconds."
        )
    most = int(MAX_SYNTHETIC_HOURS * 3600 / config.clip_seconds)
    if not 1 <= config.clips <= most:
        raise UserError(f"dataset.clips is {config.clips}. Give 1 to {most}.")
    rate = stated_rate(config)
    synthesiser = SYNTHESISERS[config.kind]
    control = synthesiser.control
    used = config.controls is None or bool(pick(config.controls, [control.name]))
    values = np.linspace(control.low, control.high, min(CONTROL_STEPS, config.clips))
    clips = []
    for index in range(config.clips):
        curve = Constant(float(values[index % len(values)]))
        audio = synthesiser.render(curve, config.clip_seconds, rate, FIRST_SEED + index)
        piece = store_array(np.clip(audio, -1, 1), rate, cache_dir)
        curves: dict[str, Curve] = {control.name: curve} if used else {}
        clips.append(Clip(f"{config.kind}-{index:03d}", piece.path, piece.samples, curves))
    return Corpus(config.kind, rate, clips, (control,) if used else ())


def find_recordings(config: DatasetConfig, wanted: str) -> Recordings:
    if not config.path:
        raise UserError(f"dataset={config.kind} needs recordings. Add dataset.path=PATH: {wanted}.")
    numbers = config.tracks
    if numbers is not None and (min(numbers, default=0) < 1 or len(set(numbers)) < len(numbers)):
        raise UserError(
            f"dataset.tracks is {list(numbers)}. Give each track once, counted from 1, as in [1,2]."
        )
    if config.ambisonics not in (*AMBISONICS, "none", None):
        raise unknown("dataset.ambisonics", config.ambisonics, (*AMBISONICS, "none"))
    recordings = Recordings.find(Path(os.path.expanduser(config.path)), stated_rate(config))
    for recording in recordings.usable.values():
        recording.tracks = Tracks(numbers, config.ambisonics)
    join_split_files(recordings)
    for names, text in addressed(recordings, "skip", config.skip or ()):
        for name in names:
            recordings.usable[name].skipped.append(read_stretch(text))
    for names, text in addressed(recordings, "log_offset", config.log_offset or ()):
        for name in names:
            recordings.usable[name].log_offset = text
    return recordings


def edit(recordings: Recordings, cache_dir: Path) -> None:
    """What every dataset does to its recordings once they are decoded."""
    skip_stretches(recordings)
    recordings.share_gain(cache_dir)


def find_labelled(config: DatasetConfig) -> Recordings:
    """Labels are read before any sound is decoded, so that a bad table fails at once."""
    recordings = find_recordings(config, "a sound file, or a folder of them")
    attach_labels(recordings, Path(os.path.expanduser(config.labels)) if config.labels else None)
    return recordings


def stated_rate(config: DatasetConfig) -> int:
    if config.sample_rate is None:
        raise UserError(
            f"dataset={config.kind} needs a dataset.sample_rate. "
            "Give one, or use dataset=field, which keeps the recordings' own."
        )
    return config.sample_rate


def refuse(config: DatasetConfig, *settings: str) -> None:
    for setting in settings:
        if getattr(config, setting):
            made = "labels" if setting in ("labels", "log_offset") else "sound"
            raise UserError(
                f"dataset={config.kind} makes its own {made}, "
                f"so it takes no dataset.{setting}. Leave that out, or use dataset=folder."
            )


RECORDED: dict[str, Loader] = {
    "fill": load_fill,
    "heartbeat": load_heartbeat,
    "folder": load_folder,
    "field": load_field,
}
LOADERS: dict[str, Loader] = dict.fromkeys(SYNTHESISERS, load_synthetic) | RECORDED
