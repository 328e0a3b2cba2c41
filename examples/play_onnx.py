"""Play a folder from `mtcrnn export` with only onnxruntime and numpy.

python examples/play_onnx.py DIR OUT.wav [NAME=VALUE ...] [--seconds S] [--seed N]
"""

import argparse
import json
import math
import wave
from pathlib import Path

import numpy as np
import onnxruntime


class Tier:
    """One graph, with its state and its random draws."""

    def __init__(self, folder: Path, info: dict, seed: int) -> None:
        options = onnxruntime.SessionOptions()
        options.intra_op_num_threads = 1  # the steps are too small to share out
        self.session = onnxruntime.InferenceSession(folder / info["graph"], options)
        self.info = info
        self.feed = {name: np.zeros(shape, np.float32) for name, shape in info["inputs"].items()}
        # Any generator will do. These are mtcrnn's, so a seed gives the same sound in both.
        self.uniform = np.random.default_rng([seed, info["level"], 0])
        self.normal = np.random.default_rng([seed, info["level"], 1])
        self.frames: dict[int, np.ndarray] = {}
        self.made = 0

    def call(self, conditioning: list[np.ndarray], temperature: float) -> np.ndarray:
        self.feed["conditioning"][:] = conditioning
        self.feed["temperature"][:] = temperature
        self.uniform.random(dtype=np.float32, out=self.feed["uniform"])
        self.normal.standard_normal(dtype=np.float32, out=self.feed["normal"])
        output, *states = self.session.run(None, self.feed)
        for name, state in zip(list(self.info["outputs"])[1:], states, strict=True):
            self.feed[name.removeprefix("next_")] = state
        return output

    def advance(self, conditioning: list[np.ndarray], temperature: float) -> np.ndarray:
        for _ in range(0 if self.made else self.info["warm_up_frames"]):
            self.call(conditioning[:1], 1.0)
        self.made += 1
        return self.call(conditioning, temperature)


class Player:
    """Call `read` for each next frame of audio. Change `values` or `temperature` at any time."""

    def __init__(self, folder: Path, seed: int = 0) -> None:
        self.info = json.loads((folder / "model.json").read_text())
        self.tiers = {info["level"]: Tier(folder, info, seed) for info in self.info["tiers"]}
        self.classes = {control["name"]: control["classes"] for control in self.info["controls"]}
        self.values = {control["name"]: control["rest"] for control in self.info["controls"]}
        self.temperature = 1.0

    def read(self) -> np.ndarray:
        tier = self.tiers[1]
        times = [frame / tier.info["frame_rate_hz"] for frame in (tier.made, tier.made + 1)]
        return tier.advance([self.conditioning(tier, t) for t in times], self.temperature)

    def conditioning(self, tier: Tier, seconds: float) -> np.ndarray:
        """Features from above, then controls. A class, given by its index, is one-hot."""
        row = []
        for feature in tier.info["reads"]:
            frame = self.features(self.tiers[feature["from_tier"]], seconds)
            values = frame[feature["from_column"] :][: feature["size"]]
            row.extend(values * feature["gain"] + feature["offset"])
        for name in tier.info["controls"]:
            value, count = self.values[name], len(self.classes[name])
            row.extend(np.arange(count) == value if count else [value])
        return np.array(row or [0], float)

    def features(self, tier: Tier, seconds: float) -> np.ndarray:
        """An upper tier's output at a time, by linear interpolation between its frames."""
        rate_hz = tier.info["frame_rate_hz"]
        place = round(seconds * rate_hz, 5)
        while (frame := tier.made) <= math.ceil(place):
            row = self.conditioning(tier, frame / rate_hz)
            tier.frames[frame] = tier.advance([row], self.temperature).astype(float)
            tier.frames.pop(frame - math.ceil(2 * rate_hz) - 2, None)  # two seconds suffice
        before, after = tier.frames[math.floor(place)], tier.frames[math.ceil(place)]
        return before + place % 1 * (after - before)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("folder", type=Path)
    parser.add_argument("out", help="a WAV file")
    parser.add_argument("controls", nargs="*", metavar="NAME=VALUE")
    parser.add_argument("--seconds", type=float, default=5.0)
    parser.add_argument("--seed", type=int, default=0)
    args = parser.parse_intermixed_args()

    player = Player(args.folder, args.seed)
    for name, _, value in (word.partition("=") for word in args.controls):
        if name not in player.values:
            parser.error(f"unknown control {name!r}. Choose from: {', '.join(player.values)}.")
        classes = player.classes[name]
        player.values[name] = classes.index(value) if classes else float(value)
    with wave.open(args.out, "wb") as file:
        file.setparams((1, 2, player.info["sample_rate"], 0, "NONE", ""))
        while (missing := round(args.seconds * file.getframerate()) - file.getnframes()) > 0:
            file.writeframes(np.rint(32767 * player.read()[:missing]).astype(np.int16).tobytes())


if __name__ == "__main__":
    main()
