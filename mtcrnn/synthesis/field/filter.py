"""The filter that a field model's features set: excitation in, sound out, a frame at a time.

It only ever reads the excitation and the features, and never its own output, so nothing in it can
grow. A long STFT gives the excitation the spectral envelope and the stereo image, and turns narrow
peaks into tones. A short one then applies the detail.
"""

import math
from typing import NamedTuple

import numpy as np

from mtcrnn.audio import bands
from mtcrnn.audio.features import columns
from mtcrnn.audio.frames import hann
from mtcrnn.heads.subband import VOICING, Subband
from mtcrnn.model.tier import Tier
from mtcrnn.synthesis.field.arrays import Array, BoxMeans, NumpyOps, Resampling

NATS_PER_DB = bands.NATS_PER_DB
HALF = math.sqrt(0.5)
CONTRAST_LIMIT = 1.5  # nats of contrast between neighbours that sharpening acts on
LEVEL_LIMITS = -40.0, 12.0  # nats
FULL_SCALE, PEAK_SLACK = 0.94, 0.03  # two overlapping frames stay within 0.94 * (1 + 2 * 0.03)
DETAIL_LIMITS = -12.0, 3.0  # nats
TONE_BINS = 640  # from 0 Hz: 15 kHz under the shortest window, and 3.75 kHz under the longest
PROMINENCE_BINS, TONE_RAMP = 24, 1.5  # a peak is all tone this many nats over the threshold
HANN_SPREAD = 0.25645  # a Hann window of n samples is close to exp(-pi t^2 / (this * n^2))


class FilterState(NamedTuple):
    """All zeros before the first frame."""

    frames: Array  # [hops in the window, columns]: those that the two STFTs have yet to reach
    excitation: Array  # [channels, window - hop]
    phases: Array  # [tone bins]: of each bin's tone, half a hop on
    overlap: Array  # [channels, window - hop]: of the long STFT
    shaped: Array  # [channels, hop / 2]: its last output
    detailed: Array  # [channels, hop / 2]: the overlap of the short one


def delay_samples(head: Subband) -> int:
    """By how much the sound lags the features."""
    return head.delay_samples


class Filter:
    def __init__(self, tier: Tier, ops: NumpyOps) -> None:
        spec, head, array = tier.spec, tier.spec.head, ops.array
        assert isinstance(head, Subband)
        self.ops, self.channels = ops, spec.channels
        self.hop, self.window = hop, window = spec.hop_samples, head.window
        self.where = columns(spec.inputs[:4])
        self.width = self.where["correlation"].stop
        stored = {name.removeprefix("filter."): value for name, value in tier.weights.items()}
        self.voicing = dict(zip(VOICING, array(stored["voicing"]), strict=True))
        self.mean = array(tier.normalisation.conditioning_mean[: self.width])

        count, detail_count, stereo_count = (f.size for f in spec.inputs[:3])
        centres, hertz = bands.centres_hz("bands", count), bands.bins_hz(window, spec.sample_rate)
        detail_centres = bands.centres_hz("detail", detail_count // 2)
        self.to_bins = Resampling(ops, centres, hertz)
        self.stereo_to_bands = Resampling(ops, bands.centres_hz("balance", stereo_count), centres)
        self.detail_to_bins = Resampling(ops, detail_centres, bands.bins_hz(hop, spec.sample_rate))
        contrast = stored["voicing"][VOICING.index("contrast")]
        self.contrast = array(np.interp(detail_centres, centres, contrast) * NATS_PER_DB)
        self.smoothing = array(bands.gaussian_smoothing(count, 1.5))
        reach = 0.75 * np.gradient(centres)
        first, last = (
            np.rint((centres + side * reach) / hertz[1]).clip(0, len(hertz) - 1).astype(np.int64)
            for side in (-1, 1)
        )
        self.band_means = BoxMeans(ops, first, last + 1)

        # Powers are kept relative to the loudest frame, well within the range of float32.
        ceiling = float(stored["ceiling"][0])
        self.log_ceiling = math.log(ceiling)
        self.background = array(10 ** (stored["background"] / 10) / ceiling)
        self.fine = array(10 ** (stored["fine"] / 10))
        self.sides = array(10 ** (stored["sides"] / 20))
        self.correlation, self.signs = array(stored["correlation"]), array([[1.0], [-1.0]])
        self.swapped = array(np.array([1, 0]))

        self.tone_bins = tones = min(TONE_BINS, len(hertz))
        numbers = np.arange(tones)
        self.numbers, self.places = array(numbers), array(numbers.astype(np.float32))
        self.lower, self.upper = (array(abs(numbers + step).clip(0, tones - 1)) for step in (-1, 1))
        near = (numbers - PROMINENCE_BINS).clip(0), (numbers + PROMINENCE_BINS + 1).clip(0, tones)
        self.surroundings = BoxMeans(ops, *near)
        self.centring = array(np.pi * (numbers % 2))
        self.no_tones = array(np.zeros((3, len(hertz) - tones)))

        taper = hann(window)
        self.analysis = array(taper / math.sqrt(0.375 * window))
        self.synthesis = array(taper * hop * math.sqrt(ceiling / (0.375 * window)))
        self.short_window = array(np.sqrt(hann(hop)))
        self.bins, self.short_bins = (array(np.arange(n // 2 + 1.0)) for n in (window, hop))
        self.transposition = columns(spec.inputs).get("transposition")
        self.peak_weights = array(1 / (hann(hop) + PEAK_SLACK))
        self.silence = array(np.zeros((self.channels, hop)))

    def initial_state(self) -> FilterState:
        long, short = (self.channels, self.window - self.hop), (self.channels, self.hop // 2)
        shapes = (self.window // self.hop, self.width), long, self.tone_bins, long, short, short
        return FilterState(*(self.ops.array(np.zeros(shape)) for shape in shapes))

    def admit(self, frame: Array) -> Array:
        """Features as they wait in the state: the envelope in nats, relative to the ceiling."""
        xp, envelope = self.ops.xp, self.where["bands"]
        levels = self.ops.clip(frame[envelope] * NATS_PER_DB - self.log_ceiling, *LEVEL_LIMITS)
        return xp.concatenate([levels, frame[envelope.stop : self.width]])

    def envelope(self, before: Array, now: Array, after: Array) -> Array:
        """Log powers, with the contrast that measuring and coding took out of them put back."""
        limits, clip = (-CONTRAST_LIMIT, CONTRAST_LIMIT), self.ops.clip
        across = self.voicing["sharpness"] * clip(now - now @ self.smoothing, *limits)
        return now + across + self.voicing["attack"] * clip(now - (before + after) / 2, *limits)

    def image(self, frame: Array) -> list[Array]:
        """Each band's balance in nats of power, about its mean, and its correlation."""
        balance, correlation = self.where["balance"], self.where["correlation"]
        rows = self.ops.stack([frame[balance] - self.mean[balance], frame[correlation]])
        balance, correlation = self.stereo_to_bands(rows)
        return [self.ops.clip(balance * self.voicing["spread"] * NATS_PER_DB, -9, 9), correlation]

    def ratio(self, frame: Array) -> Array:
        """[1]: by which every frequency is multiplied. None if the tier reads none."""
        if self.transposition is None:
            return None
        return self.ops.xp.exp(
            self.ops.clip(frame[self.transposition], -24, 24) * (math.log(2) / 12)
        )

    def transposed(self, values: Array, ratio: Array, bins: Array) -> Array:
        """Along the last axis, which is `bins`."""
        return values if ratio is None else self.ops.sampled(values, bins / ratio)

    def tones(
        self, power: Array, slope: Array, threshold: Array, phases: Array, ratio: Array = None
    ) -> tuple[Array, Array]:
        """-> [3, bins]: each bin's share of tone, and that tone's two parts; and the next phases.

        A peak's phase goes on at its own frequency. Around a peak it follows from how fast the
        level is rising, as in "A noniterative method for reconstruction of phase from STFT
        magnitude" (Průša, Balazs and Søndergaard). Peaks are found before any transposition, which
        would blur their frequencies.
        """
        ops, xp, count = self.ops, self.ops.xp, self.tone_bins
        level = xp.log(power[:count])
        lower, upper = ops.take(level, self.lower), ops.take(level, self.upper)
        peak = xp.where(lower > level, self.lower, self.numbers)
        peak = xp.where(upper > xp.maximum(level, lower), self.upper, peak)
        for _ in range(3):  # uphill by up to eight bins
            peak = ops.take(peak, peak)
        curvature = ops.clip(lower + upper - 2 * level, -1e9, -1e-3)
        place = self.places + ops.clip(0.5 * (lower - upper) / curvature, -0.5, 0.5)
        most, slope = 2 * math.pi / 3, self.transposed(slope, ratio, self.bins)
        turns = ops.clip(slope[:count] * (-HANN_SPREAD * self.window / self.hop / 4), -most, most)
        turned = xp.cumsum(turns, 0) - turns / 2
        prominence = level - self.surroundings(level) - threshold[:count]
        place, prominence = ops.take(ops.stack([place, prominence]), peak)
        if ratio is not None:
            source = ops.whole(ops.clip(self.places / ratio + 0.5, 0, count - 1))
            place, prominence = ops.take(ops.stack([place * ratio, prominence]), source)
            prominence = prominence * (self.places / ratio < count)
            peak = ops.whole(
                ops.clip(ops.take(self.places, ops.take(peak, source)) * ratio + 0.5, 0, count - 1)
            )
        start = ops.take(phases - turned, peak)
        half_hop = place * (math.pi * self.hop / self.window)
        now = start + turned + half_hop
        share = ops.clip(prominence / TONE_RAMP, 0, 1)
        size, angle = xp.sqrt(share), now + self.centring
        parts = ops.stack([share, size * xp.cos(angle), size * xp.sin(angle)])
        phases = now + half_hop
        phases = phases - 2 * math.pi * xp.floor(phases / (2 * math.pi))
        return xp.concatenate([parts, self.no_tones], -1), phases

    def shape(
        self, frames: Array, excitation: Array, phases: Array, ratio: Array = None
    ) -> tuple[Array, Array]:
        """One frame of the long STFT: three frames of features, [channels, window] -> the same."""
        ops, xp = self.ops, self.ops.xp
        before, now, after = frames[:, self.where["bands"]]
        real, imaginary = ops.rfft(excitation * self.analysis)
        energy = self.band_means((real * real + imaginary * imaginary).sum(0) / self.channels)
        flattening = -0.5 * self.voicing["flattening"] * xp.log(ops.clip(energy, 1e-3, 1e9))
        rows = [self.envelope(before, now, after), after - before, flattening]
        rows += [self.voicing["tone_threshold"], *(self.image(frames[1]) * (self.channels - 1))]
        level, slope, flattening, threshold, *image = self.to_bins(ops.stack(rows))

        power = xp.exp(level)
        background = xp.minimum(power, self.background)
        power = background * self.fine[0] + (power - background) * self.fine[1] + 1e-30
        (share, cosine, sine), phases = self.tones(power, slope, threshold, phases, ratio)
        sides = self.transposed(self.sides, ratio, self.bins)
        if ratio is not None:  # at the same power, and with nothing from above the top
            power = (
                self.transposed(power, ratio, self.bins) * (self.bins / ratio < len(power)) / ratio
            )
        noise, gains = xp.exp(flattening) * xp.sqrt(1 - share), xp.sqrt(power) * sides
        if self.channels == 2:
            image = self.transposed(
                ops.stack([image[0], image[1] + self.correlation]), ratio, self.bins
            )
            gains = gains * xp.sqrt(1 + self.signs * xp.tanh(0.5 * image[0]))
            # Both the noise and the tones are turned apart by the angle that gives the correlation.
            correlation = ops.clip(image[1], -1, 1)
            mid, side = HALF * xp.sqrt(1 + correlation), HALF * xp.sqrt(1 - correlation)
            own, other = HALF * (mid + side), HALF * (mid - side)
            real = own * real + other * ops.rows(real, self.swapped)
            imaginary = own * imaginary + other * ops.rows(imaginary, self.swapped)
            side = self.signs * side
            cosine, sine = mid * cosine - side * sine, mid * sine + side * cosine
        real, imaginary = gains * (noise * real + cosine), gains * (noise * imaginary + sine)
        # However the excitation and the features coincide, a frame has only the ceiling to spend.
        spent = (real * real + imaginary * imaginary).sum() / (self.channels * len(power))
        synthesis = self.synthesis / xp.sqrt(ops.clip(spent, 1, 1e30))
        return ops.irfft(real, imaginary) * synthesis, phases

    def add_detail(self, frame: Array, signal: Array, ratio: Array = None) -> Array:
        """Two frames of the short STFT: [channels, 1.5 hops] -> [2, channels, hop]."""
        ops, xp = self.ops, self.ops.xp
        nats = ops.clip(frame[self.where["detail"]].reshape(2, -1) * self.contrast, *DETAIL_LIMITS)
        gains = self.transposed(self.detail_to_bins(nats), ratio, self.short_bins)
        gains = xp.exp(0.5 * gains)[:, None]
        pair = ops.stack([signal[:, : self.hop], signal[:, self.hop // 2 :]])
        pair = ops.filtered(pair * self.short_window, gains) * self.short_window
        # Under a window that sums to 1, so that a recording levelled to full scale does not clip.
        peaks = xp.amax(abs(pair) * self.peak_weights, (1, 2)) / FULL_SCALE
        return pair / ops.clip(peaks, 1, 1e30)[:, None, None]

    def __call__(
        self, state: FilterState, frame: Array, excitation: Array
    ) -> tuple[Array, FilterState]:
        """The newest features, and [channels, hop] of excitation that ends on them -> a hop."""
        join, hop, half = self.ops.xp.concatenate, self.hop, self.hop // 2
        frames, middle = join([state.frames, self.admit(frame)[None]]), self.window // hop // 2
        excitation = join([state.excitation, excitation], -1)
        ratio, around = self.ratio(frame), frames[middle - 1 : middle + 2]
        shaped, phases = self.shape(around, excitation, state.phases, ratio)
        overlap = shaped + join([state.overlap, self.silence], -1)
        ready = join([state.shaped, overlap[:, :hop]], -1)
        first, second = self.add_detail(frames[0], ready, ratio)
        sound = join([state.detailed + first[:, :half], first[:, half:] + second[:, :half]], -1)
        return sound, FilterState(
            frames[1:],
            excitation[:, hop:],
            phases,
            overlap[:, hop:],
            overlap[:, half:hop],
            second[:, half:],
        )
