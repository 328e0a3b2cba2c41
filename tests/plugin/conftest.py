import base64
import itertools
import os
import runpy
import shutil
import struct
import subprocess
import sys
from functools import cache
from pathlib import Path
from types import SimpleNamespace

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.synthesis.engine.model_file import model_bytes

HERE = Path(__file__).parent


def run(*command, **options):
    done = subprocess.run(command, capture_output=True, encoding="utf-8", **options)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


@pytest.fixture(scope="session")
def dpf():
    if sys.platform != "linux":
        pytest.skip("the plug-in is tested on Linux only")
    for tool in ("cmake", "make", "cc", "c++"):
        if not shutil.which(tool):
            pytest.skip(f"building a plug-in needs {tool}")
    folder = Path(os.environ.get("DPF_DIR", "/usr/share/dpf"))
    if not folder.is_dir():
        pytest.skip("building a plug-in needs DPF: install dpf-source, or set DPF_DIR")
    return folder


@pytest.fixture(scope="session")
def build(dpf, tmp_path_factory):
    """build(*words of the export): where its .vst3 and .clap lie after the documented commands."""

    def make(*words, options=()):
        folder = tmp_path_factory.mktemp("plugin") / "a földer"
        assert main(["export", *map(str, words), "--out", str(folder)]) == 0
        run("cmake", "-S", folder, "-B", folder / "build", *options)
        run("cmake", "--build", folder / "build")
        (vst3,), (clap,) = (folder.glob(f"build/bin/*.{end}") for end in ("vst3", "clap"))
        return SimpleNamespace(vst3=vst3, clap=clap)

    return make


@pytest.fixture(scope="session")
def pop(build):
    return build("pop", "--format=plugin")


@pytest.fixture(scope="session")
def awkward():
    """Names that mean something to C++, CMake or a shell, and that lie outside ASCII."""
    return SimpleNamespace(
        model='雨 "é" ${x};#\\??) 🌧',
        control="größe %s ??) 🌧",
        classes=['a"); b\\', "雨*/é1"],
    )


@pytest.fixture(scope="session")
def field(build, awkward, tmp_path_factory, tiny_settings, swelling_noise):
    """A stereo field model with events, a labelled knob and a class, under awkward names."""
    root = tmp_path_factory.mktemp("field")
    (root / "takes").mkdir()
    rows = [f"file,{awkward.control},kind"]
    for n in range(4):
        sound = np.stack([swelling_noise(2 * n + side, 0.002 * (n + 1)) for side in (0, 1)], axis=1)
        for start in range(1000 + 300 * n, 22000, 3700):
            sound[start : start + 600] *= 1 + 40 * np.exp(-np.arange(600) / 120)[:, None]
        soundfile.write(root / "takes" / f"{n}.wav", sound, 8000)
        kind = awkward.classes[n % 2].replace('"', '""')
        rows.append(f'{n}.wav,{n},"{kind}"')
    (root / "labels.csv").write_text("\n".join(rows), encoding="utf-8")
    data = [f"dataset.path={root / 'takes'}", f"dataset.labels={root / 'labels.csv'}"]
    settings = [*tiny_settings, "tier1.voicing_seconds=0", f"out={root / 'model'}"]
    assert main(["train", "dataset=field", *data, *settings]) == 0
    return build((root / "model").rename(root / awkward.model), "--format=plugin")


@pytest.fixture(scope="session")
def player(dpf, build):
    for header in "GL/gl.h", "X11/Xlib.h", "X11/extensions/Xdbe.h":
        if not Path("/usr/include", header).is_file():
            pytest.skip("building the player needs libgl-dev, libx11-dev and libxext-dev")
    return build("--format=player")


@pytest.fixture(scope="session")
def events():
    """An untrained model with events at 16 kHz. Its controls are loudness, wind and kind."""
    made = runpy.run_path(HERE.parent / "engine" / "conftest.py")
    return made["joined"](*made["event_tiers"](rate=16000, channels=2))


@pytest.fixture
def state(tmp_path):
    """state(model, **values by symbol): a saved state's file. The seed is 0 unless it is given.

    `model` is a model, the player's text for one, or None for a plug-in that holds its own.
    """
    paths = (tmp_path / f"{n}.state" for n in itertools.count())

    def write(model=None, **values):
        if isinstance(model, mtcrnn.Model):
            model = "1:" + base64.b64encode(model_bytes(model)).decode()
        words = ["__dpf_state_begin__", "model", model, "__dpf_state_end__"] if model else []
        words += ["__dpf_parameters_begin__", *itertools.chain(*({"seed": 0} | values).items())]
        words += ["__dpf_parameters_end__", "\xfe", ""]
        (path := next(paths)).write_bytes("\0".join(map(str, words)).encode("latin-1"))
        return path

    return write


@pytest.fixture(scope="session")
def preset():
    """preset(class id, state's file): a .vstpreset. It ends in a list of where its parts lie."""

    def wrap(class_id, path):
        saved = path.read_bytes()
        head = struct.pack("<4si32sq", b"VST3", 1, class_id, 48 + len(saved))
        return head + saved + struct.pack("<4si4sqq", b"List", 1, b"Comp", 48, len(saved))

    return wrap


@pytest.fixture(scope="session")
def hosts(dpf, tmp_path_factory):
    """hosts(C compiler, C++ compiler, *runner): the two test hosts, built with those."""

    def make(cc, cxx, *runner):
        folder = tmp_path_factory.mktemp("host")
        flags = ["-static"] if runner else ["-rdynamic", "-ldl"]
        for compiler, source in (cc, "clap_host.c"), (cxx, "vst3_host.cpp"):
            program = folder / f"{source[:4]}.exe"
            run(compiler, f"-I{dpf}/distrho/src", HERE / source, "-pthread", *flags, "-o", program)

        def start(name, library, *words, cwd=None, **environment):
            command = *runner, folder / f"{name}.exe", library, folder / "sound", *map(str, words)
            printed = run(*command, cwd=cwd, env=os.environ | environment)
            return printed, np.fromfile(folder / "sound", np.float32).reshape(-1, 2)

        def clap(plugin, *steps, **options):
            printed, sound = start("clap", plugin.clap, *steps, **options)
            (identity, name), *rows = (line.split("\t") for line in printed.splitlines())
            parameters = {row[0]: row[1:] for row in rows if not row[0].startswith("edit ")}
            edits = {int(row[0][5:]): float(row[1]) for row in rows if row[0].startswith("edit ")}
            return SimpleNamespace(
                id=identity, name=name, parameters=parameters, edits=edits, sound=sound
            )

        def vst3(plugin, state, frames, *midi, **options):
            (library,) = plugin.vst3.glob("Contents/*/*")
            printed, sound = start("vst3", library, state, frames, *midi, **options)
            categories, tail, hidden = printed.split()
            return SimpleNamespace(
                categories=categories.split("|"), tail=int(tail), hidden=int(hidden), sound=sound
            )

        return SimpleNamespace(clap=clap, vst3=vst3)

    return cache(make)


@pytest.fixture(scope="session")
def clap_host(hosts):
    """clap_host(plugin, *steps): its id, name, parameters and sound. clap_host.c has the steps."""
    return hosts("cc", "c++").clap


@pytest.fixture(scope="session")
def vst3_host(hosts):
    """vst3_host(plugin, state, frames, *midi): what vst3_host.cpp prints, and the sound."""
    return hosts("cc", "c++").vst3
