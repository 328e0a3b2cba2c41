import numpy as np
import pytest
import torch

from mtcrnn.networks.distributions import BinnedMixture, Mixture
from mtcrnn.networks.tiers import load_network
from mtcrnn.synthesis.runner import CompiledVoice
from mtcrnn.synthesis.stage import Stage

HEADS = {
    "gaussian": (2, "mixture", {}),
    "mixture": (2, "mixture", {"components": 3, "history": 3, "carry": True, "coupled": True}),
    "categorical": (1, "categorical", {"history": 3, "tail": 0.5}),
    "predictive": (1, "predictive", {"history": 24, "taps": 8, "warp": 0.5, "components": 2}),
    "periodic": (1, "predictive", {"history": 8, "taps": 8, "periodic": True, "frame_units": 70}),
}
CASES = [(name, {"layers": layers}) for name in HEADS for layers in (1, 2, 3)]
CASES += [("predictive", {"core": "wavenet", "layers": 5}), ("categorical", {"units": 75})]


def build(random_tier, name, **settings):
    level, head, own = HEADS[name]
    tier = random_tier(level, head, **own, **settings)
    return tier, np.random.default_rng(0).normal(5, 0.3, (7, 1, tier.spec.conditioning_width))


def teacher_forced(tier, conditioning, int8):
    """Each step's distribution, from the kernel and from torch."""
    spec, stage = tier.spec, Stage(tier, [0])
    forced = 0.2 * stage.steps(conditioning, 1).normals
    steps = stage.steps(conditioning, 1, forced)
    network = load_network(tier)
    past = torch.cat([torch.zeros(spec.memory, *forced.shape[1:]), torch.tensor(forced[:-1])])
    steering = network.steer(torch.tensor(steps.conditioning), torch.tensor(steps.lags))
    with torch.no_grad():
        found, _ = network(past, steering, network.core.initial_state(1))
    parts = [found.logits]
    if isinstance(found, Mixture | BinnedMixture):
        parts += [found.means, found.log_scales if isinstance(found, Mixture) else found.scales]
    expected = torch.cat([part.flatten(1) for part in parts], 1).numpy()
    record = np.zeros_like(expected)
    CompiledVoice(tier, int8).run(steps, record=record)
    return record, expected


@pytest.mark.parametrize(("name", "settings"), CASES)
def test_distributions_match_torch(random_tier, name, settings):
    found, expected = teacher_forced(*build(random_tier, name, **settings), int8=False)
    np.testing.assert_allclose(found, expected, atol=2e-5, rtol=1e-4)


def test_int8_stays_close(random_tier):
    tier, conditioning = build(random_tier, "categorical", layers=3, units=75)
    found, expected = teacher_forced(tier, conditioning, int8=True)
    assert 1e-5 < np.abs(found - expected).max() < 0.01


@pytest.mark.parametrize("name", HEADS)
def test_the_same_draws_give_the_same_samples_as_torch(random_tier, name):
    tier, conditioning = build(random_tier, name, emphasis_order=2)
    conditioning = conditioning.repeat(2, axis=1)
    ours, theirs = (
        Stage(tier, [3, 4], b).generate(conditioning, 0.7) for b in ("float32", "torch")
    )
    assert not np.array_equal(ours[:, 0], ours[:, 1])
    np.testing.assert_allclose(ours, theirs, atol=1e-4)
