from dataclasses import replace

import numpy as np
import pytest
import soundfile
from scipy.signal import welch
from scipy.stats import kurtosis

import mtcrnn
from mtcrnn.errors import UserError
from mtcrnn.training.field import clicks, voicing
from mtcrnn.training.loop import callbacks
from mtcrnn.training.loop.module import TierModule

RATE = 16000


def peak_hz(audio):
    hertz, power = welch(audio.reshape(len(audio), -1)[:, 0], RATE, nperseg=256)
    return np.average(hertz, weights=power**2)


def write_takes(folder, takes):
    for name, audio in takes.items():
        (folder / name).parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(folder / name, audio, RATE)
    return folder


@pytest.mark.parametrize(("rate", "channels"), [(4000, 1), (44100, 2)])
def test_the_rate_the_channels_and_the_level_are_kept(learn, rate, channels):
    noise = np.random.default_rng(0).normal(0, 0.05, (rate + rate // 2, channels))
    model = learn(noise, rate)
    audio = model.generate(1)
    assert model.sample_rate == rate and audio.size == rate * channels
    assert audio.std() == pytest.approx(0.05, rel=0.3)


def test_tier_1_draws_clicks_that_are_shorter_than_any_feature(learn):
    rng = np.random.default_rng(0)
    crackle = rng.normal(0, 0.01, 6 * RATE)
    crackle *= np.repeat(1 + 7 * (rng.random(len(crackle) // 8) < 0.1), 8)
    model = learn(crackle, tier1={"steps": 150})
    link = model.links[0]
    silenced = {n: w * (not n.startswith("head.")) for n, w in link.tier.weights.items()}
    white = mtcrnn.Model(
        "", [replace(link, tier=replace(link.tier, weights=silenced)), *model.links[1:]]
    )
    assert kurtosis(model.generate(4)) > 2 * kurtosis(white.generate(4)) + 2


def test_clicks_are_made_about_as_sharp_as_the_recordings(learn, monkeypatch):
    rng, samples = np.random.default_rng(0), 6 * RATE
    crackle = rng.normal(0, 0.01, samples)
    crackle += (rng.random(samples) < 0.01) * rng.laplace(0, 0.06, samples)

    def gap_db():
        made = learn(crackle, tier1={"steps": 150, "voicing_seconds": 3}).generate(4)
        real, ours = (clicks.kurtosis_db(audio[:, None], RATE) for audio in (crackle, made))
        return abs(real - ours)[1:3].mean()

    fitted = gap_db()
    monkeypatch.setattr(clicks, "fit_emphasis", lambda *_: np.zeros(4))
    assert fitted < 0.5 * gap_db()


@pytest.mark.parametrize("wanted", [0, 1.5])
def test_clicks_get_the_emphasis_that_they_lack_and_no_more(wanted):
    noise, levels = np.random.default_rng(0).normal(size=(2, 4 * RATE, 1))

    def play(emphasis):
        return noise * np.exp(0.3 * emphasis[0] * levels)

    assert clicks.fit_emphasis(play, play([wanted]), RATE)[2] == pytest.approx(wanted, abs=0.25)


def test_the_voicing_of_a_struck_sound_starts_from_tones():
    noise = np.random.default_rng(0).normal(size=(2 * RATE, 1)).astype("f")
    steady, struck = (
        voicing.fit_voicing(lambda _: noise, noise, RATE, onsets)[voicing.THRESHOLD]
        for onsets in ((), range(1000, 30000, 2000))
    )
    assert struck.max() < 1.5 < steady.min()


def test_a_hum_gets_a_longer_window_than_noise(learn):
    times, rng = np.arange(3 * RATE) / RATE, np.random.default_rng(0)
    noise = rng.normal(0, 0.003, len(times))
    hum = noise + sum(0.05 * np.sin(2 * np.pi * 50 * k * times + k * k) for k in range(1, 12))
    short, long = (learn(audio).tiers[0].spec.head.window for audio in (noise, hum))
    assert long >= 2 * short


def test_a_class_is_chosen_and_can_be_added_later(learn, chirps, tmp_path):
    takes = {"low/a.wav": chirps(3, 700), "high/a.wav": chirps(3, 4000)}
    first = learn(write_takes(tmp_path, takes), tier2={"steps": 60})
    assert peak_hz(first.generate(4, {"class": "low"})) < 1300
    assert peak_hz(first.generate(4, {"class": "high"})) > 3000

    write_takes(tmp_path, {"middle/a.wav": chirps(4, 1800)})
    second = learn(tmp_path, init=first.links[0].path.parent, tier2={"steps": 60})
    assert 1400 < peak_hz(second.generate(4, {"class": "middle"})) < 3000


def test_init_starts_from_the_networks_weights(model, learn, chirps):
    settings = {"tier2": {"units": 64}}
    tuned = learn(chirps(3), init=model.links[0].path.parent, **settings)
    fresh = learn(chirps(3), seed=1, **settings)
    for old, *new in zip(model.tiers, tuned.tiers, fresh.tiers, strict=True):
        pair = [tier.weights["core.weight_hh_l0"].ravel() for tier in (old, *new)]
        near, far = np.corrcoef(pair)[0, 1:]
        assert near > 0.9 > 0.3 > far


def test_a_value_between_two_labels_gives_a_sound_between(learn, tmp_path):
    rng = np.random.default_rng(0)
    write_takes(
        tmp_path, {"a.wav": rng.normal(0, 0.01, 32000), "b.wav": rng.normal(0, 0.16, 32000)}
    )
    (tmp_path / "labels.csv").write_text("file,force\na.wav,1\nb.wav,5\n")
    model = learn(tmp_path, tier1={"voicing_seconds": 2}, tier2={"steps": 60})
    levels = [model.generate(2, {"force": force}).std() for force in (1, 2, 3, 4, 5)]
    assert levels == pytest.approx([0.01, 0.02, 0.04, 0.08, 0.16], rel=0.35)


def test_a_resumed_run_ends_like_an_unbroken_one(learn, chirps, tmp_path, monkeypatch):
    path, real = write_takes(tmp_path, {"a.wav": chirps(2)}) / "a.wav", TierModule.training_step
    whole = learn(path)

    def training_step(self, window, index):
        if (self.network.spec.level, self.global_step) == (2, 4):
            raise KeyboardInterrupt
        return real(self, window, index)

    with monkeypatch.context() as patch, pytest.raises(KeyboardInterrupt):
        patch.setattr(TierModule, "training_step", training_step)
        patch.setattr(callbacks, "CHECKPOINT_SECONDS", 0)
        patch.setattr("signal.signal", lambda *_: None)
        learn(path, out=tmp_path / "broken")
    assert (tmp_path / "broken" / "checkpoints" / "tier2.ckpt").exists()
    for first, second in zip(whole.tiers, learn(path, out=tmp_path / "broken").tiers, strict=True):
        np.testing.assert_equal(first.weights, second.weights)


@pytest.mark.parametrize("preset", ["paper", "wavenet"])
def test_another_model_is_refused_with_the_way_to_get_it(learn, chirps, preset):
    with pytest.raises(UserError, match="add dataset=folder"):
        learn(chirps(2), model=preset)


@pytest.mark.parametrize(
    ("settings", "message"),
    [
        ({"tier3": {"head": "mixture"}}, "tier3 was given a mixture head"),
        ({"dataset": "folder", "tier2": {"head": "codebook"}}, "tier2.head=codebook works only"),
        ({"dataset": "folder", "tier1": {"head": "subband"}}, "tier1.head=subband works only"),
    ],
)
def test_field_heads_and_the_field_dataset_go_together(learn, chirps, settings, message):
    with pytest.raises(UserError, match=message):
        learn(chirps(2), **settings)


@pytest.mark.parametrize(
    ("settings", "name"),
    [
        ({"tier3": {"options": {"codes": 0}}}, "tier3.options.codes"),
        ({"tier2": {"scheduled_sampling": 0.3}}, "tier2.scheduled_sampling"),
        ({"tier1": {"controls": True}}, "tier1.controls"),
    ],
)
def test_a_setting_that_cannot_work_is_refused_by_its_name(learn, chirps, settings, name):
    with pytest.raises(UserError, match=f"^{name} "):
        learn(chirps(2), **settings)
