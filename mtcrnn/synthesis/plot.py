"""Controls, generated features, waveform and spectrogram on one time axis."""

from collections import defaultdict
from pathlib import Path

import numpy as np

from mtcrnn.audio.features import KINDS
from mtcrnn.files import atomic_path
from mtcrnn.synthesis.chain import Chain
from mtcrnn.synthesis.model import Model, read_features

MOST_SECONDS = 120  # of a longer sound only the start is drawn, so that memory stays bounded
FEATURE_RATE_HZ = 250
MOST_COLUMNS = 2400


class Recorder:
    """Reads from a chain and keeps what the plot needs, leaving out the first `lead` samples."""

    def __init__(self, model: Model, chain: Chain, lead: int = 0) -> None:
        self.model, self.chain, self.lead = model, chain, lead
        self.seconds: list[np.ndarray] = []
        self.features: list[dict[str, list[np.ndarray]]] = [defaultdict(list) for _ in chain.curves]

    def read(self, samples: int) -> np.ndarray:
        start, rate = self.chain.position, self.model.sample_rate
        block = self.chain.read(samples)
        if samples and self.lead <= start < self.lead + MOST_SECONDS * rate:
            seconds = np.arange(start, start + samples, rate // FEATURE_RATE_HZ) / rate
            self.seconds.append(seconds)
            for voice, kept in enumerate(self.features):
                for name, values in read_features(self.chain, seconds, voice).items():
                    kept[name].append(values)
        return block

    def plot(self, path: Path, voice: int, audio: np.ndarray) -> None:
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        model, features = self.model, self.features[voice]
        chain_seconds = np.concatenate(self.seconds)
        seconds, end = chain_seconds - self.lead / model.sample_rate, len(audio) / model.sample_rate
        heights = [1.0] * (len(model.controls) + len(features)) + [1.3, 2.8]
        with rc_context({"text.parse_math": False}):  # names are the user's text
            figure = Figure(figsize=(11, 0.9 * sum(heights) + 0.8), layout="constrained")
            axes = iter(figure.subplots(len(heights), sharex=True, height_ratios=heights))
            figure.suptitle(model.name)
            for control in model.controls:
                axis = next(axes)
                axis.plot(seconds, self.chain.curves[voice][control.name](chain_seconds), "C3")
                axis.set_ylabel(f"{control.name}\n{control.units}".strip())
                if control.classes:
                    axis.set_yticks(range(control.width), control.classes)
            for name, blocks in features.items():
                axis, values = next(axes), np.concatenate(blocks)
                if values.shape[1] == 1:
                    axis.plot(seconds, values, linewidth=0.6)
                else:
                    standard = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9)
                    box = (0, end, 0, values.shape[1])
                    axis.imshow(standard.T, "RdBu_r", aspect="auto", origin="lower", extent=box)
                axis.set_ylabel(f"{name}\n{KINDS[name].units}")
            axis = next(axes)
            starts = np.arange(0, len(audio), -(-len(audio) // MOST_COLUMNS))
            edges = (side.reduceat(audio, starts) for side in (np.minimum, np.maximum))
            axis.fill_between(starts / model.sample_rate, *edges, color="0.2", linewidth=0.5)
            axis.set_ylabel("waveform")
            axis, decibels = next(axes), spectrogram(audio, model.sample_rate)
            box = (0, end, 0, model.sample_rate / 2)
            axis.imshow(decibels, "magma", aspect="auto", origin="lower", extent=box)
            axis.set(xlabel="seconds", ylabel="Hz", xlim=(0, end))
            with atomic_path(path) as scratch:
                figure.savefig(scratch, dpi=110)


def spectrogram(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[bins, frames] in dB, over the top 75 dB."""
    window = round(0.032 * sample_rate)
    frames = np.lib.stride_tricks.sliding_window_view(np.pad(audio, window // 2), window)
    frames = frames[:: max(window // 8, len(audio) // MOST_COLUMNS)]
    decibels = 20 * np.log10(np.abs(np.fft.rfft(frames * np.hanning(window))) + 1e-9).T
    return np.maximum(decibels, decibels.max() - 75)
