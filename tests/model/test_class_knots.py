"""A trend in which each class has its own bends."""

import numpy as np
import pytest

from mtcrnn.controls.spec import Control
from mtcrnn.model.tier import load_tier, save_tier
from mtcrnn.training.planning.finetune import with_controls

RATES = np.array([2, 3.5, 5, 8])
DALE = 6 + (abs(RATES - 5) - 1.5) / 4


def trend(tier, name):
    one_hot = [name == known for known in tier.spec.controls[0].classes]
    given = np.array([[*one_hot, rate] for rate in RATES])
    return tier.normalisation.baseline(tier.normalisation.conditioning(given))[:, 0]


def test_classes_bend_opposite_ways_after_saving_too(bent_by_class, tmp_path):
    save_tier(bent_by_class, tmp_path / "tier3.safetensors")
    for tier in bent_by_class, load_tier(tmp_path / "tier3.safetensors"):
        assert trend(tier, "dale") == pytest.approx(DALE, abs=0.03)
        assert trend(tier, "hill") == pytest.approx(12 - DALE, abs=0.03)


def test_a_new_class_starts_between_the_known_ones(bent_by_class):
    kinds = Control("kind", 0, 2, classes=("dale", "flat", "hill"))
    tier = with_controls(bent_by_class, (kinds, bent_by_class.spec.controls[1]))
    assert trend(tier, "dale") == pytest.approx(DALE, abs=0.03)
    assert trend(tier, "flat") == pytest.approx(6, abs=0.03)
