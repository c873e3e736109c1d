"""Real processes on loopback: the service's own commands, and private PostgreSQL, PgBouncer and Redis."""

import json
import os
import shutil
import signal
import socket
import subprocess
import sys
import tempfile
from contextlib import contextmanager, suppress
from pathlib import Path

import httpx
import psutil
import redis

from tests.support.needs import missing
from tests.support.service import eventually


def free_port():
    with socket.create_server(("127.0.0.1", 0)) as listener:
        return listener.getsockname()[1]


def environment(**settings):
    """This process's environment, with no gaprisk setting but these and the place of compiled kernels."""
    ours = ("GAPRISK_", "CELERY_")
    kept = {k: v for k, v in os.environ.items() if not k.startswith(ours) or k == "GAPRISK_CACHE_DIR"}
    return kept | {f"GAPRISK_{name.upper()}": str(value) for name, value in settings.items()}


class Process:
    """A command whose output goes to a file. Leaving the block kills it and its children."""

    def __init__(self, command, env=None, **options):
        self._command, self._options = command, {"env": env, **options}
        descriptor, name = tempfile.mkstemp(prefix="gaprisk-", suffix=".log")
        os.close(descriptor)
        self._log = Path(name)
        self.start()

    def start(self):
        with self._log.open("wb") as log:
            self.handle = psutil.Popen(
                self._command, stdin=subprocess.DEVNULL, stdout=log, stderr=log, **self._options
            )

    def restart(self):
        """Kill it if it runs, and start it again with an empty log."""
        self.kill()
        self.start()

    def output(self):
        return self._log.read_text(errors="replace")

    def log_lines(self):
        return [json.loads(line) for line in self.output().split("\n")[:-1] if line.startswith("{")]

    def until(self, look, seconds=120):
        """Wait for something, but not after the process has ended."""

        def check():
            assert self.handle.poll() is None, self.output()
            return look()

        return eventually(check, seconds)

    def kill(self):
        if self.handle.poll() is None:
            for process in [self.handle, *self.handle.children(recursive=True)]:
                with suppress(psutil.NoSuchProcess):
                    process.kill()
            self.handle.wait()

    @contextmanager
    def frozen(self):
        """It and its children stand still within the block."""
        self.handle.suspend()
        processes = [self.handle, *self.handle.children(recursive=True)]
        try:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.suspend()
            yield
        finally:
            for process in processes:
                with suppress(psutil.NoSuchProcess):
                    process.resume()

    def __enter__(self):
        return self

    def __exit__(self, failure, *_):
        self.kill()
        if failure:
            print(self._command, self.output()[-5000:], sep="\n")
        self._log.unlink()


def gaprisk(*arguments):
    return [sys.executable, "-m", "gaprisk", *map(str, arguments)]


def celery(*arguments):
    return [sys.executable, "-m", "celery", "-A", "gaprisk.workers", *map(str, arguments)]


class Api(Process):
    """`gaprisk serve`, and a client of it."""

    def __init__(self, env, *arguments, command=None, port=None, **options):
        port = port or free_port()
        self.url = f"http://127.0.0.1:{port}"
        self.client = httpx.Client(base_url=self.url, timeout=240, trust_env=False)
        super().__init__(command or gaprisk("serve", "--port", port, *arguments), env, **options)

    def health(self):
        """What /health/ready says, or nothing if it does not say 200."""
        with suppress(httpx.TransportError):
            response = self.client.get("/health/ready")
            if response.is_success:
                return response.json()
        return {}

    def ready(self, workers=0):
        self.until(lambda: self.health().get("workers", -1) >= workers)
        return self

    def __exit__(self, *error):
        self.client.close()
        super().__exit__(*error)


class Redis(Process):
    """A private server. The test is skipped if Redis is not installed."""

    def __init__(self, *options):
        program = shutil.which("redis-server") or missing("Redis is not installed")
        self.port = port = free_port()
        self.url = f"redis://127.0.0.1:{port}/0"
        self.client = redis.Redis(port=port, host="127.0.0.1")
        super().__init__(
            [program, "--bind", "127.0.0.1", "--port", str(port), "--save", "", *map(str, options)],
            cwd=tempfile.gettempdir(),
        )

    def start(self):
        super().start()
        self.until(lambda: "Ready to accept" in self.output())


class Postgres(Process):
    """A private server. The test is skipped if PostgreSQL is not installed."""

    def __init__(self):
        initdb = shutil.which("initdb") or max(Path("/usr/lib/postgresql").glob("*/bin/initdb"), default=None)
        programs = Path(initdb or missing("PostgreSQL is not installed")).resolve().parent
        self._folder = tempfile.mkdtemp(prefix="gaprisk-postgres-")
        # PostgreSQL refuses to run as root.
        options = {"cwd": self._folder, "user": "nobody" if os.geteuid() == 0 else None}
        if options["user"]:
            shutil.chown(self._folder, options["user"])
        create = [
            programs / "initdb",
            "-D",
            "data",
            "-U",
            "gaprisk",
            "-A",
            "trust",
            "-E",
            "UTF8",
            "--no-sync",
        ]
        subprocess.run([*create, "--no-locale"], check=True, capture_output=True, **options)
        self.port = port = free_port()
        self.url = f"postgresql://gaprisk@127.0.0.1:{port}/postgres"
        super().__init__(
            [programs / "postgres", "-D", "data", "-h", "127.0.0.1", "-p", str(port), "-k", ""], **options
        )

    def start(self):
        super().start()
        self.until(lambda: "is ready to accept" in self.output())

    def kill(self):
        """An immediate shutdown: like a crash, but it frees the server's shared memory."""
        if self.handle.poll() is None:
            self.handle.send_signal(signal.SIGQUIT)
            self.handle.wait()

    def __exit__(self, *error):
        super().__exit__(*error)
        shutil.rmtree(self._folder)


class PgBouncer(Process):
    """In transaction mode, with two connections to `postgres`, which it hands out in turn."""

    def __init__(self, postgres):
        program = shutil.which("pgbouncer") or shutil.which("pgbouncer", path="/usr/sbin")
        program = program or missing("PgBouncer is not installed")
        port = free_port()
        self.url = f"postgresql://gaprisk@127.0.0.1:{port}/postgres"
        self._folder = Path(tempfile.mkdtemp(prefix="gaprisk-pgbouncer-"))
        self._folder.chmod(0o755)
        (self._folder / "pgbouncer.ini").write_text(
            f"[databases]\npostgres = host=127.0.0.1 port={postgres.port} user=gaprisk\n"
            f"[pgbouncer]\nlisten_addr = 127.0.0.1\nlisten_port = {port}\nunix_socket_dir =\n"
            "auth_type = any\npool_mode = transaction\ndefault_pool_size = 2\nserver_round_robin = 1\n"
        )
        super().__init__(
            [program, "pgbouncer.ini"], cwd=self._folder, user="nobody" if os.geteuid() == 0 else None
        )
        self.until(lambda: "process up" in self.output())

    def __exit__(self, *error):
        super().__exit__(*error)
        shutil.rmtree(self._folder)
