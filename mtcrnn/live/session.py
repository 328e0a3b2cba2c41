"""The WebSocket connections, each with a voice of its own or a page's remote control."""

import asyncio
import secrets
from contextlib import suppress

from starlette.concurrency import run_in_threadpool
from starlette.websockets import WebSocket, WebSocketDisconnect

from mtcrnn.errors import UserError, unknown
from mtcrnn.live.catalogue import Catalogue
from mtcrnn.live.knobs import Knob
from mtcrnn.live.protocol import Open, Pull, Release, Trigger, Turn, pack_block, parse
from mtcrnn.live.remote import Remote
from mtcrnn.live.voice import Voice

MOST_CONNECTIONS = 8
MOST_REMOTES = 64
OPEN_WITHIN_SECONDS = 10.0
TRY_AGAIN_LATER = 1013


class Sessions:
    """With no `seed`, each voice gets a new one."""

    def __init__(self, catalogue: Catalogue, seed: int | None = None) -> None:
        self.catalogue, self.seed = catalogue, seed
        self.voices: dict[int, Voice | None] = {}
        self.remotes: set[Remote] = set()

    def receive(self, name: str, value: float | str) -> None:
        """Pass an OSC message to every voice. It is a fault only if none of them can take it."""
        voices: list[Voice | Remote] = [voice for voice in list(self.voices.values()) if voice]
        voices += self.remotes.copy()
        errors = []
        for voice in voices:
            try:
                voice.receive(name, value)
            except UserError as error:
                errors.append(error)
        if len(errors) == len(voices):
            raise errors[0] if errors else UserError("nothing is playing. Press Play on the page.")

    async def serve(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect):
            await socket.accept()
            if len(self.voices) >= MOST_CONNECTIONS:
                reason = f"{MOST_CONNECTIONS} pages are playing, which is the most. Stop one."
                return await socket.close(TRY_AGAIN_LATER, reason)
            self.voices[id(socket)] = None
            try:
                await self._converse(socket)
            except TimeoutError:
                await socket.close(reason="No model was opened.")
            finally:
                del self.voices[id(socket)]

    async def serve_remote(self, socket: WebSocket) -> None:
        """For a page that plays the chain `?model=NAME&upper=NAME` by itself."""
        names = socket.query_params.get("model", ""), socket.query_params.get("upper")
        try:
            model = await run_in_threadpool(self.catalogue.open, *names)
        except UserError:
            return await socket.close()
        if len(self.remotes) >= MOST_REMOTES:
            return await socket.close(TRY_AGAIN_LATER)
        self.remotes.add(remote := Remote(model.saturating_controls, model.has_events))
        try:
            await socket.accept()
            await remote.forward(socket)
        finally:
            self.remotes.remove(remote)

    async def _converse(self, socket: WebSocket) -> None:
        deadline = asyncio.get_running_loop().time() + OPEN_WITHIN_SECONDS
        while True:
            voice = self.voices[id(socket)]
            async with asyncio.timeout_at(None if voice else deadline):
                event = await socket.receive()
            if event["type"] == "websocket.disconnect":
                return
            try:
                match parse(event.get("text")):
                    case Open() as message:
                        voice = await run_in_threadpool(self._open, message)
                        self.voices[id(socket)] = voice
                        ready = {"type": "ready", "sample_rate": voice.sample_rate}
                        asked = {"channels": voice.channels} if message.channels else {}
                        await socket.send_json(ready | asked)
                    case Turn() as message if voice:
                        turn(voice, message)
                    case Release(control) if voice:
                        voice.release(find_knob(voice, control))
                    case Trigger(strength) if voice:
                        voice.trigger(strength)
                    case Pull(samples) if voice:
                        await socket.send_bytes(await run_in_threadpool(render, voice, samples))
                    case _:
                        raise UserError("no model is open. Send an open message first.")
            except UserError as error:
                text = str(error).encode(errors="replace").decode()
                await socket.send_json({"type": "error", "message": text})

    def _open(self, message: Open) -> Voice:
        model = self.catalogue.open(message.model, message.upper)
        model.generate(0.001)  # kernels compile on first use, which must not be mid-sound
        seed = self.seed if message.seed is None else message.seed
        seed = secrets.randbits(32) if seed is None else seed
        rate = message.sample_rate or model.sample_rate
        return Voice(model, rate, seed, message.match_ranges, message.channels or 1)


def find_knob(voice: Voice, control: str | None) -> Knob:
    if control is None:
        return voice.temperature
    if control not in voice.knobs:
        raise unknown("control", control[:80], voice.knobs)
    return voice.knobs[control]


def turn(voice: Voice, message: Turn) -> None:
    voice.turn(find_knob(voice, message.control), message.setting)


def render(voice: Voice, samples: int) -> bytes:
    """Knobs are listed as the model's controls in order, then the temperature."""
    audio = voice.read(samples)
    knobs = [*voice.knobs.values(), voice.temperature]
    moved = [voice.moved.pop() for _ in range(len(voice.moved))]
    released = [voice.released.pop() for _ in range(len(voice.released))]
    header = {
        "values": [voice.value(knob) for knob in knobs],
        "moved": [[knobs.index(knob), knob.setting.value] for knob in moved if not knob.free],
        "released": [knobs.index(knob) for knob in released],
        "features": voice.features(),
        "speed": voice.meter.speed,
    }
    return pack_block(header, audio)
