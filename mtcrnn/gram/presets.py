"""Each method as a choice of the four parts: as published, and as tuned to run in a minute."""

from dataclasses import replace

from mtcrnn.errors import UserError, unknown
from mtcrnn.gram.losses.content import Content, Outline, Range
from mtcrnn.gram.losses.diversity import Diversity
from mtcrnn.gram.losses.gram import BalancedGram, Gram
from mtcrnn.gram.losses.rhythm import Autocorrelation, BeatAutocorrelation, Rhythm
from mtcrnn.gram.networks.local_nets import Kernel, LocalNets
from mtcrnn.gram.networks.patterns import Pattern
from mtcrnn.gram.networks.random_nets import Multiscale, Planar
from mtcrnn.gram.networks.stacks import Stacks
from mtcrnn.gram.optimisers import Adam, Lbfgs
from mtcrnn.gram.parts import Method
from mtcrnn.gram.representations.bands import BandEnvelopes, Resolution
from mtcrnn.gram.representations.complex_spectrum import ComplexSpectrogram
from mtcrnn.gram.representations.magnitude import LogSpectrogram
from mtcrnn.gram.representations.real_imaginary import PartsAndMagnitude, RealImaginary
from mtcrnn.gram.representations.waveform_spectrogram import WaveformSpectrogram

BANDS = Method(
    BandEnvelopes(
        (
            Resolution(0.032, 0.008, spacing_mel=45),  # events
            Resolution(0.012, 0.004, spacing_mel=90),  # attacks
            Resolution(0.004, 0.002, spacing_mel=150),  # clicks
            Resolution(0.128, 0.032, spacing_mel=10),  # pitch
            Resolution(0.032, 0.016, spacing_mel=70, contrast=True),  # grain, in quiet parts too
            Resolution(0.032, 0.016, spacing_mel=150, mid_side=True),  # width
        )
    ),
    LocalNets(
        (
            Kernel(0, width=1),
            Kernel(0, width=3),
            Kernel(0, width=7),
            Kernel(0, width=8, stride=3),
            Kernel(1, width=1),
            Kernel(1, width=3),
            Kernel(2, width=1, share=0.5),
            Kernel(2, width=4),
            Kernel(3, width=2),
        ),
        patterns=(Pattern(0, (9, 5), (3, 2), pool=2), Pattern(3, (7, 7), (2, 2), pool=8)),
        fine_views=(3,),
    ),
    (BalancedGram(least_variance=0.05, first_map_weight=3), Rhythm(10.0), Diversity(0.0)),
    Lbfgs(500),
)

CENTRED = WaveformSpectrogram(512, 128, gain=30, centre=True, start="noise", griffin_lim_steps=200)

ANTOGNINI = Method(
    LogSpectrogram(512, 64),
    Multiscale(precision="float32"),
    (Gram(), BeatAutocorrelation(1.0), Diversity(1e-4)),
    Lbfgs(2000),
)
MULTISCALE = Method(
    CENTRED,
    Multiscale(filters=256, kernel_width=32),
    (BalancedGram(), Autocorrelation(3.0), Diversity(1e-2)),
    Lbfgs(400),
)

SQUARES = tuple((size, size) for size in (3, 5, 7, 11, 15, 19, 23, 27))
LAMADRID = Method(
    ComplexSpectrogram(),
    Planar(SQUARES, filters=32, precision="float32"),
    (Gram(norm="root"),),
    Adam(5000),
    sample_rate=None,
    channels=None,
)
CONV2D = Method(
    replace(CENTRED, window_samples=384, hop_samples=96),
    Planar(((3, 3), (11, 11), (27, 27), (53, 3), (193, 2)), filters=128, overlap=1.5),
    (BalancedGram(row_floor=1),),
    Lbfgs(300),
    channels=None,
)

OBLONGS = ((101, 2), (53, 3), (11, 5), (3, 3), (5, 5), (11, 11), (19, 19), (27, 27))
CARACALLA = Method(
    RealImaginary(), Planar(OBLONGS, precision="float32"), (Gram(norm="root"),), Lbfgs(5000)
)
RI = Method(
    PartsAndMagnitude(),
    Planar(
        ((11, 5), (19, 19), (53, 3), (257, 2)),
        overlap=1.5,
        second_shapes=((101, 2), (53, 3)),
        second_weight=0.3,
    ),
    (BalancedGram(row_floor=1),),
    Lbfgs(300),
)

HUZAIFAH = Method(
    LogSpectrogram(1024, 256, unit_range=True),
    Stacks(precision="float32"),
    (Gram(1e9, norm="filters", layers=2), Range(1e-3)),
    Lbfgs(500),
    sample_rate=22050,
)
STACKED = Method(
    replace(CENTRED, unit_range=True),
    Stacks(filters=512, kernel_width=5),
    (BalancedGram(layers=2), Range(1e-2)),
    Lbfgs(400),
)
HUZAIFAH_STYLE = replace(
    HUZAIFAH,
    representation=LogSpectrogram(1024, 256, unit_range=True, start="content"),
    losses=(Gram(1e8, norm="filters", layers=2), Content(1.0), Range(1e-3)),
)
STYLE = replace(
    STACKED,
    representation=replace(CENTRED, unit_range=True, recolour=True, start="content"),
    losses=(*STACKED.losses, Outline(5.0)),
    optimiser=Lbfgs(250),
)

TEXTURES = {
    "bands": {"default": BANDS},
    "multiscale": {"default": MULTISCALE, "paper": ANTOGNINI},
    "conv2d": {"default": CONV2D, "paper": LAMADRID},
    "ri": {"default": RI, "paper": CARACALLA},
    "stacked": {"default": STACKED, "paper": HUZAIFAH},
}
STYLES = {"default": STYLE, "paper": HUZAIFAH_STYLE}

# Huzaifah and Wyse's alpha, beta and gamma, by (trained network, start from the content).
HUZAIFAH_WEIGHTS = {
    (False, True): {"content": 1.0, "gram": 1e8, "range": 1e-3},
    (False, False): {"content": 10.0, "gram": 1e7, "range": 1e-3},
    (True, True): {"content": 1.0, "gram": 1e5, "range": 10.0},
    (True, False): {"content": 1.0, "gram": 1e3, "range": 1.0},
}


def with_published_weights(method: Method, trained: bool, start: str | None) -> Method:
    """A trained network has far larger losses, so the paper weights them differently."""
    if method is not HUZAIFAH_STYLE and not (method is HUZAIFAH and trained):
        return method
    weights = HUZAIFAH_WEIGHTS[trained, method is HUZAIFAH_STYLE and start in (None, "content")]
    losses = (replace(loss, weight=weights[loss.name]) for loss in method.losses)
    return replace(method, losses=tuple(losses))


def texture_preset(method: str | None, preset: str) -> Method:
    """With no method named: `bands`, or `multiscale` if a paper's settings are wanted."""
    if preset not in STYLES:
        raise unknown("preset", preset, STYLES)
    method = method or ("multiscale" if preset == "paper" else "bands")
    if method not in TEXTURES:
        raise unknown("method", method, TEXTURES)
    if preset not in TEXTURES[method]:
        raise UserError(f"{method} comes from no paper. Leave out --preset, or change --method.")
    return TEXTURES[method][preset]


def style_preset(preset: str) -> Method:
    if preset not in STYLES:
        raise unknown("preset", preset, STYLES)
    return STYLES[preset]
