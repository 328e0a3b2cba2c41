"""The synthetic textures against their synthesisers, and style transfer between their tiers.

python benchmarks/quality_synthetic.py --yamnet FILE [pop geiger engine fire transfer]
"""

import argparse
from collections.abc import Iterator

import numpy as np
from common import QUALITY, SEEDS, print_table, quality

import mtcrnn
from mtcrnn.controls.curves import resolve_curves
from mtcrnn.controls.shapes import Constant
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.datasets.synthetic.engine import firing_hz
from mtcrnn.evaluation.events import event_rate, unevenness
from mtcrnn.evaluation.pitch import pitch_class_counts, pitch_following
from mtcrnn.evaluation.yamnet import Yamnet

SECONDS, CLICKS = 40, 2700
BETWEEN = (0.125, 0.54, 0.875)  # of the range; training holds multiples of a twelfth
RATES = {"pop": [2, 3.25, 4.75, 6.25, 8, 12, 24], "geiger": [2, 4.25, 10.25, 16.25, 20]}


def takes(
    model: mtcrnn.Model, value: float | str, seconds: float = SECONDS, **options: bool
) -> list[np.ndarray]:
    return [model.generate(seconds, {model.controls[0].name: value}, s, **options) for s in SEEDS]


def likeness(model: mtcrnn.Model, yamnet: Yamnet) -> Iterator[list[str]]:
    truth, rate = SYNTHESISERS[model.dataset], model.sample_rate
    for share in BETWEEN:
        value = truth.control.low + share * (truth.control.high - truth.control.low)
        real = truth.render(Constant(value), 2 * SECONDS, rate, 1000)
        yield [
            f"{model.name}, {truth.control.name} {value:.3g}",
            *quality(real, takes(model, value), rate, yamnet),
        ]


def timing(
    model: mtcrnn.Model, value: float, seconds: float = SECONDS, **options: bool
) -> list[str]:
    clips = takes(model, value, seconds, **options)
    means = (np.mean([f(c, model.sample_rate) for c in clips]) for f in (event_rate, unevenness))
    return [f"{mean:.2f}" for mean in means]


def counted(model: mtcrnn.Model, value: float) -> list[object]:
    """Beside the synthesiser, on enough clicks that chance moves either count by under 2%."""
    seconds, rate = max(3 * SECONDS, CLICKS / value / len(SEEDS)), model.sample_rate
    real = (SYNTHESISERS["geiger"].render(Constant(value), seconds, rate, seed) for seed in SEEDS)
    return [
        value,
        *timing(model, value, seconds),
        f"{np.mean([event_rate(r, rate) for r in real]):.2f}",
    ]


def endurance(model: mtcrnn.Model) -> list[str]:
    stream = model.stream()
    blocks = [stream.read(10 * model.sample_rate) for _ in range(60)]
    levels = 20 * np.log10([block.std() for block in blocks])
    clipped = sum(int((np.abs(block) >= 1).sum()) for block in blocks)
    return [model.name, f"{levels.min():.1f} to {levels.max():.1f} dB", str(clipped)]


def behaviour(model: mtcrnn.Model) -> None:
    rate, control = model.sample_rate, model.controls[0]
    if model.dataset == "engine":
        curve = resolve_curves({"rev": "sine"}, model.controls, SECONDS, 0)["rev"]
        found = [
            pitch_following(a, rate, lambda t: firing_hz(curve(t))) for a in takes(model, "sine")
        ]
        print_table(
            list(found[0]), [[f"{np.mean([f[key] for f in found]):.2%}" for key in found[0]]]
        )
        return
    values = RATES.get(model.dataset, [0, 0.25, 0.5, 0.75, 1])
    seconds = SECONDS if model.dataset == "pop" else 3 * SECONDS  # random events need longer
    header = [f"{model.name}: {control.name}", "Events a second", "Unevenness"]
    if model.dataset == "geiger":
        print_table([*header, "The synthesiser's"], (counted(model, value) for value in values))
        return
    print_table(header, ([value, *timing(model, value, seconds)] for value in values))
    if model.dataset == "pop":
        print(
            "\npops in each pitch class:", sum(pitch_class_counts(a, rate) for a in takes(model, 5))
        )


def transfer() -> None:
    cases = [
        (*pair, v, m)
        for pair in [("geiger", "pop"), ("pop", "geiger")]
        for v in (3, 7)
        for m in (False, True)
    ]
    rows = (
        [
            lower,
            upper,
            value,
            match,
            *timing(mtcrnn.load(lower, {2: upper}), value, match_ranges=match),
        ]
        for lower, upper, value, match in cases
    )
    print_table(
        ["Tier 1", "Tier 2", "Rate", "Ranges matched", "Events a second", "Unevenness"], rows
    )


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("models", nargs="*", default=[*SYNTHESISERS, "transfer"], help="or folders")
    parser.add_argument("--yamnet", type=Yamnet, required=True, help="a .tflite file")
    parser.add_argument("--timing", action="store_true", help="only how the controls are followed")
    args = parser.parse_args()
    models = [mtcrnn.load(name) for name in args.models if name != "transfer"]
    for model in models:
        behaviour(model)
    if models and not args.timing:
        print_table(["Model", *QUALITY], (r for m in models for r in likeness(m, args.yamnet)))
        print_table(
            ["Ten minutes of", "Level of each 10 s", "Samples clipped"], map(endurance, models)
        )
    if "transfer" in args.models:
        transfer()
