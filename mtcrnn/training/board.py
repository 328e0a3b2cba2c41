"""What TensorBoard shows at each validation."""

from typing import Any

import numpy as np

from mtcrnn.audio.features import columns
from mtcrnn.model.spec import TierSpec
from mtcrnn.training.audition import Audition, mel_frames

CURVE_PIXELS = 48


def heat(rows: np.ndarray, like: np.ndarray) -> np.ndarray:
    """[frames, bands] -> an image [bands, frames], shaded on the scale of `like`."""
    return np.clip((rows - like.min()) / (np.ptp(like) + 1e-9), 0, 1).T[::-1]


def curve(values: np.ndarray, like: np.ndarray) -> np.ndarray:
    """[frames, 1] -> an image of the area under it."""
    return (np.linspace(1, 0, CURVE_PIXELS)[:, None] <= heat(values, like)).astype(np.float32)


def log_audition(writer: Any, result: Audition, spec: TierSpec, step: int) -> None:
    """Each picture has the real thing above the generated one."""
    pairs = {}
    if spec.is_audio:
        for name, audio in ("real", result.real), ("generated", result.generated):
            writer.add_audio(f"audio/{name}", audio[None], step, spec.sample_rate)
        pairs["spectrogram"] = [
            mel_frames(a, spec.sample_rate) for a in (result.real, result.generated)
        ]
    for name, where in columns(spec.outputs).items():
        pairs[name] = [result.real[:, where], result.generated[:, where]]
    for name, (real, generated) in pairs.items():
        draw = curve if real.shape[1] == 1 else heat
        image = np.concatenate(
            [draw(real, real), np.full((2, len(real)), 0.5), draw(generated, real)]
        )
        writer.add_image(f"real_above_generated/{name}", image, step, dataformats="HW")
