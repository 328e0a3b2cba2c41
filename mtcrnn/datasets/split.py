"""Takes that a recorder or an editor wrote as one file for each channel."""

import logging
import re
from collections import defaultdict
from dataclasses import replace

from mtcrnn.audio.decode import AudioError, decode
from mtcrnn.datasets.recordings import Recordings, listed

logger = logging.getLogger(__name__)

CHANNEL = re.compile(
    r"(?<![^\W_])(?i:left|right|lfe|[lr]s?|[cmswxyz]|(?:tr|trk|track|ch|chan|channel)[ _-]?\d+)"
    r"(?![^\W_])|(?<=[a-z\d])(?:Left|Right|L|R)(?![^\W_])|(?<=\.)A\d+$|(?<=[._-])0?[12]$"
)
SIDES = ("l", "r"), ("left", "right")


def join_split_files(recordings: Recordings) -> None:
    """Make one take of each left and right pair. Where the names leave doubt, say so."""
    joined, doubtful = [], []
    for whole, parts in namesakes(recordings).items():
        if not all(name in recordings.usable for name in parts.values()):
            continue
        layouts = {name: mono_layout(recordings, name) for name in parts.values()}
        for left, right in ((parts[a], parts[b]) for a, b in SIDES if {a, b} <= set(parts)):
            if (layout := layouts[left]) and layout[1] and layout == layouts[right]:
                take = recordings.usable[left]
                take.tracks = replace(take.tracks, partner=recordings.usable.pop(right).path)
                take.other_names = (whole, right)
                joined.append(f"{left} with {right}")
                doubtful += [name for name in parts.values() if name not in (left, right)]
                break
            if layouts[left] and layouts[right]:
                doubtful += [left, right]
                break
        else:
            if len(set(layouts.values())) == 1 and all(layouts.values()):
                doubtful += parts.values()
    if joined:
        logger.info(
            "Left and right files are joined into one take: %s. Rename any that are not a pair.",
            listed(joined),
        )
    if doubtful := [name for name in dict.fromkeys(doubtful) if name in recordings.usable]:
        logger.info(
            "%s may be channels of one take, but each is learnt as a take of its own. To join a "
            "pair, give them one length and names that end in .L and .R, as in take.L.wav.",
            listed(doubtful),
        )


def namesakes(recordings: Recordings) -> dict[str, dict[str, str]]:
    """Files whose names differ only in a word for a channel: by the rest, then by that word."""
    groups: dict[str, dict[str, str]] = defaultdict(dict)
    for name, recording in recordings.usable.items():
        folder, stem = name.removesuffix(recording.path.name), recording.path.stem
        for word in CHANNEL.finditer(stem):
            before, after = stem[: word.start()], stem[word.end() :].lstrip(")]")
            rest = (before.rstrip(" ._-([") + after).lstrip(" ._-")
            whole = folder + rest + recording.path.suffix
            others = (f"{folder}{before}{word[0][:-1]}{n}{recording.path.suffix}" for n in (0, 3))
            counts_takes = word[0].isdecimal() and any(n in recordings.usable for n in others)
            if not counts_takes:
                groups[whole][word[0].lower()] = name
    return {whole: parts for whole, parts in groups.items() if len(parts) > 1}


def mono_layout(recordings: Recordings, name: str) -> tuple[int, int | None] | None:
    """(sample rate, frames), if it is a mono file that opens."""
    try:
        with decode(recordings.usable[name].path) as file:
            return (file.sample_rate, file.frames) if file.channels == 1 else None
    except AudioError:
        return None
