"""What a field model does with little audio, and between labels.

python benchmarks/field_claims.py replay --out DIR RECORDING...   trained on seconds 10 to 25 alone
python benchmarks/field_claims.py labels --out DIR RECORDING...   labelled evenly from 0 to 1
"""

import argparse
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import soundfile
from common import SEEDS, print_table, trained

import mtcrnn
from mtcrnn.audio.read import read_sound
from mtcrnn.evaluation.fullband import full_band_spectrum_error
from mtcrnn.evaluation.replay import replay

SHORT_SECONDS = 10, 25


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


if __name__ == "__main__":
    claims = {"replay": short_replay, "labels": between_labels}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("claim", choices=claims)
    parser.add_argument("recordings", nargs="+", type=Path)
    parser.add_argument("--out", type=Path, required=True, help="where the models go")
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    claims[args.claim](args.recordings, args.out)
