"""What the page's Download gives: takes as `mtcrnn generate` writes them, or an export."""

import subprocess
import threading
import zipfile
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

from mtcrnn.controls.curves import ControlValue
from mtcrnn.controls.names import find_control
from mtcrnn.errors import UserError, unknown
from mtcrnn.export.c import export_model_file
from mtcrnn.files import numbered_paths, safe_name
from mtcrnn.live.catalogue import Catalogue
from mtcrnn.live.knobs import Knob
from mtcrnn.live.protocol import Turn
from mtcrnn.live.studio.jobs import start_python
from mtcrnn.model.spec import check_range
from mtcrnn.synthesis.engine.model_file import unplayable
from mtcrnn.synthesis.model import Model
from mtcrnn.synthesis.stepped import Steps
from mtcrnn.synthesis.takes import POLL_SECONDS, Interrupted, TakeRequest, write_takes

TAKES = "take", "loop", "steps", "one-shots"
EXPORTS = "web", "c", "plugin", "player", "onnx"
ENCODINGS = {
    "wav24": (".wav", 24),
    "wav16": (".wav", 16),
    "flac": (".flac", 24),
    "ogg": (".ogg", 16),
}
MOST_SECONDS, MOST_FILES = 3600, 256  # of one download


@dataclass(frozen=True)
class Download:
    """`turns` are the controls that are set. With `in_page`, the engine's draws make the take."""

    model: str
    upper: str | None = None
    match_ranges: bool | None = None
    seed: int = 0
    turns: tuple[Turn, ...] = ()
    in_page: bool = True
    kind: str = "take"
    seconds: float = 10.0
    count: int = 1  # of takes, or at each step
    control: str = ""  # that goes in steps
    steps: int = 5
    encoding: str = "wav24"
    sample_rate: int | None = None

    def __post_init__(self) -> None:
        if self.kind not in (kinds := (*TAKES, "model", *EXPORTS)):
            raise unknown("kind of download", self.kind[:40], kinds)
        if self.encoding not in ENCODINGS:
            raise unknown("encoding", self.encoding[:40], ENCODINGS)
        check_range("the seed", self.seed, 0, 2**32 - 1)
        check_range("the length in seconds", self.seconds, 0.1, MOST_SECONDS)
        check_range("the number of variations", self.count, 1, MOST_FILES)
        if self.sample_rate is not None:
            check_range("the sample rate", self.sample_rate, 4000, 192000)


def make_download(
    asked: Download, catalogue: Catalogue, folder: Path, stop: threading.Event
) -> Path:
    """One file in `folder`: the thing itself, or a ZIP of several. `stop` abandons the work."""
    model = catalogue.open(asked.model, asked.upper)
    name, work = safe_name(model.name), folder / "work"
    if asked.kind == "model":
        export_model_file(model, work / f"{name}.mtcrnn", asked.match_ranges)
    elif asked.kind in TAKES:
        render(asked, model, work / name, stop)
    else:
        export(asked, model, work, stop)
    paths = sorted(path for path in work.rglob("*") if path.is_file())
    if len(paths) == 1:
        return paths[0]
    stem = "mtcrnn" if asked.kind == "player" else name
    archive = folder / f"{stem}-{asked.kind}{'s' * (asked.kind in ('take', 'loop'))}.zip"
    with zipfile.ZipFile(archive, "w") as zipped:
        for path in paths:
            zipped.write(path, Path(archive.stem, path.relative_to(work)))
    return archive


def curves_of(asked: Download, model: Model) -> dict[str, ControlValue]:
    """A modulator moves as it does from Play."""
    curves: dict[str, ControlValue] = {}
    for turn in (turn for turn in asked.turns if turn.control is not None):
        control = find_control(str(turn.control), model.controls)
        knob = Knob(control, asked.seed + model.controls.index(control))
        knob.turn(turn.setting, 0.0)
        curves[control.name] = turn.setting.value if turn.setting.modulator == "off" else knob
    return curves


def render(asked: Download, model: Model, stem: Path, stop: threading.Event) -> None:
    (suffix, bits), is_loop = ENCODINGS[asked.encoding], asked.kind in ("loop", "steps")
    out = stem.with_name(stem.name + "-loop" * (asked.kind == "loop") + suffix)
    steps, paths = None, numbered_paths(out, asked.count)
    if asked.kind == "steps":
        control = find_control(asked.control, model.controls)
        steps = Steps.across(control, asked.steps).repeated(asked.count)
        *paths, table = steps.paths(out)
    is_one_shot = asked.kind == "one-shots"
    if len(paths) > MOST_FILES or (len(paths) * asked.seconds > MOST_SECONDS and not is_one_shot):
        raise UserError(
            f"that is over {MOST_FILES} files or {MOST_SECONDS // 60} minutes in all. "
            "Ask for less, or use `mtcrnn generate`."
        )
    on_engine = asked.in_page and not any(unplayable(tier.spec) for tier in model.tiers)
    request = TakeRequest(
        model,
        round(asked.seconds * (asked.sample_rate or model.sample_rate)),
        curves_of(asked, model),
        model.setup(None, None, asked.match_ranges, "engine" if on_engine else "compiled"),
        next((turn.setting.value for turn in asked.turns if turn.control is None), 1.0),
        loop=is_loop,
        sample_rate=asked.sample_rate,
        bits=bits,
        one_shot=is_one_shot,
        steps=steps,
    )
    seeds = range(asked.seed, asked.seed + len(paths))
    try:
        write_takes(request, seeds, paths, stop)
    except Interrupted:
        raise UserError("the download was cancelled.") from None
    if steps:
        steps.write_table(table, paths, seeds)


def export(asked: Download, model: Model, out: Path, stop: threading.Event) -> None:
    """By the command itself, since an export may load torch, which would stall Python's sound."""
    words = ["-m", "mtcrnn", "export", f"--format={asked.kind}", f"--out={out}"]
    if asked.kind != "player":
        if asked.upper not in (None, asked.model):
            words += [f"--tier={tier.spec.level}={asked.upper}" for tier in model.tiers[1:]]
        if asked.match_ranges is not None:
            words.append("--match-ranges" if asked.match_ranges else "--no-match-ranges")
        words += ["--", asked.model]
    quiet = subprocess.DEVNULL
    with start_python(words, stdin=quiet, stdout=quiet, stderr=subprocess.PIPE) as process:
        said = None
        while said is None:
            if stop.is_set():
                process.kill()
            with suppress(subprocess.TimeoutExpired):
                said = process.communicate(timeout=POLL_SECONDS)[1].decode(errors="replace")
    if process.returncode:
        raise UserError(said.rpartition("error: ")[2].strip()[-600:] or "the export was stopped.")
