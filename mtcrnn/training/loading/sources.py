"""Which files a tier was trained on, so that no command later writes over one of them."""

import hashlib
import json
from collections.abc import Iterable
from pathlib import Path
from typing import Any

MOST_BYTES = 2**18  # a quarter of what a tier's header may hold


def describe_sources(files: Iterable[Path]) -> list[dict[str, Any]]:
    """Name, size and SHA-256, with no folders. A huge corpus keeps its largest files."""
    sources, used = [], 0
    for path in sorted(files, key=lambda file: -file.stat().st_size):
        with path.open("rb") as file:
            digest = hashlib.file_digest(file, "sha256").hexdigest()
        source = {"name": path.name, "bytes": path.stat().st_size, "sha256": digest}
        if (used := used + len(json.dumps(json.dumps(source)))) > MOST_BYTES:
            break
        sources.append(source)
    return sources
