"""The engine's WebAssembly module under wasmtime. engine/python.h describes the calls."""

import sys
import threading
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any

import numpy as np

from mtcrnn.errors import UserError

MODULE = Path(__file__).parents[2] / "live" / "static" / "engine.wasm"
SLACK_BYTES = 64  # after each array, since the engine reads and writes whole vectors
COMPILING = threading.Lock()


@cache
def quiet_at_exit(kind: Any) -> Any:
    """A class of wasmtime's, whose finaliser is skipped at exit, when it would fail aloud."""

    def free(self: Any, is_finalizing: Callable[[], bool] = sys.is_finalizing) -> None:
        if not is_finalizing():
            kind.__del__(self)

    return type(kind.__name__, (kind,), {"__del__": free})


@cache
def compiled_module() -> tuple[Any, Any]:
    """-> wasmtime's engine, and the module as machine code."""
    import wasmtime

    config = wasmtime.Config()
    config.parallel_compilation = False  # its pool of threads would not survive a fork
    compiler = quiet_at_exit(wasmtime.Engine)(config)
    return compiler, quiet_at_exit(wasmtime.Module)(compiler, MODULE.read_bytes())


class EngineVoice:
    """One voice, in an instance of its own. It shares nothing, so voices can run on threads."""

    def __init__(self, file: bytes, seed: int, loader: str = "mtcrnn_load") -> None:
        import wasmtime

        with COMPILING:
            compiler, module = compiled_module()
        self.store = quiet_at_exit(wasmtime.Store)(compiler)
        self.exports: Any = wasmtime.Instance(self.store, module, []).exports(self.store)
        self.room = self.room_bytes = 0
        self.temperature = self.background = 1.0
        start, error = self.put(np.frombuffer(file, np.uint8), np.zeros(1, np.uint32))
        model = self.checked(self.call(loader, start, len(file), error), error)
        rate, channels = (self.call(f"mtcrnn_model_{what}", model) for what in ("rate", "channels"))
        seed = (int(seed) + 2**63) % 2**64 - 2**63  # wasmtime takes the 64 bits as signed
        made = self.call("mtcrnn_voice_new", model, float(rate), channels, seed, error)
        self.voice = self.checked(made, error)

    def call(self, function: str, *arguments: float) -> Any:
        return self.exports[function](self.store, *arguments)

    def checked(self, address: int, error: int) -> int:
        """Also looks at the memory anew, which a call that allocates may have moved."""
        self.memory = np.frombuffer(self.exports["memory"].get_buffer_ptr(self.store), np.uint8)
        if address:
            return address % 2**32
        reason = "it has run out of memory. Ask for less sound at a time."
        if error:
            start = int(self.memory[error : error + 4].view(np.uint32)[0])
            reason = self.memory[start : start + 256].tobytes().partition(b"\0")[0].decode()
        raise UserError(f"the engine cannot play this model: {reason}")

    def put(self, *arrays: np.ndarray | None) -> list[int]:
        """Copy arrays in, over those of the last call. -> their addresses, and 0 for None."""
        sizes = [0 if a is None else -(-a.nbytes // 16) * 16 + SLACK_BYTES for a in arrays]
        if (wanted := sum(sizes)) > self.room_bytes:
            self.call("free", self.room)
            self.room = self.room_bytes = 0
            self.room = self.checked(self.call("malloc", wanted) if wanted < 2**31 else 0, 0)
            self.room_bytes = wanted
        addresses, start = [], self.room
        for array, size in zip(arrays, sizes, strict=True):
            addresses.append(0 if array is None else start)
            if array is not None:
                self.view(start, array)[...] = array
            start += size
        return addresses

    def view(self, address: int, like: np.ndarray) -> np.ndarray:
        return self.memory[address : address + like.nbytes].view(like.dtype).reshape(like.shape)

    def run(self, function: str, numbers: list[int], *arrays: np.ndarray | None) -> list[int]:
        """Call with a struct of the voice, `numbers` and the arrays. -> the arrays' addresses."""
        fields = np.zeros(1 + len(numbers) + len(arrays), np.uint32)
        struct, *addresses = self.put(fields, *arrays)
        self.view(struct, fields)[:] = self.voice, *numbers, *addresses
        self.call(function, struct)
        return addresses

    def set_temperature(self, temperature: float) -> None:
        if temperature != self.temperature:
            self.call("mtcrnn_set_temperature", self.voice, float(temperature))
            self.temperature = temperature

    def set_background(self, gain: float) -> None:
        if gain != self.background:
            self.call("mtcrnn_set_background", self.voice, float(gain))
            self.background = gain

    def trigger(self, values: np.ndarray, strength: float) -> None:
        """Under float32 `values` of the controls: see `mt_trigger_curves`."""
        self.call("mt_trigger_curves", self.voice, *self.put(values), float(strength))

    def render(self, rows: list[np.ndarray], sound: np.ndarray) -> None:
        """Fills `sound`, and the frames in each tier's float32 `rows`: see `mt_render_curves`."""
        counts = np.array([len(each) for each in rows], np.int32)
        joined = np.concatenate(rows, axis=None)
        addresses = self.run("mt_render_curves", [len(sound)], counts, joined, sound)
        sound[:], start = self.view(addresses[2], sound), addresses[1]
        for each in rows:
            each[:] = self.view(start, each)
            start += each.nbytes

    def run_tier(
        self,
        index: int,
        conditioning: np.ndarray,
        draws: tuple[np.ndarray | None, np.ndarray | None],
        forced: np.ndarray | None,
        is_steered: bool,
        out: np.ndarray,
    ) -> None:
        """Fills `out`, which has a row for each frame, as `forced` has: see `mt_run_tier`."""
        given = (a if a is None else np.asarray(a, "f") for a in (conditioning, *draws, forced))
        numbers = [index, len(out), is_steered, 0 if forced is None else forced.shape[1]]
        addresses = self.run("mt_run_tier", numbers, *given, out)
        out[:] = self.view(addresses[-1], out)
