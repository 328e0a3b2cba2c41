"""The quick ways of field training give what the plain ways do."""

import numpy as np
import pytest
import sklearn.cluster
import torch
from torch.nn import functional

from mtcrnn.training.field import clicks
from mtcrnn.training.field.quantise import kmeans_plusplus
from mtcrnn.training.field.softmax import linear_cross_entropy
from mtcrnn.training.loop.datamodule import TextureDataModule
from mtcrnn.training.loop.module import TierModule


@pytest.mark.parametrize("distinct", [600, 40])
def test_kmeans_starts_where_scikit_learn_does(distinct):
    """A checkpoint can resume only on the codes that it began with."""
    rng = np.random.default_rng(0)
    points = rng.standard_normal((distinct, 24)) * rng.lognormal(size=(distinct, 1))
    points = np.resize(points, (600, 24)).astype("f")
    count = distinct // 2
    wanted, _ = sklearn.cluster.kmeans_plusplus(points, count, random_state=0, n_local_trials=1)
    assert np.array_equal(kmeans_plusplus(points, count), wanted)


@pytest.mark.parametrize("confidence", [0.1, 10])
def test_the_sparse_loss_and_its_gradients_are_those_of_torch(confidence):
    torch.manual_seed(0)
    layer, x = torch.nn.Linear(16, 300), (confidence * torch.randn(50, 16)).requires_grad_()
    targets, weights = torch.randint(300, (50,)), torch.rand(50)
    plain = functional.cross_entropy(layer(x), targets, reduction="none")
    quick = linear_cross_entropy(x, layer, targets)
    assert torch.allclose(quick, plain, atol=1e-4)
    slopes = (
        torch.autograd.grad(nll @ weights, [x, *layer.parameters()]) for nll in (quick, plain)
    )
    for found, wanted in zip(*slopes, strict=True):
        assert (found - wanted).norm() < 0.005 * wanted.norm()


def test_a_codebook_tier_is_trained_on_what_it_predicts(tmp_path):
    audio = np.random.default_rng(0).normal(0, 0.1, 48000).astype("f")
    data = TextureDataModule((audio, 16000), tier=2, cache=str(tmp_path))
    module, window = TierModule.for_data(data), data.batches.make(0)[0]
    network, jumps = module.network, window.ages[1:] == 0
    embedded = network.head.embedding[window.codes[:-1]] + window.noise
    state = network.initial_state(jumps.shape[1])
    logits, _ = network.predict(embedded, window.ages[:-1], window.conditioning, jumps, state)
    wanted = functional.cross_entropy(logits.codes.flatten(0, 1), window.codes[1:].flatten())
    wanted += functional.binary_cross_entropy_with_logits(logits.jump, jumps.float())
    assert module.losses(window, None)[0].item() == pytest.approx(wanted.item(), rel=1e-5)


@pytest.mark.parametrize(("lack_db", "wanted", "plays"), [(-1, 0, 1), (5, 0.5, 3), (50, 2, 5)])
def test_clicks_are_tried_only_until_they_are_sharp_enough(monkeypatch, lack_db, wanted, plays):
    tried = []
    monkeypatch.setattr(clicks, "kurtosis_db", lambda decibels, _: decibels)

    def play(emphasis):
        tried.append(emphasis)
        return 10 * emphasis

    assert clicks.fit_emphasis(play, np.full(4, lack_db), 48000) == pytest.approx([wanted] * 4)
    assert len(tried) == plays
