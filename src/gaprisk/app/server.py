"""Serving HTTP: the checks before the first request, and the graceful stop."""

import gc
import ipaddress
import socket
import threading
from collections.abc import Callable
from types import FrameType

import uvicorn

from gaprisk.app.access.keys import keys_are_required
from gaprisk.app.api import create_app
from gaprisk.app.core.schema import prepare
from gaprisk.app.core.settings import SetupError
from gaprisk.app.service import Service

GRACE_SECONDS = 15


class _Server(uvicorn.Server):
    def __init__(self, service: Service) -> None:
        config = uvicorn.Config(
            create_app(service),
            log_config=None,
            access_log=False,
            ws="none",
            timeout_graceful_shutdown=GRACE_SECONDS,
            # Longer than clients and proxies keep a connection idle, so that it is they who close it.
            timeout_keep_alive=75,
        )
        super().__init__(config)
        self._service = service

    def handle_exit(self, sig: int, frame: FrameType | None) -> None:
        """Answer the clients that wait, and finish the requests under way. A second signal does not wait."""
        self._service.stopping.set()
        self.force_exit, self.should_exit = self.should_exit, True


def serve(service: Service, host: str, port: int, on_start: Callable[[str], None]) -> None:
    """Serve until a signal. `on_start` is called on a thread of its own, with the service's URL."""
    prepare(service.database, service.settings)
    server = _Server(service)
    with _listen(service, host, port) as listener:
        address, port = listener.getsockname()[:2]
        address = {"0.0.0.0": "127.0.0.1", "::": "::1"}.get(address, address)
        url = f"http://[{address}]:{port}" if ":" in address else f"http://{address}:{port}"
        gc.freeze()
        gc.enable()
        threading.Thread(target=on_start, args=[url], daemon=True).start()
        server.run([listener])


def _listen(service: Service, host: str, port: int) -> socket.socket:
    try:
        addresses = socket.getaddrinfo(host or "0.0.0.0", port, type=socket.SOCK_STREAM)
        family, _, _, _, address = min(addresses, key=lambda each: each[0] != socket.AF_INET)
        if not ipaddress.ip_address(address[0]).is_loopback:
            _require_key(service, host)
        listener = socket.create_server(address, family=family, backlog=2048)
    except (OSError, UnicodeError) as error:
        raise SetupError(f"Cannot listen on {host}, port {port}: {error}") from None
    # Connections inherit this. Without it, each answer's body waits 40 ms for the client's acknowledgement.
    listener.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
    return listener


def _require_key(service: Service, host: str) -> None:
    with service.database.read() as session:
        if not (service.settings.allow_anonymous or keys_are_required(session)):
            raise SetupError(
                f"Other machines can reach {host}, and there is no API key. "
                "Create one with `gaprisk keys create NAME`, or pass --allow-anonymous."
            )
