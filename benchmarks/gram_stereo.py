"""Score `mtcrnn texture --sample-rate 48000 --channels 2` against each whole recording.

python benchmarks/gram_stereo.py --birdnet FILE --out DIR [--seconds S --steps N] RECORDING...
Beside it stand the recording's own pieces of that length. Sounds that are in DIR already are kept.
"""

import argparse
from pathlib import Path

from common import print_table

import mtcrnn
from mtcrnn.audio.read import read_sound
from mtcrnn.evaluation.birdnet import Birdnet
from mtcrnn.evaluation.fullband import stereo_errors

RATE, CHANNELS = 48000, 2


def measure(path: Path, out: Path, seconds: int, steps: int, birdnet: Birdnet) -> list[str]:
    kept = out / f"{path.stem}-{seconds}s-{steps}.wav"
    if not kept.exists():
        settings = {"seconds": seconds, "steps": steps, "sample_rate": RATE, "channels": CHANNELS}
        mtcrnn.texture(path, out=kept, **settings)
    real, made = (read_sound(each, RATE, CHANNELS)[0] for each in (path, kept))
    starts = range(0, len(real) - len(made) + 1, len(made))
    pieces = [birdnet.embedding_ratio(real, real[start:][: len(made)], RATE) for start in starts]
    found = birdnet.embedding_ratio(real, made, RATE), *stereo_errors(real, made, RATE)
    spread = f"{min(pieces):.2f} to {max(pieces):.2f}" if len(pieces) > 1 else ""
    return [path.stem, *(f"{score:.2f}" for score in found), spread]


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("recordings", nargs="+", type=Path)
    for option in "--birdnet", "--out":
        parser.add_argument(option, type=Path, required=True)
    parser.add_argument("--seconds", type=int, default=10)
    parser.add_argument("--steps", type=int, default=500)
    args = parser.parse_args()
    args.out.mkdir(parents=True, exist_ok=True)
    network = Birdnet(args.birdnet)
    print_table(
        ["Recording", "Embedding", "Width error", "Movement error, dB", "Embedding of real pieces"],
        (measure(path, args.out, args.seconds, args.steps, network) for path in args.recordings),
    )
