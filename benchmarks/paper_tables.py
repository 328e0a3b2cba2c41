"""Tables 2 and 3 of "MTCRNN: A multi-scale RNN for directed audio texture synthesis".

python benchmarks/paper_tables.py --pours DIR --out DIR [--yamnet FILE] [--minutes M]
Every tier gets the same time. Tiers that are finished in --out are not trained again.
"""

import argparse
import time
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path

import numpy as np
from common import SEEDS, imitate, print_table, recordings, trained

import mtcrnn
from mtcrnn.evaluation.events import timing_error
from mtcrnn.evaluation.frechet import BUILT_IN, Embedding, frechet_distance
from mtcrnn.evaluation.measures import spectral_flatness
from mtcrnn.evaluation.yamnet import Yamnet

ALONE = ("tiers=1", "tier1.tail=0")  # with no features, every pop starts as an unlikely draw
POP_RATES = 13  # the first clips of the dataset hold one of each


def rows(
    dataset: list[str], out: Path, minutes: float, embeddings: list[Embedding]
) -> Iterator[list[str]]:
    def train(name: str, level: int, *settings: str) -> Path:
        budget = [f"tier={level}", f"minutes={minutes}", f"tier{level}.validations=2"]
        return trained(out / name, *dataset, *settings, *budget)

    corpus, _ = recordings(*dataset)
    corpus = replace(corpus, clips=corpus.clips[:POP_RATES])
    rate, real = corpus.sample_rate, [np.array(clip.audio()) for clip in corpus.clips]
    upper = {level: train("gru", level) for level in ((3, 2) if corpus.name == "fill" else (2,))}
    gru, wavenet = train("gru", 1), train("wavenet", 1, "model=wavenet")
    variants = [
        ("MTCRNN, generated features", mtcrnn.load(gru), False),
        ("Tier 1, real features", mtcrnn.load(gru), True),
        ("Tier 1, the control alone", mtcrnn.load(train("gru-alone", 1, *ALONE)), False),
        ("WaveNet, real features", mtcrnn.load(wavenet, upper), True),
        (
            "WaveNet, the control alone",
            mtcrnn.load(train("wavenet-alone", 1, "model=wavenet", *ALONE)),
            False,
        ),
    ]
    whole = np.concatenate(real)
    heard = [embedding.embed(whole, rate) for embedding in embeddings]
    ends = np.cumsum([len(clip) for clip in real])[:-1]

    def flatness(clips: list[np.ndarray]) -> str:
        seconds = [s for clip in clips for s in np.array_split(clip, len(clip) // rate)]
        values = [spectral_flatness(second) for second in seconds]
        return (
            f"{np.mean(values):.3f} ± {np.std(values):.3f} ({min(values):.3f} to {max(values):.3f})"
        )

    floors = [
        f"{frechet_distance(*(each[np.arange(len(each)) // 4 % 2 == i] for i in (0, 1))):.2f}"
        for each in heard
    ]
    yield ["Real, half against half", *floors, "", flatness(real), "", ""]
    for name, model, like in variants:
        model.generate(0.1)
        start = time.perf_counter()
        takes = [imitate(model, corpus, seed, like) for seed in SEEDS]
        speed = len(SEEDS) * corpus.seconds / (time.perf_counter() - start)
        fads = [
            np.mean([frechet_distance(target, embedding.embed(take, rate)) for take in takes])
            for embedding, target in zip(embeddings, heard, strict=True)
        ]
        pairs = [pair for take in takes for pair in zip(real, np.split(take, ends), strict=True)]
        timing = np.nanmean([timing_error(*pair, rate) for pair in pairs])
        used = model.tiers[:1] if like else model.tiers
        spent = (
            f"{sum(t.training['seconds'] for t in used):.0f} s, {used[0].training['steps']} steps"
        )
        yield [
            name,
            *(f"{fad:.2f}" for fad in fads),
            f"{timing:.2f}",
            flatness(takes),
            spent,
            f"{speed:.0f}",
        ]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--pours", required=True, help="a folder of recordings of whole pours")
    parser.add_argument("--out", type=Path, required=True, help="where the models go")
    parser.add_argument("--yamnet", help="a .tflite file, for a second embedding")
    parser.add_argument("--minutes", type=float, default=0.5, help="for each tier")
    args = parser.parse_args()
    embeddings = [BUILT_IN]
    if args.yamnet:
        embeddings.append(Embedding("YAMNet", Yamnet(args.yamnet, with_embedding=True).embed))
    header = [*(f"FAD, {embedding.name}" for embedding in embeddings), "Timing error"]
    header += ["Spectral flatness", "Training, steps of tier 1", "x real time"]
    for name, more in ("pop", []), ("fill", [f"dataset.path={args.pours}"]):
        table = list(rows([f"dataset={name}", *more], args.out / name, args.minutes, embeddings))
        print_table([name, *header], table)
