"""Finding the label file that goes with each recording."""

import os
from collections import defaultdict
from collections.abc import Iterator
from functools import cache
from pathlib import Path

from mtcrnn.audio.read import is_hidden
from mtcrnn.controls.text import fold

SUFFIXES = (".csv", ".tsv", ".params")


def label_files(folder: Path) -> dict[str, list[Path]]:
    """The label files in one folder, by folded stem."""
    found = defaultdict(list)
    try:
        names = sorted(os.listdir(folder))
    except OSError:
        return {}
    for name in names:
        stem, suffix = os.path.splitext(name)
        if suffix.lower() in SUFFIXES and not is_hidden(name):
            found[fold(stem)].append(folder / name)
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
