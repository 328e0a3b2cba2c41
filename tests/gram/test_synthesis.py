from dataclasses import replace

import numpy as np
import pytest
import torch

from mtcrnn.errors import UserError
from mtcrnn.evaluation.fullband import tonality_error
from mtcrnn.gram.clips import loudest, rms
from mtcrnn.gram.engine import Interrupted
from mtcrnn.gram.objective import Objective
from mtcrnn.gram.options import Options
from mtcrnn.gram.parts import Job
from mtcrnn.gram.presets import ANTOGNINI, TEXTURES
from mtcrnn.gram.representations.magnitude import LogSpectrogram, griffin_lim
from mtcrnn.gram.synthesis import prepare, synthesise_texture, transfer_style

RATE = 16000
QUICK = Options(steps=3, filters=4)
EVERY_PRESET = [(method, preset) for method in TEXTURES for preset in TEXTURES[method]]


@pytest.fixture(autouse=True)
def brief_griffin_lim(monkeypatch):
    def brief(magnitude, settings, job):
        return griffin_lim(magnitude, replace(settings, griffin_lim_steps=4), job)

    monkeypatch.setattr("mtcrnn.gram.representations.magnitude.griffin_lim", brief)


def share_above(audio, hz):
    power = np.abs(np.fft.rfft(audio)) ** 2
    return power[np.fft.rfftfreq(len(audio), 1 / RATE) > hz].sum() / power.sum()


@pytest.mark.parametrize(("method", "preset"), EVERY_PRESET)
def test_every_preset_makes_a_stereo_loop_from_the_shortest_clip(sounds, method, preset):
    clip = np.stack([sounds.hiss(0.25), sounds.hiss(0.25, seed=1)])
    options = replace(QUICK, channels=2, steps=4)
    result = synthesise_texture(
        [clip], RATE, method=method, preset=preset, seconds=0.31, loop=True, options=options
    )
    assert result.audio.shape == (2, round(0.31 * result.sample_rate))
    assert rms(result.audio) == pytest.approx(rms(clip), rel=0.05)
    totals = [sum(terms.values()) for terms in result.losses]
    assert min(totals) < totals[0]


@pytest.mark.parametrize("method", ["bands", "stacked"])
def test_a_seed_repeats_and_leaves_the_global_generator_alone(sounds, method):
    state = torch.get_rng_state()
    first, again, other = (
        synthesise_texture([sounds.hiss()], RATE, method=method, seed=seed, options=QUICK).audio
        for seed in (0, 0, 1)
    )
    assert np.array_equal(first, again) and abs(np.corrcoef(first, other)[0, 1]) < 0.2
    assert torch.equal(state, torch.get_rng_state())


@pytest.mark.parametrize("method", ["bands", "multiscale", "ri"])
def test_a_loop_has_no_click_at_its_seam(sounds, method):
    hum = np.sin(2 * np.pi * 203 * np.arange(RATE) / RATE) * np.hanning(RATE)
    audio = synthesise_texture(
        [hum], RATE, method=method, seconds=0.507, loop=True, options=QUICK
    ).audio
    bends = np.abs(np.diff(np.tile(audio, 2), 2))
    assert bends[len(audio) - 2 : len(audio)].max() <= bends[: len(audio) - 2].max()


@pytest.mark.parametrize("seed", range(3))
def test_a_blend_has_both_clips_however_loud_each_is(sounds, seed):
    clips = [sounds.hiss(4, band=(200, 800)), 0.01 * sounds.hiss(2, band=(4000, 6000))]
    audio = synthesise_texture(clips, RATE, seed=seed, options=Options(steps=60, filters=48)).audio
    assert 0.25 < share_above(audio, 2000) < 0.75


@pytest.mark.parametrize("kind", ["tone", "click"])
def test_degenerate_clips_give_finite_sound(kind):
    clip = np.sin(np.arange(8000) * np.pi / 8) if kind == "tone" else np.eye(1, 8000, 4000)[0]
    result = synthesise_texture([clip], RATE, seconds=0.01, options=replace(QUICK, steps=8))
    assert result.audio.shape == (160,) and np.isfinite(result.audio).all()
    assert np.isfinite([list(terms.values()) for terms in result.losses]).all()


def test_diversity_counts_only_for_its_steps_and_magnitudes_stay_non_negative(sounds):
    job = Job([torch.from_numpy(sounds.hiss())[None]], RATE, RATE, torch.Generator())
    objective = Objective(QUICK.applied_to(ANTOGNINI), job)
    assert set(objective(99)) == {"gram", "autocorrelation", "diversity"}
    assert set(objective(100)) == {"gram", "autocorrelation"}
    objective.canvas.variables[0].detach().sub_(1)
    assert objective.canvas.views()[0].image.min() >= 0


def test_an_interrupt_carries_the_best_result_so_far(sounds):
    seen = []

    def interrupt(total, terms):
        seen.append(terms)
        if len(seen) == 3:
            raise KeyboardInterrupt

    with pytest.raises(Interrupted) as stop:
        synthesise_texture([sounds.hiss()], RATE, options=Options(filters=4), progress=interrupt)
    three_steps = synthesise_texture([sounds.hiss()], RATE, options=QUICK)
    assert np.array_equal(stop.value.result.audio, three_steps.audio)


@pytest.mark.parametrize(
    "changes",
    [
        {"orientation": "time", "frequency": "constant-q"},
        {"orientation": "2d", "kernel_width": 2},
        {"start": "white", "kernel_width": 101},
    ],
)
def test_style_variants_keep_the_contents_length(sounds, changes):
    options = replace(QUICK, sample_rate=RATE, **changes)
    result = transfer_style(sounds.hiss(0.41), [sounds.hiss(0.3, seed=1)], RATE, options=options)
    assert result.audio.shape == (6560,) and set(result.losses[0]) == {"gram", "content", "range"}


def test_constant_q_is_nearly_invertible(sounds):
    audio = torch.from_numpy(sounds.hiss(0.5, band=(100, 700)))[None]
    linear, constant_q = (
        each.magnitude(each.image(audio)).mean(1)
        for each in (LogSpectrogram(1024, 256), LogSpectrogram(1024, 256, frequency="constant-q"))
    )
    assert (linear - constant_q).norm() < 0.1 * linear.norm()


def test_a_long_clips_fades_are_no_part_of_its_texture(sounds):
    ramp = np.minimum(np.linspace(0, 10, 20 * RATE), 1)
    (clip,), _ = prepare([sounds.hiss(20) * ramp * ramp[::-1]], RATE, ANTOGNINI)
    assert clip.shape[1] > 15 * RATE
    assert min(rms(clip[:, :1600]), rms(clip[:, -1600:])) > 0.8 * rms(clip)


def test_a_short_clips_fades_leave_no_dropout_and_cost_no_length(sounds):
    ramp = np.minimum(np.arange(2 * RATE) / (0.05 * RATE), 1)
    clip, options = sounds.hiss(2) * ramp * ramp[::-1], Options(steps=1, filters=4)
    audio = synthesise_texture([clip], RATE, method="multiscale", options=options).audio
    assert len(audio) == len(clip)
    assert audio.reshape(-1, 160).std(axis=1).min() > 0.45 * rms(audio)


def test_a_quick_fade_is_left_out_where_the_clip_has_deeper_lulls(sounds):
    seconds = np.arange(4 * RATE) / RATE
    swells = sounds.hiss(4) * (1.05 + np.cos(np.pi * seconds))
    ramp = np.minimum(seconds / 0.05, 1)
    (whole,), (clip,) = (prepare([x], RATE, ANTOGNINI)[0] for x in (swells, swells * ramp))
    assert whole.shape[1] == len(swells)
    assert rms(clip[:, :160]) > 0.6 * rms(swells[:800])


def test_a_short_clip_of_one_event_keeps_its_ends(sounds):
    hit = sounds.hiss(1) * np.exp(-np.arange(RATE) / (0.08 * RATE))
    assert prepare([hit], RATE, ANTOGNINI)[0][0].shape == (1, RATE)


def test_a_long_clip_gives_its_loudest_stretch():
    assert loudest(np.array([0, 1, 0, 3, 2, 0.0]), 2).tolist() == [3, 2]


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"clips": [np.zeros(RATE)]}, "silent"),
        ({"clips": [np.full(RATE, np.nan)]}, "finite"),
        ({"clips": [np.arange(100.0)]}, "too short"),
        ({"clips": []}, "0 clips"),
        ({"seconds": 1e6}, "--seconds"),
        ({"method": "vgg"}, "unknown method"),
        ({"method": "bands", "preset": "paper"}, "no paper"),
        ({"device": "abacus"}, "--device cpu"),
        ({"options": Options(orientation="time")}, "--orientation does not apply"),
        ({"options": Options(range_weight=1)}, "--range-weight does not apply"),
        ({"options": Options(gram_weight=0, autocorrelation_weight=0)}, "no loss"),
    ],
)
def test_bad_requests_are_explained(sounds, settings, message):
    with pytest.raises(UserError, match=message):
        synthesise_texture(**{"clips": [sounds.hiss()], "sample_rate": RATE} | settings)


@pytest.mark.parametrize("method", ["multiscale", "conv2d", "ri", "stacked"])
def test_each_method_finds_the_glides_that_its_start_lacks(method):
    time = np.arange(RATE) / RATE
    glide = np.sin(2 * np.pi * 1500 * time + 200 * np.sin(2 * np.pi * 3 * time))
    clip = 0.1 * glide + np.random.default_rng(0).normal(0, 0.003, RATE)
    start, result = (
        tonality_error(
            clip, synthesise_texture([clip], RATE, method=method, options=each).audio, RATE
        )
        for each in (Options(steps=1, filters=4), Options(steps=30, filters=64))
    )
    assert result < 0.6 * start


def test_frames_as_channels_take_a_clip_with_a_beat(sounds):
    clock = sounds.ticks(np.arange(0.1, 1.5, 0.31), 1.5)
    options = replace(QUICK, orientation="time")
    assert len(synthesise_texture([clock], RATE, method="stacked", options=options).audio) == 24000
