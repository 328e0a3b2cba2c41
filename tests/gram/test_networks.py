import pytest
import torch
from torch.nn.functional import conv2d

from mtcrnn.gram.networks import convolution
from mtcrnn.gram.networks.convolution import Convolution
from mtcrnn.gram.networks.random_nets import Multiscale, Planar
from mtcrnn.gram.networks.stacks import StackedNet
from mtcrnn.gram.parts import Job, View
from mtcrnn.gram.representations.bands import BandSums, nonzero_blocks
from mtcrnn.gram.spectra import Stft, coloured, cycle, mel_bands


def normal(*shape):
    return torch.randn(shape, generator=torch.Generator().manual_seed(sum(shape)))


@pytest.mark.parametrize("wrap", [False, True])
@pytest.mark.parametrize(
    ("height", "width", "channels", "by_blocks"),
    [(1, 1, 5, False), (3, 3, 2, False), (1, 16, 200, True), (1, 7, 200, True), (19, 19, 2, True)],
)
def test_convolution_equals_torch_in_value_and_gradient(
    monkeypatch, height, width, channels, by_blocks, wrap
):
    monkeypatch.setattr(convolution, "STRIP_VALUES", 4 * 301 * 96)
    rows = 1 if height == 1 else 24
    weight, signal = normal(height, width, channels, 96), normal(channels, rows, 301)
    signal.requires_grad_()
    layer = Convolution(weight, rows, 301, torch.float32)
    assert (layer.step > 1) == by_blocks
    padded = torch.cat([signal, signal[..., : (width - 1) * wrap]], dim=2)
    wanted = conv2d(padded, weight.permute(3, 2, 0, 1)).relu().permute(1, 2, 0)
    found = layer(signal, wrap)
    torch.testing.assert_close(found, wanted, atol=1e-3, rtol=1e-4)
    gradients = [torch.autograd.grad(each.square().mean(), signal)[0] for each in (found, wanted)]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-3)


def test_bfloat16_is_near_float32():
    weight, signal = normal(1, 16, 100, 64), normal(100, 1, 300)
    exact, rough = (
        Convolution(weight, 1, 300, dtype)(signal, True)
        for dtype in (torch.float32, torch.bfloat16)
    )
    assert (rough - exact).norm() < 0.02 * exact.norm()


def test_a_kernel_wider_than_the_clip_goes_round_it():
    layer = Convolution(torch.ones(1, 12, 1, 1), 1, 4, torch.float32)
    torch.testing.assert_close(layer(torch.ones(1, 1, 4), False), torch.full((1, 4, 1), 12.0))


@pytest.mark.parametrize("stack", [False, True])
def test_separate_and_stacked_nets_have_the_papers_receptive_fields(stack):
    image = normal(1, 256, 6).requires_grad_()
    job = Job([torch.zeros(1, 256)], 1, 256, torch.Generator().manual_seed(0))
    (branch,) = Multiscale(16, stack=stack, precision="float32").branches([[View(image, 1)]], job)
    fields = []
    for features in branch.respond(View(image, 1), True).maps:
        (gradient,) = torch.autograd.grad(features[0, 0].sum(), image, retain_graph=True)
        fields.append(int((gradient.abs().sum((0, 2)) > 1e-4 * gradient.abs().max()).sum()))
    assert fields == [2, 4, 8, 16, 32, 64]


@pytest.mark.parametrize(
    ("orientation", "channels", "last"),
    [("frequency", 20, (1, 10)), ("time", 40, (1, 5)), ("2d", 1, (5, 10))],
)
def test_orientation_chooses_the_axes_that_are_pooled(orientation, channels, last):
    responses = StackedNet(orientation, channels, 4, 3)(normal(2, 1, 40, 20))
    assert responses[-1].shape == (2, 4, *last)


def test_cycle_starts_anywhere_and_goes_round():
    assert cycle(torch.arange(3), 8, start=-1).tolist() == [2, 0, 1, 2, 0, 1, 2, 0]


def assert_same_gradient(found, wanted, source):
    torch.testing.assert_close(found, wanted, atol=1e-4, rtol=1e-4)
    gradients = [
        torch.autograd.grad(each, source, normal(*each.shape))[0] for each in (found, wanted)
    ]
    torch.testing.assert_close(*gradients, atol=1e-4, rtol=1e-4)


@pytest.mark.parametrize("hop", [16, 24])
def test_power_has_the_gradient_of_a_squared_magnitude(hop):
    audio, window = normal(2, 500).requires_grad_(), torch.hann_window(64)
    plain = torch.stft(audio, 64, hop, window=window, center=False, return_complex=True)
    assert_same_gradient(Stft(64, hop, audio.device).power(audio), plain.mT.abs() ** 2 / 24, audio)


def test_band_sums_are_a_matrix_product():
    bands, power = mel_bands(257, 16000, 30), normal(2, 9, 257).requires_grad_()
    assert_same_gradient(BandSums.apply(power, nonzero_blocks(bands)), power @ bands, power)


def test_stereo_filters_have_the_gradient_of_their_formula():
    noise, own = normal(2, 64).requires_grad_(), normal(2, 33)
    crossed, spectrum = torch.view_as_complex(normal(2, 33, 2)), torch.fft.rfft(noise)
    wanted = torch.fft.irfft(spectrum * own + spectrum.flip(0) * crossed)
    assert_same_gradient(coloured(noise, own, crossed), wanted, noise)


def test_a_planar_net_with_an_overlap_is_a_strided_convolution():
    image, net = normal(2, 40, 31), Planar(((7, 3),), 8, precision="float32", overlap=2)
    first, again = (Job([image], 1, 40, torch.Generator().manual_seed(0)) for _ in range(2))
    (branch,), (weight,) = net.branches([[View(image, 1)]], first), net.weights(2, again)
    wanted = conv2d(image.mT, weight.permute(3, 2, 0, 1), stride=(4, 1)).relu().permute(1, 2, 0)
    torch.testing.assert_close(branch.respond(View(image, 1), False).maps[0], wanted)
