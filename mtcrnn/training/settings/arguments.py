"""The arguments of `mtcrnn.train` and `TextureDataModule` -> a config."""

import hashlib
import os
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import soundfile

from mtcrnn.audio.arrays import sound_array
from mtcrnn.audio.read import whole_rate
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path
from mtcrnn.training.settings import literals
from mtcrnn.training.settings.compose import GROUPS, compose_config
from mtcrnn.training.settings.config import TrainConfig

DATASET_SETTINGS = (  # these need no prefix
    *("labels", "controls", "sample_rate", "channels"),
    *("tracks", "ambisonics", "skip", "log_offset"),
)


def plain(value: Any) -> Any:
    """Paths as text, tuples as lists and NumPy's numbers as Python's."""
    if isinstance(value, Mapping):
        return {key: plain(item) for key, item in value.items()}
    if isinstance(value, Sequence) and not isinstance(value, str | bytes):
        return [plain(item) for item in value]
    if isinstance(value, np.generic):
        return value.item()
    return os.fspath(value) if isinstance(value, os.PathLike) else value


def dotted(settings: Mapping[str, Any]) -> Iterator[tuple[str, Any]]:
    """tier1={"units": 8} -> ("tier1.units", 8)."""
    for key, value in settings.items():
        if isinstance(value, dict) and "." not in key:
            yield from ((f"{key}.{name}", item) for name, item in value.items())
        else:
            yield f"dataset.{key}" if key in DATASET_SETTINGS else key, value


def is_data(value: Any) -> bool:
    if isinstance(value, dict | list):
        return all(map(is_data, value.values() if isinstance(value, dict) else value))
    return isinstance(value, str | int | float | None)


def store_sound(audio: Any, rate: object, cache_dir: Path) -> Path:
    """An array as a file named by its content, so that it is read and resumed like any other."""
    samples, rate = np.ascontiguousarray(sound_array(audio)), whole_rate(rate)
    digest = hashlib.sha256(repr((rate, samples.shape)).encode())
    digest.update(samples.data)
    path = cache_dir / "arrays" / digest.hexdigest()[:16] / "array.wav"
    if not path.exists():
        with atomic_path(path) as scratch:
            soundfile.write(scratch, samples, rate, "FLOAT", format="RF64")
    return path


def configure(source: Any, overrides: Sequence[str], settings: Mapping[str, Any]) -> TrainConfig:
    values, words = dict(dotted(plain(settings))), list(overrides)
    if not all(isinstance(word, str) for word in words):
        raise UserError(
            'give a setting as a keyword or as "NAME=VALUE", and an array as (audio, rate).'
        )
    config_dir = values.pop("config_dir", None)
    for key in (*GROUPS, "experiment"):
        if isinstance(values.get(key), str):
            words.append(f"{key}={values.pop(key)}")
    for key in literals.PATHS:
        if isinstance(values.get(key), str):
            values[key] = os.path.expanduser(values[key])
    objects = {
        key.removeprefix("trainer."): values.pop(key)
        for key in list(values)
        if key.startswith("trainer.") and not is_data(values[key])
    }
    if source is not None and "dataset" not in (literals.split(word)[0] for word in words):
        words.insert(0, f"dataset={literals.PATH_DATASET}")
    if isinstance(source, str | os.PathLike):
        values["dataset.path"], source = os.path.expanduser(source), None
    elif source is not None and not (isinstance(source, tuple | list) and len(source) == 2):
        if not hasattr(source, "shape") or "sample_rate" not in settings:
            raise UserError(
                f"cannot train on this {type(source).__name__}. Give a file, a folder, or an "
                "array with its sample rate, as in (audio, 48000)."
            )
        source = (source, values.pop("dataset.sample_rate"))
    config = compose_config(words, Path(config_dir) if config_dir else None, values)
    if source is not None:
        path = store_sound(source[0], source[1], config.cache_dir)
        config = replace(config, dataset=replace(config.dataset, path=str(path)))
    return replace(config, trainer=config.trainer | objects)
