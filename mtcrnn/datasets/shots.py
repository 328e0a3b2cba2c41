"""One-shots: short files of one event each, laid out in time to train as any sound does."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

import numpy as np

from mtcrnn.audio.bands import frame_hop
from mtcrnn.audio.frames import hann, windowed_frames
from mtcrnn.controls.shapes import Breakpoints
from mtcrnn.controls.spec import Curve
from mtcrnn.datasets.corpus import Clip, Corpus
from mtcrnn.datasets.recordings import Recording, Recordings, counted
from mtcrnn.datasets.store import store_array

SHORTEST_SECONDS, LONGEST_SECONDS = 0.05, 3.0
LEAST_TAKES = 3
ADVICE = f"Use longer recordings, or give {LEAST_TAKES} or more short ones of a class as one-shots."
DECAY_DB = 25.0  # by which a longer take must die away
ONSET_SHARE = 0.1  # of a take's peak
GAP_SECONDS = 0.25, 0.55
FADE_SECONDS = 0.004
CLIP_SECONDS, CLASS_SECONDS = 5.0, 8.0  # about; the least for a class, whose takes then repeat
FLOOR = 3e-5  # of the loudest peak: noise in the gaps, since silence has no spectrum to learn


def is_one_event(take: Recording, sample_rate: int, min_seconds: float) -> bool:
    """Too short to be a texture, or a sound that peaks early and dies away."""
    if len(take.pieces) != 1 or not take.source or take.source.seconds > LONGEST_SECONDS:
        return False
    if take.pieces[0].samples < min_seconds * sample_rate:
        return True
    powers = [np.mean(np.square(part)) for part in np.array_split(take.pieces[0].audio(), 8)]
    return bool(max(powers[5:]) < max(powers[:3]) * 10 ** (-DECAY_DB / 10))


def find_shots(recordings: Recordings, min_seconds: float) -> set[str]:
    """The names of the one-shots. Every other recording loses its pieces under `min_seconds`."""
    kinds: dict[tuple[str, ...], list[str]] = {}
    for name, take in recordings.usable.items():
        if is_one_event(take, recordings.sample_rate, min_seconds):
            firsts = (track.values[0] for track in take.labels.values())
            kind = tuple(value for value in firsts if isinstance(value, str))
            kinds.setdefault(kind, []).append(name)
    shots = {name for names in kinds.values() if len(names) >= LEAST_TAKES for name in names}
    recordings.min_seconds = min_seconds
    for name in [name for name in recordings.usable if name not in shots]:
        recordings.drop_short_pieces(name, min_seconds, ADVICE)
    return shots


def class_of(clip: Clip, corpus: Corpus) -> tuple[float, ...]:
    return tuple(float(clip.curves[c.name](np.zeros(1))[0]) for c in corpus.controls if c.classes)


def background(
    clips: Sequence[Clip], samples: int, hop: int, rng: np.random.Generator
) -> np.ndarray:
    """[samples, channels] of noise, with the spectrum that `clips` have at their quieter times."""
    sides = np.concatenate([clip.audio()[: 2000 * hop] for clip in clips[:4]])
    found, window = [], hann(4 * hop)
    for side in sides.reshape(len(sides), -1).T:
        frames = np.concatenate([*windowed_frames(side, window, 2 * hop)])
        # A quarter of the frames of steady noise are under 0.288 of its mean power.
        powers = (
            np.percentile(abs(np.fft.rfft(frames)) ** 2, 25, axis=0) / 0.288 / (window @ window)
        )
        gains = np.interp(np.fft.rfftfreq(samples), np.fft.rfftfreq(len(window)), np.sqrt(powers))
        found.append(np.fft.irfft(np.fft.rfft(rng.standard_normal(samples)) * gains, samples))
    return np.transpose(found)


def sequences(takes: Sequence[Clip], rate: int, rng: np.random.Generator) -> Iterator[list[Clip]]:
    """Every take equally often, in runs of about `CLIP_SECONDS`."""
    seconds = sum(take.samples / rate + np.mean(GAP_SECONDS) for take in takes)
    rounds = int(np.ceil(CLASS_SECONDS / seconds))
    order = np.concatenate([rng.permutation(len(takes)) for _ in range(rounds)])
    for run in np.array_split(order, min(len(order), round(rounds * seconds / CLIP_SECONDS))):
        yield [takes[index] for index in run]


def lay_out(
    takes: Sequence[Clip], corpus: Corpus, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """-> [samples, channels], and each take's onset and end in seconds. Onsets fall on frames."""
    rate, hop, spans, end = corpus.sample_rate, frame_hop(corpus.sample_rate), [], 0
    parts: list[np.ndarray] = []
    for take in takes:
        audio = np.array(take.audio()).reshape(take.samples, -1)
        sizes, fade = abs(audio).max(axis=1), round(FADE_SECONDS * rate)
        onset = int(np.argmax(sizes > ONSET_SHARE * sizes.max()))
        audio[-fade:] *= np.linspace(1, 0, fade, dtype=np.float32)[:, None]
        gap = round(rate * (rng.uniform(*GAP_SECONDS) if parts else GAP_SECONDS[0] / 2))
        gap += -(end + gap + onset) % hop
        parts.append(np.pad(audio, [(gap, 0), (0, 0)]))
        spans.append((end + gap + onset, end := end + gap + take.samples))
    audio = np.pad(np.concatenate(parts), [(0, round(GAP_SECONDS[0] * rate)), (0, 0)])
    return audio, np.array(spans) / rate


def with_shots_laid_out(corpus: Corpus, names: Collection[str], cache_dir: Path) -> Corpus:
    """Where a class has longer recordings too, its one-shots get their background."""
    shots = [clip for clip in corpus.clips if clip.source in names]
    if not shots:
        return corpus
    longer, rng = [c for c in corpus.clips if c.source not in names], np.random.default_rng(0)
    floor, clips = FLOOR * max(abs(shot.audio()).max() for shot in shots), list(longer)
    for kind in sorted({class_of(shot, corpus) for shot in shots}):
        own, beside = ([c for c in each if class_of(c, corpus) == kind] for each in (shots, longer))
        for takes in sequences(own, corpus.sample_rate, rng):
            audio, spans = lay_out(takes, corpus, rng)
            audio = audio + floor * rng.standard_normal(audio.shape)
            if beside:
                audio += background(beside, len(audio), frame_hop(corpus.sample_rate), rng)
            audio = audio.clip(-1, 1) if corpus.channels > 1 else audio[:, 0].clip(-1, 1)
            changes = np.append(0, (spans[:-1, 1] + spans[1:, 0]) / 2)
            curves: dict[str, Curve] = {
                name: Breakpoints(
                    changes, np.hstack([t.curves[name](np.zeros(1)) for t in takes]), True
                )
                for name in takes[0].curves
            }
            piece = store_array(audio, corpus.sample_rate, cache_dir)
            onsets, ends = map(tuple, spans.T.tolist())
            name = f"one-shots from {takes[0].name} on"
            clips.append(Clip(name, piece.path, piece.samples, curves, "", onsets, ends))
    note = f"{counted(len(shots), 'file')} learnt as one-shots, with gaps between them"
    return replace(corpus, clips=clips, conversions=(*corpus.conversions, note))
