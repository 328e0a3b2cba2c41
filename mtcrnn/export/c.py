"""`--format c`: the engine, the model and a program. `--format model`: the model alone."""

from contextlib import ExitStack
from pathlib import Path

from mtcrnn.errors import UserError
from mtcrnn.export.folder import check_notice, notice, write_export
from mtcrnn.files import atomic_path, protect_inputs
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


def export_model_file(model: Model, path: Path, match_ranges: bool | None = None) -> list[Path]:
    """The file that the engine and the player load. A notice goes beside it, as NAME.NOTICE."""
    if path.suffix.lower() != ".mtcrnn":
        raise UserError(f"{path} does not end in .mtcrnn. Give --out a name such as a.mtcrnn.")
    notices = {path.with_suffix(f".{name}"): text for name, text in notice(model).items()}
    protect_inputs([path, *notices], links=model.links)
    for beside, text in notices.items():
        check_notice(beside, text)
    files = {path: model_bytes(model, match_ranges), **notices}
    with ExitStack() as written:
        for target, data in files.items():
            written.enter_context(atomic_path(target)).write_bytes(data)
    return list(files)
