"""A gateway on loopback in front of a test's own service, which fails when it is told to."""

import threading
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer


class Gateway(ThreadingHTTPServer):
    """Each request takes the next of `faults`: a status to answer with, "lose the answer", or None."""

    def __init__(self, api):
        super().__init__(("127.0.0.1", 0), _Handler)
        self.api, self.faults, self.url = api, [], f"http://127.0.0.1:{self.server_port}"
        threading.Thread(target=self.serve_forever, args=[0.02], daemon=True).start()

    def __exit__(self, *_):
        self.shutdown()
        self.server_close()


class _Handler(BaseHTTPRequestHandler):
    def do_GET(self):
        body = self.rfile.read(int(self.headers.get("Content-Length", 0)))
        fault = self.server.faults.pop(0) if self.server.faults else None
        status, content = fault, b"<html>"
        if not isinstance(fault, int):
            headers = {name: value for name, value in self.headers.items() if name != "Host"}
            answer = self.server.api.client.request(self.command, self.path, content=body, headers=headers)
            status, content = answer.status_code, answer.content
        if fault != "lose the answer":
            self.send_response(status)
            self.send_header("Content-Length", str(len(content)))
            self.end_headers()
            self.wfile.write(content)

    do_POST = do_DELETE = do_GET

    def log_message(self, *_):
        pass
