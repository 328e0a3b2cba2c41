"""The report's figures. They are drawn without pyplot, so no display is needed."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.evaluation.assess import Movement
from mtcrnn.evaluation.events import event_times
from mtcrnn.evaluation.measures import SPECTRUM_BANDS, SPECTRUM_DEPTH_DB, long_term_spectrum
from mtcrnn.evaluation.pitch import PITCH_CLASSES, chromagram, pitch_track
from mtcrnn.evaluation.resonances import formant_tracks, resonance_track
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.evaluation.spectra import at_level, decibels, power_spectrogram, window_samples
from mtcrnn.evaluation.sweep import Sweep
from mtcrnn.evaluation.tables import label, printable

EXCERPT_SECONDS = 30
FORMANT_COLOURS = ("tab:blue", "tab:red", "tab:green")  # as in the MTCRNN paper's Fig. 5
TOP_HZ = 5000


def excerpt(sounds: Sounds) -> np.ndarray:
    """What is drawn and played: the first clip, or several if they are short."""
    first = sounds.clips[0]
    audio = first if len(first) >= 2 * sounds.sample_rate else sounds.audio
    return audio[: EXCERPT_SECONDS * sounds.sample_rate]


def new_figure(height: float) -> Figure:
    return Figure(figsize=(11, height), layout="constrained")


def draw_waveform(axes: Axes, audio: np.ndarray, sample_rate: int) -> None:
    starts = np.arange(0, len(audio), max(1, len(audio) // 2000))
    low, high = np.minimum.reduceat(audio, starts), np.maximum.reduceat(audio, starts)
    axes.fill_between(starts / sample_rate, low, high, color="0.3", linewidth=0.4)
    events = event_times(audio, sample_rate)
    axes.plot(events, np.full(len(events), 1.1 * high.max()), "|", color="tab:orange", ms=4)
    axes.set_ylabel("waveform, events")


def draw_formants(axes: Axes, audio: np.ndarray, sample_rate: int) -> None:
    window = window_samples(0.032, sample_rate)
    level = decibels(power_spectrogram(at_level(audio), window, window // 4)).T
    top = np.percentile(level, 99.8)
    extent = (0, len(audio) / sample_rate, 0, sample_rate / 2)
    axes.imshow(level, "gray_r", origin="lower", aspect="auto", extent=extent, clim=(top - 60, top))
    times, formants = formant_tracks(audio, sample_rate)
    for number, colour in enumerate(FORMANT_COLOURS):
        axes.plot(times, formants[:, number], ".", color=colour, ms=2.5, label=f"F{number + 1}")
    axes.plot(*resonance_track(audio, sample_rate), color="orange", lw=1, label="main resonance")
    axes.set(ylim=(0, min(TOP_HZ, sample_rate / 2)), ylabel="Hz")
    axes.legend(loc="upper right", ncols=4, fontsize="small", markerscale=3)


def draw_chromagram(axes: Axes, audio: np.ndarray, sample_rate: int) -> None:
    extent = (0, len(audio) / sample_rate, -0.5, 11.5)
    chroma = chromagram(audio, sample_rate)
    limits = (0, np.percentile(chroma, 99.5) + 1e-12)
    axes.imshow(
        chroma, "Purples", origin="lower", aspect="auto", extent=extent, clim=limits,
        interpolation="nearest",
    )  # fmt: skip
    axes.set_yticks(range(12), PITCH_CLASSES, fontsize="x-small")
    axes.set(xlabel="seconds", ylabel="chroma")


def draw_sound(column: np.ndarray, sounds: Sounds) -> None:
    for draw, axes in zip((draw_waveform, draw_formants, draw_chromagram), column, strict=True):
        draw(axes, excerpt(sounds), sounds.sample_rate)


def side_by_side(real: Sounds, generated: Sounds) -> Figure:
    figure = new_figure(7.5)
    grid = figure.subplots(3, 2, sharex="col", height_ratios=(1, 2.4, 1.5))
    for column, title, sounds in zip(grid.T, ("real", "generated"), (real, generated), strict=True):
        draw_sound(column, sounds)
        column[0].set_title(title)
    return figure


def spectra(real: Sounds, generated: Sounds) -> Figure:
    from librosa import mel_frequencies

    figure = new_figure(2.8)
    axes = figure.subplots()
    hz = mel_frequencies(SPECTRUM_BANDS + 2, fmax=real.sample_rate / 2)[1:-1]
    target, result = (long_term_spectrum(x.audio, x.sample_rate) for x in (real, generated))
    axes.semilogx(hz, target - target.max(), color="0.3", label="real")
    axes.semilogx(hz, result - target.max(), color="tab:blue", label="generated")
    axes.xaxis.set_major_formatter("{x:g}")
    axes.set(xlabel="Hz", ylabel="long-term spectrum (dB)", ylim=(-SPECTRUM_DEPTH_DB - 10, 10))
    axes.legend()
    return figure


def sweep_figure(sweep: Sweep) -> Figure:
    points, figure = sweep.points, new_figure(3.2)
    names = list(points[0].measured)
    is_class = isinstance(points[0].value, str)
    places = [index if is_class else float(point.value) for index, point in enumerate(points)]
    for name, axes in zip(names, figure.subplots(1, len(names), squeeze=False)[0], strict=True):
        if name == names[0] and (asked := [p.asked for p in points if p.asked is not None]):
            axes.plot(places, asked, "--", color="0.3", label="asked")
        if truths := [point.synthesiser[name] for point in points if point.synthesiser]:
            axes.plot(places, truths, "x", color="tab:orange", ms=9, label="synthesiser")
        measured = [point.measured[name] for point in points]
        axes.plot(places, measured, "o" if is_class else "o-", label="generated")
        if is_class:
            axes.set_xticks(places, [printable(str(p.value))[:20] for p in points], rotation=30)
        if np.isnan(measured).all():
            axes.text(0.5, 0.5, "none found", ha="center", transform=axes.transAxes)
        axes.set(xlabel=printable(sweep.control)[:40], title=label(name))
    figure.axes[0].legend()
    return figure


def movement_figure(movement: Movement) -> Figure:
    figure, sounds = new_figure(8), movement.sounds
    column = figure.subplots(4, 1, sharex=True, height_ratios=(1.2, 1, 2.4, 1.5))
    times = np.linspace(0, sounds.seconds, 500)
    if "median_pitch_error" in movement.measured:
        column[0].plot(*pitch_track(sounds.audio, sounds.sample_rate), ".", ms=3, label="measured")
        column[0].plot(times, firing_hz(movement.curve(times)), color="0.3", lw=1, label="asked")
        column[0].set_ylabel("pitch (Hz)")
        column[0].legend(loc="upper right", ncols=2, fontsize="small")
    else:
        column[0].plot(times, movement.curve(times), color="0.3")
        column[0].set_ylabel(printable(movement.control)[:20])
    draw_sound(column[1:], sounds)
    return figure
