import hashlib
import os
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.errors import UserError
from mtcrnn.files import atomic_path, protect_inputs
from mtcrnn.model.tier import save_tier
from mtcrnn.synthesis.model import load

needs_symlinks = pytest.mark.skipif(os.name == "nt", reason="needs symbolic links")


@pytest.fixture(autouse=True)
def recording(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    soundfile.write("rec.wav", np.random.default_rng(0).normal(0, 0.1, 16000), 16000)
    return Path("rec.wav")


def trained_on_recordings(**training):
    """runs/wind, with the weights of pop."""
    for tier in load("pop").tiers:
        tier = replace(tier, spec=replace(tier.spec, dataset="folder"), training=training)
        save_tier(tier, Path(f"runs/wind/tier{tier.spec.level}.safetensors"))


def generate(*words):
    return main(["generate", "--seconds", "0.1", *words])


def refused(capsys, kept, *words):
    before = Path(kept).read_bytes()
    status = generate(*words)
    return (status, Path(kept).read_bytes()) == (
        1,
        before,
    ) and "overwrite" in capsys.readouterr().err


@needs_symlinks
@pytest.mark.parametrize("flag", ["--like", "--prime"])
def test_a_recording_is_refused_under_each_of_its_names(flag, capsys):
    os.symlink("rec.wav", "soft.wav")
    os.link("rec.wav", "take-2.wav")
    for out in "rec.wav", "soft.wav", "take-2.wav", "missing/../rec.wav":
        assert refused(capsys, "rec.wav", flag, "rec.wav", "--out", out)
    assert refused(capsys, "rec.wav", flag, "soft.wav", "--out", "rec.wav")
    assert refused(capsys, "take-2.wav", flag, "rec.wav", "--out", "take.wav", "--count", "3")
    assert not Path("take-1.wav").exists()


@needs_symlinks
def test_plots_spare_curves_and_tiers(capsys):
    Path("curve.csv").write_text("time,rate\n0,3\n1,4\n")
    os.link("curve.csv", "a.png")
    for curve in "curve.csv", "rate=curve.csv":
        assert refused(capsys, "a.png", "--control", curve, "--out", "a.wav", "--plot")
    trained_on_recordings(sources=[])
    os.symlink("runs/wind/tier2.safetensors", "b.png")
    assert refused(capsys, "b.png", "--tier", "2=wind", "--out", "b.wav", "--plot")


def test_a_training_recording_is_known_by_its_content(recording, capsys):
    data = recording.read_bytes()
    digest = hashlib.sha256(data).hexdigest()[:16]
    trained_on_recordings(sources=[{"name": "rec.wav", "bytes": len(data), "sha256": digest}])
    recording.rename("moved.wav")
    assert refused(capsys, "moved.wav", "--model", "wind", "--out", "moved.wav")
    recording.write_bytes(data[:-1] + bytes([data[-1] ^ 1]))
    assert generate("--model", "wind", "--out", "rec.wav") == 0


def test_a_model_that_lists_no_sources_is_traced_by_name_and_cache(recording, capsys):
    trained_on_recordings()
    Path("wind").mkdir()
    for name in "wind.wav", "wind/gust.wav":
        shutil.copy(recording, name)
        assert refused(capsys, name, "--model", "wind", "--out", name)
    key = hashlib.sha256(recording.read_bytes() + b"1:16000").hexdigest()[:32]
    Path("runs/.cache").mkdir()
    Path(f"runs/.cache/{key}.json").write_text("[]")
    assert refused(capsys, "rec.wav", "--model", "wind", "--out", "rec.wav")


@pytest.mark.parametrize("out", ["wind.wav", "wind.ogg", "wind.flac"])
def test_earlier_output_is_overwritten(out):
    trained_on_recordings()
    assert [generate("--model", "wind", "--out", out) for _ in range(2)] == [0, 0]


def test_inputs_that_are_not_files_are_skipped(recording):
    with pytest.raises(UserError, match="overwrite the input rec"):
        protect_inputs([None, recording], [None, np.zeros(3), "absent.wav", "rec.wav"])


def test_training_lists_what_the_guard_protects(tiny_settings, capsys):
    soundfile.write("gusts.ogg", np.random.default_rng(1).normal(0, 0.1, 48000), 16000)
    words = ["train", "dataset=folder", "dataset.path=gusts.ogg", "out=runs/other"]
    assert main([*words, *tiny_settings]) == 0
    assert refused(capsys, "gusts.ogg", "--model", "other", "--out", "gusts.ogg")


@pytest.fixture
def hold(monkeypatch):
    """Refuse the next renames as Windows does: all of them, or those onto `name`."""
    monkeypatch.setattr("mtcrnn.files.time.sleep", lambda seconds: None)

    def hold(times, name=None):
        left, rename = iter(range(times)), os.replace

        def refusing(source, target):
            if name in (None, Path(target).name) and next(left, None) is not None:
                raise PermissionError(13, "Access is denied")
            rename(source, target)

        monkeypatch.setattr(os, "replace", refusing)
        monkeypatch.setattr(os, "rename", refusing)

    return hold


def write(name, text):
    with atomic_path(Path(name)) as scratch:
        scratch.write_text(text)


def test_a_file_that_is_held_for_a_moment_is_still_replaced(hold):
    write("a.txt", "old")
    hold(3)
    write("a.txt", "new")
    assert Path("a.txt").read_text() == "new" and sorted(os.listdir()) == ["a.txt", "rec.wav"]


@pytest.mark.parametrize("name", ["a.txt", None])
def test_the_result_is_kept_beside_a_file_that_stays_held(hold, name):
    write("a.txt", "old")
    hold(99, name)
    for kept in "a-new.txt", "a-new2.txt":
        with pytest.raises(UserError, match=f"Access is denied.*have it open.*kept as {kept}"):
            write("a.txt", kept)
    found = {path.name: path.read_text() for path in Path().glob("*.txt")}
    assert found == {"a.txt": "old", "a-new.txt": "a-new.txt", "a-new2.txt": "a-new2.txt"}


def test_a_name_that_also_matches_a_folder_here_gets_a_note(caplog):
    shipped = load("pop").links[0].path
    Path("pop").mkdir()
    assert load("pop").links[0].path == shipped and not caplog.text
    shutil.copytree(shipped.parent, "pop", dirs_exist_ok=True)
    assert load("./pop").links[0].path != shipped and not caplog.text
    assert load("pop").links[0].path == shipped and caplog.text.count("write ./pop") == 1
