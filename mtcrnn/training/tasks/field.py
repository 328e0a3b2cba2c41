"""What the tasks of a field model share."""

from collections.abc import Sequence

import numpy as np

from mtcrnn.audio.features import Feature
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.model.field import OPTIONAL_FEATURES
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import TierSpec
from mtcrnn.training.field.order_tables import read_tables
from mtcrnn.training.field.settle import settle
from mtcrnn.training.loading.data import TierData
from mtcrnn.training.settings.config import TrainConfig
from mtcrnn.training.tasks.base import Task


def plain_normalisation(spec: TierSpec, **given: np.ndarray) -> Normalisation:
    """Zeros, with scales of 1, for all that is not `given`."""
    arrays = {
        name: np.full(shape, name.endswith(("scale", "emphasis")), np.float32)
        for name, shape in Normalisation.shapes(spec).items()
    }
    return Normalisation(**arrays | {name: np.array(a, np.float32) for name, a in given.items()})


def added_means(features: Sequence[Feature], corpus: Corpus) -> np.ndarray:
    """Of those among `features` that no code holds."""
    tables = read_tables(corpus.lines) if corpus.lines else {}
    added = (feature for feature in features if feature.name in OPTIONAL_FEATURES)
    return np.concatenate([[], *(tables.get(f.name, np.zeros(f.size)) for f in added)])


class FieldTask(Task):
    """The codebook is fitted to all of the audio, so the tasks split it for themselves."""

    holds_out = False

    @staticmethod
    def settle(config: TrainConfig, corpus: Corpus) -> TrainConfig:
        return settle(config, corpus)

    def adapt_normalisation(self, normalisation: Normalisation, data: TierData) -> Normalisation:
        return self.fit_normalisation(data)
