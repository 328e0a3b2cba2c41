"""Taking a port, with a message that says what to do when it cannot be had."""

import os
import socket

from mtcrnn.errors import UserError


def bind(host: str, port: int, kind: socket.SocketKind, option: str) -> socket.socket:
    """`option` is the flag that sets the port."""
    bound = socket.socket(socket.AF_INET6 if ":" in host else socket.AF_INET, kind)
    try:
        if kind == socket.SOCK_STREAM:
            # Connections inherit this. Without it a small block may wait 40 ms to be sent.
            bound.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
            bound.setsockopt(socket.SOL_SOCKET, socket.SO_REUSEADDR, os.name == "posix")
        bound.bind((host, port))
        if kind == socket.SOCK_STREAM:
            bound.listen()
    except (OSError, TypeError) as error:
        bound.close()
        raise UserError(
            f"cannot listen on {host}, port {port}: {getattr(error, 'strerror', error)}. "
            f"Give another {option}, or check --host."
        ) from error
    return bound
