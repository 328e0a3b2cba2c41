"""The table of stored formats in docs/formats.md, and the two fixtures that no other test opens."""

import re
import runpy
import shutil
from pathlib import Path

import numpy as np
import pytest

import mtcrnn
from mtcrnn.export.c import export_c

HERE = Path(__file__).parent
ROOT = HERE.parents[1]


def test_every_listed_fixture_exists():
    page = (ROOT / "docs" / "formats.md").read_text(encoding="utf-8")
    listed = re.findall(r"`(tests/\S+)`", page.split("## Versions")[1])
    assert listed and [name for name in listed if not (ROOT / name).exists()] == []


def test_a_stored_onnx_export_of_format_1_still_plays():
    """It is the first release's export of fixtures/format-1/model."""
    pytest.importorskip("onnxruntime")
    player = runpy.run_path(str(ROOT / "examples" / "play_onnx.py"))["Player"](HERE / "format-1", 1)
    player.values["rev"] = 0.3
    expected = np.load(HERE.parent / "fixtures" / "format-1" / "sound.npy")
    played = np.concatenate([player.read() for _ in range(3)])[: len(expected)]
    assert abs(played - expected).max() < 0.02 * abs(expected).max()


def test_a_stored_manifest_still_tells_an_exports_files_from_the_users(tmp_path):
    shutil.copytree(HERE / "manifest-1", tmp_path, dirs_exist_ok=True)
    shutil.copy(tmp_path / "earlier.txt", tmp_path / "mine.txt")
    export_c(mtcrnn.load("pop"), tmp_path)
    assert {path.name for path in tmp_path.glob("*.txt")} == {"mine.txt", "LICENSE-mtcrnn.txt"}
