import json
from dataclasses import dataclass

import numpy as np
import pytest

from mtcrnn.controls.curves import resolve_curves
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.evaluation.assess import assess
from mtcrnn.evaluation.report import assessment_parts, write_report
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.evaluation.sweep import sweep
from mtcrnn.evaluation.tables import assessment_tables, to_json

RATE = 8000


@dataclass
class Imitation:
    """A model whose response to its first control is known."""

    dataset: str
    controls: tuple
    render: object
    gain: float = 1.0
    name: str = "imitation"
    sample_rate: int = RATE

    def generate(self, seconds, controls, seed):
        first = self.controls[0]
        curves = resolve_curves({first.name: first.rest, **controls}, self.controls, seconds, seed)
        return self.render(lambda t: self.gain * curves[first.name](t), seconds, RATE, seed + 100)


def imitation(name, gain=1.0):
    return Imitation(name, (SYNTHESISERS[name].control,), SYNTHESISERS[name].render, gain)


def pour(fill, seconds, rate, seed):
    times = np.arange(round(seconds * rate)) / rate
    ring = np.sin(2 * np.pi * np.cumsum(400 + 800 * fill(times)) / rate)
    return (0.1 * ring + np.random.default_rng(seed).normal(0, 0.1, len(times))).astype("f")


@pytest.mark.parametrize("gain", [1.0, 1.25])
def test_a_sweep_measures_the_error_of_a_rate(gain):
    model = imitation("pop", gain)
    result = sweep(model, model.controls[0], [4, 6, 8], seconds=4)
    assert result.worst_error == pytest.approx(gain - 1, abs=0.07)
    assert result.rank_correlation["event_rate"] == pytest.approx(1)
    timing = result.points[0].comparison.measures["timing_error"]
    assert timing.value == pytest.approx(1 - 1 / gain, abs=0.02)


def test_an_engine_that_ignores_its_control_fails_to_follow():
    good, stuck = (assess(imitation("engine", gain), seconds=3, steps=1) for gain in (1, 0))
    assert good.movements[0].measured["frames_within_5_percent"] > 0.98
    assert stuck.movements[0].measured["frames_within_5_percent"] < 0.3
    assert stuck.sweeps[0].worst_error > 0.4


def test_a_flatter_pour_gets_its_share_of_the_rise():
    real = Sounds("pour", [pour(lambda t: t / 5, 5, RATE, 0)], RATE)
    model = Imitation("fill", (Control("fill"),), pour, gain=0.5)
    result = assess(model, real, seconds=2, steps=3)
    assert result.rise["share_of_real_rise"] == pytest.approx(0.5, abs=0.06)
    assert result.sweeps[0].rank_correlation["resonance"] == pytest.approx(1)


def test_labels_stay_text_everywhere(tmp_path):
    kind = Control("<i>$\\x{$", classes=("<script>雨</script>", "\x1b[31m$\\frac$"))
    model = Imitation("folder", (Control("size"), kind), pour)
    result = assess(model, seconds=1, steps=1, held={"size": 0.5})
    assert [point["value"] for point in json.loads(to_json(result))["sweeps"][0]["points"]] == [
        *kind.classes
    ]
    assert "\x1b" not in "".join(table.text() for table in assessment_tables(result))
    write_report(tmp_path / "report.html", "<i>", [], assessment_parts(result))
    page = (tmp_path / "report.html").read_text(encoding="utf-8")
    assert "&lt;script&gt;雨" in page
    assert "<script" not in page
    assert "<i>" not in page
