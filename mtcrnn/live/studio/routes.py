"""The addresses behind Import, Train, Original and Download."""

import asyncio
import json
import shutil
import tempfile
import threading
from collections.abc import Awaitable, Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, TypeVar

from starlette.background import BackgroundTask
from starlette.concurrency import run_in_threadpool
from starlette.requests import ClientDisconnect, Request
from starlette.responses import FileResponse, PlainTextResponse, Response
from starlette.routing import Route

from mtcrnn.errors import UserError
from mtcrnn.files import scratch_path
from mtcrnn.live.catalogue import Catalogue
from mtcrnn.live.studio import draft, sounds
from mtcrnn.live.studio.downloads import Download, make_download
from mtcrnn.live.studio.draft import Marks, TooLargeError
from mtcrnn.live.studio.importer import HOME, Importer, NameTakenError
from mtcrnn.live.studio.original import original_wav
from mtcrnn.model.spec import check_range
from mtcrnn.model.typed import build

T = TypeVar("T")
Endpoint = Callable[[Request], Awaitable[Response]]
MOST_JSON_BYTES = 2**16
LISTEN_SECONDS = 30.0
STATUSES = {NameTakenError: 409, TooLargeError: 413}
NOT_LOCAL = (
    "Importing and training are on only while the player listens on this machine alone. "
    "Start `mtcrnn play` without --host."
)


@dataclass(frozen=True)
class Edit:
    """Any of: the model's name, the numeric label's name, and the marks of one file."""

    name: str | None = None
    label: str | None = None
    file: str | None = None
    marks: Marks = field(default_factory=Marks)


@dataclass(frozen=True)
class Train:
    name: str
    may_replace: bool = False


def refusal(text: str, status: int) -> Response:
    return PlainTextResponse(text.encode(errors="replace"), status)


def guarded(endpoint: Endpoint | None) -> Endpoint:
    """`Guard` checks Origin, which a browser leaves out when another site embeds an address."""

    async def answer(request: Request) -> Response:
        if request.headers.get("sec-fetch-site", "none") not in ("none", "same-origin"):
            return refusal("Only the player's own page may use this address.", 403)
        if endpoint is None:
            return refusal(NOT_LOCAL, 403)
        try:
            return await endpoint(request)
        except UserError as error:
            return refusal(str(error), STATUSES.get(type(error), 422))
        except OSError as error:
            return refusal(f"{error}. Check permissions and free space, and try again.", 507)
        except ClientDisconnect:
            return refusal("The request was cut short.", 400)

    return answer


async def read_json(request: Request, kind: type[T]) -> T:
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MOST_JSON_BYTES:
            raise TooLargeError(f"that request is over {MOST_JSON_BYTES} bytes. Send less.")
    try:
        data = json.loads(body)
    except (ValueError, RecursionError):
        data = None
    return build(kind, data, "the request")


def as_json(data: object) -> Response:
    return Response(json.dumps(data), media_type="application/json")


def describe_limits() -> dict[str, Any]:
    return {"most_bytes": draft.MOST_BYTES, "suffixes": draft.SUFFIXES}


class ImportRoutes:
    """Whatever takes the importer's lock runs on a thread, since an upload holds it to decode."""

    def __init__(self, importer: Importer, catalogue: Catalogue) -> None:
        self.importer, self.catalogue = importer, catalogue

    async def _edit(self, change: Callable[[draft.Draft], object]) -> None:
        def work() -> None:
            with self.importer.editing() as held:
                change(held)

        await run_in_threadpool(work)

    async def describe(self, request: Request) -> Response:
        return as_json(await run_in_threadpool(self.importer.describe))

    async def status(self, request: Request) -> Response:
        return as_json(self.importer.status())

    async def upload(self, request: Request) -> Response:
        """The body is the file. Its stated length is checked first, and then its real one."""
        name, stated = request.query_params.get("file", ""), request.headers.get("content-length")
        received, size = scratch_path(HOME / Path(draft.stored_name(name)).name), 0
        await self._edit(lambda held: held.check_room(name, int(stated or 0)))
        try:
            with received.open("wb") as file:
                async for chunk in request.stream():
                    self.importer.draft.check_room(name, size := size + len(chunk))
                    file.write(chunk)
            await self._edit(lambda held: held.add(name, received))
        finally:
            received.unlink(missing_ok=True)
        return await self.status(request)

    async def remove(self, request: Request) -> Response:
        await self._edit(lambda held: held.remove(request.query_params.get("file", "")))
        return await self.status(request)

    async def clear(self, request: Request) -> Response:
        await self._edit(draft.Draft.clear)
        return await self.status(request)

    async def edit(self, request: Request) -> Response:
        asked = await read_json(request, Edit)
        names = {
            key: text for key in ("name", "label") if (text := getattr(asked, key)) is not None
        }
        if names:
            await self._edit(lambda held: held.change(**names))
        if (file := asked.file) is not None:
            await self._edit(lambda held: held.mark(file, asked.marks))
        return await self.status(request)

    async def read(self, request: Request) -> Response:
        await run_in_threadpool(self.importer.read)
        return await self.status(request)

    async def train(self, request: Request) -> Response:
        asked = await read_json(request, Train)
        await run_in_threadpool(self.importer.train, asked.name, asked.may_replace)
        return await self.status(request)

    async def cancel(self, request: Request) -> Response:
        await run_in_threadpool(self.importer.cancel)
        return await self.status(request)

    async def listen(self, request: Request) -> Response:
        """`LISTEN_SECONDS` of an imported file as WAV, which every browser plays."""
        held, asked = self.importer.draft, request.query_params
        entry = held.entry(asked.get("file", ""))
        try:
            start = float(asked.get("start", 0))
        except ValueError:
            start = -1
        check_range("start", start, 0, entry.seconds or 0)

        def cut(path: Path) -> bytes:
            rate, channels = sounds.own_format(path)
            audio = sounds.excerpt(path, rate, channels, LISTEN_SECONDS, [(0, start)])
            return sounds.wav_bytes(audio, rate)

        wav = await run_in_threadpool(cut, held.folder / entry.file)
        return Response(wav, media_type="audio/wav")

    async def original(self, request: Request) -> Response:
        model = await run_in_threadpool(self.catalogue.open, request.query_params.get("model", ""))
        return Response(await run_in_threadpool(original_wav, model), media_type="audio/wav")


def download_endpoint(catalogue: Catalogue) -> Endpoint:
    turn = asyncio.Lock()  # one download already takes every core

    async def download(request: Request) -> Response:
        asked, stop = await read_json(request, Download), threading.Event()

        async def watch() -> None:
            try:
                await request.receive()  # all that can follow the body is the page's leaving
            finally:
                stop.set()

        async with turn:
            folder, watching = (
                Path(tempfile.mkdtemp(prefix="mtcrnn-")),
                asyncio.create_task(watch()),
            )
            try:
                path = await run_in_threadpool(make_download, asked, catalogue, folder, stop)
            except BaseException:
                shutil.rmtree(folder, ignore_errors=True)
                raise
            finally:
                watching.cancel()
        tidy = BackgroundTask(shutil.rmtree, folder, ignore_errors=True)
        return FileResponse(path, filename=path.name, background=tidy)

    return download


def studio_routes(catalogue: Catalogue, importer: Importer | None) -> list[Route]:
    """With no `importer`, all but Download refuse."""
    own = importer and ImportRoutes(importer, catalogue)
    table = [
        ("GET", "/import", "describe"),
        ("PATCH", "/import", "edit"),
        ("DELETE", "/import", "clear"),
        ("GET", "/import/status", "status"),
        ("PUT", "/import/files", "upload"),
        ("GET", "/import/files", "listen"),
        ("DELETE", "/import/files", "remove"),
        ("POST", "/import/report", "read"),
        ("POST", "/import/training", "train"),
        ("DELETE", "/import/training", "cancel"),
        ("GET", "/original", "original"),
    ]
    routes = [
        Route(path, guarded(getattr(own, name, None)), methods=[method])
        for method, path, name in table
    ]
    return [*routes, Route("/download", guarded(download_endpoint(catalogue)), methods=["POST"])]
