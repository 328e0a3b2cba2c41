"""Labels in the names of files and folders."""

import re
from collections.abc import Collection
from pathlib import PurePosixPath

from mtcrnn.datasets.labels.track import Labels, Track

SYNTEX_FIELD = re.compile(r"--((?:(?!--).)+?)-(-?\d{1,15}(?:\.\d+)?)(?=--|$)")
SYNTEX_COUNTERS = ("v", "c", "x")


def syntex_labels(name: str) -> Labels:
    """From `Name--param-00.50--other param-220.00--v-000.wav`."""
    fields = SYNTEX_FIELD.findall(PurePosixPath(name).stem)
    return {key: Track.steady(float(value)) for key, value in fields if key not in SYNTEX_COUNTERS}


def folder_classes(names: Collection[str]) -> dict[str, str]:
    """Each file's folder, at the first level where the paths differ."""
    folders = {name: name.split("/")[:-1] for name in names}
    for level in range(max(map(len, folders.values()), default=0)):
        classes = {name: parts[level] for name, parts in folders.items() if len(parts) > level}
        if len(set(classes.values())) > 1:
            return classes
    return {}
