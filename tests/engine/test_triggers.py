"""Triggers and one-shots, on untrained models."""

import numpy as np
import pytest
import soundfile

import mtcrnn
from mtcrnn.cli.main import main
from mtcrnn.errors import UserError
from mtcrnn.model.folder import tier_path
from mtcrnn.model.tier import save_tier

RATE = 8000


@pytest.fixture(scope="module")
def saved(tiny, tmp_path_factory):
    folder = tmp_path_factory.mktemp("saved")
    for tier in tiny("events").tiers:
        save_tier(tier, tier_path(folder, tier.spec.level))
    return folder


@pytest.fixture
def generate(saved, tmp_path, monkeypatch):
    """generate(words): the command's exit status. It writes a.wav in the working folder."""
    monkeypatch.chdir(tmp_path)
    common = "generate", "--model", str(saved), "--bits", "32", "--out", "a.wav"
    return lambda words: main([*common, *words.split()])


def cues_alone(model, times, **options):
    plain = model.generate(1, **options)
    return model.generate(1, triggers=times, **options) - plain


@pytest.mark.parametrize("backend", ["engine", "float32"])
def test_an_event_starts_on_its_sample_and_leaves_the_rest_alone(tiny, backend):
    added = cues_alone(tiny("events"), [0.3], backend=backend)
    assert np.flatnonzero(added)[0] == 0.3 * RATE
    assert abs(added[: round(0.315 * RATE)]).max() > 0.05 * abs(added).max() > 1e-5


@pytest.mark.parametrize("backend", ["engine", "float32"])
def test_an_event_does_not_cut_off_the_last(tiny, backend):
    streams = [tiny("events").stream(backend=backend) for _ in range(3)]
    for stream, strengths in zip(streams, [(1, 0), (0, 1), (1, 1)], strict=True):
        stream.chain.background = 0
        stream.trigger(strengths[0])
        stream.read(100)
        stream.trigger(strengths[1])
    first, second, both = (stream.read(2000) for stream in streams)
    assert min(first.std(), second.std()) > 0.1 * both.std() > 1e-6
    np.testing.assert_allclose(both, first + second, atol=1e-3 * both.std())


def test_a_stream_triggers_at_its_next_sample_whatever_the_blocks(tiny):
    model, blocks = tiny("events stereo"), []
    stream = model.stream(2)
    for size in 1200, 1, 77, 8322:
        blocks.append(stream.read(size))
        stream.trigger()
    expected = model.generate(0.2, seed=2, triggers=np.array([1278, 1200, 1201]) / 48000)
    np.testing.assert_array_equal(np.concatenate(blocks), expected)
    assert not np.array_equal(expected, model.generate(0.2, seed=2))


def test_strength_is_the_gain_of_a_one_shot_and_the_seed_picks_it(tiny):
    model = tiny("events")
    whole = model.one_shot()
    assert whole.std() > 1e-5 and whole[-1] == 0
    np.testing.assert_allclose(model.one_shot(strength=0.25), whole / 4, atol=1e-6)
    assert not np.allclose(model.one_shot(seed=1)[:100], whole[:100], atol=0.1 * whole.std())
    assert tiny("events stereo").one_shot().shape[1:] == (2,)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda model: model.generate(1, triggers=0.5), "Give a list of seconds"),
        (lambda model: model.generate(1, triggers="0.5"), "Give a list of seconds"),
        (lambda model: model.generate(1, triggers=np.array(0.5)), "Give a list of seconds"),
        (lambda model: model.generate(1, triggers=[-1]), "0 or more"),
        (lambda model: model.generate(1, triggers=[np.nan]), "finite"),
        (lambda model: model.generate(1, triggers=[0], like=np.ones(RATE)), "Leave it out"),
        (lambda model: model.stream().trigger(2), "from 0 to 1"),
        (lambda model: model.one_shot(strength="hard"), "from 0 to 1"),
    ],
)
def test_bad_input_is_explained(tiny, call, message):
    with pytest.raises(UserError, match=message):
        call(tiny("events"))


def test_a_trigger_past_the_end_is_noted(tiny, caplog):
    assert not cues_alone(tiny("events"), [1.5, 1e308]).any()
    assert "2 trigger(s) from 1.5 s on lie past the end" in caplog.text


@pytest.mark.parametrize("name", ["field", "predictive"])
def test_an_earlier_model_keeps_its_controls_and_has_no_events(tiny, name):
    model = tiny(name)
    assert not model.has_events and all(control.default is None for control in model.controls)
    for call in model.one_shot, model.stream().trigger, lambda: model.generate(1, triggers=[0]):
        with pytest.raises(UserError, match="no events to trigger"):
            call()


@pytest.mark.parametrize("given", ["0.1,0.25", "times.txt"])
def test_the_command_takes_a_list_or_a_file(generate, saved, tmp_path, given):
    (tmp_path / "times.txt").write_text("0.25\n0.1\n")
    assert generate(f"--seconds 0.5 --trigger {given}") == 0
    expected = mtcrnn.load(saved).generate(0.5, triggers=[0.1, 0.25])
    np.testing.assert_array_equal(soundfile.read("a.wav", dtype="float32")[0], expected)


def test_a_trigger_keeps_its_time_in_a_loop_and_at_another_rate(generate):
    takes = []
    for words in "", "--trigger 0.4":
        assert generate(f"--seconds 3 --loop --sample-rate 16000 {words}") == 0
        takes.append(soundfile.read("a.wav")[0])
    added = abs(takes[1] - takes[0])
    assert np.argmax(added > 0.05 * added.max()) / 16000 == pytest.approx(0.4, abs=0.015)


def test_one_shots_are_written_as_long_as_they_last(generate, saved):
    assert generate("--one-shot --count 2 --plot --sample-rate 16000 --channels 2") == 0
    for seed in 0, 1:
        event = mtcrnn.load(saved).one_shot(seed=seed)
        assert soundfile.read(f"a-{seed + 1}.wav")[0].shape == (2 * len(event), 2)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("--trigger soon", "no list of times and no file"),
        ("--trigger=1,-2", "0 or more"),
        ("--one-shot --seconds 2", "--seconds does not go with --one-shot"),
        ("--one-shot --trigger 0", "--trigger does not go with --one-shot"),
        ("--model pop --one-shot", "no events to trigger"),
        ("--model pop --trigger 1", "no events to trigger"),
    ],
)
def test_the_command_explains_bad_input_and_writes_nothing(
    generate, tmp_path, capsys, words, message
):
    assert generate(words) == 1
    assert message in capsys.readouterr().err and not any(tmp_path.iterdir())


def test_the_file_of_times_is_not_written_over(generate, tmp_path):
    (tmp_path / "a.wav").write_text("0.1\n")
    assert generate("--trigger a.wav") == 1 and (tmp_path / "a.wav").read_text() == "0.1\n"
