"""Train a field model on each recording, and score a minute of it beside simpler sounds.

python benchmarks/quality_field.py --yamnet FILE --birdnet FILE --out DIR RECORDING...
Models and scores that are in DIR already are kept. It also gets each minute and its spectrogram.
"""

import argparse
import json
from itertools import pairwise
from pathlib import Path

import numpy as np
import soundfile
from common import MONO_RATE, as_mono, print_table, trained, with_audio_tier
from scipy.signal import istft, stft

import mtcrnn
from mtcrnn.audio.read import read_sound
from mtcrnn.evaluation import fullband
from mtcrnn.evaluation.birdnet import Birdnet, phase_rotated
from mtcrnn.evaluation.bursts import bursts
from mtcrnn.evaluation.following import following
from mtcrnn.evaluation.measures import texture_ratio
from mtcrnn.evaluation.recitation import recitation
from mtcrnn.evaluation.replay import replay
from mtcrnn.evaluation.yamnet import Yamnet
from mtcrnn.synthesis.plot import draw_spectrogram

SECONDS, BURST_MINUTES = 60, 10
SINE_SECONDS, SINE_PERIOD_SECONDS = 32, 8
GRAIN_SECONDS, GRAIN_FADE_SECONDS = (0.5, 1.2), 0.03
MODEL = "The model"


def with_white_excitation(model: mtcrnn.Model) -> mtcrnn.Model:
    """Tier 1's network is silenced."""
    tier = model.tiers[0]
    weights = {name: w * (not name.startswith("head.")) for name, w in tier.weights.items()}
    return with_audio_tier(model, weights=weights)


def shuffle(real: np.ndarray, rate: int) -> np.ndarray:
    """What a granular player makes: the recording, cut where it is quiet, in a new order."""
    fade, rng = round(GRAIN_FADE_SECONDS * rate), np.random.default_rng(0)
    slots = real[: len(real) // fade * fade].reshape(len(real) // fade, fade, -1)
    powers, (fewest, most) = np.square(slots).mean(axis=(1, 2)), GRAIN_SECONDS
    lengths = np.arange(round(fewest / GRAIN_FADE_SECONDS), round(most / GRAIN_FADE_SECONDS))
    rising = np.sqrt(np.linspace(0, 1, fade, dtype=np.float32))[:, None]
    played, tail = [], 0.0
    while len(played) * fade < SECONDS * rate:
        cuts = [rng.integers(lengths[0])]
        while cuts[-1] + lengths[-1] < len(slots):
            cuts.append(cuts[-1] + lengths[powers[cuts[-1] + lengths].argmin()])
        for start, end in rng.permutation([*pairwise(cuts)]):
            played += [tail + slots[start] * rising, *slots[start + 1 : end]]
            tail = slots[end] * rising[::-1]
    return np.concatenate(played)[: SECONDS * rate].reshape(-1, *real.shape[1:])


def with_spectrum_of(audio: np.ndarray, wanted: np.ndarray) -> np.ndarray:
    """A baseline's filter was equalised for another signal, which should not count against it."""
    own, other = (stft(sound.T, nperseg=2048)[2] for sound in (audio, wanted))
    first, second = (np.mean(abs(spectra) ** 2, -1, keepdims=True) for spectra in (own, other))
    return istft(own * np.sqrt(second / (first + 1e-30)))[1].T[: len(audio)].astype(np.float32)


def scores(real: np.ndarray, made: np.ndarray, rate: int, yamnet: Yamnet, birdnet: Birdnet) -> dict:
    mono = [as_mono(a, rate) for a in (real, made)]
    width, movement = fullband.stereo_errors(real, made, rate)
    return {
        "Embedding": birdnet.embedding_ratio(real, made, rate),
        "Recited": recitation(real, made, rate),
        "Spectrum, dB": fullband.full_band_spectrum_error(real, made, rate),
        "Tonality, dB": fullband.tonality_error(real, made, rate),
        "Width": width,
        "Movement, dB": movement,
        "Label match": yamnet.label_match(*mono, MONO_RATE),
        "Texture ratio": texture_ratio(*mono, MONO_RATE),
        "Replay": replay(real, made, rate),
    }


def behaviour(model: mtcrnn.Model, real: np.ndarray) -> dict:
    def sine(seconds: np.ndarray) -> np.ndarray:
        return 0.5 - 0.5 * np.cos(2 * np.pi * seconds / SINE_PERIOD_SECONDS)

    rate, stream = model.sample_rate, model.stream(seed=1)
    long = (stream.read(10 * rate) for _ in range(6 * BURST_MINUTES))
    found = {f"Bursts in {BURST_MINUTES} min": BURST_MINUTES * bursts(real, long, rate)}
    for name in "loudness", "brightness":
        steered = model.generate(SINE_SECONDS, {name: sine})
        found[f"{name.title()} follows"] = following(steered, rate, sine, name)
    return found


def draw(real: np.ndarray, made: np.ndarray, rate: int, path: Path) -> None:
    from matplotlib.figure import Figure

    figure = Figure(figsize=(16, 7), layout="constrained")
    for axis, audio in zip(figure.subplots(2), (real, made), strict=True):
        draw_spectrogram(axis, audio[: 15 * rate], rate)
    figure.savefig(path)


def measure(recording: Path, out: Path, yamnet: Yamnet, birdnet: Birdnet) -> dict:
    """Sound -> measure -> score."""
    folder = out / recording.stem
    if (kept := folder / "scores.json").exists():
        return json.loads(kept.read_text())
    model = mtcrnn.load(trained(folder, str(recording)))
    rate = model.sample_rate
    real = read_sound(recording, rate, model.channels)[0][: SECONDS * rate]
    made = model.generate(SECONDS)
    soundfile.write(folder / "made.wav", made, rate, "FLOAT")
    draw(real, made, rate, folder / "real-above-made.png")
    white = with_white_excitation(model).generate(SECONDS)
    sounds = {
        MODEL: made,
        "White noise through tier 1's filter": with_spectrum_of(white, made),
        "The recording, shuffled": shuffle(real, rate),
        "Steady noise": phase_rotated(real.T).T,
    }
    found = {name: scores(real, audio, rate, yamnet, birdnet) for name, audio in sounds.items()}
    found["behaviour"] = behaviour(model, real)
    kept.write_text(json.dumps(found, default=float))
    return found


def report(found: dict[str, dict]) -> None:
    first = next(iter(found.values()))
    rows = []
    for sound in list(first)[:-1]:
        table = np.array([list(each[sound].values()) for each in found.values()])
        rows.append([sound, *table.mean(axis=0)])
        if sound == MODEL:
            is_match = [name == "Label match" for name in first[MODEL]]
            rows.append(["Its worst", *np.where(is_match, table.min(axis=0), table.max(axis=0))])
    each = [[name, *own[MODEL].values(), *own["behaviour"].values()] for name, own in found.items()]
    for header, body in (first[MODEL], rows), (first[MODEL] | first["behaviour"], each):
        print_table(["", *header], ([row[0], *(f"{v:.2f}" for v in row[1:])] for row in body))


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    for option in "--yamnet", "--birdnet", "--out":
        parser.add_argument(option, type=Path, required=True)
    args = parser.parse_args()
    networks = Yamnet(args.yamnet), Birdnet(args.birdnet)
    report({path.stem: measure(path, args.out, *networks) for path in args.recordings})
