"""The Python API: a loaded model, and a stream of its sound."""

import heapq
import logging
import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from numbers import Integral, Real
from pathlib import Path
from pkgutil import resolve_name

import numpy as np

from mtcrnn.audio.endings import trimmed
from mtcrnn.audio.features import expand
from mtcrnn.controls.curves import ControlValue, is_release, resolve_curves
from mtcrnn.controls.limits import SaturatingControl
from mtcrnn.controls.names import find_control
from mtcrnn.controls.spec import Control, Curve
from mtcrnn.errors import UserError
from mtcrnn.heads.events import Events
from mtcrnn.model.findings import NO_EVENTS, has_events
from mtcrnn.model.folder import JoinedTiers, Link, open_chain
from mtcrnn.model.saturation import saturation
from mtcrnn.model.tier import defaults_to_engine
from mtcrnn.synthesis.chain import Chain, Setup
from mtcrnn.synthesis.engine.model_file import check_playable, unplayable

logger = logging.getLogger(__name__)

Controls = Mapping[str, ControlValue | None]
Recording = str | Path | np.ndarray | tuple[np.ndarray, int]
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


class Model(JoinedTiers):
    """A chain of tiers. It holds no playing state, so any number of streams can share it."""

    def __init__(self, name: str, links: Sequence[Link]) -> None:
        super().__init__(name, [link.tier for link in links])
        self.links = list(links)
        self.dataset: str = self.tiers[0].spec.dataset
        self._is_noted = False  # that `density` does little

    def resolve_backend(self, backend: str) -> str:
        """What `compiled` stands for: the engine, unless 0.2.0 could have stored the model."""
        if backend == "compiled" and any(defaults_to_engine(tier.spec) for tier in self.tiers):
            return backend if any(unplayable(tier.spec) for tier in self.tiers) else "engine"
        return backend

    @cached_property
    def saturating_controls(self) -> tuple[Control, ...]:
        """`controls`, each with where it stops acting, so that a note can say so."""
        limits = saturation(self.tiers)
        return tuple(
            SaturatingControl(**vars(c), limits=limits[c.name]) if c.name in limits else c
            for c in self.controls
        )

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
        triggers: Iterable[float] = (),
    ) -> np.ndarray:
        """Float32 [samples], or [samples, 2] in stereo. See `stream` for the options.

        An event starts at each of `triggers`, in seconds.
        """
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
        self.schedule(stream.chain, trigger_times(triggers, seconds))
        return stream.read(round(seconds * self.sample_rate))

    def one_shot(
        self,
        controls: Controls | None = None,
        seed: int = 0,
        *,
        strength: float = 1.0,
        temperature: float = 1.0,
        match_ranges: bool | None = None,
        backend: str = "compiled",
    ) -> np.ndarray:
        """One event, from its onset until it has died away, with no background."""
        setup = self.setup(None, None, match_ranges, backend)
        chain = self.chain([seed], controls, STREAM_CURVE_SECONDS, temperature, setup)
        return self.one_event(chain, chain.read, strength)[:, 0]

    def one_event(
        self, chain: Chain, read: Callable[[int], np.ndarray], strength: float = 1.0
    ) -> np.ndarray:
        """`one_shot` from a new chain, which `read` reads: [samples, voices, ...]."""
        chain.background = 0.0
        self.schedule(chain, [0.0], strength)
        blocks = [read(self.sample_rate // 8)]
        while chain.is_ringing():
            blocks.append(read(self.sample_rate // 8))
        return trimmed(np.concatenate(blocks), self.sample_rate)

    @property
    def has_events(self) -> bool:
        """Whether it can be triggered."""
        return any(map(has_events, self.tiers[1:2]))

    def schedule(self, chain: Chain, seconds: Sequence[float], strength: float = 1.0) -> None:
        """Have `chain` start an event at each of these times."""
        check_number("strength", strength, 1)
        if seconds and chain.setup.like is not None:
            raise UserError("`like` takes the place of the tier that starts events. Leave it out.")
        if seconds and not self.has_events:
            is_new = any(isinstance(tier.spec.head, Events) for tier in self.tiers)
            raise UserError(
                f"{self.name} has no events to trigger: "
                + (
                    "its recording is steady. Train on distinct events, or on one-shots."
                    if is_new
                    else "it has no `density`. Train it again with `mtcrnn train PATH`."
                )
            )
        for time in seconds:
            heapq.heappush(chain.triggers, (round(time * self.sample_rate), strength))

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
        time; ramps and arrays span `seconds`. `like` and `prime` take a file, an array at
        `sample_rate` or (array, rate): the first supplies the features, and the second is carried
        on from.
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
        if ignored := self.ignored_controls(controls or {}, setup):
            logger.warning("%s has no effect, since `like` gives the features.", ", ".join(ignored))
        setup = replace(setup, backend=self.resolve_backend(setup.backend))
        head, on_engine = self.tiers[0].spec.head, setup.backend == "engine"
        values: dict[str, ControlValue | None] = dict.fromkeys(c.name for c in self.controls)
        if on_engine:
            check_playable(self)
            if not self.free_controls:  # as in its other hosts, where the seed picks no class
                values = {control.name: resting(control) for control in self.controls}
        curves: list[dict[str, Curve]] = []
        for seed in seeds:
            check_number("seed", seed, whole=True)
            span = max(seconds, 1 / self.sample_rate)
            curves.append({})
            self.set_curves(curves[-1], values | dict(controls or {}), span, seed)
        # With `like`, tier 1 is all that there is to play.
        kind = head.engine_chain if on_engine and setup.like is None else head.chain
        chain: Chain = resolve_name(kind)(self.tiers, seeds, curves, setup)
        chain.temperature = temperature
        return chain

    def set_curves(
        self, curves: dict[str, Curve], values: Controls, seconds: float, seed: int
    ) -> None:
        """Change one voice's `curves`. A free control has none."""
        named = {find_control(name, self.controls): value for name, value in values.items()}
        for control, value in named.items():
            is_density = control.name == "density" and control.default is not None
            if is_density and not (self.has_events or is_release(value, control) or self._is_noted):
                logger.warning("density %s.", NO_EVENTS)
                self._is_noted = True
        given = {
            c.name: self.unset_value(c, seed) if value is None or is_release(value, c) else value
            for c, value in named.items()
        }
        curves.update(resolve_curves(given, self.saturating_controls, seconds, seed))
        for control, value in named.items():
            if self.can_be_free(control) and is_release(value, control):
                del curves[control.name]

    def unset_value(self, control: Control, seed: int) -> ControlValue:
        """A control rests, except that the seed picks which container a pour goes into."""
        if self.tiers[-1].spec.is_picked_by_seed(control):
            return control.classes[seed % control.width]
        return resting(control)

    def controls_in(self, setup: Setup) -> tuple[Control, ...]:
        """The controls that reach the sound. `like` takes the place of the upper tiers' own."""
        return self.controls if setup.like is None else self.tiers[0].spec.controls

    def ignored_controls(self, values: Controls, setup: Setup) -> list[str]:
        """The names of those that `values` sets to no effect."""
        heard = {control.name for control in self.controls_in(setup)}
        named = ((find_control(name, self.controls), value) for name, value in values.items())
        return [c.name for c, value in named if c.name not in heard and not is_release(value, c)]

    def _recording(self, source: Recording | None) -> np.ndarray | None:
        """[samples], or [samples, 2] for a stereo model."""
        if source is None:
            return None
        if isinstance(source, str | Path) or (
            isinstance(source, tuple) and len(source) == 2 and isinstance(source[0], np.ndarray)
        ):
            from mtcrnn.audio.read import read_sound

            return read_sound(source, self.sample_rate, self.channels)[0]
        audio = np.asarray(source, np.float32)
        if audio.ndim == 1 and self.channels > 1:
            audio = np.repeat(audio[:, None], self.channels, axis=1)
        is_shaped = audio.ndim and audio.size and audio.shape[1:] == self.sample_shape
        if not is_shaped or not np.isfinite(audio).all():
            shape = "a mono array" if self.channels == 1 else "a mono or [samples, 2] array"
            raise UserError(f"a recording must be a file, or {shape} of finite samples.")
        return audio


def trigger_times(triggers: Iterable[float], seconds: float) -> list[float]:
    """Those that come before the end."""
    if isinstance(triggers, str) or not np.iterable(triggers):
        raise UserError(
            f"triggers is {triggers!r:.40}. Give a list of seconds, such as [0.5, 1.2]."
        )
    times = list(triggers)
    for time in times:
        check_number("a trigger's time", time)
    if late := [time for time in times if time >= seconds]:
        logger.warning(
            "%d trigger(s) from %g s on lie past the end, at %g s.", len(late), min(late), seconds
        )
    return [time for time in times if time < seconds]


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
        """The next n samples. What is set stays so until it is set again, and None releases."""
        check_number("the number of samples", n, whole=True)
        if temperature is not None:
            check_number("temperature", temperature, MOST_TEMPERATURE)
            self.chain.temperature = temperature
        if controls:
            self.model.set_curves(self.chain.curves[0], controls, self._seconds, self._seed)
        audio = np.empty((n, *self.model.sample_shape), np.float32)
        for start in range(0, n, BLOCK_SAMPLES):
            audio[start : start + BLOCK_SAMPLES] = self.chain.read(min(BLOCK_SAMPLES, n - start))[
                :, 0
            ]
        return audio

    def trigger(self, strength: float = 1.0) -> None:
        """Start one event at the next sample. `strength` is its gain, from 0 to 1."""
        self.model.schedule(self.chain, [self.chain.position / self.model.sample_rate], strength)

    def release(self, *names: str) -> None:
        """Let these controls move by themselves or, in a model without free controls, rest."""
        self.read(0, dict.fromkeys(names))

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


def read_controls(chain: Chain, seconds: np.ndarray, voice: int = 0) -> dict[str, np.ndarray]:
    """name -> [times], whether set or free, for times within the block that was read last."""
    if control_values := getattr(chain, "control_values", None):
        return control_values(seconds, voice)
    return {name: curve(seconds) for name, curve in chain.curves[voice].items()}


def load(model: str | Path = "pop", tiers: Mapping[int, str | Path] | None = None) -> Model:
    """Open a model by name or folder. `tiers` takes single tiers from other models."""
    return Model(Path(model).name or str(model), open_chain(model, tiers or {}))
