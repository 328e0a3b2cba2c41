"""The exported project, before it is built."""

import re
import shutil
import subprocess
from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest
from hypothesis import example, given, settings
from hypothesis import strategies as st

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.controls.spec import Control
from mtcrnn.export.plugin import export_plugin
from mtcrnn.export.plugin.parameters import host_text, player_parameters, plugin_parameters
from mtcrnn.export.plugin.sources import c_string, file_stem, identity
from mtcrnn.model.folder import SHIPPED


@settings(derandomize=True, deadline=None)
@given(st.text(st.characters(), max_size=200))
@example("\udcff")
@example("雨" * 100)
@example('"\\\n??/\x001')
def test_any_name_is_safe_in_a_literal_and_as_a_file(name):
    text = host_text(name)
    assert 0 < len(text.encode()) <= 120
    literal = c_string(text)
    assert re.fullmatch(r'"([\w .,-]|\\[0-7]{3})*"', literal, re.ASCII)
    assert literal[1:-1].encode().decode("unicode_escape").encode("latin-1") == text.encode()
    assert re.fullmatch(r"mtcrnn(-\w+)+", file_stem(name), re.ASCII)
    assert len(file_stem(name)) < 50


def test_names_that_lose_characters_keep_distinct_files():
    assert file_stem("light rain-2") == "mtcrnn-light-rain-2"
    names = ["雨", "風", "cafe", "café", "a" * 40 + "1", "a" * 40 + "2"]
    assert len({file_stem(name) for name in names}) == len(names)


def test_a_control_keeps_its_name_and_ours_give_way():
    controls = [Control("Gain"), Control("Gain mode"), Control("seed", classes=("free", "b"))]
    parameters = plugin_parameters(controls, free=controls)
    names = [p.name for p in parameters]
    assert names[:3] == ["Gain", "Gain mode", "seed"]
    assert len({name.lower() for name in names}) == len({p.symbol for p in parameters}) == 9
    assert parameters[2].labels == ("free 2", "free", "b")


def test_a_control_with_one_value_is_left_out():
    controls = [Control("flat", 3, 3), Control("one", classes=("a",)), Control("rate", 2, 8)]
    first, second, *_ = plugin_parameters(controls, free=())
    assert (first.name, first.control, second.name) == ("rate", 2, "seed")


def test_only_a_control_that_can_move_by_itself_is_offered_as_free():
    controls = [Control("a"), Control("b"), *(Control(name, classes=("x", "y")) for name in "cd")]
    found = {p.name: p.labels for p in plugin_parameters(controls, free=controls[1:3])}
    assert [name for name in found if name.endswith("mode")] == ["b mode"]
    assert (found["c"], found["d"]) == (("free", "x", "y"), ("x", "y"))


def test_classes_past_the_last_label_can_still_be_chosen():
    kind, *_ = plugin_parameters([Control("kind", classes=tuple(map(str, range(300))))], ())
    assert (kind.low, kind.high, kind.default, len(kind.labels)) == (0, 299, 0, 255)


def test_two_models_of_one_name_have_two_ids_and_a_model_keeps_its_own(tmp_path):
    def ids(source, folder):
        model = mtcrnn.load(source)
        model.name = "same"
        assert all(path.is_file() for path in export_plugin(model, tmp_path / folder))
        info = (tmp_path / folder / "DistrhoPluginInfo.h").read_text()
        return set(re.findall(r"(?:CLAP|VST3)_ID (.+)", info))

    first = ids("pop", "a")
    assert len(first) == 2
    assert first == ids("pop", "b")
    assert first.isdisjoint(ids("geiger", "a"))


def test_the_ids_are_those_that_saved_projects_look_for():
    tier = SimpleNamespace(weights={"b": np.arange(3), "a": np.float16([0.5])})
    model = SimpleNamespace(name="雨", controls=[Control("rate", 2, 8)], tiers=[tier])
    assert identity(model, None).startswith("84a442019bc1fcae")


@pytest.mark.parametrize(
    ("name", "clap_id"),
    [("birds", "75bcbd895374d5f5"), ("campfire", "21322acc63e755bc"), ("rain", "6e153bc9a332381b")],
)
def test_a_shipped_model_keeps_its_released_id_and_parameters(name, clap_id, tmp_path):
    def exported(source, folder):
        model = mtcrnn.load(source)
        model.tiers[0] = replace(model.tiers[0], weights=model.tiers[0].weights | retrained)
        export_plugin(model, tmp_path / folder)
        return (tmp_path / folder / "DistrhoPluginInfo.h").read_text()

    retrained = {"entry.bias": mtcrnn.load(SHIPPED / name).tiers[0].weights["entry.bias"] + 1}
    assert f'"mtcrnn.{clap_id}"' in exported(name, "shipped")
    assert clap_id not in exported(shutil.copytree(SHIPPED / name, tmp_path / name), "own")
    table = (tmp_path / "shipped" / "model_parameters.hpp").read_text()
    assert re.findall(r'Role::\w+, \S+, "(\w+)", "(.+?)", ".*", (.+f), ', table)[:8] == [
        ("knob_0", "loudness", "0.0f, 1.0f, 0.5f"),
        ("knob_1", "brightness", "0.0f, 1.0f, 0.5f"),
        ("mode_0", "loudness mode", "0.0f, 2.0f, 0.0f"),
        ("mode_1", "brightness mode", "0.0f, 2.0f, 0.0f"),
        ("seed", "seed", "0.0f, 9999.0f, 0.0f"),
        ("temperature", "temperature", "0.0f, 2.0f, 1.0f"),
        ("gain", "gain", "-60.0f, 20.0f, 0.0f"),
        ("play", "play", "0.0f, 2.0f, 0.0f"),
    ]


def test_the_built_in_controls_leave_every_other_parameter_in_its_place(events):
    free = [control for control in events.controls if events.can_be_free(control)]
    *earlier, density, pitch, variation = plugin_parameters(events.controls, free)
    assert earlier == plugin_parameters(free, free)
    assert (density.default, pitch.default, variation.name) == (1, 0, "variation")


def test_the_players_id_and_parameters_are_those_that_saved_projects_look_for(tmp_path):
    assert main(["export", "--format=player", f"--out={tmp_path}"]) == 0
    assert '"mtcrnn.706c617965720001"' in (tmp_path / "DistrhoPluginInfo.h").read_text()
    assert [p.symbol for p in player_parameters()][:39] == [
        *("density", "pitch", "variation", "seed", "temperature", "gain", "play"),
        *(f"{role}_{n}" for role in ("slot", "mode") for n in range(16)),
    ]


@pytest.mark.skipif(not shutil.which("cmake"), reason="needs cmake")
def test_without_dpf_cmake_says_how_to_get_it(tmp_path):
    export_plugin(mtcrnn.load("pop"), tmp_path)
    command = ["cmake", f"-DDPF_DIR={tmp_path / 'nowhere'}", "-P", tmp_path / "find_dpf.cmake"]
    done = subprocess.run(command, capture_output=True, text=True)
    assert done.returncode != 0
    assert all(words in done.stderr for words in ("nowhere", "install dpf-source", "git clone"))


def test_a_given_dpf_is_taken_even_if_the_fixes_do_not_fit_it(dpf, tmp_path):
    export_plugin(mtcrnn.load("pop"), tmp_path / "project")
    copy = shutil.copytree(dpf, tmp_path / "my copy", symlinks=True)
    wrapper = copy / "distrho/src/DistrhoPluginVST3.cpp"
    wrapper.write_bytes(wrapper.read_bytes().replace(b"dpf_edit_controller", b"renamed"))
    command = ["cmake", "-S", "project", "-B", "build", "-DDPF_DIR=my copy"]
    done = subprocess.run(command, cwd=tmp_path, check=True, capture_output=True, text=True)
    assert "my copy, and is left out" in " ".join(done.stderr.split())
    flags = (tmp_path / "build/CMakeFiles/mtcrnn-pop-vst3.dir/flags.make").read_text()
    assert "my copy" in flags
    assert "dpf_fixes" not in flags
