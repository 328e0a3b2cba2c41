import json
from dataclasses import dataclass, replace

import numpy as np
import pytest

from mtcrnn.controls.curves import resolve_curves
from mtcrnn.controls.effect import Effect
from mtcrnn.controls.spec import Control
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.evaluation.assess import assess
from mtcrnn.evaluation.report import assessment_parts, write_report
from mtcrnn.evaluation.sounds import Sounds
from mtcrnn.evaluation.sweep import sweep
from mtcrnn.evaluation.tables import assessment_tables, sweep_table, to_json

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
    effects: tuple = ()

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


@pytest.mark.parametrize(("gain", "cents"), [(1, 0), (1.2, 165)])
def test_a_labelled_pitch_is_off_in_cents_though_its_correlation_is_perfect(gain, cents):
    effect = Effect("size", "pitch", (0, 1), (400, 1200))
    model = Imitation("field", (Control("size"),), pour, gain, effects=(effect,))
    result = sweep(model, model.controls[0], [0.1, 0.3, 0.5], seconds=2)
    assert result.points[2].off == pytest.approx(cents, abs=2)
    assert result.rank_correlation["main_line"] == pytest.approx(1)
    assert "error in cents" in sweep_table(result).text()


@pytest.mark.parametrize("unevenness", [0, 1])
def test_a_labelled_rate_is_off_in_events_a_second(unevenness):
    effect = Effect("rate", "rate", (2, 8), (2, 8), unevenness=unevenness)
    model = replace(imitation("pop", 1.25), dataset="field", effects=(effect,))
    (point,) = sweep(model, model.controls[0], [4], seconds=8).points
    assert (point.off, point.off_units) == (pytest.approx(1, abs=0.15), "events a second")


@pytest.mark.parametrize("moves", ["pitch", "rate"])
def test_noise_has_no_line_or_beat_to_be_off(moves):
    def hiss(curve, seconds, rate, seed):
        return np.random.default_rng(seed).normal(0, 0.1, seconds * rate)

    effect = Effect("size", moves, (0, 1), {"pitch": (400, 900), "rate": (2, 4)}[moves])
    model = Imitation("field", (Control("size"),), hiss, effects=(effect,))
    result = sweep(model, model.controls[0], [0.5], seconds=8)
    assert json.loads(to_json(result))["points"][0]["off"] is None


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
