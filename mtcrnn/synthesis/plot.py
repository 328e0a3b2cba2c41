"""Controls, generated features, waveform and spectrogram on one time axis."""

from __future__ import annotations

import warnings
from collections import defaultdict
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from mtcrnn.audio.features import KINDS
from mtcrnn.controls.spec import Control
from mtcrnn.files import atomic_path
from mtcrnn.synthesis.chain import Chain
from mtcrnn.synthesis.model import Model, read_controls, read_features

if TYPE_CHECKING:
    from matplotlib.axes import Axes

MOST_SECONDS = 120  # of a longer sound only the start is drawn, so that memory stays bounded
FEATURE_RATE_HZ = 250
MOST_COLUMNS = 2400
SPECTROGRAM_ROWS = 400
MEL_KNEE_HZ = 700
TICKS_HZ = (0, 250, 500, 1000, 2000, 4000, 8000, 16000, 24000, 48000, 96000)
Kept = dict[str, list[np.ndarray]]


class Recorder:
    """Reads from a chain and keeps what the plot needs, leaving out the first `lead` samples."""

    def __init__(self, model: Model, chain: Chain, lead: int = 0) -> None:
        self.model, self.chain, self.lead = model, chain, lead
        self.seconds: list[np.ndarray] = []
        self.features: list[Kept] = [defaultdict(list) for _ in chain.curves]
        self.controls: list[Kept] = [defaultdict(list) for _ in chain.curves]

    def read(self, samples: int) -> np.ndarray:
        start, rate = max(self.chain.position, self.lead), self.model.sample_rate
        block = self.chain.read(samples)
        end = min(self.chain.position, self.lead + MOST_SECONDS * rate)
        if start < end:
            seconds = np.arange(start, end, rate // FEATURE_RATE_HZ) / rate
            self.seconds.append(seconds)
            for kept, measure in (self.features, read_features), (self.controls, read_controls):
                for voice, named in enumerate(kept):
                    for name, values in measure(self.chain, seconds, voice).items():
                        named[name].append(np.asarray(values, np.float32))
        return block

    def plot(
        self, path: Path, voice: int, audio: np.ndarray, sample_rate: int | None = None
    ) -> None:
        """`audio` is [samples] or [samples, channels], by default at the model's rate."""
        from matplotlib import rc_context
        from matplotlib.figure import Figure

        model, features = self.model, self.features[voice]
        rate = sample_rate or model.sample_rate
        seconds = np.concatenate(self.seconds) - self.lead / model.sample_rate
        controls = [
            c
            for c in model.controls_in(self.chain.setup)
            if c.name in self.controls[voice]
            and (
                c.default is None
                or any(np.any(v != c.default) for v in self.controls[voice][c.name])
            )
        ]
        features = {name: blocks for name, blocks in features.items() if name != "transposition"}
        heights = [1.0] * len(controls)
        heights += [1.0 if blocks[0].shape[1] <= 40 else 2.0 for blocks in features.values()]
        heights += [1.3, 3.2]
        # Names are the user's text: not formulas, and perhaps in letters that the font lacks.
        with rc_context({"text.parse_math": False}), warnings.catch_warnings():
            warnings.simplefilter("ignore", UserWarning)
            figure = Figure(figsize=(11, 0.9 * sum(heights) + 0.8), layout="constrained")
            axes = iter(figure.subplots(len(heights), sharex=True, height_ratios=heights))
            figure.suptitle(model.name)
            for control in controls:
                values = np.concatenate(self.controls[voice][control.name])
                is_free = control.name not in self.chain.curves[voice]
                draw_control(next(axes), control, seconds, values, is_free)
            for name, blocks in features.items():
                draw_feature(next(axes), name, seconds, np.concatenate(blocks))
            draw_waveform(next(axes), audio, rate)
            draw_spectrogram(next(axes), audio, rate)
            with atomic_path(path) as scratch:
                figure.savefig(scratch, dpi=110)


def draw_control(
    axis: Axes, control: Control, seconds: np.ndarray, values: np.ndarray, is_free: bool
) -> None:
    axis.plot(seconds, values, "C2" if is_free else "C3")
    axis.set_ylabel("\n".join(filter(None, [control.name, control.units, "(auto)" * is_free])))
    if control.classes:
        axis.set_yticks(range(control.width), control.classes)


def draw_feature(axis: Axes, name: str, seconds: np.ndarray, values: np.ndarray) -> None:
    """One column as a line; several as an image, each in its own standard deviations."""
    axis.set_ylabel(f"{name}\n{KINDS[name].units}")
    if values.shape[1] == 1:
        axis.plot(seconds, values, linewidth=0.6)
        return
    values = values[:: -(-len(values) // MOST_COLUMNS)]
    if (floor := KINDS[name].floor) is not None:
        values = np.log(np.maximum(values, 0) + floor + 1e-12)
    standard = (values - values.mean(axis=0)) / (values.std(axis=0) + 1e-9)
    box = (0, seconds[-1] + 1 / FEATURE_RATE_HZ, 0, values.shape[1])
    axis.imshow(standard.T, "RdBu_r", aspect="auto", origin="lower", extent=box, vmin=-3, vmax=3)


def draw_waveform(axis: Axes, audio: np.ndarray, sample_rate: int) -> None:
    channels = audio.reshape(len(audio), -1).T
    starts = np.arange(0, len(audio), -(-len(audio) // MOST_COLUMNS))
    styles = (
        [("0.2", 1.0, "")] if len(channels) == 1 else [("C0", 0.6, "left"), ("C1", 0.6, "right")]
    )
    for channel, (colour, alpha, label) in zip(channels, styles, strict=True):
        low, high = (side.reduceat(channel, starts) for side in (np.minimum, np.maximum))
        times = starts / sample_rate
        axis.fill_between(times, low, high, color=colour, alpha=alpha, linewidth=0.5, label=label)
    if len(channels) > 1:
        axis.legend(loc="upper right", ncols=2, fontsize="small")
    axis.set_ylabel("waveform")


def draw_spectrogram(axis: Axes, audio: np.ndarray, sample_rate: int) -> None:
    """On the mel scale, so that a hum and the top octave both have room."""
    decibels, top = spectrogram(audio, sample_rate), np.log1p(sample_rate / 2 / MEL_KNEE_HZ)
    hertz = MEL_KNEE_HZ * np.expm1(np.arange(SPECTROGRAM_ROWS) / SPECTROGRAM_ROWS * top)
    bins = np.rint(hertz / (sample_rate / 2) * (len(decibels) - 1)).astype(int)
    rows = np.maximum.reduceat(decibels, bins)  # a thin line survives where bins share a row
    end = len(audio) / sample_rate
    axis.imshow(rows, "magma", aspect="auto", origin="lower", extent=(0, end, 0, top))
    ticks = [hz for hz in TICKS_HZ if hz <= sample_rate / 2]
    axis.set_yticks(np.log1p(np.array(ticks) / MEL_KNEE_HZ), map(str, ticks))
    axis.set(xlabel="seconds", ylabel="Hz", xlim=(0, end))


def spectrogram(audio: np.ndarray, sample_rate: int) -> np.ndarray:
    """[bins, frames] in dB, over the top 75 dB. Channels add in power, so none cancels."""
    window = round(0.032 * sample_rate)
    power = np.zeros(1)
    for channel in audio.reshape(len(audio), -1).T:
        padded = np.pad(channel, (window // 2, window - window // 2))
        frames = np.lib.stride_tricks.sliding_window_view(padded, window)
        frames = frames[:: max(window // 8, len(audio) // MOST_COLUMNS)]
        power = power + np.abs(np.fft.rfft(frames * np.hanning(window))) ** 2
    decibels = 10 * np.log10(power + 1e-18).T
    return np.maximum(decibels, decibels.max() - 75)
