import numpy as np
import pytest
from scipy.signal import lfilter

from mtcrnn.controls.shapes import Constant
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.evaluation.antognini import autocorrelation_score, diversity_score
from mtcrnn.evaluation.events import event_times, timing_error, unevenness
from mtcrnn.evaluation.measures import copying, spectral_flatness, spectrum_error, texture_ratio
from mtcrnn.evaluation.pitch import chromagram, pitch_following, steady_pitch
from mtcrnn.evaluation.resonances import formant_tracks, resonance_rise
from mtcrnn.evaluation.spectra import phase_scrambled

RATE = 16000


def noise(seconds=4, seed=0, rate=RATE):
    return np.random.default_rng(seed).normal(0, 0.1, seconds * rate).astype(np.float32)


def tone(hz):
    return np.sin(2 * np.pi * np.cumsum(np.broadcast_to(hz, 4 * RATE)) / RATE).astype(np.float32)


def synth(name, value, seed=0, seconds=8, rate=RATE):
    return SYNTHESISERS[name].render(Constant(value), seconds, rate, seed)


def test_spectrum_error_sees_colour_and_not_level():
    assert spectrum_error(noise(), 0.01 * noise(), RATE) < 1e-3
    assert spectrum_error(noise(), noise(seed=1), RATE) < 0.5
    assert spectrum_error(noise(), lfilter([1], [1, -0.9], noise()), RATE) > 5


def test_spectrum_error_stops_50_db_down():
    assert spectrum_error(tone(440), tone(440) + 1e-3 * noise(), RATE) < 0.01


@pytest.mark.parametrize("rate", [4000, 16000, 48000])
def test_texture_ratio_is_1_for_noise_and_low_for_the_same_texture(rate):
    real, other = (synth("geiger", 15, seed, 4, rate) for seed in (0, 1))
    assert texture_ratio(real, phase_scrambled(real, seed=9), rate) == pytest.approx(1, abs=0.05)
    assert texture_ratio(real, 3 * other, rate) < 0.25


@pytest.mark.parametrize("shift", [1000, 1024 + 32, 1024 + 64])
def test_copying_finds_a_copy_at_any_shift(shift):
    assert copying(noise(), noise()[shift:], RATE) > 0.85


def test_copying_is_near_0_for_unrelated_noise_and_half_for_half_a_copy():
    assert copying(noise(), noise(seed=1), RATE) < 0.06
    dark, other = (lfilter([1], [1, -0.95], noise(seed=seed)) for seed in (0, 1))
    assert copying(dark, other, RATE) < 0.06  # a shared spectrum is no copy
    half = np.concatenate([noise()[: 2 * RATE], noise(2, seed=1)])
    assert copying(noise(), half, RATE) == pytest.approx(0.5, abs=0.06)


def test_flatness_agrees_with_librosa():
    import librosa

    audio = lfilter([1], [1, -0.8], noise())
    expected = librosa.feature.spectral_flatness(y=audio, center=False).mean()
    assert spectral_flatness(audio) == pytest.approx(expected, rel=1e-3)


@pytest.mark.parametrize("rate", [4000, 44100])
def test_events_are_found_where_they_are(rate):
    times = np.array([0.2, 0.21, 0.9, 1.5, 1.75])
    audio = 0.01 * noise(2, rate=rate)
    audio[np.rint(times * rate).astype(int)] += [1, 0.8, 0.4, 1, 0.6]
    assert event_times(audio, rate) == pytest.approx(times, abs=1e-3)


@pytest.mark.parametrize(
    "audio",
    [
        noise(),
        noise() * (1 + 0.6 * tone(7)),  # its swells stand out from its troughs, but are no events
        np.zeros(RATE, np.float32),
        np.zeros(3, np.float32),
    ],
)
def test_steady_sound_has_no_events(audio):
    assert not len(event_times(audio, RATE))
    assert np.isnan(unevenness(audio, RATE))


def test_timing_error_sees_rate_and_randomness():
    even = synth("pop", 5.5)
    assert timing_error(even, synth("pop", 5.5, seed=1), RATE) < 0.01
    assert timing_error(even, synth("pop", 5), RATE) == pytest.approx(0.1, abs=0.01)
    assert timing_error(even, synth("geiger", 5.5), RATE) > 0.5
    assert timing_error(even, noise(), RATE) > 10


def test_autocorrelation_score_sees_rhythm():
    real = synth("pop", 4)
    same, other = (autocorrelation_score(real, synth("pop", hz, 1), RATE) for hz in (4, 4.7))
    assert same < 0.3
    assert other > 1
    assert autocorrelation_score(real, phase_scrambled(real), RATE) == pytest.approx(1, abs=0.1)


def test_diversity_score_is_high_for_a_shifted_copy_of_any_length():
    real = synth("fire", 0.5)
    fresh = diversity_score(real, synth("fire", 0.5, seed=1), RATE)
    for copy in (np.roll(real, 128 * 100), real[128 * 100 :], np.tile(real, 2)):
        assert diversity_score(real, copy, RATE) > 10 * fresh


def test_pitch_and_chroma_of_a_tone():
    assert steady_pitch(tone(110), RATE) == pytest.approx(110, rel=0.005)
    assert np.isnan(steady_pitch(noise(), RATE))
    assert np.isnan(steady_pitch(0 * noise(), RATE))
    assert chromagram(tone(440), RATE).sum(axis=1).argmax() == 9


def test_an_octave_jump_is_a_break():
    jumping = tone(np.repeat([100, 200, 100, 100], RATE))
    following = pitch_following(jumping, RATE, Constant(100))
    assert following["frames_in_breaks"] == pytest.approx(0.25, abs=0.03)


def test_formants_are_the_resonances_of_the_filter():
    hz = np.array([500, 1500, 2800])
    poles = 0.98 * np.exp(2j * np.pi * hz / RATE)
    audio = lfilter([1], np.poly([*poles, *poles.conj()]).real, noise())
    assert np.median(formant_tracks(audio, RATE)[1], axis=0) == pytest.approx(hz, rel=0.06)


def test_a_rising_resonance_is_followed_through_noise():
    audio = 0.05 * tone(np.linspace(400, 1200, 4 * RATE)) + noise()
    audio += 0.5 * tone(1500) * (abs(np.arange(4 * RATE) / RATE - 1) < 0.15)  # a louder splash
    assert resonance_rise(audio, RATE) == pytest.approx((600, 1120), rel=0.05)
