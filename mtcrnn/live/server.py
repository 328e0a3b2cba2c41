"""The web server: the page, the list of models and the WebSocket."""

import json
import logging
import mimetypes
import socket
import ssl
from contextlib import suppress
from pathlib import Path

import uvicorn
import websockets  # noqa: F401  # without it uvicorn would start, and refuse every WebSocket
from starlette.applications import Starlette
from starlette.requests import Request
from starlette.responses import Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles

from mtcrnn.errors import UserError
from mtcrnn.live.guard import Guard
from mtcrnn.live.protocol import MOST_MESSAGE_BYTES
from mtcrnn.live.session import Sessions
from mtcrnn.live.sockets import bind

STATIC = Path(__file__).parent / "static"
USUAL_PORT = 8765
MOST_HTTP_CONNECTIONS = 128


def build_server(sessions: Sessions, host: str, certificate: Path | None = None) -> uvicorn.Server:
    def models(request: Request) -> Response:
        return Response(json.dumps(sessions.catalogue.describe()), media_type="application/json")

    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say text/plain
    logging.getLogger("asyncio").setLevel(logging.ERROR)  # it warns of each write to a closed tab
    routes = [
        Route("/models", models),
        WebSocketRoute("/stream", sessions.serve),
        WebSocketRoute("/{other:path}", lambda socket: socket.close()),
        Mount("/", StaticFiles(directory=STATIC, html=True)),
    ]
    config = uvicorn.Config(
        Guard(Starlette(routes=routes), host),
        interface="asgi3",
        lifespan="off",
        log_level="error",
        proxy_headers=False,
        limit_concurrency=MOST_HTTP_CONNECTIONS,
        ws_max_size=MOST_MESSAGE_BYTES,
        ws_per_message_deflate=False,
        timeout_graceful_shutdown=2,
        ssl_certfile=certificate,
    )
    try:
        config.load()
    except (OSError, ssl.SSLError) as error:
        raise UserError(
            f"cannot use the certificate {certificate}: {error}. "
            "Give a PEM file that holds both the certificate and its key."
        ) from error
    return uvicorn.Server(config)


def listen(host: str, port: int | None) -> socket.socket:
    """With no port given, the usual one or else any that is free."""
    if port is None:
        with suppress(UserError):
            return bind(host, USUAL_PORT, socket.SOCK_STREAM, "--port")
    return bind(host, port or 0, socket.SOCK_STREAM, "--port")


def page_address(listener: socket.socket, secure: bool = False) -> str:
    host, port = listener.getsockname()[:2]
    host = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(host, host)
    return f"{'https' if secure else 'http'}://{f'[{host}]' if ':' in host else host}:{port}/"
