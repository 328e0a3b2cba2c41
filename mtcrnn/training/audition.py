"""Earlier names of what is now in `free_run` and `tasks`."""

from mtcrnn.model.tier import Tier
from mtcrnn.networks.keywords import old_keywords
from mtcrnn.training.data import TierData
from mtcrnn.training.free_run import DYNAMIC_RANGE_DB as DYNAMIC_RANGE_DB
from mtcrnn.training.free_run import FreeRun, generate
from mtcrnn.training.free_run import autocorrelation as autocorrelation
from mtcrnn.training.free_run import distribution_gap as distribution_gap
from mtcrnn.training.free_run import mel_frames as mel_frames
from mtcrnn.training.tasks import audio, frames

FEATURE_EXCERPTS, FEATURE_SECONDS = frames.FREE_RUNS, frames.FREE_RUN_SECONDS
AUDIO_EXCERPTS, AUDIO_SECONDS = audio.FREE_RUNS, audio.FREE_RUN_SECONDS
LONGEST_LAG_SECONDS = frames.LONGEST_LAG_SECONDS

Audition = FreeRun
free_run = old_keywords(material="data")(generate)
audition_audio = old_keywords(material="data")(audio.audio_free_run)
audition_features = old_keywords(material="data")(frames.frame_free_run)


def audition(tier: Tier, material: TierData) -> FreeRun:
    return (audition_audio if tier.spec.is_audio else audition_features)(tier, material)
