import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.datasets.corpus import DatasetConfig
from mtcrnn.datasets.load import load_corpus

RATE = 16000
QUICK = {
    "jobs": 1,
    "dataset.jobs": 1,
    "trainer": {"logger": False, "enable_progress_bar": False},
    "tier1": {"steps": 6, "voicing_seconds": 0},
    "tier2": {"steps": 6, "units": 32},
    "tier3": {"steps": 6},
}


def make_chirps(seconds, hertz=1500, seed=0):
    """Rising whistles, each from its own direction, over quiet noise that is wide."""
    rng, times = np.random.default_rng(seed), np.arange(RATE // 5) / RATE
    audio = rng.normal(0, 0.004, (round(seconds * RATE), 2))
    for start in np.arange(0, seconds - 0.5, 0.5) + rng.uniform(0, 0.3):
        start = round((start + rng.uniform(-0.1, 0)).clip(0) * RATE)
        turns = hertz * rng.uniform(0.8, 1.3) * (times + times**2)
        whistle = rng.uniform(0.1, 0.3) * np.hanning(len(times)) * np.sin(2 * np.pi * turns)
        angle = rng.uniform(0.3, 1.2)
        audio[start : start + len(times)] += np.outer(whistle, [np.cos(angle), np.sin(angle)])
    return audio.astype(np.float32)


class Synth:
    """Mono sounds whose pitch and timing are known, and measures of those that share no code with
    the package."""

    rate = 8000

    def times(self, seconds):
        return np.arange(round(seconds * self.rate)) / self.rate

    def noise(self, seconds, level=0.003, seed=0):
        return np.random.default_rng(seed).normal(0, level, round(seconds * self.rate))

    def tone(self, hertz, seconds, level=0.03):
        """`hertz` may have a value for each sample."""
        turns = np.cumsum(hertz + 0 * self.times(seconds)) / self.rate
        return level * np.sin(2 * np.pi * turns)

    def motor(self, hertz, seconds, hum_hz=0, seed=0):
        orders = {1: 0.1, 2: 0.04, 3: 0.05, 5: 0.02}
        lines = sum(self.tone(k * hertz, seconds, level) for k, level in orders.items())
        return lines + self.tone(hum_hz, seconds) + self.noise(seconds, seed=seed)

    def knock(self, hertz, decay_seconds=0.012, seconds=0.1, seed=0):
        times = self.times(seconds)
        ring = np.sin(2 * np.pi * hertz * times) + self.noise(seconds, 0.3, seed)
        return 0.3 * ring * np.exp(-times / decay_seconds)

    def knocks(self, onsets, seconds, hertz=1200, spread=0.0, seed=0, **shape):
        """Over quiet noise. Their pitches lie within `spread` octaves of `hertz`."""
        audio, rng = self.noise(seconds + 1, seed=seed), np.random.default_rng(seed)
        for onset in onsets[onsets < seconds]:
            own = hertz * 2 ** rng.uniform(-spread, spread)
            knock = rng.uniform(0.7, 1) * self.knock(own, seed=rng.integers(999), **shape)
            audio[round(onset * self.rate) :][: len(knock)] += knock
        return audio[: -self.rate]

    def beat(self, rate_hz, seconds, seed=0):
        return self.knocks(np.arange(0.1, seconds, 1 / rate_hz), seconds, seed=seed)

    def breath(self, rate_hz, seconds, seed=0):
        """Noise that swells for half of each cycle."""
        swell = np.sin(2 * np.pi * rate_hz * self.times(seconds)).clip(0) ** 2
        return self.noise(seconds, 0.1, seed) * (0.03 + swell)

    def levels(self, audio, seconds=0.004):
        """The RMS of each stretch of that length."""
        size = round(seconds * self.rate)
        return np.square(audio[: len(audio) // size * size]).reshape(-1, size).mean(axis=1) ** 0.5

    def onsets(self, audio, level=0.05):
        """In seconds: where the sound passes `level`, after 20 ms under it."""
        loud = np.flatnonzero(abs(audio) > level) / self.rate
        return loud[np.diff(loud, prepend=-1) > 0.02]

    def spectrum(self, audio):
        """-> hertz, and the amplitude of a sine at each."""
        window, size = np.hanning(len(audio)), 16 * len(audio)
        sizes = abs(np.fft.rfft(audio * window, size)) * 2 / window.sum()
        return np.fft.rfftfreq(size, 1 / self.rate), sizes

    def line(self, audio, near_hz, reach_cents=500):
        """-> cents from `near_hz` to the strongest line within reach, and its amplitude."""
        hertz, sizes = self.spectrum(audio)
        cents = 1200 * np.log2(hertz.clip(1e-9) / near_hz)
        best = np.argmax(sizes * (abs(cents) < reach_cents))
        return cents[best], sizes[best]


@pytest.fixture(scope="session")
def synth():
    return Synth()


@pytest.fixture(scope="session")
def folder_of(tmp_path_factory):
    """folder_of({name: audio}), or with a label's name, folder_of({value: audio}, label)."""

    def write(takes, label=None):
        folder = tmp_path_factory.mktemp("takes")
        names = [f"take-{'abcdefgh'[i]}.wav" for i in range(len(takes))] if label else takes
        for name, audio in zip(names, takes.values(), strict=True):
            (folder / name).parent.mkdir(exist_ok=True)
            soundfile.write(folder / name, audio, Synth.rate, "FLOAT")
        if label:
            rows = (f"{name},{value}\n" for name, value in zip(names, takes, strict=True))
            (folder / "labels.csv").write_text(f"file,{label}\n{''.join(rows)}")
        return folder

    return write


@pytest.fixture(scope="session")
def corpus_of(tmp_path_factory):
    """corpus_of(folder, **settings): what the field recipe would learn from."""
    cache, own = tmp_path_factory.mktemp("cache"), {"sample_rate": None, "channels": None}
    return lambda path, **more: load_corpus(DatasetConfig("field", str(path), **own, **more), cache)


@pytest.fixture(scope="session")
def chirps():
    return make_chirps


@pytest.fixture(scope="session")
def learn(tmp_path_factory):
    """learn(audio or path, **settings): a model, which is barely trained unless they say so."""
    cache = tmp_path_factory.mktemp("cache")

    def learn(source, rate=RATE, **settings):
        folder = tmp_path_factory.mktemp("field")
        if isinstance(source, np.ndarray):
            soundfile.write(folder / "sound.wav", source, rate, "FLOAT")
            source = folder / "sound.wav"
        merged = {"out": folder / "model", "cache": cache, **QUICK}
        for name, value in settings.items():
            merged[name] = merged.get(name, {}) | value if isinstance(value, dict) else value
        return mtcrnn.train(source, **{k: v for k, v in merged.items() if v is not None})

    return learn


@pytest.fixture(scope="session")
def recording():
    return make_chirps(12)


@pytest.fixture(scope="session")
def model(learn, recording):
    return learn(
        recording,
        tier1={"steps": 60, "voicing_seconds": 4},
        tier2={"steps": 350, "units": 64},
        tier3={"steps": 100},
    )
