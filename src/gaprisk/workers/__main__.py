"""What `gaprisk worker` becomes: `celery -A gaprisk.workers worker`, under a name of its own."""

import os
import socket
import sys

from gaprisk.workers.celery_app import application

if __name__ == "__main__":
    name = f"--hostname=gaprisk-{os.getpid()}@{socket.gethostname()}"
    application().worker_main(
        ["--quiet", "worker", name, "--without-gossip", "--without-mingle", *sys.argv[1:]]
    )
