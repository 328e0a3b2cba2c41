"""`/mtcrnn/<control> value` over UDP, from Max, Pure Data, SuperCollider or a game."""

import logging
import socket
import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from pythonosc.osc_message import OscMessage
from pythonosc.osc_packet import OscPacket

from mtcrnn.errors import UserError
from mtcrnn.live.addresses import TRIGGER
from mtcrnn.live.sockets import bind

logger = logging.getLogger(__name__)
PREFIX = "/mtcrnn/"
MOST_PACKET_BYTES = 8192
MOST_NOTES = 20
Receiver = Callable[[str, float | str], None]


class Inbox:
    """Not python-osc's dispatcher, which sleeps until a bundle's time and so holds up the rest."""

    def __init__(self, receiver: Receiver) -> None:
        self.receiver = receiver
        self.notes: set[str] = set()

    def take(self, data: bytes) -> None:
        try:
            messages = [timed.message for timed in OscPacket(data).messages]
        except Exception:  # the parser lets through whatever a damaged packet makes it raise
            return self.note("that packet is not OSC.")
        for message in messages:
            try:
                self.deliver(message)
            except UserError as error:
                self.note(str(error))

    def deliver(self, message: OscMessage) -> None:
        values = message.params
        if not values and message.address.lower() == PREFIX + TRIGGER.name:
            values = [1.0]
        if not (
            message.address.startswith(PREFIX)
            and len(values) == 1
            and isinstance(values[0], float | int | str)
        ):
            raise UserError(
                f"cannot use {message.address[:80]!r}. Send {PREFIX}CONTROL with one value."
            )
        self.receiver(message.address.removeprefix(PREFIX), values[0])

    def note(self, text: str) -> None:
        """Once each, since a sender repeats its mistake many times a second."""
        if text not in self.notes and len(self.notes) < MOST_NOTES:
            self.notes.add(text)
            logger.warning("OSC: %s", text)


@contextmanager
def listening(host: str, port: int, receiver: Receiver) -> Iterator[int]:
    """Call `receiver` on another thread until the block ends. Yields the port."""
    inbox, done = Inbox(receiver), threading.Event()

    def work() -> None:
        while not done.is_set():
            try:
                data = bound.recv(MOST_PACKET_BYTES)
            except OSError:  # nothing came or, on Windows, too much did
                continue
            inbox.take(data)

    with bind(host, port, socket.SOCK_DGRAM, "--osc") as bound:
        bound.settimeout(0.2)
        thread = threading.Thread(target=work, daemon=True)
        thread.start()
        try:
            yield bound.getsockname()[1]
        finally:
            done.set()
            thread.join()
