"""Running one claimed task. Celery workers and the local worker both come here."""

import logging
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

from pydantic import BaseModel

from gaprisk.app.core.database import Json, now
from gaprisk.app.core.pointers import printable
from gaprisk.app.core.problems import DATABASE_ERRORS, INPUT_ERRORS, Problem, as_problem
from gaprisk.app.jobs.inputs import Inputs
from gaprisk.app.jobs.kinds import Work
from gaprisk.app.jobs.queues import WHOLE
from gaprisk.app.jobs.schemas import JobError
from gaprisk.app.jobs.tables import Job
from gaprisk.app.service import Service
from gaprisk.engine.core.accumulator import merge, pack, unpack
from gaprisk.engine.core.errors import NumericalError
from gaprisk.engine.core.plan import Plan
from gaprisk.engine.core.results import ENGINE_VERSION
from gaprisk.workers.queue import Claim, Dropped, Queue

log = logging.getLogger(__name__)

KEPT_PLANS = 4


@dataclass(frozen=True)
class _Loaded:
    request: dict[str, Any]
    inputs: Inputs
    work: Work


class Runner:
    def __init__(self, service: Service, queue: Queue) -> None:
        self._service = service
        self._queue = queue
        # Cleared while another process compiles the kernels.
        self.compiled = threading.Event()
        self.compiled.set()
        # Building a plan can take a pilot run, which each of its parts should not repeat.
        self._plans: dict[str, _Loaded] = {}

    def run(self, claim: Claim) -> None:
        """Compute the task and hand in the outcome, whatever it is. Raises only `Dropped`."""
        try:
            hand_in = self._compute(claim)
        except DATABASE_ERRORS:
            hand_in = partial(self._queue.release, claim)
        except Exception as error:
            hand_in = partial(self._fail, claim, _describe(error))
        try:
            self._insist(claim, hand_in)
        except Exception as error:
            self._insist(claim, partial(self._fail, claim, _describe(error)))

    def forget_plans(self) -> None:
        self._plans = {}

    def _compute(self, claim: Claim) -> Callable[[], None]:
        """Do the work, and return the write that records it."""
        if claim.part_count and claim.engine_version != ENGINE_VERSION:
            # Parts from two versions must never be added up.
            return partial(self._queue.start_again, claim)
        loaded = self._plans.get(claim.job_id) or self._load(claim)
        work, threads = loaded.work, self._service.settings.threads
        if claim.part_count and claim.part_count != getattr(work, "part_count", None):
            return partial(self._queue.start_again, claim)
        if not isinstance(work, Plan):
            result = work(claim.report)
        elif work.part_count <= 1:
            result = work.run(threads, claim.report)
        elif claim.part == WHOLE and claim.part_count:
            try:
                tally = merge(map(unpack, self._queue.stored_parts(claim)))
            except ValueError:
                if parts := self._unreadable_parts(claim):
                    return partial(self._queue.compute_again, claim, parts)
                raise
            result = work.finish(tally, (now() - claim.started_at).total_seconds())
        else:
            self._plans = dict([*self._plans.items(), (claim.job_id, loaded)][-KEPT_PLANS:])
            if claim.part == WHOLE:
                return partial(self._split, claim, work.part_count)
            tally = work.run_part(claim.part, threads, claim.report)
            return partial(self._queue.store_part, claim, pack(tally))
        return partial(self._succeed, claim, loaded.request, loaded.inputs.warn(result))

    def _unreadable_parts(self, claim: Claim) -> list[int]:
        """Those that an earlier release stored in a form of its own."""
        parts = []
        for part, packed in enumerate(self._queue.stored_parts(claim)):
            try:
                unpack(packed)
            except ValueError:
                parts.append(part)
        return parts

    def _load(self, claim: Claim) -> _Loaded:
        kind = self._service.kinds[claim.kind]
        while kind.warm_up and not self.compiled.wait(0.1):
            claim.report(0)
        with self._service.database.read() as session:
            job = session.get(Job, claim.job_id)
            if job is None:
                raise Dropped
            inputs = Inputs(session)
            return _Loaded(job.request, inputs, kind.work(kind.request.model_validate(job.request), inputs))

    def _split(self, claim: Claim, part_count: int) -> None:
        self._queue.split(claim, part_count)
        log.info("Split the job into %d parts", part_count)

    def _succeed(self, claim: Claim, request: dict[str, Any], result: BaseModel) -> None:
        stored = result.model_dump(mode="json", by_alias=True)
        summary, text = self._service.kinds[claim.kind].summarise(request, stored), Json.of(stored)
        self._queue.succeed(claim, text, summary, len(text) + len(Json.of(request)))
        log.info("The job succeeded")

    def _fail(self, claim: Claim, error: JobError) -> None:
        self._queue.fail(claim, error)
        log.warning("The job failed: %s", error.detail)

    def _insist(self, claim: Claim, write: Callable[[], None]) -> None:
        """Keep finished work through an outage of the database."""
        while True:
            try:
                return write()
            except DATABASE_ERRORS as error:
                log.warning("Cannot store the outcome yet: %s", getattr(error, "orig", error))
                claim.report(claim.progress)
                time.sleep(0.5)


def _describe(error: Exception) -> JobError:
    if isinstance(error, NumericalError):
        return JobError(code="numerical_error", detail=str(error))
    if isinstance(error, (*INPUT_ERRORS, Problem)):
        problem = as_problem(error)
        return JobError(code="invalid_input", detail=problem.detail, errors=problem.errors)
    if isinstance(error, MemoryError):
        return JobError(code="out_of_memory", detail="The job needs more memory than the worker has.")
    log.error("The job raised an error", exc_info=error)
    detail = (
        f"The job hit a fault in gaprisk ({type(error).__name__}: {str(error)[:300]}). See the worker's log."
    )
    return JobError(code="internal_error", detail=printable(detail))
