"""Training tier 2 of a field model: its codebook, and the tables that make events of it."""

from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np

from mtcrnn.datasets.corpus import Corpus
from mtcrnn.heads.events import Events
from mtcrnn.model.normalisation import Normalisation
from mtcrnn.model.spec import Network
from mtcrnn.training.field.event_book import fill_event_book
from mtcrnn.training.field.order_tables import read_tables, without_lines
from mtcrnn.training.loading.data import TierData
from mtcrnn.training.tasks.codebook import CodebookTask, coded_of
from mtcrnn.training.tasks.field import added_means, plain_normalisation


class EventsTask(CodebookTask):
    @staticmethod
    def prepare(corpus: Corpus, cache_dir: Path) -> Corpus:
        """Without the lines that follow a label."""
        pitch = next((effect for effect in corpus.effects if effect.moves == "pitch"), None)
        return without_lines(corpus, pitch, cache_dir) if pitch and not corpus.lines else corpus

    @staticmethod
    def inherit(start: Network, own: Network) -> Network:
        """Any codebook tier will do to start from."""
        return CodebookTask.inherit(replace(start, head=own.head), own)

    def fit_normalisation(self, data: TierData) -> Normalisation:
        """The controls that it adds are read as they are."""
        spec, own = self.spec, super().fit_normalisation(data)
        more = 0, spec.conditioning_width - len(own.conditioning_mean)
        added = added_means(spec.outputs, data.corpus)
        return plain_normalisation(
            spec,
            conditioning_mean=np.pad(own.conditioning_mean, more),
            conditioning_scale=np.pad(own.conditioning_scale, more, constant_values=1),
            input_range=own.input_range,
            output_mean=np.append(own.output_mean, added),
            output_range=np.hstack([own.output_range, [added, added]]),
        )

    def book(self, data: TierData, normalisation: Normalisation) -> dict[str, Any]:
        head = self.spec.head
        assert isinstance(head, Events)
        book = super().book(data, normalisation) | fill_event_book(
            coded_of(data), data.corpus, head
        )
        if data.corpus.lines:
            trend = read_tables(data.corpus.lines)["order_trend"]
            book["order_trend"] = np.pad(trend, [(0, 0), (0, 0), (self.spec.input_width, 0)])
        return book
