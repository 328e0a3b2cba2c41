"""The VGGish embedding (Hershey et al.), from weights in the layout of torchvggish."""

import pickle
from pathlib import Path

import numpy as np
import torch
from torch.nn import functional

from mtcrnn.errors import UserError
from mtcrnn.evaluation.spectra import at_level, resample

WEIGHTS_URL = (
    "https://github.com/harritaylor/torchvggish/releases/download/v0.1/vggish-10086976.pth"
)
SAMPLE_RATE = 16000
PATCH_FRAMES, BANDS = 96, 64
BATCH_PATCHES = 16
POOLED_CONVOLUTIONS = ((0,), (3,), (6, 8), (11, 13))  # layer numbers in the weights' names


def log_mel_patches(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """VGGish's input, 0.96 s every 0.48 s: [patches, 96, 64]."""
    import librosa

    audio = at_level(resample(audio, sample_rate, SAMPLE_RATE))
    if len(audio) < 400 + 160 * (PATCH_FRAMES - 1):
        return np.empty((0, PATCH_FRAMES, BANDS), np.float32)
    magnitudes = librosa.feature.melspectrogram(
        y=np.pad(audio, (512 - 400) // 2),  # so that the first window starts at the first sample
        sr=SAMPLE_RATE,
        n_fft=512,
        win_length=400,
        hop_length=160,
        center=False,
        power=1.0,
        n_mels=BANDS,
        fmin=125,
        fmax=7500,
        htk=True,
        norm=None,
    )
    frames = np.log(magnitudes.T + 0.01)
    return librosa.util.frame(
        frames, frame_length=PATCH_FRAMES, hop_length=PATCH_FRAMES // 2, axis=0
    )


def download_weights() -> dict[str, torch.Tensor]:
    try:
        return torch.hub.load_state_dict_from_url(
            WEIGHTS_URL, map_location="cpu", check_hash=True, weights_only=True
        )
    except (OSError, RuntimeError) as error:
        raise UserError(
            f"cannot download the VGGish weights ({error}).\n"
            f"Fetch {WEIGHTS_URL} another way and give it as --vggish FILE."
        ) from error


class Vggish:
    """Weights come from `path`, or else from torchvggish's release by way of torch's cache."""

    def __init__(self, path: Path | None = None) -> None:
        if path is not None and not path.is_file():
            raise UserError(f"no VGGish weights at {path}. Name a copy of {WEIGHTS_URL}.")
        try:
            self.weights = (
                torch.load(path, map_location="cpu", weights_only=True)
                if path
                else download_weights()
            )
            self.forward(torch.zeros(1, PATCH_FRAMES, BANDS))
        except UserError:
            raise
        except (
            OSError,
            EOFError,
            LookupError,
            RuntimeError,
            TypeError,
            ValueError,
            pickle.UnpicklingError,
        ) as error:
            raise UserError(
                f"{path or 'the download'} does not hold VGGish weights in the layout of "
                f"torchvggish. Give a copy of {WEIGHTS_URL} as --vggish FILE."
            ) from error

    def layer(self, name: str) -> tuple[torch.Tensor, torch.Tensor]:
        return self.weights[f"{name}.weight"], self.weights[f"{name}.bias"]

    @torch.no_grad()
    def forward(self, patches: torch.Tensor) -> torch.Tensor:
        """[patches, 96, 64] -> [patches, 128], before the last ReLU and without PCA."""
        x = patches[:, None]
        for stack in POOLED_CONVOLUTIONS:
            for number in stack:
                x = functional.conv2d(x, *self.layer(f"features.{number}"), padding=1).relu()
            x = functional.max_pool2d(x, 2)
        x = x.permute(0, 2, 3, 1).flatten(1)  # the weights were trained with channels last
        for number in (0, 2):
            x = functional.linear(x, *self.layer(f"embeddings.{number}")).relu()
        return functional.linear(x, *self.layer("embeddings.4"))

    def embed(self, audio: np.ndarray, sample_rate: int) -> np.ndarray:
        patches = torch.tensor(log_mel_patches(audio, sample_rate))
        return torch.cat([self.forward(batch) for batch in patches.split(BATCH_PATCHES)]).numpy()
