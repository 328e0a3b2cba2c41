"""What one model, trained on whistles in stereo, sounds like and can do."""

from dataclasses import replace

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.evaluation import fullband
from mtcrnn.evaluation.bursts import bursts
from mtcrnn.evaluation.following import following
from mtcrnn.evaluation.measures import texture_ratio
from mtcrnn.evaluation.replay import replay
from mtcrnn.heads.subband import VOICING

RATE = 16000


@pytest.fixture(scope="module")
def made(model):
    return model.generate(20)


def with_audio_weights(model, weights):
    lowest = model.links[0]
    tier = replace(lowest.tier, weights=lowest.tier.weights | weights)
    return mtcrnn.Model(model.name, [replace(lowest, tier=tier), *model.links[1:]])


def level_db(audio):
    return 10 * np.log10(np.mean(np.square(audio)))


def test_it_sounds_like_the_recording_with_no_control(model, made, recording):
    assert model.sample_rate == RATE and made.shape == (20 * RATE, 2)
    assert abs(level_db(made) - level_db(recording)) < 2
    assert fullband.full_band_spectrum_error(recording, made, RATE) < 1.5
    assert texture_ratio(recording[:, 0], made[:, 0], RATE) < 0.3
    width, movement = fullband.stereo_errors(recording, made, RATE)
    assert width < 0.1 and movement < 1.5
    assert bursts(recording, made, RATE) == 0


def test_it_does_not_replay_the_recording(made, recording):
    assert replay(recording, made, RATE) <= 0.1


def test_whistles_are_tones_and_not_narrow_noise(model, made, recording):
    voicing = model.tiers[0].weights["filter.voicing"].copy()
    voicing[VOICING.index("tone_threshold")] = 99
    noise = with_audio_weights(model, {"filter.voicing": voicing}).generate(20)

    def roughness(audio):
        """Of the loud part's envelope, from one millisecond to 10 ms later."""
        envelope = np.sqrt(np.square(audio[:, 0]).reshape(-1, 32).mean(axis=1))
        bend = np.diff(np.log(envelope[::4]), 2)
        return np.median(abs(bend[envelope[::4][1:-1] > 0.04]))

    assert roughness(made) < 0.7 * roughness(noise)


def test_the_block_size_does_not_change_the_sound(model):
    stream, sizes = model.stream(seed=3), [1, 127, 128, 5000, 0, 2744]
    blocks = [stream.read(size) for size in sizes]
    np.testing.assert_array_equal(np.concatenate(blocks), model.generate(0.5, seed=3))
    assert not np.array_equal(model.generate(0.5, seed=4), model.generate(0.5, seed=3))


def test_torch_makes_the_same_sound(model):
    compiled, reference = (model.generate(1.5, backend=name) for name in ("float32", "torch"))
    assert level_db(compiled - reference) < level_db(reference) - 25


@pytest.mark.parametrize("name", ["loudness", "brightness"])
def test_a_control_is_followed(model, made, name):
    def sine(seconds):
        return 0.5 - 0.5 * np.cos(2 * np.pi * seconds / 10)

    assert following(model.generate(20, {name: sine}), RATE, sine, name) > 0.8
    assert abs(following(made, RATE, sine, name)) < 0.6


def test_a_released_control_moves_by_itself_again(model, recording):
    stream = model.stream(seed=1)
    held = stream.read(5 * RATE, {"loudness": 0})
    stream.release("loudness")
    free = stream.read(12 * RATE)[2 * RATE :]
    assert level_db(held) < level_db(recording) - 6
    assert abs(level_db(free) - level_db(recording)) < 3


def test_no_weights_or_draws_can_blow_it_up(model, recording, monkeypatch):
    monkeypatch.setattr(
        "mtcrnn.synthesis.field.filter.FULL_SCALE", 1e9
    )  # no guard against clipping
    rng, weights = np.random.default_rng(0), model.tiers[0].weights
    wild = {
        name: rng.normal(0, 30, array.shape).astype("f")
        for name, array in weights.items()
        if not name.startswith("filter.")
    }
    audio = with_audio_weights(model, wild).generate(10, temperature=3)
    assert np.isfinite(audio).all() and level_db(audio) > -50
    assert bursts(recording, audio, RATE) == 0


def test_like_follows_a_recording_in_time(model, chirps):
    other = chirps(4, seed=5)
    audio = model.generate(4, like=(other, RATE))
    envelopes = [np.square(a).reshape(-1, 640).mean(axis=1) ** 0.5 for a in (other, audio)]
    assert np.corrcoef(*envelopes)[0, 1] > 0.9


def test_prime_carries_on_from_the_last_features(model, recording):
    powers = np.square(recording[: 8 * RATE]).reshape(-1, 256).mean(axis=1)  # of 128 samples
    loud, quiet = (128 * (100 + int(pick(powers[100:]))) for pick in (np.argmax, np.argmin))
    starts = [
        [level_db(model.generate(0.03, seed=s, prime=(recording[:end], RATE))) for s in range(3)]
        for end in (loud, quiet)
    ]
    assert min(starts[0]) > max(starts[1]) + 10


def test_borrowed_upper_tiers_give_their_timing_and_not_their_spectrum(model, learn, made):
    hiss = np.random.default_rng(0).normal(0, 0.05, 4 * 8000).astype("f")
    own, folder = learn(hiss, 8000), model.links[0].path.parent
    both = mtcrnn.load(own.links[0].path.parent, {2: folder, 3: folder})
    steady, driven = own.generate(10), both.generate(10)
    assert driven.shape == (80000,) and abs(level_db(driven) - level_db(hiss)) < 6

    def envelope(audio):
        return np.log(np.square(audio).reshape(200, -1).mean(axis=1))

    assert envelope(driven).std() > 3 * envelope(steady).std()
    unmatched = both.generate(10, match_ranges=False)
    own_error, lent_error = (
        fullband.full_band_spectrum_error(hiss, audio, 8000) for audio in (driven, unmatched)
    )
    assert own_error < 0.7 * lent_error


def test_the_command_loops_and_plots_in_stereo(model, tmp_path):
    out, folder = tmp_path / "loop.wav", str(model.links[0].path.parent)
    words = ["--model", folder, "--seconds", "2", "--loop", "--plot", "--out", str(out)]
    assert main(["generate", *words]) == 0
    loop = soundfile.read(out)[0]
    assert loop.shape == (2 * RATE, 2) and out.with_suffix(".png").exists()
    # It ends on the sound that ran straight into its start.
    np.testing.assert_allclose(
        np.roll(loop, 50, 0)[:100], model.generate(2.1)[31950:32050], atol=1e-4
    )
