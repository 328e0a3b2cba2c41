import pytest
import torch

from mtcrnn.gram.losses.content import Content, Range
from mtcrnn.gram.losses.diversity import Diversity, closeness
from mtcrnn.gram.losses.gram import BalancedDistance, BalancedGram, Gram, gram_matrix
from mtcrnn.gram.losses.rhythm import Autocorrelation, autocorrelation
from mtcrnn.gram.optimisers import Adam, Lbfgs
from mtcrnn.gram.parts import Features, Job, Target, View
from mtcrnn.gram.presets import ANTOGNINI


def maps(frames=100, filters=6, seed=0, rows=1):
    return torch.rand(rows, frames, filters, generator=torch.Generator().manual_seed(seed))


def features(values):
    return Features(View(values, 25.0), [values], [25.0])


def bound(loss, *originals, content=None):
    job = Job([], 25, 100, torch.Generator())
    return loss.bind(Target([features(each) for each in originals], content, job))


def assert_same_with_gradient(found, wanted, source):
    torch.testing.assert_close(found, wanted, atol=1e-5, rtol=1e-4)
    uneven = torch.rand(found.shape, generator=torch.Generator().manual_seed(1))
    gradients = [torch.autograd.grad(each, source, uneven)[0] for each in (found, wanted)]
    torch.testing.assert_close(*gradients, atol=1e-5, rtol=1e-4)


@pytest.mark.parametrize(("rows", "filters"), [(1, 6), (4, 6), (1, 300)])
def test_gram_matrix_is_the_mean_outer_product_in_each_row(rows, filters):
    values = maps(50, filters, rows=rows).requires_grad_()
    wanted = torch.einsum("rtm,rtn->rmn", values, values) / 50
    assert_same_with_gradient(gram_matrix(values), wanted, values)


@pytest.mark.parametrize("wrap", [False, True])
def test_autocorrelation_is_the_mean_lagged_product(wrap):
    values, lags = maps(51).requires_grad_(), range(3, 20)
    products = [(values * values.roll(-lag, 1))[:, : None if wrap else -lag] for lag in lags]
    wanted = torch.stack([each.mean(1) for each in products], dim=2)
    assert_same_with_gradient(autocorrelation(values, lags, wrap), wanted, values)


def test_the_three_gram_norms():
    original = maps()
    doubled = features(2 * original)
    assert bound(Gram(), original)(doubled) == pytest.approx(9)
    assert bound(Gram(norm="root"), original)(doubled) == pytest.approx(3)
    size = gram_matrix(original).square().sum()
    assert bound(Gram(norm="filters"), original)(doubled) == pytest.approx(9 * size / 6)


@pytest.mark.parametrize("loss", [Gram(), BalancedGram()])
def test_gram_losses_ignore_order_and_blend_clips(loss):
    first, second = maps(), 2 * maps(seed=1)
    measure = bound(loss, first, second)
    assert measure(features(torch.cat([second.flip(1), first], dim=1))) < 1e-8
    assert measure(features(first)) > 0.1


def test_the_balanced_distance_has_the_gradient_of_its_formula():
    values, mean = maps(rows=3).requires_grad_(), maps(1, rows=3, seed=1)
    wanted, balance = (gram_matrix(maps(rows=3, seed=seed)) for seed in (2, 3))
    centred = values - mean
    gap, shift = balance @ (centred.mT @ centred / 100 - wanted), centred.mean(1, keepdim=True)
    plain = (gap * gap.mT).sum() + 2 * (shift @ balance * shift).sum()
    assert_same_with_gradient(BalancedDistance.apply(values, mean, wanted, balance), plain, values)


def test_autocorrelation_lags_run_from_a_fifth_of_a_second_to_two_or_half_the_clip():
    job = Job([], 25, 1000, torch.Generator())
    found = [Autocorrelation().lags(Target([features(maps(n))], None, job), 0) for n in (400, 40)]
    assert found == [range(5, 51), range(5, 21)]
    assert bound(Autocorrelation(), maps(8)) is None


def test_the_papers_rhythm_is_that_of_a_beat_that_goes_on_and_not_of_the_clip_repeated():
    def ticks(frames):
        return (torch.arange(frames) % 15 == 0).float()[None, :, None]

    measure = bound(ANTOGNINI.losses[1], ticks(100))
    assert measure(features(ticks(400))) < 0.1 * measure(features(ticks(100).repeat(1, 4, 1)))


def test_diversity_cycles_to_a_shifted_copy_and_remembers_it():
    original = maps()
    copy = features(original.roll(57, 1) + 0.01)
    measure = bound(Diversity(), original)
    caught = [bool(measure(copy) > 100) for _ in range(30)]
    assert caught == [False] * 7 + [True] * 23


@pytest.mark.parametrize("frames", [40, 100, 170])
def test_diversity_over_every_shift_is_the_greatest_closeness(frames):
    original, made = maps(), maps(frames, seed=1)
    wanted = max(closeness([made], [original], [shift]).item() for shift in range(max(frames, 100)))
    assert bound(Diversity(stride=1), original)(features(made)) == pytest.approx(wanted)


def test_sendiks_term_is_blind_to_a_shifted_copy():
    measure = bound(Diversity(kind="sendik"), maps())
    assert measure(features(maps())) == pytest.approx(0, abs=1e-5)
    assert measure(features(maps().roll(57, 1))) == pytest.approx(
        measure(features(maps(seed=1))).item(), rel=0.15
    )


def test_content_and_range_follow_the_equations():
    content = maps()
    assert bound(Content(), maps(), content=features(content))(features(content + 1)) == 100
    assert bound(Range(), content)(features(torch.tensor([[[-3, 0.5, 5]]]))) == 5


def descend(optimiser, loss):
    variable, seen = torch.tensor([3.0, -2.0], requires_grad=True), []

    def evaluate():
        variable.grad = None
        value = loss(variable)
        value.backward()
        seen.append(value.item())
        return seen[-1]

    optimiser.minimise([variable], evaluate, optimiser.steps)
    return variable.detach(), seen


@pytest.mark.parametrize("scale", [1e-12, 1, 1e12])
def test_lbfgs_takes_its_steps_at_any_scale_of_loss(scale):
    end, seen = descend(Lbfgs(30), lambda x: scale * ((x - 1) ** 2 * torch.tensor([1, 9])).sum())
    assert len(seen) == 30
    torch.testing.assert_close(end, torch.ones(2), atol=1e-3, rtol=0)


def test_lbfgs_never_ends_on_an_overflow():
    end, seen = descend(Lbfgs(40), lambda x: x.sum() + 0 * x[0].log())
    assert not torch.tensor(seen).isfinite().all() and 0 < end[0] < 3


def test_adam_stops_when_a_hundred_steps_change_little():
    _, seen = descend(Adam(5000), lambda x: x.square().sum())
    changes = [abs(late - early) for early, late in zip(seen, seen[100:], strict=False)]
    assert changes[-1] < 0.0005 <= min(changes[:-1])
