"""Start the server, and leave nothing behind when it ends."""

import errno
import signal
import socket
import tempfile
import threading
from collections.abc import Callable, Iterator
from contextlib import closing, contextmanager
from pathlib import Path

import uvicorn

from lotwise.system.errors import InputError

from .cases import Cases
from .guards import LOOPBACK
from .routes import application

USUAL_PORT = 8731

_ENDING_SIGNALS = [
    getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP", "SIGBREAK") if hasattr(signal, name)
]


class Server(uvicorn.Server):
    """It listens from the moment that it is made. Requests wait for `run`."""

    def __init__(self, listener: socket.socket, folder: Path) -> None:
        port = listener.getsockname()[1]
        self.address, self.folder, self.cases = f"http://{LOOPBACK}:{port}/", folder, Cases(folder)
        self._listener = listener
        config = uvicorn.Config(
            application(self.cases, port),
            ws="none",
            lifespan="off",
            proxy_headers=False,
            server_header=False,
            log_config=None,
            log_level="error",
            timeout_graceful_shutdown=1,
        )
        super().__init__(config)

    def run(self, sockets: list[socket.socket] | None = None) -> None:
        super().run([self._listener])

    async def shutdown(self, sockets: list[socket.socket] | None = None) -> None:
        self.cases.workers.close()  # first, so that the requests that wait for them end
        await super().shutdown(sockets)


@contextmanager
def listening(port: int | None) -> Iterator[Server]:
    """The temporary folder is open to this user alone."""
    with (
        closing(_listener(port)) as listener,
        tempfile.TemporaryDirectory(prefix="lotwise-", ignore_cleanup_errors=True) as folder,
    ):
        server = Server(listener, Path(folder))
        with closing(server.cases.workers):
            yield server


def serve(port: int | None, when_ready: Callable[[str], None]) -> None:
    """Until Ctrl-C, or until the terminal is closed. `when_ready` gets the address, in a thread of its own."""
    with listening(port) as server:
        for number in _ENDING_SIGNALS:
            if signal.getsignal(number) is not signal.SIG_IGN:  # as under nohup
                signal.signal(number, server.handle_exit)
        threading.Thread(target=when_ready, args=[server.address], daemon=True).start()
        server.run()


def _listener(port: int | None) -> socket.socket:
    try:
        return socket.create_server((LOOPBACK, USUAL_PORT if port is None else port))
    except OSError as error:
        if port is None:
            return socket.create_server((LOOPBACK, 0))
        cause = "another program uses it" if error.errno == errno.EADDRINUSE else "it is not open to you"
        raise InputError(f"--port {port}: {cause}. Choose another, or leave --port out.") from None
