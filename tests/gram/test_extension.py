import numpy as np
import pytest
import soundfile

from mtcrnn.cli.main import main
from mtcrnn.errors import UserError
from mtcrnn.evaluation.events import event_times
from mtcrnn.gram.api import style, texture
from mtcrnn.gram.extension import SPARE_SECONDS, extended

RATE = 16000


def level_db(audio):
    return 10 * np.log10(np.square(audio).mean())


def continued(recording, made):
    return extended(recording[None], made[None], RATE, len(made) - round(SPARE_SECONDS * RATE))[0]


@pytest.mark.parametrize("method", ["bands", "conv2d"])
def test_the_command_keeps_the_recording_its_rate_and_its_channels(sounds, tmp_path, method):
    clip = np.stack([sounds.hiss(0.4, seed=seed) for seed in (1, 2)], axis=1)
    source, out = str(tmp_path / "a.wav"), str(tmp_path / "o.wav")
    soundfile.write(source, clip, 8000, "FLOAT")
    settings = f"--extend --seconds 0.5 --steps 2 --filters 4 --bits 32 --method {method}"
    assert main(["texture", source, "--out", out, *settings.split()]) == 0
    whole, rate = soundfile.read(out, dtype="float32")
    assert rate == 8000 and whole.shape == (6400 + 4000, 2)
    np.testing.assert_allclose(whole[:6240], (clip - clip.mean(0))[:6240], atol=1e-6)
    assert level_db(whole[6400:]) == pytest.approx(level_db(clip), abs=1.5)


@pytest.mark.parametrize("last_tick", [0.05, 0.3])
def test_a_beat_stays_in_step(sounds, last_tick):
    recording = sounds.ticks(np.arange(2 - last_tick, 0, -0.4), 2.0)
    whole = continued(recording, sounds.ticks(np.arange(0.07, 5, 0.4), 5.0, seed=1))
    assert np.diff(event_times(whole, RATE)) == pytest.approx(0.4, abs=0.02)


@pytest.mark.parametrize("offset", [0, 100, 200])
def test_a_hum_goes_on_in_phase(sounds, offset):
    hum = sounds.hum(6.0, 50.3)
    whole = continued(hum[: 2 * RATE], hum[offset : offset + 4 * RATE])
    assert level_db(whole - hum[: len(whole)]) < level_db(hum) - 25


def test_the_level_glides_from_that_of_the_end(sounds):
    recording = sounds.hiss(2.0) * np.linspace(1, 0.4, 2 * RATE, dtype=np.float32)
    whole = continued(recording, sounds.hiss(6.0, seed=1))
    before, after = whole[2 * RATE - 1600 : 2 * RATE + 1600].reshape(2, -1)
    assert level_db(after) == pytest.approx(level_db(before), abs=2)
    assert level_db(whole[-RATE:]) == pytest.approx(level_db(sounds.hiss()), abs=0.5)


def test_the_joint_has_no_click(sounds):
    time = np.arange(4 * RATE, dtype=np.float32) / RATE
    low, high = (np.sin(2 * np.pi * hz * time) for hz in (101.1, 137))
    bends = np.abs(np.diff(continued(0.1 * low[:RATE], 0.1 * high), 2))
    assert bends[RATE - 400 : RATE + 5].max() < 2 * bends[RATE + 5 :].max()


def test_what_cannot_be_extended_is_refused(sounds):
    clip = (sounds.hiss(), RATE)
    for clips, loop in ([clip, clip], False), (clip, True):
        with pytest.raises(UserError, match="one recording"):
            texture(clips, loop=loop, extend=True)
    with pytest.raises(UserError, match="--extend does not apply"):
        style(clip, clip, extend=True)
