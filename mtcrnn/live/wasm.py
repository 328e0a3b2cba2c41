"""Builds the engine as WebAssembly: python -m mtcrnn.live.wasm

The module is committed, so that users need no compiler. It carries a digest of what it was built
from, by which a test tells that it is stale.
"""

import hashlib
import json
import os
import shlex
import subprocess
from collections.abc import Mapping

from mtcrnn.errors import UserError
from mtcrnn.export.c import ENGINE, engine_sources
from mtcrnn.files import atomic_path
from mtcrnn.synthesis.engine.runtime import MODULE

FUNCTIONS = """load model_name model_rate model_channels model_memory control_count control_at
feature_count feature_at voice_new voice_free voice_memory render warm_up set_seed set_temperature
set_at release_at control_value feature_value model_has_events trigger set_background
events_sounding""".split()  # noqa: SIM905
FLAGS = [
    "--target=wasm32-wasi",
    "-std=c99",
    "-O3",
    "-msimd128",
    "-fno-vectorize",  # clang 14 vectorises mt_normal wrongly; the engine has its own vectors
    "-mbulk-memory",
    "-mnontrapping-fptoint",
    "-nostartfiles",
    "-Wl,--no-entry,--strip-all,--stack-first,-z,stack-size=262144,--export=malloc,--export=free",
    *(f"-Wl,--export=mtcrnn_{name}" for name in FUNCTIONS),
    "-Wl,--export=mt_load_tier,--export=mt_render_curves,--export=mt_run_tier",  # for Python
    "-Wl,--export=mt_trigger_curves",
]
TOOLS = "On Debian: apt-get install clang lld wasi-libc libclang-rt-dev-wasm32"


def stamp(sources: Mapping[str, bytes]) -> bytes:
    """The digest as a custom section, which browsers skip. Line endings do not count."""
    texts = [(name, sources[name].decode().splitlines()) for name in sorted(sources)]
    digest = hashlib.sha256(json.dumps([FLAGS, texts]).encode()).hexdigest()
    body = b"\x07sources" + digest.encode()
    return bytes([0, len(body)]) + body


def build() -> None:
    """WASM_CC names another compiler, such as the clang of a WASI SDK."""
    compiler = shlex.split(os.environ.get("WASM_CC", "clang"))
    sources = engine_sources()
    files = [str(ENGINE / name) for name in sources if name.endswith(".c")]
    with atomic_path(MODULE) as scratch:
        try:
            subprocess.run([*compiler, *FLAGS, *files, "-o", str(scratch)], check=True)
        except (OSError, subprocess.CalledProcessError) as error:
            raise UserError(f"{compiler[0]} could not build {MODULE.name}. {TOOLS}") from error
        scratch.write_bytes(scratch.read_bytes() + stamp(sources))
        scratch.chmod(0o644)  # the linker marks it as a program


if __name__ == "__main__":
    try:
        build()
    except UserError as error:
        raise SystemExit(f"error: {error}") from error
    print(MODULE)
