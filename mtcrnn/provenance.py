"""Whether a file is one that a tier was trained on."""

import hashlib
from collections.abc import Callable
from functools import cache, partial
from pathlib import Path
from typing import Any, Protocol

SIGNATURE = "mtcrnn"  # the software tag of every sound file that this package writes
RECORDED_DATASETS = ("folder", "fill", "heartbeat")
SOUND_SUFFIXES = (".wav", ".flac", ".ogg")


class StoredTier(Protocol):
    """A tier and its file, as in `Model.links`."""

    @property
    def tier(self) -> Any: ...

    @property
    def path(self) -> Path: ...


def file_digest(path: Path) -> Any:
    with path.open("rb") as file:
        return hashlib.file_digest(file, "sha256")


def training_use(path: Path, links: list[StoredTier]) -> str | None:
    """Why the existing file at `path` counts as training data, or None if it does not."""
    digest = cache(partial(file_digest, path))
    size = path.stat().st_size
    for link in links:
        sources = link.tier.training.get("sources")
        if isinstance(sources, list):
            if any(is_source(source, size, digest) for source in sources):
                return f"{link.path.parent} was trained on it"
        elif link.tier.spec.dataset in RECORDED_DATASETS:
            # The first format did not list its sources, so only traces of them are left.
            if path.suffix.lower() in SOUND_SUFFIXES and is_cached(digest(), link):
                return "a model was trained on it"
            if is_named_after(path, link.path.parent) and not is_generated(path, link):
                return f"going by its name, {link.path.parent} was trained on it"
    return None


def is_source(source: object, size: int, digest: Callable[[], Any]) -> bool:
    if not isinstance(source, dict) or source.get("bytes") != size:
        return False
    return digest().hexdigest().startswith(str(source.get("sha256")))


def is_cached(digest: Any, link: StoredTier) -> bool:
    """Version 1 of the audio cache named an index after each recording that it decoded."""
    key = digest.copy()
    key.update(f"1:{link.tier.spec.sample_rate}".encode())
    caches = Path("runs/.cache"), link.path.absolute().parent.parent / ".cache"
    return any((folder / f"{key.hexdigest()[:32]}.json").is_file() for folder in caches)


def is_named_after(path: Path, model_folder: Path) -> bool:
    """A model takes the name of its recording, or of the folder above them or their classes."""
    if path.suffix.lower() not in SOUND_SUFFIXES and path.name != "labels.csv":
        return False
    above = [folder.name for folder in path.parents[:2]]
    return model_folder.absolute().name in (path.stem, *above)


def is_generated(path: Path, link: StoredTier) -> bool:
    """Signed by this package, or else in its first layout and younger than the tier."""
    import soundfile

    try:
        with path.open("rb") as file:
            is_padded = file.read(20)[12:] == b"JUNK\x1c\0\0\0"
            file.seek(0)
            with soundfile.SoundFile(file) as sound:
                if sound.software.startswith(SIGNATURE):
                    return True
                layout = sound.channels, sound.samplerate
    except soundfile.SoundFileError:
        return False
    return (
        layout == (1, link.tier.spec.sample_rate)
        and (is_padded or path.suffix.lower() != ".wav")
        and path.stat().st_mtime >= link.path.stat().st_mtime
    )
