import pytest
import torch

from mtcrnn.networks.gru import GRU


@pytest.mark.parametrize("layers", [1, 3])
def test_fused_outputs_and_gradients_match_torch(layers):
    torch.manual_seed(0)
    ours, theirs = GRU(32, 64, layers), torch.nn.GRU(32, 64, layers)
    theirs.load_state_dict(ours.state_dict())
    x = torch.randn(17, 8, 32, requires_grad=True)
    state = torch.randn(layers, 8, 64, requires_grad=True)
    probe = torch.randn(17, 8, 64)
    assert ours.is_fused(x)
    results = []
    for network in ours, theirs:
        output, last = network(x, state)
        loss = (output * probe).sum() + last.square().sum()
        results.append(
            [output, last, *torch.autograd.grad(loss, [x, state, *network.parameters()])]
        )
    torch.testing.assert_close(*results, atol=5e-5, rtol=1e-4)


def test_sizes_that_do_not_fill_tiles_use_torch():
    network, x = GRU(5, 7, 1), torch.randn(4, 3, 5)
    assert not network.is_fused(x)
    assert network(x, network.initial_state(3))[0].shape == (4, 3, 7)
