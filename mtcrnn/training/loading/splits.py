"""Which audio is trained on and which is held back."""

from collections.abc import Sequence
from typing import NamedTuple

VALIDATION_SHARE = 0.08
MOST_VALIDATION_SECONDS = 60.0
PIECE_SECONDS = 2.0


class Span(NamedTuple):
    clip: int
    start: int  # samples
    stop: int


def split(lengths: Sequence[int], sample_rate: int, gap: int) -> tuple[list[Span], list[Span]]:
    """Training and validation spans, at least `gap` samples apart within a clip.

    Validation is short pieces spread through the corpus, not whole clips or their ends: those
    would take a class, or the top of a control's range, out of training.
    """
    total = sum(lengths)
    wanted = min(VALIDATION_SHARE * total, MOST_VALIDATION_SECONDS * sample_rate)
    piece = int(min(PIECE_SECONDS * sample_rate, max(wanted, 0.2 * sample_rate)))
    count = max(1, round(wanted / piece))
    # Golden-ratio steps, so that pieces do not fall in the same part of every clip.
    places = [int(total * (i + (0.5 + 0.618 * i) % 1) / count) for i in range(count)]
    training, validation, before = [], [], 0
    for clip, length in enumerate(lengths):
        free, size = 0, min(piece, length // 3)
        for place in (p - before for p in places if before <= p < before + length):
            start = min(max(place - size // 2, 0), length - size)
            if start >= free:
                validation.append(Span(clip, start, start + size))
                training.append(Span(clip, free, start - gap))
                free = start + size + gap
        training.append(Span(clip, free, length))
        before += length
    return [span for span in training if span.stop > span.start], validation
