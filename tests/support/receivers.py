"""Servers on loopback that receive notifications."""

import base64
import threading
from contextlib import contextmanager
from email import message_from_bytes, policy
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer

from aiosmtpd.controller import Controller
from standardwebhooks import Webhook

from tests.support.processes import free_port

SECRET = "whsec_" + base64.b64encode(bytes(range(32))).decode()


class WebReceiver(ThreadingHTTPServer):
    """It keeps every POST, and answers with `status` once `open` is set."""

    def __init__(self, status=204):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.status, self.requests, self.open = status, [], threading.Event()
        self.address = f"127.0.0.1:{self.server_port}"
        self.url = f"http://{self.address}/hook?token=hush"
        self.open.set()
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.open.set()
        self.shutdown()
        self.server_close()

    def events(self):
        """The bodies, checked by the specification's own library."""
        return [Webhook(SECRET).verify(body, headers) for headers, body in self.requests]


class _Handler(BaseHTTPRequestHandler):
    def do_POST(self):
        self.server.requests.append(
            (dict(self.headers), self.rfile.read(int(self.headers["Content-Length"])))
        )
        self.server.open.wait()
        self.send_response(self.server.status)
        self.send_header("Location", "/elsewhere")
        self.send_header("Content-Length", "0")
        self.end_headers()

    def log_message(self, *_):
        pass


@contextmanager
def mailbox():
    """Apprise's URL for a mail server, and the list into which its mail falls."""
    mails = []

    class Handler:
        async def handle_DATA(self, _server, _session, envelope):
            mails.append((envelope.rcpt_tos, message_from_bytes(envelope.content, policy=policy.default)))
            return "250 OK"

    server = Controller(Handler(), "127.0.0.1", free_port(), server_hostname="localhost", ready_timeout=60)
    server.start()
    try:
        yield f"mailto://127.0.0.1:{server.port}?from=gaprisk@bank.example&to=desk@bank.example", mails
    finally:
        server.stop()
