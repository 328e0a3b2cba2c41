import sys
import types
import urllib.error

import numpy as np
import pytest
from scipy.linalg import sqrtm

from mtcrnn.errors import UserError
from mtcrnn.evaluation.frechet import frechet_distance
from mtcrnn.evaluation.yamnet import Yamnet, label_divergence, label_match

NOISE = np.random.default_rng(0).normal(0, 0.1, 32000).astype(np.float32)


def test_frechet_distance_agrees_with_the_matrix_square_root():
    rng = np.random.default_rng(0)
    first, second = (rng.normal(mean, 1, (200, 6)) @ rng.normal(size=(6, 6)) for mean in (0, 1))
    a, b = np.cov(first.T), np.cov(second.T)
    gap = first.mean(axis=0) - second.mean(axis=0)
    expected = gap @ gap + np.trace(a + b - 2 * sqrtm(a @ b).real)
    assert frechet_distance(first, second) == pytest.approx(expected)


def test_frechet_distance_with_fewer_windows_than_dimensions():
    few = np.random.default_rng(0).normal(size=(5, 100))
    assert frechet_distance(few, few + 1) == pytest.approx(100)
    centred = few - few.mean(axis=0)
    assert frechet_distance(centred, 2 * centred) == pytest.approx(few.var(axis=0, ddof=1).sum())
    assert np.isnan(frechet_distance(few, few[:1]))


def test_label_scores():
    first, second = np.eye(2, 521)[:, None]
    assert (label_match(first, first), label_match(first, second)) == (1, 0)
    assert label_divergence(first, first) == pytest.approx(1)
    assert 100 < label_divergence(first, second) < np.inf


@pytest.fixture
def narrow_vggish():
    """The published layout with few channels, as modules that torch numbers by itself."""
    import torch
    from torch import nn

    torch.manual_seed(0)
    layers, channels = [], 1
    for depth in (1, 1, 2, 2):
        for _ in range(depth):
            layers += [nn.Conv2d(channels, 4, 3, padding=1), nn.ReLU()]
            channels = 4
        layers.append(nn.MaxPool2d(2))
    dense = [nn.Linear(4 * 24, 16), nn.ReLU(), nn.Linear(16, 16), nn.ReLU(), nn.Linear(16, 128)]
    return nn.ModuleDict({"features": nn.Sequential(*layers), "embeddings": nn.Sequential(*dense)})


def test_vggish_runs_weights_from_a_file(tmp_path, narrow_vggish):
    import torch

    from mtcrnn.evaluation.vggish import Vggish, log_mel_patches

    torch.save(narrow_vggish.state_dict(), tmp_path / "vggish.pth")
    vggish = Vggish(tmp_path / "vggish.pth")
    maps = narrow_vggish["features"](torch.tensor(log_mel_patches(NOISE, 16000))[:, None])
    expected = narrow_vggish["embeddings"](maps.movedim(1, -1).flatten(1)).detach().numpy()
    assert expected.shape == (3, 128)
    assert vggish.embed(NOISE, 16000) == pytest.approx(expected, abs=1e-6)
    assert vggish.embed(NOISE[:100], 16000).shape == (0, 128)


@pytest.mark.parametrize("content", [b"", b"not weights", {"other": 1}, [1], print])
def test_vggish_refuses_other_files(tmp_path, content):
    import torch

    from mtcrnn.evaluation.vggish import Vggish

    path = tmp_path / "other.pth"
    path.write_bytes(content) if isinstance(content, bytes) else torch.save(content, path)
    with pytest.raises(UserError, match="does not hold VGGish weights"):
        Vggish(path)


def test_vggish_says_what_to_do_offline(monkeypatch):
    from mtcrnn.evaluation.vggish import Vggish

    def offline(*_, **__):
        raise urllib.error.URLError("no route")

    monkeypatch.setattr("torch.hub.load_state_dict_from_url", offline)
    with pytest.raises(UserError, match=r"(?s)cannot download.*--vggish FILE"):
        Vggish()


class LevelMeter:
    """Stands in for a conversion with a free input length and int8 scores, which report RMS."""

    def __init__(self, **_):
        self.shape = None

    def get_input_details(self):
        return [{"index": 0, "shape": np.array([1])}]

    def get_output_details(self):
        return [{"index": 1, "shape": np.array([1, 521]), "quantization": (0.001, -128)}]

    def resize_tensor_input(self, index, shape):
        self.shape = shape

    def set_tensor(self, index, window):
        assert window.shape == self.shape == (15600,)
        self.level = window.std()

    def get_tensor(self, index):
        return np.full((1, 521), round(self.level * 1000) - 128, np.int8)

    def allocate_tensors(self): ...

    def invoke(self): ...


def test_yamnet_hears_every_sound_at_one_level(monkeypatch, tmp_path):
    module = types.SimpleNamespace(Interpreter=LevelMeter)
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", module)
    (path := tmp_path / "yamnet.tflite").touch()
    scores = Yamnet(path).scores(7 * NOISE, 16000)
    assert scores == pytest.approx(np.full((3, 521), 0.05), abs=0.002)


def test_yamnet_names_its_extra(monkeypatch, tmp_path):
    monkeypatch.setitem(sys.modules, "ai_edge_litert.interpreter", None)
    (path := tmp_path / "yamnet.tflite").touch()
    with pytest.raises(UserError, match=r"\[yamnet\]"):
        Yamnet(path)


@pytest.mark.parametrize("content", [b"", b"not a network"])
def test_yamnet_refuses_other_files(tmp_path, content):
    pytest.importorskip("ai_edge_litert")
    (path := tmp_path / "other.tflite").write_bytes(content)
    with pytest.raises(UserError, match="not a YAMNet"):
        Yamnet(path)
