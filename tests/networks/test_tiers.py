import numpy as np
import pytest
import torch

from mtcrnn.audio import mulaw
from mtcrnn.model.tier import weight_shapes
from mtcrnn.networks.distributions import BinnedMixture, Mixture
from mtcrnn.networks.tiers import load_network

VARIANTS = [
    (2, "mixture", {}),
    (2, "mixture", {"components": 3, "history": 3, "carry": True, "coupled": True, "layers": 2}),
    (1, "categorical", {"history": 4}),
    (1, "predictive", {"history": 24, "taps": 8, "frame_units": 8, "periodic": True}),
    (1, "predictive", {"history": 8, "taps": 8, "core": "wavenet", "layers": 4}),
]


def inputs(network, frames):
    spec = network.spec
    steps = frames * (spec.hop_samples if spec.is_audio else 1)
    past = 0.1 * torch.randn(spec.memory + steps - 1, 2, max(1, spec.output_width))
    conditioning = torch.randn(frames + spec.is_audio, 2, spec.conditioning_width)
    return past, network.steer(conditioning, torch.full((frames, 2), 30.5))


@pytest.mark.parametrize(("level", "head", "settings"), VARIANTS)
def test_the_format_knows_every_weight(random_tier, level, head, settings):
    tier = random_tier(level, head, **settings)
    assert weight_shapes(tier.spec) == {name: w.shape for name, w in tier.weights.items()}


@pytest.mark.parametrize(("level", "head", "settings"), VARIANTS)
def test_a_step_depends_on_no_later_input(random_tier, level, head, settings):
    network = load_network(random_tier(level, head, **settings))
    past, steering = inputs(network, 8)
    past.requires_grad_()
    distribution, _ = network(past, steering, network.core.initial_state(2))
    distribution.logits[5].sum().backward()
    newest = network.spec.memory + 4
    assert past.grad[newest].abs().sum() > 0
    assert past.grad[newest + 1 :].abs().sum() == 0


@pytest.mark.parametrize(("level", "head", "settings"), VARIANTS)
def test_carrying_the_state_equals_one_pass(random_tier, level, head, settings):
    network = load_network(random_tier(level, head, **settings))
    past, steering = inputs(network, 8)
    state, memory = network.core.initial_state(2), network.spec.memory
    whole, _ = network(past, steering, state)
    _, state = network(past[: memory + 2], tuple(part[:3] for part in steering), state)
    rest, _ = network(past[3:], tuple(part[3:] for part in steering), state)
    torch.testing.assert_close(rest.logits, whole.logits[3:])


def test_binned_mixture_is_a_distribution_over_the_codes():
    values = torch.tensor(mulaw.decode(np.arange(4096.0), 4096))[:, None]
    parts = torch.tensor([[0.0, 1.0], [0.1, -0.02], [0.05, 0.01]])[:, None].expand(3, 4096, 2)
    total = torch.exp(-BinnedMixture(*parts, 4096).surprise(values)).sum()
    assert total.item() == pytest.approx(1, abs=1e-3)


def test_coupled_samples_and_likelihood_describe_one_gaussian():
    torch.manual_seed(0)
    coupling, log_scales = torch.tensor([[[0.0, 0.0], [-0.8, 0.0]]]), torch.tensor([[0.3, -0.5]])
    mixture = Mixture(torch.zeros(20000, 1), torch.ones(1, 2), log_scales, coupling)
    drawn = mixture.sample(torch.rand(20000), torch.randn(20000, 2), 1.0)
    fitted = torch.distributions.MultivariateNormal(drawn.mean(0), drawn.T.cov())
    assert (2 * mixture.surprise(drawn) + fitted.log_prob(drawn)).abs().mean() < 0.02
