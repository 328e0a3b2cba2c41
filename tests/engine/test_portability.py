import re
import subprocess

import numpy as np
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
    headers = set(re.findall(r"#include <(\w+)\.h>", text)) - {"arm_neon", "emmintrin", "immintrin"}
    assert headers == {"math", "stddef", "stdint", "stdlib", "string"}
    assert set(re.findall(r"\w*alloc\w*(?=\()", text)) == {"calloc"}


@pytest.mark.parametrize("build", ["native", "arm"])
def test_the_intrinsics_for_msvc_make_the_same_sound(driver_of, driver, tiny, build):
    """Floats and 8-bit weights, and the dot products of a resampler."""
    intrinsic = driver_of(build, "-DMTCRNN_INTRINSICS", *STRICT)
    for name, frames, most in ("predictive", 400, 2e-3), ("field", 400, 2e-3), ("8-bit", 100, 0.1):
        expected = driver.play(tiny(name), "render", frames, rate=11025)
        found = intrinsic.play(tiny(name), "render", frames, rate=11025)
        assert np.linalg.norm(found - expected) < most * np.linalg.norm(expected), name


@pytest.mark.parametrize(("flag", "lanes"), [("-DMTCRNN_INTRINSICS", 4), ("-DMTCRNN_PLAIN", 1)])
def test_the_intrinsics_are_what_runs(need, tmp_path, flag, lanes):
    need("cc")
    main = '#include "products.h"\nint main(void) { return mt_best_products()->lanes; }'
    sources = [*ENGINE.glob("products*.c"), "-xc", "-", "-o", tmp_path / "lanes"]
    subprocess.run(["cc", flag, f"-I{ENGINE}", *sources], input=main, text=True, check=True)
    assert subprocess.run(tmp_path / "lanes").returncode == lanes


@pytest.mark.parametrize("processor", ["_M_X64", "_M_ARM64"])
def test_msvcs_macros_choose_the_intrinsics(need, processor):
    need("cc")
    command = "cc", "-E", "-dM", "-undef", "-nostdinc", f"-D{processor}", ENGINE / "platform.h"
    assert "MT_HAS_INTRINSICS 1" in subprocess.check_output(command, text=True)
