"""Short files, learnt as single events."""

import itertools

import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.datasets.load import describe_corpus
from mtcrnn.errors import UserError
from mtcrnn.training.field import whiten
from mtcrnn.training.tasks import subband

PITCHES = {"low": 500, "high": 2200}


@pytest.fixture(scope="module")
def takes(synth):
    """Three takes of each class. The high ones last 50 ms."""
    shapes = {"low": {"seconds": 0.3, "decay_seconds": 0.05}, "high": {"seconds": 0.05}}
    return {
        f"{kind}/{take}.wav": synth.knock(hertz * (1 + take / 20), seed=take, **shapes[kind])
        for kind, hertz in PITCHES.items()
        for take in range(3)
    }


@pytest.fixture(scope="module")
def shots(learn, takes, folder_of):
    return learn(folder_of(takes), tier2={"steps": 400, "units": 64})


def test_three_takes_of_50_ms_are_laid_out_by_class(takes, folder_of, corpus_of, synth):
    corpus = corpus_of(folder_of(takes))
    assert not corpus.left_out and "6 files learnt as one-shots" in describe_corpus(corpus)
    heard = set()
    for clip in corpus.clips:
        assert synth.onsets(clip.audio()) == pytest.approx(clip.onsets, abs=0.002)
        for onset in clip.onsets:
            kind = corpus.controls[0].classes[int(clip.curves["class"](np.array([onset]))[0])]
            start = clip.audio()[round(onset * synth.rate) :][:400]
            assert synth.line(start, PITCHES[kind], 250)[1] > 0.02
            heard.add(kind)
    assert heard == set(PITCHES)


def test_two_takes_are_too_few_and_the_message_says_so(takes, folder_of, corpus_of):
    fewer = {name: audio for name, audio in takes.items() if name != "low/2.wav"}
    left_out = corpus_of(folder_of(fewer)).left_out
    assert sorted(left_out) == ["low/0.wav", "low/1.wav"]
    assert "3 or more short ones of a class" in left_out["low/0.wav"]
    with pytest.raises(UserError, match="too short"):
        corpus_of(folder_of(takes), one_shots=False)


def test_beside_a_longer_recording_they_get_its_background(synth, folder_of, corpus_of):
    takes = {f"{n}.wav": synth.knock(900, seed=n) for n in range(3)}
    corpus = corpus_of(folder_of(takes | {"long.wav": synth.noise(5, 0.01)}))
    (long,) = (clip for clip in corpus.clips if not clip.ends)
    assert long.samples == 5 * synth.rate and len(corpus.clips) > 1
    for clip in corpus.clips:
        assert np.median(synth.levels(clip.audio(), 0.02)) == pytest.approx(0.01, rel=0.2)


def test_a_file_of_seconds_is_a_one_shot_only_if_it_dies_away(synth, folder_of, corpus_of):
    for decay_seconds, is_shot in (0.2, True), (50, False):
        takes = {f"{n}.wav": synth.knock(900, decay_seconds, 2, seed=n) for n in range(3)}
        assert {bool(clip.ends) for clip in corpus_of(folder_of(takes)).clips} == {is_shot}


def test_an_onset_out_of_silence_teaches_tier_1_no_loud_spell(learn, takes, folder_of, monkeypatch):
    spells_db = []

    def excitation_samples(*arguments):
        samples = whiten.excitation_samples(*arguments)
        powers = np.square(samples).mean(axis=1).reshape(-1, subband.STEPS_PER_FRAME).mean(axis=1)
        spells_db.append(10 * np.log10(powers.max() / np.median(powers)))
        return samples

    monkeypatch.setattr(subband, "excitation_samples", excitation_samples)
    for most in whiten.MOST_EXCESS, np.inf:
        monkeypatch.setattr(whiten, "MOST_EXCESS", most)
        learn(folder_of(takes), tier=1)
    assert spells_db[0] < 10 and spells_db[-1] > 20


@pytest.mark.parametrize("kind", PITCHES)
def test_a_one_shot_is_of_its_class_and_new_each_time(shots, takes, synth, kind):
    real, made = takes[f"{kind}/1.wav"], [shots.one_shot({"class": kind}, n) for n in range(8)]
    for event in made:
        centred = np.pad(event, (len(event), 0))  # or the window would hide the attack
        assert abs(synth.line(centred, 1.05 * PITCHES[kind], 3000)[0]) < 300
        assert synth.onsets(event, 0.2 * abs(event).max())[0] < 0.01
        assert abs(event[-1]) < 1e-4 and len(event) < len(real) + 0.3 * synth.rate
    energy = np.median([np.square(event).sum() for event in made])
    assert abs(10 * np.log10(energy / np.square(real).sum())) < 4
    assert not any(
        np.allclose(a[:300], b[:300], 0, 0.01) for a, b in itertools.combinations(made, 2)
    )


def test_it_plays_by_itself_at_density_1_and_only_on_cue_at_0(shots, synth):
    assert 8 <= len(synth.onsets(shots.generate(8, {"class": "high"}), 0.03)) <= 30
    assert abs(shots.generate(8, {"density": 0})).max() < 0.003
    times = [0.0, 0.5, 0.777, 1.9]
    cued = shots.generate(2.5, {"class": "high", "density": 0}, triggers=times)
    assert synth.onsets(cued, 0.03) == pytest.approx(times, abs=0.005)


def test_the_command_writes_an_event_to_each_file(shots, tmp_path):
    words = (
        f"--model {shots.links[0].path.parent} --control class=low --one-shot --count 3 --seed 4"
    )
    assert main(["generate", *words.split(), "--bits", "32", "--out", f"{tmp_path}/a.wav"]) == 0
    for number in 1, 2, 3:
        made = soundfile.read(tmp_path / f"a-{number}.wav", dtype="float32")[0]
        np.testing.assert_array_equal(made, shots.one_shot({"class": "low"}, 3 + number))
