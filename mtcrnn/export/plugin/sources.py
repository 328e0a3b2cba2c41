"""The project's files: those of project/, the engine, and four that describe the model.

A user's text reaches C++ only through `c_string`, and CMake and paths only through `file_stem`.
"""

import hashlib
import json
import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from mtcrnn.export.c import engine_sources
from mtcrnn.export.folder import write_export
from mtcrnn.export.plugin.parameters import Parameter, host_text, plugin_parameters
from mtcrnn.synthesis.engine.model_file import model_bytes
from mtcrnn.synthesis.engine.wiring import free_place
from mtcrnn.synthesis.model import Model

PROJECT = Path(__file__).parent / "project"
MOST_TITLE_BYTES = 63  # of a VST3 class's name
MOST_STEM_CHARACTERS = 32  # a build repeats the stem in its paths, which Windows limits
WORDS_IN_A_ROW = 4
NOTICE = "Written by `mtcrnn export`."


def export_plugin(model: Model, folder: Path, match_ranges: bool | None = None) -> list[Path]:
    """Write the project. It needs no compiler until it is built."""
    data = model_bytes(model, match_ranges)
    free = [control for control in model.controls if free_place(model, control)]
    engine = {f"engine/{name}": text for name, text in engine_sources().items()}
    written = {
        "model.cmake": cmake_settings(model.name, [name for name in engine if name.endswith(".c")]),
        "DistrhoPluginInfo.h": plugin_info(model.name, identity(model, match_ranges)),
        "model_parameters.hpp": parameter_table(plugin_parameters(model.controls, free)),
        "model_data.c": data_array(data),
    }
    files = {path.name: path.read_bytes() for path in sorted(PROJECT.iterdir()) if path.is_file()}
    files |= {name: text.encode("ascii") for name, text in written.items()}
    return write_export(model, folder, "plugin", files | engine)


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
    return f"# {NOTICE}\nset(PLUGIN {file_stem(name)})\nset(ENGINE_SOURCES {' '.join(sources)})\n"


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


def plugin_info(name: str, digest: str) -> str:
    return f"""\
// {NOTICE} DPF looks for this file by its name.
#pragma once

#include "plugin_kind.h"

#define DISTRHO_PLUGIN_NAME {c_string(host_text(name, MOST_TITLE_BYTES))}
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
