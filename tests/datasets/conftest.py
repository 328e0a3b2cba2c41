import logging

import numpy as np
import pytest
import soundfile

from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.datasets.load import load_corpus

RATE = 8000  # of the files; the dataset is at half of it


class Folder:
    """Recordings and label files in one folder, and what training would make of them."""

    def __init__(self, root):
        self.root = root / "takes"

    def path(self, name):
        (self.root / name).parent.mkdir(parents=True, exist_ok=True)
        return self.root / name

    def record(self, *names, seconds=10):
        for name in names:
            audio = np.random.default_rng(list(name.encode())).uniform(-0.3, 0.3, seconds * RATE)
            soundfile.write(self.path(name), audio, RATE)

    def write(self, name, text, encoding="utf-8"):
        self.path(name).write_text(text, encoding=encoding)
        return str(self.path(name))

    def load(self, path="", kind="folder", **settings):
        config = DatasetConfig(kind, str(self.root / path), sample_rate=RATE // 2, **settings)
        return load_corpus(config, self.root.with_name("cache"))

    @staticmethod
    def controls(corpus):
        return {control.name: control.describe() for control in corpus.controls}

    @staticmethod
    def runs(corpus):
        """For each clip, (value, seconds) of each run of the first control."""
        control, found = corpus.controls[0], []
        for clip in corpus.clips:
            values = clip.curves[control.name]((np.arange(clip.samples) + 0.5) / corpus.sample_rate)
            parts = np.split(values, np.flatnonzero(np.diff(values)) + 1)
            names = [control.classes[int(p[0])] if control.classes else p[0] for p in parts]
            seconds = [round(len(part) / corpus.sample_rate, 2) for part in parts]
            found.append(list(zip(names, seconds, strict=True)))
        return found


@pytest.fixture
def takes(tmp_path, caplog):
    caplog.set_level(logging.INFO, "mtcrnn")
    return Folder(tmp_path)
