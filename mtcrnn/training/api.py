"""`mtcrnn.train`"""

import logging
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from mtcrnn.audio.read import Sound
from mtcrnn.model.folder import RUNS, find_tiers
from mtcrnn.synthesis.model import Model, load
from mtcrnn.training.run import run_training
from mtcrnn.training.settings.arguments import configure

if TYPE_CHECKING:
    from pytorch_lightning import Callback
    from pytorch_lightning.loggers import Logger

log = logging.getLogger(__name__)


def train(
    source: Sound | None = None,
    *overrides: str,
    callbacks: "Sequence[Callback] | Callback | None" = None,
    logger: "Sequence[Logger] | Logger | bool | None" = None,
    **settings: Any,
) -> Model | None:
    """Train a model as `mtcrnn train` does, and open it.

    `source` is a file, a folder, or (audio, sample_rate) with audio as soundfile reads it. Leave
    it out for a synthetic dataset. A setting is a keyword, such as minutes=2, dataset="fill" or
    tier1={"units": 128}, or a word of the command line, such as "tier1.units=128".

    Returns None, with a warning, only if asked to stop short of a whole model: by `tier`, or by
    a trainer setting such as `max_time`.
    """
    given = {"trainer.callbacks": callbacks, "trainer.logger": logger}
    settings |= {key: value for key, value in given.items() if value is not None}
    config = configure(source, overrides, settings)
    outcome = run_training(config)
    if not outcome.finished:
        return None
    model = outcome.folder.name if outcome.folder.parent == RUNS else outcome.folder
    if missing := sorted(set(config.tiers) - set(find_tiers(model))):
        log.warning("%s cannot be played until tier %d is trained too.", outcome.folder, missing[0])
        return None
    return load(model)
