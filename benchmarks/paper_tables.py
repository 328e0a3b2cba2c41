"""Tables 2 and 3 of "MTCRNN: A multi-scale RNN for directed audio texture synthesis".

python benchmarks/paper_tables.py --pours DIR --out DIR [--yamnet FILE] [--only pop|fill]

Every tier gets the default number of steps, unless --minutes is given. Tiers that are finished in
--out are not trained again. All scores are against audio that no model was trained on: new pops
from the synthesiser, and every third second of each pour, which is cut out before training.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import soundfile
from common import SEEDS, print_table, recordings, trained
from tensorboard.backend.event_processing.event_accumulator import EventAccumulator

import mtcrnn
from mtcrnn.controls.spec import Curve
from mtcrnn.datasets.synthetic import SYNTHESISERS
from mtcrnn.evaluation.events import timing_error
from mtcrnn.evaluation.frechet import BUILT_IN, Embedding, frechet_distance
from mtcrnn.evaluation.measures import spectral_flatness
from mtcrnn.evaluation.yamnet import Yamnet

RATE = 16000
ALONE = ("tiers=1", "tier1.tail=0")  # with no features, every pop starts as an unlikely draw
POP_RATES = 13  # the first clips of the dataset hold one of each


@dataclass(frozen=True)
class Case:
    """A take is made of the whole clip, and scored where the clip is held out."""

    audio: np.ndarray
    curves: dict[str, Curve]
    is_held_out: np.ndarray  # for each sample
    seen: np.ndarray  # sound of the same kind that the models were trained on


def pops() -> tuple[list[str], list[Case]]:
    cases = []
    for seed, clip in enumerate(recordings("dataset=pop")[0].clips[:POP_RATES]):
        audio = SYNTHESISERS["pop"].render(clip.curves["rate"], clip.samples / RATE, RATE, seed)
        cases.append(Case(audio, clip.curves, np.ones(len(audio), bool), np.array(clip.audio())))
    return ["dataset=pop"], cases


def pours(path: Path, folder: Path) -> tuple[list[str], list[Case]]:
    """Writes what is left of each pour to `folder`. The cuts are even, so `fill` still fits it."""
    cases = []
    for clip in recordings("dataset=fill", f"dataset.path={path}")[0].clips:
        audio = np.array(clip.audio())
        is_held_out = np.arange(len(audio)) // RATE % 3 == 1
        left = (folder / clip.source).with_suffix(".wav")
        left.parent.mkdir(parents=True, exist_ok=True)
        soundfile.write(left, audio[~is_held_out], RATE, "FLOAT")
        cases.append(Case(audio, clip.curves, is_held_out, audio[~is_held_out]))
    return ["dataset=fill", f"dataset.path={folder}"], cases


def flatness(clips: list[np.ndarray]) -> str:
    seconds = [s for clip in clips for s in np.array_split(clip, len(clip) // RATE)]
    values = [spectral_flatness(second) for second in seconds]
    return f"{np.mean(values):.3f} ± {np.std(values):.3f}"


def late_gain(folder: Path) -> float:
    """How far tier 1's validation loss fell over the last 29% of its steps, in nats a sample."""
    log = EventAccumulator(str(max(folder.glob("logs/tier1/**/events.*"))))
    losses = log.Reload().Scalars("val/loss")
    return (
        min(losses, key=lambda at: abs(at.step - 0.71 * losses[-1].step)).value - losses[-1].value
    )


def rows(
    dataset: list[str], cases: list[Case], out: Path, embeddings: list[Embedding], budget: list[str]
) -> Iterator[list[str]]:
    def train(name: str, level: int, *settings: str) -> Path:
        return trained(out / name, *dataset, *settings, f"tier={level}", *budget)

    def scores(takes: list[list[np.ndarray]]) -> list[str]:
        fads = [
            np.mean([frechet_distance(target, e.embed(np.concatenate(t), RATE)) for t in takes])
            for e, target in zip(embeddings, heard, strict=True)
        ]
        timing = [timing_error(*pair, RATE) for t in takes for pair in zip(real, t, strict=True)]
        clips = [clip for take in takes for clip in take]
        return [*(f"{score:.2f}" for score in (*fads, np.nanmean(timing))), flatness(clips)]

    def take(model: mtcrnn.Model, case: Case, seed: int, like: bool) -> np.ndarray:
        given = {"like": case.audio} if like else {"controls": case.curves}
        return model.generate(len(case.audio) / RATE, seed=seed, **given)[case.is_held_out]

    real = [case.audio[case.is_held_out] for case in cases]
    heard = [embedding.embed(np.concatenate(real), RATE) for embedding in embeddings]
    yield ["The held-out audio", *[""] * (len(embeddings) + 1), flatness(real), "", "", "", ""]
    yield ["The training audio", *scores([[case.seen for case in cases]]), "", "", "", ""]
    upper = {n: train("gru", n) for n in ((3, 2) if "dataset=fill" in dataset else (2,))}
    frames = f"tier1.rate_hz={mtcrnn.load(train('gru', 1)).tiers[0].spec.frame_rate_hz}"
    for name, folder, settings, like in [
        ("MTCRNN, generated features", "gru", [], False),
        ("Tier 1, real features", "gru", [], True),
        ("Tier 1, the control alone", "gru-alone", [*ALONE, frames], False),
        ("WaveNet, real features", "wavenet", ["model=wavenet"], True),
        ("WaveNet, the control alone", "wavenet-alone", ["model=wavenet", *ALONE, frames], False),
    ]:
        model = mtcrnn.load(train(folder, 1, *settings), upper if like else None)
        model.generate(0.1)
        start = time.process_time()
        takes = [
            [take(model, case, seed * len(cases) + n, like) for n, case in enumerate(cases)]
            for seed in SEEDS
        ]
        made_seconds = len(SEEDS) * sum(len(case.audio) for case in cases) / RATE
        speed, record = made_seconds / (time.process_time() - start), model.tiers[0].training
        yield [
            name,
            *scores(takes),
            f"{record['best']['validation_loss']:.3f}",
            f"{late_gain(out / folder):.3f}",
            f"{record['seconds']:.0f}",
            f"{speed:.0f}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pours", type=Path, required=True, help="a folder of whole pours")
    parser.add_argument("--out", type=Path, required=True, help="where the models go")
    parser.add_argument("--yamnet", help="a .tflite file, for a second embedding")
    parser.add_argument("--minutes", type=float, help="for each tier, in place of its steps")
    parser.add_argument("--only", choices=["pop", "fill"])
    args = parser.parse_args()
    embeddings = [BUILT_IN]
    if args.yamnet:
        embeddings.append(Embedding("YAMNet", Yamnet(args.yamnet, with_embedding=True).embed))
    header = [*(f"FAD, {embedding.name}" for embedding in embeddings), "Timing error", "Flatness"]
    header += ["Loss", "Its last fall", "Seconds to train tier 1", "x real time"]
    budget = [f"minutes={args.minutes}"] if args.minutes else []
    for name in [args.only] if args.only else ["pop", "fill"]:
        material = pops() if name == "pop" else pours(args.pours, args.out / "pours")
        table = list(rows(*material, args.out / name, embeddings, budget))
        print_table([name, *header], table)
