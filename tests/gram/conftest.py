import numpy as np
import pytest
from scipy.signal import butter, sosfilt

RATE = 16000


class Sounds:
    """Made-up sound at 16 kHz."""

    @staticmethod
    def hiss(seconds=1.0, band=(500, 3000), seed=0):
        noise = np.random.default_rng(seed).standard_normal(round(seconds * RATE))
        noise = sosfilt(butter(3, band, "bandpass", fs=RATE, output="sos"), noise) + 0.003 * noise
        return (0.05 * noise / noise.std()).astype(np.float32)

    @staticmethod
    def hum(seconds, hz):
        turns = hz * np.arange(round(seconds * RATE)) / RATE
        return sum(0.05 / n * np.sin(2 * np.pi * n * turns) for n in range(1, 9)).astype(np.float32)

    @classmethod
    def ticks(cls, times, seconds, band=(1000, 5000), seed=0):
        since = np.arange(round(seconds * RATE)) / RATE - np.array(times)[:, None]
        envelope = (np.exp(-np.abs(since) / 0.015) * (since >= 0)).sum(0) + 0.01
        return (3 * cls.hiss(seconds, band, seed) * envelope).astype(np.float32)


@pytest.fixture(scope="session")
def sounds():
    return Sounds
