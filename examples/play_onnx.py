"""Play a folder from `mtcrnn export` with only onnxruntime and numpy.

python examples/play_onnx.py DIR OUT.wav [NAME=VALUE ...] [--seconds S] [--seed N]
In a field model, a control that is not named moves by itself.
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

    def call(self, conditioning: list[np.ndarray], temperature: float, steered: bool) -> np.ndarray:
        """NaN marks a column that a field tier is to choose. `steered`: any control is set."""
        self.feed["conditioning"][:] = np.nan_to_num(conditioning)
        if "given" in self.feed:
            self.feed["given"][:] = ~np.isnan(conditioning) * (2 if steered else 1)
        self.feed["temperature"][:] = temperature
        self.uniform.random(dtype=np.float32, out=self.feed["uniform"])
        for name in "normal", "waver":
            if name in self.feed:
                self.normal.standard_normal(dtype=np.float32, out=self.feed[name])
        output, *states = self.session.run(None, self.feed)
        for name, state in zip(list(self.info["outputs"])[1:], states, strict=True):
            self.feed[name.removeprefix("next_")] = state
        return output

    def advance(self, rows: list[np.ndarray], temperature: float, steered: bool) -> np.ndarray:
        for _ in range(0 if self.made else self.info["warm_up_frames"]):
            self.call(rows[:1], 1.0, steered)
        self.made += 1
        return self.call(rows, temperature, steered)


class Player:
    """Call `read` for each next frame of audio. Change `values` or `temperature` at any time.

    In a field model None leaves a control free. Those whose `rest` is None start that way.
    """

    def __init__(self, folder: Path, seed: int = 0) -> None:
        self.info = json.loads((folder / "model.json").read_text())
        if self.info["format_version"] > 3:
            raise ValueError(f"{folder} is from a later mtcrnn. Use the player of that release.")
        self.tiers = {info["level"]: Tier(folder, info, seed) for info in self.info["tiers"]}
        self.classes = {control["name"]: control["classes"] for control in self.info["controls"]}
        self.values = {control["name"]: control["rest"] for control in self.info["controls"]}
        self.temperature = 1.0
        self.delay = self.info.get("delay_samples", 0)

    def read(self) -> np.ndarray:
        """[samples], or [samples, channels] from a field model, whose first read is short."""
        tier = self.tiers[1]
        while len(sound := self.advance(tier, [tier.made, tier.made + 1])) <= self.delay:
            self.delay -= len(sound)
        sound, self.delay = sound[self.delay :], 0
        return sound

    def advance(self, tier: Tier, frames: list[int]) -> np.ndarray:
        rows = [self.conditioning(tier, frame / tier.info["frame_rate_hz"]) for frame in frames]
        free = (control["name"] for control in self.info["controls"] if control["rest"] is None)
        steered = any(self.values[name] is not None for name in free)
        return tier.advance(rows, self.temperature, steered)

    def conditioning(self, tier: Tier, seconds: float) -> np.ndarray:
        """Features from above, then controls. A class, given by its index, is one-hot."""
        parts = [
            self.columns(f, seconds) * f["gain"] + f["offset"] if "from_tier" in f else f["offset"]
            for f in tier.info["reads"]
        ]
        for name in tier.info["controls"]:
            value, count = self.values[name], len(self.classes[name])
            source = tier.info.get("control_sources", {}).get(name, {"settable": True})
            if value is not None and source["settable"]:
                parts.append(np.arange(count) == value if count else [value])
            elif "from_tier" in source:
                parts.append(self.columns(source, seconds))
            else:
                parts.append(np.full(source["size"], np.nan))
        return np.concatenate(parts or [[np.nan]], dtype=float)

    def columns(self, source: dict, seconds: float) -> np.ndarray:
        frame = self.features(self.tiers[source["from_tier"]], seconds)
        return frame[source["from_column"] :][: source["size"]]

    def features(self, tier: Tier, seconds: float) -> np.ndarray:
        """An upper tier's output at a time, by linear interpolation between its frames."""
        rate_hz = tier.info["frame_rate_hz"]
        place = round(seconds * rate_hz, 5)
        while (frame := tier.made) <= math.ceil(place):
            tier.frames[frame] = self.advance(tier, [frame]).astype(float)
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
        try:
            player.values[name] = classes.index(value) if classes else float(value)
        except ValueError:
            parser.error(f"{name} is {value!r}. Give {' or '.join(classes) or 'a number'}.")
    channels = player.info.get("channels", 1)
    with wave.open(args.out, "wb") as file:
        file.setparams((channels, 2, player.info["sample_rate"], 0, "NONE", ""))
        while (missing := round(args.seconds * file.getframerate()) - file.getnframes()) > 0:
            file.writeframes(np.rint(32767 * player.read()[:missing]).astype(np.int16).tobytes())


if __name__ == "__main__":
    main()
