"""What TensorBoard shows at each validation."""

from typing import Any

import numpy as np
from pytorch_lightning import Trainer
from pytorch_lightning.loggers import TensorBoardLogger

from mtcrnn.audio.features import columns
from mtcrnn.model.spec import TierSpec
from mtcrnn.training.loop.module import TierModule
from mtcrnn.training.tasks.free_run import FreeRun, mel_frames

CURVE_PIXELS = 48


def heat(rows: np.ndarray, like: np.ndarray) -> np.ndarray:
    """[frames, bands] -> an image [bands, frames], shaded on the scale of `like`."""
    return np.clip((rows - like.min()) / (np.ptp(like) + 1e-9), 0, 1).T[::-1]


def curve(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """[frames, 1] -> an image of the area under it."""
    return (np.linspace(1, 0, CURVE_PIXELS)[:, None] <= heat(values, like)).astype(np.float32)


def log_free_run(writer: Any, result: FreeRun, spec: TierSpec, step: int) -> None:
    """Each picture has the real thing above the generated one."""
    pairs: dict[str, list[np.ndarray]] = {}
    if spec.is_audio:
        for name, audio in ("real", result.real), ("generated", result.generated):
            mono = audio.reshape(len(audio), -1).mean(axis=1)
            writer.add_audio(f"audio/{name}", mono[None], step, spec.sample_rate)
            pairs.setdefault("spectrogram", []).append(mel_frames(mono, spec.sample_rate))
    for name, where in columns(spec.outputs).items():
        pairs[name] = [result.real[:, where], result.generated[:, where]]
    for name, (real, generated) in pairs.items():
        draw = curve if real.shape[1] == 1 else heat
        image = np.concatenate(
            [draw(real, real), np.full((2, len(real)), 0.5), draw(generated, real)]
        )
        writer.add_image(f"real_above_generated/{name}", image, step, dataformats="HW")


def log_validation(trainer: Trainer, module: TierModule) -> None:
    """Add sound and pictures to each TensorBoard logger, and both losses under `loss/`."""
    if not trainer.is_global_zero or module.last_validation is None:
        return
    (loss, result), step = module.last_validation, trainer.global_step
    scalars = {"loss/training": module.last_loss, "loss/validation": loss}
    for sink in trainer.loggers:
        if isinstance(sink, TensorBoardLogger):
            sink.log_metrics(scalars | {"free_run/error": result.error}, step)
            log_free_run(sink.experiment, result, module.spec.head.learnt, step)
