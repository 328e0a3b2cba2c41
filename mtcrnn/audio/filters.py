"""The fixed filters of the audio tier: pre-emphasis, and the basis that it sees its past in."""

import numpy as np


def fit_emphasis(excerpts: np.ndarray, order: int, range_db: float = 60.0) -> np.ndarray:
    """The FIR filter that whitens [excerpts, samples] on average: [order + 1], starting with 1.

    It is a linear-prediction error filter, so its inverse is stable.
    """
    if order == 0:
        return np.ones(1)
    from scipy.linalg import solve_toeplitz

    samples = excerpts.shape[1]
    spectra = np.fft.rfft(
        excerpts * np.hanning(samples), samples + order + 1 + (samples + order + 1) % 2
    )
    power = np.mean(np.abs(spectra) ** 2, axis=0)
    # The floor keeps the equations well conditioned when some bands are empty.
    power += power.max() * 10 ** (-range_db / 10) + 1e-20
    correlation = np.fft.irfft(power)[: order + 1]
    return np.concatenate([[1.0], -solve_toeplitz(correlation[:-1], correlation[1:])])


def emphasise(audio: np.ndarray, emphasis: np.ndarray) -> np.ndarray:
    """Filter [rows, samples] -> [rows, samples - order]: the first samples serve as history."""
    return np.stack([np.convolve(row, emphasis, "valid") for row in audio])


def laguerre_basis(history: int, taps: int, warp: float) -> np.ndarray:
    """Impulse responses of a chain of all-pass delays: [history, taps], oldest sample first.

    Against a plain delay line (warp 0), a predictor on these resolves low frequencies
    (1 + warp) / (1 - warp) times as finely, and high ones that much more coarsely.
    """
    delay = np.exp(-2j * np.pi * np.fft.rfftfreq(8 * history))[:, None]
    low_pass = np.sqrt(1 - warp**2) / (1 - warp * delay)
    all_pass = (delay - warp) / (1 - warp * delay)
    responses = np.fft.irfft(low_pass * all_pass ** np.arange(taps), axis=0)[:history]
    responses[np.abs(responses) < 1e-7] = 0
    return responses[::-1].astype(np.float32)
