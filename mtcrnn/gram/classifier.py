"""Training the stacked network to tell classes of sound apart, as Huzaifah and Wyse did."""

import logging
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from torch import Tensor, nn

from mtcrnn.audio.read import find_audio, read_audio
from mtcrnn.errors import UserError
from mtcrnn.gram.clips import SILENT_PEAK, loudest
from mtcrnn.gram.devices import enough_memory, usable_device
from mtcrnn.gram.engine import Progress
from mtcrnn.gram.networks.stacks import StackedNet, filters_for
from mtcrnn.gram.presets import style_preset
from mtcrnn.gram.representations.magnitude import LogSpectrogram
from mtcrnn.gram.spectra import transforms
from mtcrnn.gram.threads import no_spinning
from mtcrnn.gram.weights import SpectrogramConfig, Weights

logger = logging.getLogger(__name__)

HELD_OUT_PARTS = 5  # the first fifth of each class by name, which in ESC is fold 1


@dataclass(frozen=True)
class ClassifierConfig:
    """The paper's settings, but for the size of the network."""

    filters: int = 128
    kernel_width: int = 3
    orientation: str = "frequency"
    frequency: str = "linear"
    epochs: int = 30
    batch: int = 20
    learning_rate: float = 1e-3
    clip_seconds: float = 5.0


Schooling = ClassifierConfig  # its earlier name


@dataclass(frozen=True)
class Examples:
    pictures: Tensor  # [clips, 1, frames, bins]
    labels: Tensor  # [clips]
    held_out: Tensor  # [clips] bool
    classes: list[str]


class Classifier(nn.Module):
    def __init__(self, net: StackedNet, filters: int, classes: int) -> None:
        super().__init__()
        self.net, self.head = net, nn.Linear(filters, classes)

    def forward(self, pictures: Tensor) -> Tensor:
        """[batch, 1, frames, bins] -> [batch, classes] logits."""
        return self.head(self.net.pool(self.net(pictures)[-1]).mean((2, 3)))


def read_spectrograms(
    files: list[Path], spectrogram: SpectrogramConfig, seconds: float
) -> list[Tensor]:
    """A spectrogram of each file's loudest `seconds`. A file that cannot be used is passed over."""
    samples, pictures = (
        max(round(seconds * spectrogram.sample_rate), 8 * spectrogram.window_samples),
        [],
    )
    for file in files:
        try:
            audio = loudest(read_audio(file, spectrogram.sample_rate)[0], samples)
            if (peak := np.abs(audio).max()) < SILENT_PEAK:
                raise UserError(f"{file} is silent.")
        except UserError as error:
            logger.info("Passed over: %s", error)
            continue
        padded = torch.from_numpy(np.pad(audio / peak, (0, samples - len(audio))))
        pictures.append(spectrogram.applied_to(LogSpectrogram()).picture(padded[None]))
    return pictures


def read_pictures(files: list[Path], hearing: SpectrogramConfig, seconds: float) -> list[Tensor]:
    """`read_spectrograms` under its earlier names."""
    return read_spectrograms(files, hearing, seconds)


def read_examples(folder: Path, hearing: SpectrogramConfig, seconds: float) -> Examples:
    files: dict[str, list[Path]] = {}
    for file in find_audio(folder):
        if len(parts := file.relative_to(folder).parts) > 1:
            files.setdefault(parts[0], []).append(file)
    found = {name: read_spectrograms(paths, hearing, seconds) for name, paths in files.items()}
    found = {name: pictures for name, pictures in found.items() if pictures}
    if len(found) < 2:
        raise UserError(
            f"{folder} holds {len(found)} class(es) of sound, and a classifier needs two or more. "
            "Put each class's recordings in a folder of its own inside it."
        )
    groups = list(found.values())
    return Examples(
        torch.stack([picture for group in groups for picture in group]),
        torch.cat([torch.full((len(group),), label) for label, group in enumerate(groups)]),
        torch.cat([torch.arange(len(group)) < len(group) // HELD_OUT_PARTS for group in groups]),
        list(found),
    )


def train_classifier(
    folder: Path,
    schooling: ClassifierConfig,
    *,
    preset: str = "default",
    seed: int = 0,
    device: str = "cpu",
    progress: Progress | None = None,
) -> tuple[Weights, float | None]:
    """The weights, and the accuracy on held-out clips if there were enough to hold any out."""
    transforms()
    config = schooling  # callers may give it under that name
    method, place = style_preset(preset), usable_device(device)
    picture = method.representation
    assert isinstance(picture, LogSpectrogram) and method.sample_rate
    sizes = (method.sample_rate, picture.window_samples, picture.hop_samples)
    spectrogram = SpectrogramConfig(*sizes, picture.gain, config.frequency)
    with enough_memory(), no_spinning(), torch.random.fork_rng(devices=[]):
        examples = read_examples(folder, spectrogram, config.clip_seconds)
        torch.default_generator.manual_seed(seed)
        orientation = config.orientation
        filters = filters_for(orientation, config.filters)
        net = StackedNet(
            orientation, spectrogram.channels(orientation), filters, config.kernel_width
        )
        model = Classifier(net, filters, len(examples.classes)).to(place)
        fit(model, examples, config, progress)
        return Weights(net, spectrogram, examples.classes), accuracy(model, examples, config.batch)


def fit(
    model: Classifier, examples: Examples, schooling: ClassifierConfig, progress: Progress | None
) -> None:
    config = schooling  # callers may give it under that name
    optimiser = torch.optim.Adam(model.parameters(), config.learning_rate)
    indices, device = (~examples.held_out).nonzero()[:, 0], model.head.weight.device
    for _ in range(config.epochs):
        losses = []
        for batch in indices[torch.randperm(len(indices))].split(config.batch):
            logits = model(examples.pictures[batch].to(device))
            loss = nn.functional.cross_entropy(logits, examples.labels[batch].to(device))
            optimiser.zero_grad()
            loss.backward()
            optimiser.step()
            losses.append(loss.item())
        if progress:
            progress(config.epochs, {"cross-entropy": float(np.mean(losses))})
    # In a short run, batch norm's running averages lag far behind the weights.
    batches = (
        examples.pictures[batch]
        for batch in indices[torch.randperm(len(indices))].split(config.batch)
    )
    torch.optim.swa_utils.update_bn(batches, model, device)


@torch.no_grad()
def accuracy(model: Classifier, examples: Examples, batch: int) -> float | None:
    if not examples.held_out.any():
        return None
    model.eval()
    batches = examples.pictures[examples.held_out].split(batch)
    guesses = torch.cat([model(each.to(model.head.weight.device)).argmax(1) for each in batches])
    return float((guesses.cpu() == examples.labels[examples.held_out]).float().mean())
