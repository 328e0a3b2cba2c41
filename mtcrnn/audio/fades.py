"""Finding the silence or the fade that a codec or an editor leaves at either end of a file.

A model or a texture that learnt it would play it as a dropout.
"""

import logging

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

logger = logging.getLogger(__name__)
FRAME_SECONDS, MOST_FRAMES = 0.01, 25
LONGEST_FADE_FRAMES, LONGEST_FADE_SHARE = 500, 0.1
BLOCK_FRAMES = 1000  # so that a long file is not copied whole
FLOOR_PERCENTILE = 2  # of the frames between the two ends
DEEP, SHALLOW = 0.1, 0.5  # of that power: a dip this deep is trimmed until it is this shallow


def floor_of(powers: np.ndarray, margin: int) -> float:
    return float(np.percentile(powers[margin : len(powers) - margin], FLOOR_PERCENTILE))


def dip_frames(powers: np.ndarray) -> int:
    """From one end, over the floor. 0 if the dip lasts `MOST_FRAMES` or more."""
    return int(np.argmax(powers[:MOST_FRAMES] > SHALLOW)) if powers[0] < DEEP else 0


def fade_frames(powers: np.ndarray) -> int:
    """From one end, until the sound is as loud as the quietest passages well inside the clip.

    They are twice the longest fade away, so that a sound which swells all along is left whole.
    """
    longest = min(LONGEST_FADE_FRAMES, int(LONGEST_FADE_SHARE * len(powers)))
    passages = np.median(sliding_window_view(powers, MOST_FRAMES), axis=1)
    floor = floor_of(powers, 2 * longest)
    is_over = passages[:longest] >= floor_of(passages, 2 * longest)
    is_over &= powers[:longest] > SHALLOW * floor
    return int(is_over.argmax()) if powers[0] < DEEP * floor else 0


def cut_frames(powers: np.ndarray, treble: np.ndarray, name: str) -> int:
    """Of the end at which `powers` begins. A fade that a call hides still shows in `treble`."""
    powers = powers / floor_of(powers, MOST_FRAMES)
    fade = fade_frames(powers)
    if powers[0] < DEEP and (hidden := fade_frames(treble)) > fade + MOST_FRAMES:
        fade = hidden
    if fade > MOST_FRAMES:
        logger.info("%s: a fade of %.1f s is left out.", name, fade * FRAME_SECONDS)
        return fade
    if not (dip := dip_frames(powers)) and powers[0] < DEEP:
        logger.warning(
            "%s fades in or out, which will come back as a dropout. Cut the fade off.", name
        )
    return dip


def frame_powers(frames: np.ndarray) -> np.ndarray:
    """[frames, samples, channels] -> [2, frames]: of the sound, and of its first difference.

    Each is about the frame's own mean: an offset that fades too leaves a step once it is removed.
    """
    blocks = (frames[at : at + BLOCK_FRAMES] for at in range(0, len(frames), BLOCK_FRAMES))
    planes = (np.ascontiguousarray(block.transpose(2, 0, 1)) for block in blocks)
    powers = [[each.var(axis=2).sum(axis=0) for each in (x, np.diff(x))] for x in planes]
    return np.concatenate(powers, axis=1) + 1e-20


def between_fades(audio: np.ndarray, rate: int, name: str) -> slice:
    """What to keep of [samples] or [samples, channels]. `name` is for the notes."""
    size = round(FRAME_SECONDS * rate)
    count = len(audio) // size
    if count < 3 * MOST_FRAMES:
        return slice(0, len(audio))
    ends = audio[: count * size], audio[-count * size :]
    first, last = (end.reshape(count, size, -1) for end in ends)
    start, end = (
        size * cut_frames(powers, treble, name)
        for powers, treble in (frame_powers(first), frame_powers(last[::-1]))
    )
    return slice(start, len(audio) - end)
