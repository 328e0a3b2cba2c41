"""Passes OSC on to a page that makes its own sound, since a page cannot listen for UDP."""

import asyncio
from collections import deque
from collections.abc import Sequence
from contextlib import suppress

from starlette.websockets import WebSocket, WebSocketDisconnect

from mtcrnn.controls.spec import Control
from mtcrnn.live.addresses import MOST_WAITING_TRIGGERS, interpret


class Remote:
    """Only the newest value of each control waits, so a page that lags builds up no queue."""

    def __init__(self, controls: Sequence[Control], has_events: bool = False) -> None:
        self.controls, self.has_events = controls, has_events
        self.triggers: deque[tuple[int, float | None]] = deque(maxlen=MOST_WAITING_TRIGGERS)
        self.loop = asyncio.get_running_loop()
        self.waiting: dict[int, float | None] = {}
        self.changed = asyncio.Event()

    def receive(self, name: str, value: float | str) -> None:
        """From any thread."""
        change = interpret(name, value, self.controls, self.has_events)
        with suppress(RuntimeError):  # the server has just stopped
            self.loop.call_soon_threadsafe(self._keep, *change)

    def _keep(self, index: int, value: float | None) -> None:
        if index <= len(self.controls):
            self.waiting[index] = value
        elif value:
            self.triggers.append((index, value))
        self.changed.set()

    async def _send(self, socket: WebSocket) -> None:
        with suppress(WebSocketDisconnect, RuntimeError):  # which of them depends on who closed
            while await self.changed.wait():
                self.changed.clear()
                changes, self.waiting = [*self.waiting.items(), *self.triggers], {}
                self.triggers.clear()
                await socket.send_json(changes)

    async def forward(self, socket: WebSocket) -> None:
        """Send lists of [index, value], as `interpret` gives them, until the page leaves."""
        sending = asyncio.create_task(self._send(socket))
        try:
            while (await socket.receive())["type"] != "websocket.disconnect":
                pass
        finally:
            sending.cancel()
