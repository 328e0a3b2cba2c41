"""Serves this folder to this machine: python serve.py [PORT]

`python -m http.server` takes the types of files from the system. Windows may call JavaScript plain
text, and a browser then refuses to run it.
"""

import sys
from contextlib import suppress
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer
from pathlib import Path

TYPES = {".js": "text/javascript", ".css": "text/css", ".wasm": "application/wasm"}

if __name__ == "__main__":
    SimpleHTTPRequestHandler.extensions_map.update(TYPES)
    handler = partial(SimpleHTTPRequestHandler, directory=str(Path(__file__).parent))
    try:
        server = ThreadingHTTPServer(("127.0.0.1", int([*sys.argv, "8000"][1])), handler)
    except (OSError, ValueError, OverflowError) as error:
        sys.exit(f"error: {error}. Give a free port, as in: python serve.py 8001")
    with server, suppress(KeyboardInterrupt):
        print(f"http://127.0.0.1:{server.server_port}/", flush=True)
        server.serve_forever()
