"""`generate --channels 1` from a stereo model."""

import numpy as np

from mtcrnn.synthesis.render import mixed_down, then_silence

TONE = np.sin(np.arange(8000, dtype=np.float32) / 20)
NOISE = np.random.default_rng(0).normal(0, 0.3, 8000).astype(np.float32)


def mono(*voices):
    read = mixed_down(then_silence(np.transpose(voices, (2, 0, 1))))
    return np.concatenate([read(1000) for _ in range(8)]).T


def test_opposed_channels_add_and_other_voices_are_plain_means():
    opposed, ordinary = mono((TONE, -TONE), (TONE, NOISE))
    assert np.array_equal(opposed, TONE)
    assert np.array_equal(ordinary, (TONE + NOISE) / 2)


def test_the_sign_holds_when_the_louder_side_changes():
    swing = np.linspace(0.8, 1.4, 8000, dtype=np.float32)
    assert np.allclose(mono((TONE, -swing * TONE))[0], TONE * (1 + swing) / 2, atol=1e-6)


def test_opposed_sound_after_a_quiet_start_is_kept_with_no_click():
    left = TONE * np.interp(np.arange(8000), [2000, 2500], [0.3, 1]).astype(np.float32)
    right = left * np.interp(np.arange(8000), [2000, 2500], [1, -1]).astype(np.float32)
    (audio,) = mono((left, right))
    assert np.allclose(audio[5000:], TONE[5000:])
    assert np.abs(np.diff(audio)).max() < 0.06
