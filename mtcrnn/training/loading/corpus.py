"""Reading a run's recordings. It imports no torch, so a fault in them shows at once."""

from dataclasses import replace
from pathlib import Path

from mtcrnn.datasets.corpus import Corpus, DatasetConfig
from mtcrnn.datasets.load import load_corpus
from mtcrnn.errors import UserError
from mtcrnn.model.folder import find_tiers, open_link


def make_folder(folder: Path) -> None:
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise UserError(
            f"cannot make the folder {folder}: {error.strerror}. Give another with out= or cache=."
        ) from error


def read_corpus(dataset: DatasetConfig, cache_dir: Path, init: str | None = None) -> Corpus:
    """A rate or channels left open are those of the model to fine-tune, if there is one."""
    make_folder(cache_dir)
    if init and None in (dataset.sample_rate, dataset.channels):
        spec = open_link(init, min(find_tiers(init))).tier.spec
        dataset = replace(
            dataset,
            sample_rate=dataset.sample_rate or spec.sample_rate,
            channels=dataset.channels or spec.channels,
        )
    return load_corpus(dataset, cache_dir)
