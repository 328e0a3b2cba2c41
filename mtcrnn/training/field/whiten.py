"""The filter's fixed parts, and the excitation that it would need to give the recordings back."""

from collections.abc import Callable, Iterator

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy.fft import irfft, rfft
from scipy.ndimage import gaussian_filter1d, uniform_filter1d

from mtcrnn.audio.band_features import BLOCK_FRAMES, POWER_FLOOR, power, spectra
from mtcrnn.audio.bands import NATS_PER_DB, band_shapes, band_shares
from mtcrnn.audio.features import Frames, columns
from mtcrnn.audio.frames import hann
from mtcrnn.datasets.corpus import Corpus
from mtcrnn.heads.subband import FULL_SCALE, STEPS_PER_FRAME, Subband
from mtcrnn.synthesis.field.excitation import mdct_basis
from mtcrnn.training.field.coded import CodedCorpus

BACKGROUND_PERCENTILE, BACKGROUND_MARGIN_DB = 25, 3.0
HEADROOM = 2.2  # over the mean power, so that even a steady sound can be turned up
EMPTY = 1e-6  # of the strongest bin's power: under it is a codec's doing, and nothing to learn
MOST_CORRELATION = 0.999
MOST_EXCESS, EXCESS_BINS = 3.0, 33  # times the power that a code asks for; over which that is taken


def in_bins(head: Subband, frames: np.ndarray, name: str) -> np.ndarray:
    """One feature of [frames, columns], at the bins of the filter's long STFT."""
    values = frames[:, columns(head.spec.inputs)[name]]
    return values @ band_shapes(name, values.shape[1], head.window, head.spec.sample_rate)


def blocks(head: Subband, corpus: Corpus, coded: CodedCorpus) -> Iterator[tuple[np.ndarray, ...]]:
    """Coded features [frames, columns], with the real STFT [frames, channels, bins]."""
    hop = head.spec.hop_samples
    for index, clip in enumerate(corpus.clips):
        frames = coded.clip_frames(index)
        for first in range(0, len(frames), BLOCK_FRAMES):
            part = frames[first : first + BLOCK_FRAMES]
            where = Frames(clip.audio(), corpus.sample_rate, first * hop, hop, len(part))
            yield part, spectra(where, head.window)


def fixed_parts(head: Subband, corpus: Corpus, coded: CodedCorpus) -> dict[str, np.ndarray]:
    """What is finer in frequency than the features, averaged over the recordings.

    The background has a fine spectrum of its own, or a bell's partials would sound between strokes.
    """
    count = head.spec.inputs[0].size
    quiet = np.percentile(coded.vectors[coded.codes], BACKGROUND_PERCENTILE, axis=0)
    background_db = in_bins(head, quiet[None], "bands")[0] + BACKGROUND_MARGIN_DB
    background, sums = np.exp(NATS_PER_DB * background_db), np.zeros((8, len(background_db)))
    for frames, real in blocks(head, corpus, coded):
        asked, found = (
            np.exp(NATS_PER_DB * in_bins(head, frames, "bands")),
            power(real) + POWER_FLOOR,
        )
        is_quiet, left, right = asked <= background, found[:, 0], found[:, -1]
        cross, turned = (real[:, 0] * real[:, -1].conj()).real, in_bins(head, frames, "correlation")
        terms = is_quiet * asked, is_quiet * (left + right) / 2, np.minimum(asked, background)
        sums += [term.sum(axis=0) for term in (*terms, asked, left, right, cross, turned * asked)]
    quiet_asked, quiet_found, under, asked, left, right, cross, turned = sums
    found = (left + right) / 2
    prior = 0.02 * under  # towards one shape for both, where there is little of either
    low = (quiet_found + prior * found / asked) / (quiet_asked + prior)
    high = (np.maximum(found - low * under, 0) + prior * found / asked) / (asked - under + prior)
    powers = np.exp(NATS_PER_DB * coded.vectors[:, :count]) @ band_shares(count, corpus.sample_rate)
    return {
        "ceiling": np.maximum(powers.max(keepdims=True), HEADROOM * powers[coded.codes].mean()),
        "background": background_db,
        "fine": 10 * np.log10([low, high]),
        "sides": 10 * np.log10([left / found, right / found])[: corpus.channels],
        "correlation": gaussian_filter1d(cross / np.sqrt(left * right) - turned / asked, 1),
    }


def refilter(
    audio: np.ndarray,
    taper: np.ndarray,
    hop: int,
    change: Callable[[np.ndarray, slice], np.ndarray],
) -> np.ndarray:
    """[samples, channels] through `change`, given [frames, channels, bins] and which they are."""
    window, count = len(taper), len(audio) // hop
    padded = np.pad(audio, [(window // 2, window // 2), (0, 0)], "reflect")
    frames, taper = sliding_window_view(padded, window, axis=0)[::hop], taper.astype(np.float32)
    result, weight = np.zeros(padded.shape, np.float32), np.full((len(padded), 1), 1e-2, np.float32)
    for first in range(0, count, BLOCK_FRAMES):
        numbers = slice(first, min(first + BLOCK_FRAMES, count))
        changed = irfft(change(rfft(frames[numbers] * taper), numbers)) * taper
        for number, frame in enumerate(changed, first):
            result[number * hop :][:window] += frame.T
            weight[number * hop :][:window, 0] += taper**2
    return (result / weight)[window // 2 :][: len(audio)]


def whiten(
    head: Subband,
    audio: np.ndarray,
    frames: np.ndarray,
    parts: dict[str, np.ndarray],
    mean: np.ndarray,
) -> np.ndarray:
    """Undo `synthesis.field.filter`, unvoiced: [frames * hop, channels] -> the same.

    Sound far above its code is turned down, as where an onset reaches into a silent frame. Or the
    network would learn spells of loud excitation, and now and then play one in a loud frame.
    """
    spec, where, rng = head.spec, columns(head.spec.inputs), np.random.default_rng(0)
    hop, detail = spec.hop_samples, frames[:, where["detail"]].reshape(2 * len(frames), -1)
    shapes = band_shapes("detail", detail.shape[1], hop, spec.sample_rate)

    def undo_detail(real: np.ndarray, numbers: slice) -> np.ndarray:
        return real * np.exp(-0.5 * NATS_PER_DB * detail[numbers] @ shapes)[:, None]

    background, fine, sides = (10 ** (parts[name] / 10) for name in ("background", "fine", "sides"))
    usual = uniform_filter1d(np.exp(NATS_PER_DB * in_bins(head, mean[None], "bands")[0]), 32)
    kept = usual / (usual + EMPTY * usual.max())

    def undo_envelope(real: np.ndarray, numbers: slice) -> np.ndarray:
        asked = np.exp(NATS_PER_DB * in_bins(head, frames[numbers], "bands"))
        under = np.minimum(asked, background)
        powers = (under * fine[0] + (asked - under) * fine[1])[:, None] * sides
        excess = (power(real) / powers).mean(axis=1, keepdims=True) / (0.375 * head.window)
        powers *= np.maximum(uniform_filter1d(excess, EXCESS_BINS) / MOST_EXCESS, 1)
        noise = rfft(rng.standard_normal((*real.shape[:2], head.window), np.float32))
        noise *= np.sqrt(0.375 * head.window / hop)  # frames that overlap add as powers
        if spec.channels == 1:
            return real * np.sqrt(kept / powers) + np.sqrt(1 - kept) * noise
        lean = np.tanh(NATS_PER_DB * in_bins(head, frames[numbers] - mean, "balance") / 2)
        left, right = np.moveaxis(real / np.sqrt(powers), 1, 0)
        left, right = left / np.sqrt(1.001 + lean), right / np.sqrt(1.001 - lean)
        correlation = in_bins(head, frames[numbers], "correlation") + parts["correlation"]
        correlation = correlation.clip(-MOST_CORRELATION, MOST_CORRELATION)
        mid, side = ((left + sign * right) / np.sqrt(1 + sign * correlation) for sign in (1, -1))
        return np.sqrt(kept) * np.stack([mid + side, mid - side], 1) / 2 + np.sqrt(1 - kept) * noise

    audio = refilter(audio, np.sqrt(hann(hop)), hop // 2, undo_detail)
    return refilter(audio, hann(head.window), hop, undo_envelope)


def excitation_samples(
    head: Subband, corpus: Corpus, coded: CodedCorpus, parts: dict[str, np.ndarray]
) -> np.ndarray:
    """What tier 1 learns: [frames * steps, channels * sub-bands], each of unit variance."""
    hop, count, found = head.spec.hop_samples, head.subbands, []
    for index, clip in enumerate(corpus.clips):
        frames = coded.clip_frames(index)
        audio = np.asarray(clip.audio()).reshape(clip.samples, -1)[: len(frames) * hop]
        white = np.pad(whiten(head, audio, frames, parts, coded.mean), [(0, count), (0, 0)])
        windows = sliding_window_view(white, 2 * count, axis=0)[::count]
        found.append((windows @ mdct_basis(count)).reshape(len(frames) * STEPS_PER_FRAME, -1))
    samples = np.concatenate(found).clip(-FULL_SCALE, FULL_SCALE)
    return samples / (samples.std(axis=0) + 1e-3)
