"""The model file: stored ones still play, and no other bytes do harm."""

import copy
import os
import subprocess
from pathlib import Path

import numpy as np
import pytest

from mtcrnn.synthesis.engine.container import FORMAT_VERSION, seal
from mtcrnn.synthesis.engine.model_file import model_bytes

HERE = Path(__file__).parent
STORED = {"classes": 1, "bounded": 1, "field": 1, "events whole": 2}  # each one's format version
HEADER_BYTES = len(seal(b""))
SANITISERS = "-fsanitize=address,undefined,float-cast-overflow", "-fno-sanitize-recover=all"


@pytest.fixture(scope="module", params=STORED)
def stored(request, driver, tiny):
    """MTCRNN_STORE=VERSION writes it anew: for a new format, and never for a released one."""
    version = STORED[request.param]
    path = HERE.parent / "fixtures" / f"engine-{version}" / f"{request.param.split()[0]}.mtcrnn"
    if os.environ.get("MTCRNN_STORE") == str(version):
        path.parent.mkdir(exist_ok=True)
        model = copy.deepcopy(tiny(request.param))
        for weight in (weight for tier in model.tiers for weight in tier.weights.values()):
            weight[:] = weight.astype(np.float16)  # which halves the file
        path.write_bytes(small_file(model, request.param))
        np.save(path.with_suffix(".npy"), driver.play(path.read_bytes(), "render", 1000))
    return path


def small_file(model, name):
    with pytest.MonkeyPatch.context() as patch:
        if name == "classes":  # so that one of them has 8-bit layers
            patch.setattr("mtcrnn.synthesis.engine.container.INT8_FROM_BYTES", 0)
        return model_bytes(model)


def test_stored_files_make_the_sound_that_they_did(each_driver, stored):
    expected = np.load(stored.with_suffix(".npy"))
    made = each_driver.play(stored.read_bytes(), "render", len(expected))
    assert np.percentile(abs(made - expected), 90) < 2e-3 * expected.std()


@pytest.mark.parametrize(
    ("spoil", "message"),
    [
        (lambda data: b"", "not a model"),
        (lambda data: b"RIFF" + data[4:], "not a model"),
        (lambda data: data[:15], "cut short"),
        (lambda data: data[:-1], "cut short"),
        (lambda data: data + b"\0", "damaged"),
        (lambda data: data[:999] + bytes([data[999] ^ 1]) + data[1000:], "damaged"),
        (lambda data: seal(data[HEADER_BYTES:], FORMAT_VERSION + 1), "newer format version"),
        (lambda data: seal(data[HEADER_BYTES:] + b"\0"), "cannot be"),
        (lambda data: seal(data[HEADER_BYTES:].replace(b"mixture", b"mystery")), "cannot be"),
    ],
)
def test_a_spoilt_file_gives_its_reason(driver, tiny, spoil, message):
    with pytest.raises(driver.Refused, match=message):
        driver.play(spoil(model_bytes(tiny("predictive"))))


@pytest.fixture(scope="module")
def fuzzer(compile_with, need, tmp_path_factory):
    compiler, program = os.environ.get("CC", "cc"), tmp_path_factory.mktemp("probe") / "probe"
    need(compiler)
    probe = [compiler, *SANITISERS, "-xc", "-", "-o", program]
    if subprocess.run(probe, input=b"int main(void) { return 0; }").returncode:
        pytest.skip("not installed: the compiler's address and undefined-behaviour sanitisers")
    flags = "-O1", "-g", "-Dcalloc=counted_calloc"
    return compile_with(HERE / "fuzz.c", compiler, *SANITISERS, *flags)


@pytest.mark.parametrize(
    "name", ["classes", "bounded", "field swapped", "field", "events whole", "events blended"]
)
def test_fuzzed_files_and_failed_allocations_do_no_harm(fuzzer, tiny, tmp_path, name):
    """It also fails if anything is allocated while a voice plays."""
    (tmp_path / "model").write_bytes(small_file(tiny(name), name))
    rounds = os.environ.get("MTCRNN_FUZZ_ROUNDS", "600")
    loaded, refused = map(
        int, subprocess.check_output([fuzzer, tmp_path / "model", rounds]).split()
    )
    assert min(loaded, refused) > 60
