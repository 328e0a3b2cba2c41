"""The web server: the page, the models and the WebSockets."""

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
from starlette.responses import PlainTextResponse, Response
from starlette.routing import Mount, Route, WebSocketRoute
from starlette.staticfiles import StaticFiles

from mtcrnn.errors import UserError
from mtcrnn.live.catalogue import STATIC, page_model
from mtcrnn.live.guard import Guard, is_loopback
from mtcrnn.live.protocol import MOST_MESSAGE_BYTES
from mtcrnn.live.session import Sessions
from mtcrnn.live.sockets import bind
from mtcrnn.live.studio.importer import Importer
from mtcrnn.live.studio.routes import describe_limits, studio_routes

USUAL_PORT = 8765
MOST_HTTP_CONNECTIONS = 128
UNPROCESSABLE = 422


def build_server(
    sessions: Sessions,
    host: str,
    certificate: Path | None = None,
    in_page: bool = False,
    importer: Importer | None = None,
) -> uvicorn.Server:
    """With `in_page`, the page makes the sound of every model that it can.

    With an `importer`, and only on loopback, the page takes recordings and trains on them.
    """
    importer = importer if is_loopback(host) else None

    def models(request: Request) -> Response:
        listing = sessions.catalogue.describe()
        listing |= {"server": True, "in_page": in_page, "seed": sessions.seed}
        listing["importing"] = importer and describe_limits()
        return Response(json.dumps(listing), media_type="application/json")

    def model_file(request: Request) -> Response:
        asked = request.query_params
        match_ranges = {"true": True, "false": False}.get(asked.get("match_ranges", ""))
        try:
            model = sessions.catalogue.open(asked.get("model", ""), asked.get("upper"))
            return Response(page_model(model, match_ranges), media_type="application/octet-stream")
        except UserError as error:
            return PlainTextResponse(str(error).encode(errors="replace"), UNPROCESSABLE)

    mimetypes.add_type("text/javascript", ".js")  # the Windows registry may say text/plain
    logging.getLogger("asyncio").setLevel(logging.ERROR)  # it warns of each write to a closed tab
    routes = [
        Route("/models", models),
        Route("/models.json", models),  # the page's name for it, which a static server can serve
        Route("/model.mtcrnn", model_file),
        *studio_routes(sessions.catalogue, importer),
        WebSocketRoute("/stream", sessions.serve),
        WebSocketRoute("/remote", sessions.serve_remote),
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
