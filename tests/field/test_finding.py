"""Finding out what a label moves. The labels' names mislead on purpose."""

import numpy as np
import pytest

from mtcrnn.datasets.load import describe_corpus


@pytest.fixture
def find(folder_of, corpus_of):
    """find({value: audio}, label): the one effect that is found."""

    def find(takes, label):
        corpus = corpus_of(folder_of(takes, label))
        (effect,) = corpus.effects
        assert effect.control == label and not corpus.unfollowed
        return effect

    return find


def cents(found, expected):
    return abs(1200 * np.log2(found / np.array(expected))).max()


@pytest.mark.parametrize("hum_hz", [0, 950])
@pytest.mark.parametrize(
    "pitches",
    [
        {10: 110, 13: 143, 17: 187},
        {0: 100, 1: 120, 2: 140, 3: 160},
        {1: 70, 2: 140, 4: 280},
        {1: 200, 2: 170, 3: 140},
    ],
    ids=["in proportion", "from an offset", "octaves apart", "falling"],
)
def test_a_label_for_each_file_sets_a_pitch(find, synth, pitches, hum_hz):
    effect = find({v: synth.motor(hz, 2, hum_hz, seed=v) for v, hz in pitches.items()}, "rate")
    values, hertz = np.array([*pitches.items()], float).T
    assert effect.moves == "pitch" and cents(effect(values), hertz) < 15
    between = (values[0] + values[1]) / 2, 1.25 * values[-1] - 0.25 * values[-2]
    assert cents(effect(between), np.polyval(np.polyfit(values, hertz, 1), between)) < 30


def test_a_track_over_time_sets_a_pitch(synth, folder_of, corpus_of):
    times = synth.times(8)
    speed = 30 - 10 * np.cos(2 * np.pi * times / 4)
    folder = folder_of({"a.wav": synth.motor(4.5 * speed, 8, hum_hz=950)})
    rows = np.stack([times, speed], axis=1)[::200]
    np.savetxt(folder / "a.csv", rows, "%.4f", ",", header="time,colour", comments="")
    corpus = corpus_of(folder)
    assert cents(corpus.effects[0]([22, 30, 38, 50]), [99, 135, 171, 225]) < 20
    assert "sets the pitch: the main line goes from" in describe_corpus(corpus)
    assert not corpus_of(folder, effects=False).effects


@pytest.mark.parametrize(
    ("rates", "seconds"),
    [
        ({20: 2, 40: 4, 70: 7}, 5),
        ({0: 12, 1: 16, 2: 20}, 2),
        ({4: 1 / 4, 10: 1 / 10}, 55),
    ],
    ids=["knocks", "twenty a second", "a period of ten seconds"],
)
def test_a_label_sets_the_rate_of_even_knocks(find, synth, rates, seconds):
    effect = find({v: synth.beat(hz, seconds, seed=v) for v, hz in rates.items()}, "pitch")
    assert effect.moves == "rate" and effect.stretch == 0 and effect.unevenness < 0.03
    assert effect([*rates]) == pytest.approx([*rates.values()], rel=0.02)


def test_pulses_too_fast_to_count_are_a_pitch(find, synth):
    pulses = {hz: np.arange(0, 3, 1 / hz) for hz in (14, 25, 40, 60)}
    effect = find(
        {hz: synth.knocks(t, 3, 300, decay_seconds=0.004) for hz, t in pulses.items()}, "x"
    )
    assert effect.moves == "pitch" and cents(effect(60) / effect(14), 60 / 14) < 20


def test_every_few_periods_of_a_low_note_are_no_beat(find, synth):
    def note(hertz):
        return sum(synth.tone(k * hertz, 5, 0.1 / k) for k in range(1, 25)) + synth.noise(5)

    effect = find({1000: note(50), 2000: note(100)}, "speed")
    assert effect.moves == "pitch" and cents(effect([1000, 2000]), [50, 100]) < 15


def test_a_rate_may_change_within_a_file(synth, folder_of, corpus_of):
    times = synth.times(12)
    onsets = np.interp(np.arange(0.5, 60), np.cumsum(2 + times / 2) / synth.rate, times)
    folder = folder_of({"a.wav": synth.knocks(onsets, 12)})
    (folder / "a.csv").write_text("time,size\n0,20\n12,80\n")
    corpus = corpus_of(folder)
    assert corpus.effects[0]([30, 50, 120]) == pytest.approx([3, 5, 12], rel=0.04)
    found = np.array(corpus.clips[0].onsets)
    assert len(found) > 55 and abs(found[:, None] - onsets).min(axis=1).max() < 0.006


def test_knocks_at_random_keep_their_unevenness(find, synth):
    gaps = np.random.default_rng(0).gamma(2, 1 / 2, (2, 200))  # whose unevenness is 0.71
    takes = {
        hz: synth.knocks(np.cumsum(own) / hz, 25) for hz, own in zip((2, 5), gaps, strict=True)
    }
    effect = find(takes, "pitch")
    assert effect.moves == "rate" and effect([2, 5]) == pytest.approx([2, 5], rel=0.15)
    assert effect.unevenness == pytest.approx(0.71, abs=0.15)


def test_a_breath_stretches(find, synth):
    effect = find({n: synth.breath(n / 60, 20, seed=n) for n in (24, 36, 54)}, "pitch")
    assert effect.moves == "rate" and effect.stretch == 1
    assert effect([24, 45]) == pytest.approx([0.4, 0.75], rel=0.04)


@pytest.mark.parametrize("label", ["rpm", "rate"])
@pytest.mark.parametrize("sound", ["noise", "motor", "beat"])
def test_a_label_that_moves_only_the_spectrum_sets_nothing(
    synth, folder_of, corpus_of, sound, label
):
    def take(value):
        steady = {"noise": 0, "motor": synth.motor(120, 4), "beat": synth.beat(3, 4)}[sound]
        return 0.3 * value * steady + np.convolve(synth.noise(4, seed=value), [1] * value, "same")

    corpus = corpus_of(folder_of({value: take(value) for value in (1, 2, 3)}, label))
    assert corpus.effects == corpus.unfollowed == ()


def test_a_pitch_that_no_curve_follows_is_warned_of(synth, folder_of, corpus_of):
    pitches = {1: 130, 2: 190, 3: 105, 4: 170, 5: 118}
    corpus = corpus_of(folder_of({v: synth.motor(hz, 2) for v, hz in pitches.items()}, "size"))
    assert (corpus.effects, corpus.unfollowed) == ((), ("size",))
    assert "a pitch that the model cannot follow" in describe_corpus(corpus)
