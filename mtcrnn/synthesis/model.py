"""The Python API: a loaded model, and a stream of its sound."""

import math
from collections.abc import Mapping, Sequence
from numbers import Integral, Real
from pathlib import Path

import numpy as np

from mtcrnn.audio.features import expand
from mtcrnn.controls.curves import ControlValue, resolve_curves
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.errors import UserError
from mtcrnn.model.folder import Link, open_chain
from mtcrnn.synthesis.chain import Chain, Setup

Controls = Mapping[str, ControlValue]
Recording = str | Path | np.ndarray
BLOCK_SAMPLES = 16384
STREAM_CURVE_SECONDS = 10.0  # what a ramp or an array is stretched over, in a stream with no end
MOST_TEMPERATURE = 10


def check_number(name: str, value: object, most: float = math.inf, whole: bool = False) -> None:
    kind = Integral if whole else Real
    if not isinstance(value, kind) or not 0 <= value <= most or value == math.inf:  # type: ignore[operator]
        limit = "0 or more" if most == math.inf else f"from 0 to {most}"
        raise UserError(
            f"{name} is {value!r}. Give a {'whole' if whole else 'finite'} number, {limit}."
        )


class Model:
    """A chain of tiers. It holds no playing state, so any number of streams can share it."""

    def __init__(self, name: str, links: Sequence[Link]) -> None:
        self.name = name
        self.links = list(links)
        self.tiers = [link.tier for link in links]  # tier 1 first
        self.sample_rate: int = self.tiers[0].spec.sample_rate
        self.dataset: str = self.tiers[0].spec.dataset
        found: dict[str, Control] = {}
        for tier in reversed(self.tiers):
            for control in tier.spec.controls:
                if found.setdefault(control.name, control).classes != control.classes:
                    raise UserError(
                        f"the tiers disagree on the classes of {control.name!r}. "
                        "Join tiers that were trained on the same classes."
                    )
        self.controls: tuple[Control, ...] = tuple(found.values())

    def generate(
        self,
        seconds: float = 5.0,
        controls: Controls | None = None,
        seed: int = 0,
        *,
        temperature: float = 1.0,
        like: Recording | None = None,
        prime: Recording | None = None,
        match_ranges: bool | None = None,
        backend: str = "compiled",
    ) -> np.ndarray:
        """Mono float32 at `sample_rate`. See `stream` for the options."""
        check_number("seconds", seconds)
        stream = self.stream(
            seed,
            controls=controls,
            seconds=seconds,
            temperature=temperature,
            like=like,
            prime=prime,
            match_ranges=match_ranges,
            backend=backend,
        )
        return stream.read(round(seconds * self.sample_rate))

    def stream(
        self,
        seed: int = 0,
        *,
        controls: Controls | None = None,
        seconds: float = STREAM_CURVE_SECONDS,
        temperature: float = 1.0,
        like: Recording | None = None,
        prime: Recording | None = None,
        match_ranges: bool | None = None,
        backend: str = "compiled",
    ) -> "Stream":
        """A voice that never ends.

        A control takes a number, a class, a curve such as "sine:2:8:5", an array or a function of
        time; ramps and arrays span `seconds`. `like` and `prime` take a file, or an array at
        `sample_rate`: the first supplies the features, and the second is carried on from.
        """
        setup = self.setup(like, prime, match_ranges, backend)
        return Stream(
            self, self.chain([seed], controls, seconds, temperature, setup), seed, seconds
        )

    def setup(
        self,
        like: Recording | None,
        prime: Recording | None,
        match_ranges: bool | None,
        backend: str,
    ) -> Setup:
        if like is not None and not self.tiers[0].spec.inputs:
            raise UserError(f"tier 1 of {self.name} reads no features. Leave out `like`.")
        return Setup(backend, self._recording(like), self._recording(prime), match_ranges)

    def chain(
        self,
        seeds: Sequence[int],
        controls: Controls | None,
        seconds: float,
        temperature: float,
        setup: Setup,
    ) -> Chain:
        """Voices that step together, one for each seed."""
        check_number("temperature", temperature, MOST_TEMPERATURE)
        check_number("seconds", seconds)
        curves: list[dict[str, Curve]] = []
        for seed in seeds:
            check_number("seed", seed, whole=True)
            values = {control.name: resting(control) for control in self.controls}
            span = max(seconds, 1 / self.sample_rate)
            curves.append(resolve_curves(values | dict(controls or {}), self.controls, span, seed))
        chain = Chain(self.tiers, seeds, curves, setup)
        chain.temperature = temperature
        return chain

    def _recording(self, source: Recording | None) -> np.ndarray | None:
        if isinstance(source, str | Path):
            from mtcrnn.audio.read import read_audio

            return read_audio(Path(source), self.sample_rate)[0]
        if source is None:
            return None
        audio = np.asarray(source, np.float32)
        if audio.ndim != 1 or not audio.size or not np.isfinite(audio).all():
            raise UserError("a recording must be a file, or a mono array of finite samples.")
        return audio


def resting(control: Control) -> ControlValue:
    return control.classes[0] if control.classes else control.rest


class Stream:
    """One voice. The sound depends on the seed and the controls, and not on how it is read."""

    def __init__(self, model: Model, chain: Chain, seed: int, seconds: float) -> None:
        self.model, self.chain = model, chain
        self._seed, self._seconds = seed, seconds

    def read(
        self, n: int, controls: Controls | None = None, *, temperature: float | None = None
    ) -> np.ndarray:
        """The next n samples. A control or the temperature stays as set until it is set again."""
        check_number("the number of samples", n, whole=True)
        if temperature is not None:
            check_number("temperature", temperature, MOST_TEMPERATURE)
            self.chain.temperature = temperature
        if controls:
            curves = resolve_curves(controls, self.model.controls, self._seconds, self._seed)
            self.chain.curves[0].update(curves)
        audio = np.empty(n, np.float32)
        for start in range(0, n, BLOCK_SAMPLES):
            audio[start : start + BLOCK_SAMPLES] = self.chain.read(min(BLOCK_SAMPLES, n - start))[
                :, 0
            ]
        return audio

    def features(self) -> dict[str, np.ndarray]:
        """The generated features where the stream stands, in physical units: name -> [size]."""
        now = np.array([self.chain.position / self.model.sample_rate])
        return {name: values[0] for name, values in read_features(self.chain, now).items()}


def read_features(chain: Chain, seconds: np.ndarray, voice: int = 0) -> dict[str, np.ndarray]:
    """name -> [times, size], for times within the block that was read last."""
    found: dict[str, np.ndarray] = {}
    for track in chain.tracks:
        values = expand(track.at(seconds)[:, voice], track.features)
        found |= {name: values[:, where] for name, where in track.columns.items()}
    return found


def load(model: str | Path = "pop", tiers: Mapping[int, str | Path] | None = None) -> Model:
    """Open a model by name or folder. `tiers` takes single tiers from other models."""
    return Model(Path(model).name or str(model), open_chain(model, tiers or {}))
