import numpy as np
import pytest
import torch

from mtcrnn.datasets.labels.derived import slowest_part
from mtcrnn.networks.distributions import choose
from mtcrnn.training.loop.module import rate_factor
from mtcrnn.training.loop.optimiser import MuonAdam, orthogonalise
from mtcrnn.training.tasks.augment import add_release, add_stray_decays


def test_orthogonalising_evens_out_the_singular_values():
    torch.manual_seed(0)
    matrix = torch.randn(96, 32) * torch.logspace(0, -1, 32)
    values = torch.linalg.svdvals(orthogonalise(matrix))
    assert values.min() > 0.6 and values.max() < 1.3


def test_muon_steps_a_hidden_matrix_evenly_in_every_direction():
    torch.manual_seed(0)
    layer = torch.nn.Linear(32, 96, bias=False)
    before, layer.weight.grad = layer.weight.detach().clone(), torch.randn(96, 32)
    downhill = layer.weight.grad.mul_(torch.logspace(0, -1, 32)).clone()
    MuonAdam(layer, 0.01, 0).step()
    step = before - layer.weight.detach()
    values = torch.linalg.svdvals(step)
    assert (step * downhill).sum() > 0 and values.min() > 0.5 * values.max()


def test_the_learning_rate_rises_and_falls():
    assert rate_factor(0) < rate_factor(0.1) == 1 > rate_factor(0.6) > rate_factor(1) > 0


def test_stray_decays_leave_every_event_in_place_and_mark_their_own_attacks():
    clean = np.maximum(-1 - 0.5 * (np.arange(200) % 50), -8)[:, None].repeat(8, axis=1)
    log_rmse = clean.copy()
    attacks = add_stray_decays(log_rmse, 2, np.random.default_rng(0))
    assert (log_rmse > clean)[:, ::2].any(axis=0).all()
    np.testing.assert_array_equal(log_rmse[:, 1::2], clean[:, 1::2])
    np.testing.assert_array_equal(log_rmse[::50], clean[::50])
    learnt = (np.diff(log_rmse, axis=0) > 0) & ~attacks[1:]
    assert set(1 + np.nonzero(learnt)[0]) == {50, 100, 150}


def test_only_lone_clicks_get_a_release():
    log_rmse = np.full((8, 200), -8.0)
    log_rmse[2], log_rmse[3:5, 100:] = -2, -2
    before = log_rmse.copy()
    add_release(log_rmse, 6, np.random.default_rng(0))
    assert np.mean(log_rmse[4, :100] > -7) == pytest.approx(0.5, abs=0.15)
    np.testing.assert_array_equal(log_rmse[:3], before[:3])
    np.testing.assert_array_equal(log_rmse[:, 100:], before[:, 100:])


def test_the_tail_is_never_chosen():
    logits, uniform = torch.tensor([0.999, 0.001]).log(), torch.tensor(0.9999)
    assert [choose(logits, uniform, 1.0, tail).item() for tail in (0, 0.002)] == [1, 0]


def test_derived_controls_leave_the_swell_to_the_model():
    seconds = np.arange(1200) / 10
    drift, swell = np.sin(seconds / 15), 0.5 * np.sin(2 * seconds)
    (slow,) = slowest_part([drift + swell], 0.35)
    assert np.corrcoef(slow, drift)[0, 1] > 0.99
    (slow,) = slowest_part([swell], 0.35)
    assert 0 < np.var(swell - slow) <= 0.35 * swell.var()
