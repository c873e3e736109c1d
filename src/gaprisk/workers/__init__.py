"""What runs jobs. `celery -A gaprisk.workers` finds the Celery application here, as `app`."""

from typing import Any


def __getattr__(name: str) -> Any:
    # Made on demand, since embedded mode has no broker and never imports Celery.
    if name != "app":
        raise AttributeError(name)
    from gaprisk.workers.celery_app import application

    return application()
