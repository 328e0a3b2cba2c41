"""A picture of the originals, the result and the losses."""

import warnings
from pathlib import Path

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mtcrnn.files import atomic_path
from mtcrnn.gram.clips import MOST_INPUT_SECONDS, loudest, rms
from mtcrnn.gram.engine import Result

MOST_ORIGINALS = 4


def draw_spectrogram(axes: Axes, title: str, audio: np.ndarray, sample_rate: int) -> None:
    audio = np.atleast_2d(audio).mean(axis=0)
    window = 2 * round(0.016 * sample_rate)
    audio = np.pad(audio / (rms(audio) + 1e-12), (0, max(0, 2 * window - len(audio))))
    frames = np.lib.stride_tricks.sliding_window_view(audio, window)
    frames = frames[:: max(window // 4, len(frames) // 2000)] * np.hanning(window) / window
    level_db = 20 * np.log10(np.abs(np.fft.rfft(frames)) + 1e-9)
    extent = (0, len(audio) / sample_rate, 0, sample_rate / 2)
    axes.imshow(
        level_db.T, "magma", aspect="auto", origin="lower", extent=extent, vmin=-90, vmax=-10
    )
    axes.set(title=title, xlabel="seconds", ylabel="Hz")


def draw_losses(axes: Axes, losses: list[dict[str, float]]) -> None:
    for name in losses[0] if losses else ():
        sizes = [abs(terms.get(name, 0)) or np.nan for terms in losses]
        axes.plot(range(1, len(sizes) + 1), sizes, label=name)
    axes.set(title="size of each weighted loss", xlabel="step", yscale="log")
    axes.legend()


def plot_result(
    path: Path, originals: list[tuple[str, np.ndarray]], sample_rate: int, result: Result
) -> None:
    """`originals` are (title, sound at `sample_rate`); the first few are drawn."""
    originals = originals[:MOST_ORIGINALS]
    # A file's name is not a formula, and may hold letters that the font lacks.
    with matplotlib.rc_context({"text.parse_math": False}), warnings.catch_warnings():
        warnings.simplefilter("ignore", UserWarning)
        figure = Figure(figsize=(11, 2.6 * (len(originals) + 2)), layout="constrained")
        *above, made, below = figure.subplots(len(originals) + 2)
        for axes, (title, audio) in zip(above, originals, strict=True):
            excerpt = loudest(audio, round(MOST_INPUT_SECONDS * sample_rate))
            draw_spectrogram(axes, title.encode(errors="replace").decode(), excerpt, sample_rate)
            axes.set_ylim(0, result.sample_rate / 2)
        draw_spectrogram(made, "result", result.audio, result.sample_rate)
        draw_losses(below, result.losses)
        below.yaxis.set_major_formatter("{x:.3g}")
        below.yaxis.set_minor_formatter("")
        with atomic_path(path) as scratch:
            figure.savefig(scratch, dpi=100)
