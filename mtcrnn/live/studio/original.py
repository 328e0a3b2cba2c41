"""The recordings that a model was trained on, to hear beside it."""

import itertools
import os
from collections.abc import Iterator
from functools import partial
from pathlib import Path

import numpy as np

from mtcrnn.audio.read import SUFFIXES, is_hidden
from mtcrnn.errors import UserError
from mtcrnn.live.studio.draft import read_state
from mtcrnn.live.studio.importer import RECORDINGS
from mtcrnn.live.studio.sounds import Skips, excerpt, wav_bytes
from mtcrnn.provenance import file_digest, is_source
from mtcrnn.synthesis.model import Model

MOST_FILES_SEARCHED = 50_000
MOST_FILES = 30
WHOLE_SECONDS, SHORT_SECONDS = 90.0, 3.0
GAP_SECONDS = 0.4  # after a short file, as training lays out one-shots


def files_under(root: Path) -> Iterator[Path]:
    for folder, folders, names in os.walk(root):
        folders[:] = sorted(name for name in folders if not is_hidden(name))
        yield from (Path(folder, name) for name in sorted(names))


def find_recordings(model: Model) -> dict[Path, Skips]:
    """Those in its folder, or else those under the working folder that its tiers list."""
    folder = model.links[0].path.parent / RECORDINGS
    if entries := [entry for entry in read_state(folder).entries if entry.seconds]:
        return {folder / entry.file: entry.marks.skips for entry in entries}
    sources = model.tiers[0].training.get("sources")
    by_name: dict[str, list[object]] = {}
    for source in sources if isinstance(sources, list) else ():
        if isinstance(source, dict):
            by_name.setdefault(str(source.get("name")), []).append(source)
    found: dict[Path, Skips] = {}
    near = itertools.chain(files_under(folder), files_under(Path()))
    for path in itertools.islice(near, MOST_FILES_SEARCHED if by_name else 0):
        if path.suffix.lower() in SUFFIXES and by_name.get(path.name) and path.is_file():
            size, digest = path.stat().st_size, partial(file_digest, path)
            rest = [source for source in by_name[path.name] if not is_source(source, size, digest)]
            if len(rest) < len(by_name[path.name]):
                found[path], by_name[path.name] = (), rest
    return found


def original_wav(model: Model) -> bytes:
    """Up to `WHOLE_SECONDS`, shared among the files, at the model's rate and channels."""
    recordings = list(find_recordings(model).items())
    recordings = recordings[:: -(-len(recordings) // MOST_FILES) or 1]
    rate, parts = model.sample_rate, []
    for path, skips in recordings:
        audio = excerpt(path, rate, model.channels, WHOLE_SECONDS / len(recordings), skips)
        gap = round(GAP_SECONDS * rate) if 0 < len(audio) < SHORT_SECONDS * rate else 0
        parts.append(np.pad(audio, [(0, gap), (0, 0)]))
    if not sum(map(len, parts)):
        raise UserError(
            f"the recording that {model.name} was trained on is not in this folder. Copy it to "
            f"{model.links[0].path.parent / RECORDINGS}, or start `mtcrnn play` above it."
        )
    return wav_bytes(np.concatenate(parts), rate)
