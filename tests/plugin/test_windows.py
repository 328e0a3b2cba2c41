"""The player, cross-compiled with MinGW and played under Wine."""

import os
import shutil
import subprocess

import pytest
from numpy.testing import assert_allclose

CC, CXX = "x86_64-w64-mingw32-gcc", "x86_64-w64-mingw32-g++"


@pytest.fixture(scope="module")
def wine(tmp_path_factory):
    """Its environment."""
    if missing := [tool for tool in (CXX, "wine", "wineserver") if not shutil.which(tool)]:
        pytest.skip(f"the plug-in for Windows needs {', '.join(missing)}")
    environment = {
        "WINEPREFIX": str(tmp_path_factory.mktemp("wine")),
        "WINEDEBUG": "-all",
        "WINEDLLOVERRIDES": "mscoree,mshtml=",  # or it offers to download them
        "LC_ALL": "C.UTF-8",
    }
    yield environment
    subprocess.run(["wineserver", "--kill"], env=os.environ | environment)


def test_both_formats_sound_as_they_do_on_linux(
    wine, build, hosts, player, clap_host, state, events, tmp_path
):
    settings = "SYSTEM_NAME=Windows", "SYSTEM_PROCESSOR=x86_64", f"C_COMPILER={CC}"
    options = [f"-DCMAKE_{setting}" for setting in (*settings, f"CXX_COMPILER={CXX}")]
    built, host = build("--format=player", options=options), hosts(CC, CXX, "wine")
    saved, note = state(events, pitch=2.5), "300,144,60,90"
    steps = "rate=16000", f"load={saved}", f"midi={note}", "run=4000"
    expected = clap_host(player, *steps).sound
    assert abs(expected).max() > 0.01
    clap = host.clap(built, *steps, f"save={tmp_path}/saved", **wine)
    assert_allclose(clap.sound, expected, atol=1e-3)
    assert_allclose(host.vst3(built, tmp_path / "saved", 4000, note, **wine).sound, clap.sound)
