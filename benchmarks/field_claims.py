"""What a model does with little audio, between labels, and with its guards off.

python benchmarks/field_claims.py replay --out DIR RECORDING...   trained on seconds 10 to 25 alone
python benchmarks/field_claims.py labels --out DIR RECORDING...   labelled evenly from 0 to 1
python benchmarks/field_claims.py texture --out DIR RECORDING...  with and without the fades
python benchmarks/field_claims.py guard --out DIR RECORDING...    no guard against clipping
python benchmarks/field_claims.py bound --out DIR RECORDING...    dataset=folder, bounded and not
Models that are in DIR already, such as those of quality_field.py, are kept.
"""

import argparse
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path
from unittest.mock import patch

import numpy as np
import soundfile
from common import MONO_RATE, SEEDS, as_mono, print_table, trained, with_audio_tier

import mtcrnn
from mtcrnn.audio.fades import between_fades
from mtcrnn.audio.read import read_sound
from mtcrnn.evaluation.bursts import bursts
from mtcrnn.evaluation.fullband import full_band_spectrum_error
from mtcrnn.evaluation.measures import texture_ratio
from mtcrnn.evaluation.replay import replay

SHORT_SECONDS, PIECE_SECONDS = (10, 25), 3


def short_replay(recordings: Sequence[Path], out: Path) -> None:
    rows = []
    for path in recordings:
        audio, rate = soundfile.read(path, dtype="float32")
        audio = audio[slice(*(rate * seconds for seconds in SHORT_SECONDS))]
        soundfile.write(short := out / f"{path.stem}15.wav", audio, rate, "FLOAT")
        model = mtcrnn.load(trained(out / short.stem, str(short)))
        real = read_sound(short, model.sample_rate, model.channels)[0]
        shares = (replay(real, model.generate(60, seed=seed), model.sample_rate) for seed in SEEDS)
        rows.append([path.stem, *(f"{share:.2f}" for share in shares)])
    print_table(["Replay in a minute of", *(f"Seed {seed}" for seed in SEEDS)], rows)


def between_labels(recordings: Sequence[Path], out: Path) -> None:
    values = np.linspace(0, 1, 2 * len(recordings) - 1)
    (folder := out / "labelled").mkdir(exist_ok=True)
    lines = ["file,intensity"]
    for index, path in enumerate(recordings):
        (folder / f"take{index}{path.suffix}").write_bytes(path.read_bytes())
        lines.append(f"take{index}{path.suffix},{values[2 * index]:g}")
    (folder / "labels.csv").write_text("\n".join(lines))
    model = mtcrnn.load(trained(out / "labelled-model", str(folder)))
    rate = model.sample_rate
    real = {path.stem: read_sound(path, rate, model.channels)[0] for path in recordings}
    made = {f"The model at {value:g}": model.generate(15, {"intensity": value}) for value in values}
    rows = (
        [name, *(f"{full_band_spectrum_error(one, sound, rate):.1f}" for one in real.values())]
        for name, sound in (real | made).items()
    )
    print_table(["Spectrum error, dB, from", *real], rows)


def learnt(path: Path, folder: Path, *settings: str) -> tuple[mtcrnn.Model, np.ndarray]:
    model = mtcrnn.load(trained(folder, *settings or [str(path)]))
    return model, read_sound(path, model.sample_rate, model.channels)[0]


def texture_without_fades(recordings: Sequence[Path], out: Path) -> None:
    rows = []
    for path in recordings:
        model, real = learnt(path, out / path.stem)
        kept = real[between_fades(real, model.sample_rate, path.name)]
        whole, kept, made = (
            as_mono(audio, model.sample_rate) for audio in (real, kept, model.generate(60))
        )
        is_odd = np.arange(len(whole)) // (PIECE_SECONDS * MONO_RATE) % 2 == 1
        pairs = (whole, made), (kept, made), (whole, kept), (whole[~is_odd], whole[is_odd])
        rows.append([path.stem, *(f"{texture_ratio(*pair, MONO_RATE):.2f}" for pair in pairs)])
    compared = "The model", "The model, against it less fades", "Itself less fades", "Its halves"
    print_table(["Texture ratio", *compared], rows)


def without_guard(recordings: Sequence[Path], out: Path) -> None:
    rows = []
    for path in recordings:
        model, real = learnt(path, out / path.stem)
        with patch("mtcrnn.synthesis.field.filter.FULL_SCALE", 1e9):
            free = model.generate(60)
        changed = np.mean(abs(free - model.generate(60)) > 1e-4)
        rows.append([path.stem, f"{changed:.2%}", f"{bursts(real, free, model.sample_rate):.0f}"])
    print_table(["A minute of", "Samples that the guard changes", "Bursts without it"], rows)


def without_bound(recordings: Sequence[Path], out: Path) -> None:
    def in_ten_minutes(model: mtcrnn.Model, real: np.ndarray, bounded: bool) -> int:
        spec, rate = model.tiers[0].spec, model.sample_rate
        spec = replace(spec, network=replace(spec.network, bounded=bounded))
        stream = with_audio_tier(model, spec=spec).stream(seed=1)
        return round(10 * bursts(real, (stream.read(10 * rate) for _ in range(60)), rate))

    rows = []
    for path in recordings:
        pair = learnt(path, out / f"{path.stem}-folder", "dataset=folder", f"dataset.path={path}")
        rows.append([path.stem, *(in_ten_minutes(*pair, bounded) for bounded in (True, False))])
    print_table(["Bursts in ten minutes of", "Bounded", "Not bounded"], rows)


if __name__ == "__main__":
    claims = {
        "replay": short_replay,
        "labels": between_labels,
        "texture": texture_without_fades,
        "guard": without_guard,
        "bound": without_bound,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claim", choices=claims)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="where the models go")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    claims[args.claim](args.recordings, args.out)
