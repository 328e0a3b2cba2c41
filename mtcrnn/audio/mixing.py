"""Mixing a recording's channels down to one or two."""

import numpy as np

DEAD_DB = 40.0  # under the strongest channel: an input with nothing plugged in
# In the WAV order of 3.0, 5.0, 5.1, 6.1 and 7.1: the centre, low-frequency and rear centre.
CENTRAL = {3: [2], 5: [2], 6: [2, 3], 7: [2, 3, 4], 8: [2, 3]}


def live_channels(covariance: np.ndarray) -> np.ndarray:
    """[channels, channels] -> [channels] whether each holds sound. In silence, all count."""
    power = np.maximum(np.diag(covariance), 0)
    return power >= power.max() * 10 ** (-DEAD_DB / 10)


def polarity(covariance: np.ndarray) -> np.ndarray:
    """[channels, channels] -> [channels] signs under which the channels add and do not cancel."""
    # Unrelated channels sum to a power equal to the trace; well under that, they are cancelling.
    if covariance.sum() >= 0.5 * np.trace(covariance):
        return np.ones(len(covariance))
    return np.where(covariance[np.argmax(np.diag(covariance))] < 0, -1.0, 1.0)


def mix_matrix(covariance: np.ndarray, channels: int) -> np.ndarray:
    """[channels in, `channels`] weights. Stereo stays as it is; a mix-down averages live ones."""
    if len(covariance) == channels:
        return np.eye(channels)
    live = live_channels(covariance)
    shares = live[:, None] * 1.0 if channels == 1 else stereo_shares(live)
    for side in shares.T:
        used = np.flatnonzero(side)
        side[used] *= polarity(covariance[np.ix_(used, used)]) / side.sum()
    return shares


def ambisonic_matrix(convention: str, inputs: int, channels: int) -> np.ndarray:
    """[inputs, `channels`] weights: W alone, or a cardioid to each side, from W and Y.

    AmbiX's order is W Y Z X. FuMa's is W X Y Z, with W 3 dB down.
    """
    matrix = np.zeros((inputs, channels))
    matrix[0] = 1 / channels
    if channels == 2:
        row, weight = (1, 0.5) if convention == "ambix" else (2, 0.5 * np.sqrt(0.5))
        matrix[row] = weight, -weight
    return matrix


def stereo_shares(live: np.ndarray) -> np.ndarray:
    """[channels] -> [channels, 2]. Central channels go to both sides, and the rest alternate."""
    central = CENTRAL.get(len(live), [])
    shares = np.full((len(live), 2), np.sqrt(0.5))
    paired = np.setdiff1d(np.arange(len(live)), central)
    shares[paired] = np.eye(2)[np.arange(len(paired)) % 2]
    shares[~live] = 0
    if live.sum() == 2:  # one pair, on whichever inputs of a multitrack recorder
        shares[live] = np.eye(2)
    elif not shares.any(axis=0).all():
        shares[live] = 1
    return shares
