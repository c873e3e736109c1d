"""Telling workers that a job is waiting. Workers also look by themselves, so a lost ring loses no job."""


class Bell:
    """The bell that nobody hears, and the base of the others."""

    def ring(self, job_id: str) -> None:
        """Returns at once, and never raises."""

    def is_connected(self) -> bool:
        """Whether a ring would be carried just now."""
        return True

    def close(self) -> None:
        """Stop whatever the bell has started."""
