"""`--format c`: the engine's sources, the model, and a program that renders it to a file."""

from pathlib import Path

from mtcrnn.export.folder import write_export
from mtcrnn.synthesis.engine.model_file import MODEL_FILE, model_bytes
from mtcrnn.synthesis.model import Model

ENGINE = Path(__file__).parents[1] / "engine"


def engine_sources() -> dict[str, bytes]:
    """name -> text. They lie in one folder, and every .c among them is to be compiled."""
    return {path.name: path.read_bytes() for path in sorted(ENGINE.glob("*.[ch]"))}


def export_c(model: Model, folder: Path, match_ranges: bool | None = None) -> list[Path]:
    files = engine_sources() | {
        name: (ENGINE / "example" / name).read_bytes() for name in ("render.c", "README.md")
    }
    return write_export(model, folder, "c", files | {MODEL_FILE: model_bytes(model, match_ranges)})
