"""Finding the recording that a table's cell names."""

import os
import re
from collections import defaultdict
from collections.abc import Collection, Mapping

from mtcrnn.audio.read import SUFFIXES
from mtcrnn.controls.text import fold


class FileIndex:
    """Finds a recording by any ending of its path, in any case, with or without its suffix.

    Failing that, leading zeros are set aside, as a spreadsheet turns 001 into 1.
    """

    def __init__(self, names: Collection[str], aliases: Mapping[str, str] | None = None) -> None:
        self.names = set(names)
        self.whole: dict[str, list[str]] = defaultdict(list)
        self.endings: dict[str, list[str]] = defaultdict(list)
        self.unpadded: dict[str, list[str]] = defaultdict(list)
        for written, name in (dict(aliases or {}) | {name: name for name in names}).items():
            for ending in endings(unpadded(fold(written).rpartition(".")[0])):
                self.unpadded[ending].append(name)
            for spelling in (fold(written), fold(written).rpartition(".")[0]):
                self.whole[spelling].append(name)
                for ending in endings(spelling):
                    self.endings[ending].append(name)

    def matches(self, cell: str) -> list[str]:
        if found := self.spelt_matches(cell):
            return found
        path = fold(cell).replace("\\", "/").removeprefix("./")
        stem, suffix = os.path.splitext(path)
        return self.unpadded.get(unpadded(stem if suffix in (*SUFFIXES, ".0") else path), [])

    def spelt_matches(self, cell: str) -> list[str]:
        if cell in self.names:
            return [cell]
        spellings = endings(fold(cell).replace("\\", "/").removeprefix("./"))
        if found := self.whole.get(spellings[0]) or self.endings.get(spellings[0]):
            return found
        # The row may give more of the path than lies under dataset.path.
        if found := next((self.whole[end] for end in spellings if end in self.whole), []):
            return found
        # The recordings may have been converted since.
        stem, suffix = os.path.splitext(spellings[0])
        return self.endings.get(stem, []) if suffix in SUFFIXES else []

    def count(self, cells: list[str], spelt: bool = False) -> int:
        """How many different recordings the cells name."""
        matches = self.spelt_matches if spelt else self.matches
        return len({found[0] for cell in set(cells) if (found := matches(cell))})


def unpadded(path: str) -> str:
    return re.sub(r"(?<![\d.])0+(?=\d)", "", path)


def endings(path: str) -> list[str]:
    """a/b/c -> a/b/c, b/c, c"""
    parts = path.split("/")[-32:]
    return ["/".join(parts[start:]) for start in range(len(parts))]
