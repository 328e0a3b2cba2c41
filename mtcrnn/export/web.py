"""A static site: the player's page and its JavaScript module, with one model."""

import json
from pathlib import Path

from mtcrnn.export.folder import write_export
from mtcrnn.live.catalogue import STATIC, describe_chain, describe_model
from mtcrnn.synthesis.engine.model_file import MODEL_FILE, model_bytes
from mtcrnn.synthesis.model import Model

PAGE_SUFFIXES = ".html", ".css", ".js", ".svg", ".wasm", ".py"
SOCKET_FILES = "relay.js", "worklet.js"
STUDIO_FILES = "ask.js", "download.js", "file.js", "import.js", "original.js", "report.js"


def export_web(model: Model, folder: Path, match_ranges: bool | None = None) -> list[Path]:
    files = {
        path.name: path.read_bytes()
        for path in sorted(STATIC.iterdir())
        if path.suffix in PAGE_SUFFIXES and path.name not in SOCKET_FILES + STUDIO_FILES
    }
    entry = {"name": model.name} | describe_model(model, [describe_chain(model.name, model)])
    listing = {"first": model.name, "models": [entry], "server": False, "in_page": True}
    files["models.json"] = json.dumps(listing).encode()
    files[MODEL_FILE] = model_bytes(model, match_ranges)
    return write_export(model, folder, "web", files)
