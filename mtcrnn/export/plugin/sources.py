"""A plug-in's files: those of project/ and of its own kind, the engine, and some written here.

A user's text reaches C++ only through `c_string`, and CMake and paths only through `file_stem`.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Mapping, Sequence
from pathlib import Path

import numpy as np

from mtcrnn.export.c import engine_sources
from mtcrnn.export.folder import write_export
from mtcrnn.export.plugin.parameters import (
    Parameter,
    host_text,
    player_parameters,
    plugin_parameters,
)
from mtcrnn.model.folder import SHIPPED
from mtcrnn.synthesis.engine.model_file import model_bytes
from mtcrnn.synthesis.engine.wiring import free_place
from mtcrnn.synthesis.model import Model

PROJECT = Path(__file__).parent / "project"  # what both plug-ins have
MOST_TITLE_BYTES = 63  # of a VST3 class's name
MOST_STEM_CHARACTERS = 32  # a build repeats the stem in its paths, which Windows limits
WORDS_IN_A_ROW = 4
NOTICE = "Written by `mtcrnn export`."
PLAYER_ID = "706c617965720001"  # saved projects find the player by it
# A shipped model keeps the ids that it was released with, however it has been trained since.
SHIPPED_IDS = {  # for `match_ranges` of None, False and True
    "birds": ("75bcbd895374d5f5", "c6644627d75f7197", "05ade601f14ae22e"),
    "campfire": ("21322acc63e755bc", "1b5182f2820c7b95", "26780a3398539a97"),
    "rain": ("6e153bc9a332381b", "f1bcb9be6c6ae7e7", "cdc93ef69ca4824b"),
}


def export_plugin(model: Model, folder: Path, match_ranges: bool | None = None) -> list[Path]:
    """Write the project. It needs no compiler until it is built."""
    data = {"model_data.c": data_array(model_bytes(model, match_ranges)).encode("ascii")}
    free = [control for control in model.controls if free_place(model, control)]
    parameters = plugin_parameters(model.controls, free)
    files = project_files("one_model", model.name, plugin_id(model, match_ranges), parameters, data)
    return write_export(model, folder, "plugin", files)


def export_player(folder: Path) -> list[Path]:
    """Write the project of the plug-in that loads any model's file."""
    files = project_files("player", "player", PLAYER_ID, player_parameters(), {})
    return write_export(None, folder, "player", files)


def project_files(
    kind: str, name: str, digest: str, parameters: Sequence[Parameter], more: Mapping[str, bytes]
) -> dict[str, bytes]:
    """`kind` is the folder, beside project/, of the files that only this plug-in has."""
    paths = sorted([*PROJECT.iterdir(), *PROJECT.with_name(kind).iterdir()])
    files = {path.name: path.read_bytes() for path in paths if path.is_file()} | dict(more)
    files |= {f"engine/{name}": text for name, text in engine_sources().items()}
    sources = [name for name in files if name.endswith((".c", ".cpp"))]
    written = {
        "model.cmake": cmake_settings(name, sources),
        "DistrhoPluginInfo.h": plugin_info(name, digest, is_player=kind == "player"),
        "model_parameters.hpp": parameter_table(parameters),
    }
    return files | {name: text.encode("ascii") for name, text in written.items()}


def c_string(text: str) -> str:
    """A literal of the text's UTF-8. Octal, since a hex escape runs on into what follows."""
    plain = (chr(b) if re.match(rb"[\w .,-]", bytes([b])) else f"\\{b:03o}" for b in text.encode())
    return f'"{"".join(plain)}"'


def file_stem(name: str) -> str:
    """A name for targets and files on any system. A hash stands for whatever had to be left out."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    words = re.findall(r"\w+", letters[:MOST_STEM_CHARACTERS])
    if words != re.split("[ -]", name):
        words.append(hashlib.sha256(name.encode(errors="backslashreplace")).hexdigest()[:6])
    return "-".join(["mtcrnn", *words])


def cmake_settings(name: str, sources: Sequence[str]) -> str:
    return f"# {NOTICE}\nset(PLUGIN {file_stem(name)})\nset(SOURCES {' '.join(sources)})\n"


def plugin_id(model: Model, match_ranges: bool | None) -> str:
    folders = {link.path.parent.resolve() for link in model.links}
    if model.name in SHIPPED_IDS and folders == {(SHIPPED / model.name).resolve()}:
        return SHIPPED_IDS[model.name][(None, False, True).index(match_ranges)]
    return identity(model, match_ranges)


def identity(model: Model, match_ranges: bool | None) -> str:
    """The hash that a host's project finds the plug-in by, so what goes into it must not change.

    It is not that of the engine's file, whose layout a later release may change.
    """
    controls = [(c.name, float(c.low), float(c.high), c.classes) for c in model.controls]
    digest = hashlib.sha256(json.dumps([model.name, controls, match_ranges]).encode())
    for tier in model.tiers:
        for name in sorted(tier.weights):
            digest.update(tier.weights[name].astype("<f4").tobytes())
    return digest.hexdigest()


def plugin_info(name: str, digest: str, is_player: bool = False) -> str:
    title = f"mtcrnn {name}" if is_player else name
    return f"""\
// {NOTICE} DPF looks for this file by its name.
#pragma once

#define PLUGIN_IS_PLAYER {int(is_player)}
#include "plugin_kind.h"

#define DISTRHO_PLUGIN_NAME {c_string(host_text(title, MOST_TITLE_BYTES))}
#define DISTRHO_PLUGIN_URI "urn:mtcrnn:{digest[:16]}"
#define DISTRHO_PLUGIN_CLAP_ID "mtcrnn.{digest[:16]}"
#define PLUGIN_VST3_ID 0x{digest[:8]}
#define PLUGIN_LABEL "{file_stem(name).replace("-", "_")}"
"""


def parameter_table(parameters: Sequence[Parameter]) -> str:
    lists, rows = [], []
    for p in parameters:
        labels = f"{p.symbol}_labels" if p.labels else "nullptr"
        if p.labels:
            lists.append(
                f"const char *const {labels}[] = {{{', '.join(map(c_string, p.labels))}}};"
            )
        texts = map(c_string, (p.symbol, p.name, p.units))
        numbers = (f"{float(value)!r}f" for value in (p.low, p.high, p.default))
        fields = (f"Role::{p.role}", p.control, *texts, *numbers, len(p.labels), labels)
        rows.append(f"    {{{', '.join(map(str, fields))}}},")
    head = [f"// {NOTICE}", "#pragma once", "", '#include "parameter.hpp"', ""]
    return "\n".join([*head, *lists, "", "const ParameterSpec PARAMETERS[] = {", *rows, "};", ""])


def data_array(data: bytes) -> str:
    """As 64-bit words, which compile several times faster than bytes do."""
    row_bytes = 8 * WORDS_IN_A_ROW
    words = np.frombuffer(data + bytes(-len(data) % row_bytes), "<u8").reshape(-1, WORDS_IN_A_ROW)
    rows = "\n".join("".join(f"{word:#x}," for word in row) for row in words.tolist())
    return f"""\
/* {NOTICE} The model's file, for a little-endian machine. */
#include <stddef.h>
#include <stdint.h>

const size_t model_size = {len(data)};
const uint64_t model_words[] = {{
{rows}
}};
"""
