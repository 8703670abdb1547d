"""Starting the app. Its first worker loads the engine while this process loads the server."""

import asyncio
import errno
import os
import secrets
import socket
import threading
import webbrowser
from pathlib import Path

from femstim.app.folder import Folder
from femstim.app.planning import calls, studies
from femstim.app.workers import Worker
from femstim.errors import InputError, option
from femstim.io.toml import read_toml

_HOST = "127.0.0.1"


def launch(study: Path | None, port: int | None, open_browser: bool) -> None:
    """Serve until interrupted."""
    folder, screen = Folder(Path.cwd().resolve()), ""
    if study is not None:
        study = folder.existing(study)
        screen = studies.screen_of(read_toml(study))
    with _listening(port) as listener:
        spare = Worker()
        spare.start(calls.load_engine)
        for name in [name for name in os.environ if name.startswith("NICEGUI_")]:
            del os.environ[name]  # one of them would have it keep its state on another host

        import uvicorn

        from femstim.app.guard import Guard
        from femstim.app.server import build_server

        port, token = listener.getsockname()[1], secrets.token_urlsafe(24)
        guarded = Guard(build_server(folder, [spare], study), token, port)
        if study is not None and screen != "rings":
            asyncio.run(spare.call(calls.read_study, folder, study))  # a wrong key ends the command
        address = f"http://{_HOST}:{port}/{screen}?token={token}"
        print(address, flush=True)
        if open_browser:
            threading.Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        settings = uvicorn.Config(
            guarded, log_level="warning", proxy_headers=False, timeout_graceful_shutdown=1
        )
        try:
            uvicorn.Server(settings).run([listener])
        finally:
            Worker.stop_all()


def _listening(port: int | None) -> socket.socket:
    """Any free port, unless one is given."""
    try:
        return socket.create_server((_HOST, port or 0))
    except OSError as error:
        reason = "is in use" if error.errno == errno.EADDRINUSE else f"cannot be used ({error.strerror})"
        raise InputError(
            f"the port {port} {reason}. Choose another, or leave out {option('port')} to get a free one."
        ) from None
