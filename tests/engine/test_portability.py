import re
import subprocess

import pytest

from mtcrnn.export.c import ENGINE, engine_sources

EXAMPLE = ENGINE / "example" / "render.c"
STRICT = (
    *("-std=c99", "-Werror", "-Wall", "-Wextra", "-Wpedantic", "-Wshadow", "-Wconversion"),
    *("-Wstrict-prototypes", "-Wmissing-prototypes", "-Wvla", "-Wundef"),
)


@pytest.mark.parametrize(
    "command", ["gcc -O2", "gcc -DMTCRNN_PLAIN", "clang", "aarch64-linux-gnu-gcc"]
)
def test_it_is_c99_without_a_warning(compile_with, command):
    assert compile_with(EXAMPLE, *command.split(), *STRICT).stat().st_size


def test_it_cross_compiles_for_windows(compile_with):
    program = compile_with(EXAMPLE, "x86_64-w64-mingw32-gcc", "-O1", *STRICT)
    assert program.read_bytes().startswith(b"MZ")


def test_the_header_serves_cpp(need):
    need("c++")
    flags = "-Werror", "-Wall", "-Wpedantic", "-fsyntax-only", "-xc++"
    assert subprocess.run(["c++", *flags, ENGINE / "mtcrnn.h"]).returncode == 0


def test_it_reaches_no_file_or_lock_and_allocates_only_where_the_fuzzer_counts():
    text = b"".join(engine_sources().values()).decode()
    headers = set(re.findall(r"#include <(\w+)\.h>", text)) - {"emmintrin", "immintrin"}
    assert headers == {"math", "stddef", "stdint", "stdlib", "string"}
    assert set(re.findall(r"\w*alloc\w*(?=\()", text)) == {"calloc"}
