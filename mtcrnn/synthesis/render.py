"""A finite sound from an endless chain, as blocks: straight, or as a seamless loop."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np
import soxr

from mtcrnn.audio.mixing import polarity
from mtcrnn.controls.spec import Curve
from mtcrnn.synthesis.model import BLOCK_SAMPLES
from mtcrnn.synthesis.splice import splice

Read = Callable[[int], np.ndarray]  # samples -> [samples, voices] or [samples, voices, channels]
LEAD_SECONDS = 2.0
LEAST_PULL_SAMPLES = 128
TURN_SAMPLES = 256


def mixed_down(read: Read) -> Read:
    """The mean of two channels. As in reading a file, one is inverted if they would cancel.

    That is judged on all of a voice's sound so far, so the sign settles, and it changes smoothly.
    """
    products, signs = np.zeros((1, 2, 2)), None

    def read_mixed(samples: int) -> np.ndarray:
        nonlocal products, signs
        block = read(samples)
        products = products + block.transpose(1, 2, 0) @ block.transpose(1, 0, 2)
        before, signs = signs, np.array([polarity(voice).prod() for voice in products], np.float32)
        gains = np.tile(signs, (samples, 1))
        if before is not None:
            gains[:TURN_SAMPLES] = np.linspace(before, signs, min(samples, TURN_SAMPLES))
        return (block[..., 0] + gains * block[..., 1]) / 2

    return read_mixed


def resampled(read: Read, from_rate: int, to_rate: int, shape: tuple[int, ...]) -> Read:
    """The same endless sound at another rate. `shape` is that of one sample of it."""
    columns = int(np.prod(shape))
    stream = soxr.ResampleStream(from_rate, to_rate, columns, dtype="float32")
    spare = np.zeros((0, columns), np.float32)

    def read_resampled(samples: int) -> np.ndarray:
        nonlocal spare
        while (missing := samples - len(spare)) > 0:
            count = min(max(missing * from_rate // to_rate, LEAST_PULL_SAMPLES), BLOCK_SAMPLES)
            source = np.ascontiguousarray(read(count).reshape(count, columns), np.float32)
            spare = np.concatenate([spare, stream.resample_chunk(source)])
        block, spare = spare[:samples], spare[samples:]
        return block.reshape(samples, *shape)

    return read_resampled


def straight(read: Read, samples: int) -> Iterator[np.ndarray]:
    for start in range(0, samples, BLOCK_SAMPLES):
        yield read(min(BLOCK_SAMPLES, samples - start))


def loop_lead(samples: int, sample_rate: int) -> int:
    """How many samples a loop makes before its first one, to join its end to."""
    return min(round(LEAD_SECONDS * sample_rate), samples)


def wrap_curve(curve: Curve, samples: int, sample_rate: int) -> Curve:
    """The curve as the chain must see it for a loop: repeating, and starting after the lead."""
    lead = loop_lead(samples, sample_rate)
    return lambda seconds: curve((seconds - lead / sample_rate) % (samples / sample_rate))


def looped_times(seconds: Sequence[float], samples: int, sample_rate: int) -> list[float]:
    """As the chain must see them for a loop. Those near its end come in the lead as well."""
    lead, length = loop_lead(samples, sample_rate) / sample_rate, samples / sample_rate
    later = [time + lead for time in seconds if time < length]
    return later + [time - length for time in later if time >= length]


def then_silence(sound: np.ndarray) -> Read:
    def read(samples: int) -> np.ndarray:
        nonlocal sound
        block, sound = sound[:samples], sound[samples:]
        return np.pad(block, [(0, samples - len(block))] + [(0, 0)] * (block.ndim - 1))

    return read


def held(curve: Curve, end_seconds: float) -> Curve:
    return lambda seconds: curve(np.minimum(seconds, end_seconds))


def looped(read: Read, samples: int, sample_rate: int) -> Iterator[np.ndarray]:
    """The end of the sound fades into the lead, which ran straight into its start."""
    lead = np.concatenate(list(straight(read, loop_lead(samples, sample_rate))))
    yield from straight(read, samples - len(lead))
    ending = np.concatenate(list(straight(read, len(lead))))
    voices = range(lead.shape[1])
    yield np.stack([splice(ending[:, n], lead[:, n], sample_rate) for n in voices], axis=1)
