"""The named queues, and the ticket that names a task in one of them."""

from typing import NamedTuple

WHOLE = -1
"""The `part` of the task that starts a job, and that finishes it if it was split."""

NEW = "gaprisk"
"""The first task of every job. A job that is not split ends here."""
MEDIUM = "gaprisk.medium"
"""The parts of a job that has few, the adding up of any job's parts, and jobs that outlived a worker."""
LARGE = "gaprisk.large"
"""The parts of a job that has many. A worker takes from this and MEDIUM in turn."""
QUEUES = (NEW, MEDIUM, LARGE)

MEDIUM_PARTS = 16


class Ticket(NamedTuple):
    """A task that waits for a worker."""

    job_id: str
    part: int
    queue: str


def queue_of_parts(part_count: int) -> str:
    return MEDIUM if part_count <= MEDIUM_PARTS else LARGE
