"""Start the app on this computer alone, and leave nothing behind when it ends."""

import secrets
import signal
import socket
import sys
import tempfile
import threading
import webbrowser
from pathlib import Path

import uvicorn

from pathcat.app.desk import Desk
from pathcat.app.guard import Guard
from pathcat.app.page import shiny_app
from pathcat.errors import PathcatError

_KEY_BYTES = 24  # 192 random bits, which nobody can guess.
_SECONDS_TO_SHUT_DOWN = 2  # How long open pages may delay the end. It is a judgement.


def serve(file: str | None, port: int, opens_browser: bool) -> None:
    """Run until the user interrupts."""
    try:
        listener = socket.create_server(("127.0.0.1", port))
    except (OSError, OverflowError) as error:
        raise PathcatError(f"Port {port} cannot be used ({error}). Leave out --port.") from error
    _exit_when_terminal_closes()
    with listener, tempfile.TemporaryDirectory(prefix="pathcat-") as folder:
        tempfile.tempdir = folder  # Shiny's copies of uploads go there as well.
        desk = Desk(Path(folder))
        try:
            if file is not None:
                desk.open_own(file)
            _run(desk, listener, opens_browser)
        except KeyboardInterrupt:
            print("Stopped.")
        finally:
            desk.jobs.close()
            tempfile.tempdir = None


def _exit_when_terminal_closes() -> None:
    """Turn these signals into an ordinary exit, so that the temporary folder is deleted."""
    for name in ("SIGTERM", "SIGHUP", "SIGBREAK"):
        if hasattr(signal, name):
            signal.signal(getattr(signal, name), lambda *_: sys.exit(0))


def _run(desk: Desk, listener: socket.socket, opens_browser: bool) -> None:
    port = listener.getsockname()[1]  # If 0 was asked for, the system has chosen one.
    key = secrets.token_urlsafe(_KEY_BYTES)
    guarded = Guard(shiny_app(desk), key, port)
    settings = uvicorn.Config(
        guarded, log_level="error", timeout_graceful_shutdown=_SECONDS_TO_SHUT_DOWN
    )
    address = f"http://127.0.0.1:{port}/?key={key}"
    print(f"pathcat is at {address}\nKeep this window open; Ctrl+C ends it.", flush=True)
    if opens_browser:
        threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
    uvicorn.Server(settings).run([listener])
