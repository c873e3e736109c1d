"""Small kinds of job, with which tests drive the service through every state."""

import threading
from collections import defaultdict
from typing import Literal

import numpy as np

from gaprisk.app.features import Feature, discover
from gaprisk.app.jobs.kinds import JobKind, JobRequest
from gaprisk.engine.core.errors import InputError, NumericalError
from gaprisk.engine.core.plan import Plan
from gaprisk.engine.core.results import Result

gates = defaultdict(threading.Event)
"""A toy with a `gate` keeps running until the test sets it."""
computed = []
"""The index of every chunk that has been computed."""

FAULTS = {
    "input": InputError("/chunks", "Too few."),
    "numerical": NumericalError("It overflowed."),
    "memory": MemoryError(),
    "bug": KeyError("lost"),
}


class Toy(JobRequest):
    chunks: int = 0
    gate: str | None = None
    fault: Literal["input", "numerical", "memory", "bug"] | None = None
    uses: str | None = None


class Total(Result):
    total: float
    terms: tuple[int, ...] | None = (1, 2, 3)


class Sum(Plan):
    """Terms of such different sizes that another order of adding gives other bits."""

    chunks_per_part = 2

    def __init__(self, request):
        self.request = request

    @property
    def chunk_count(self):
        return self.request.chunks

    def run_chunk(self, index):
        if self.request.gate and index >= self.chunks_per_part:
            gates[self.request.gate].wait(60)
        computed.append(index)
        return {"total": np.exp(3 * np.random.default_rng(index).normal(size=1))}

    def finish(self, tally, seconds):
        return Total(total=tally["total"][0])


def _freeze(request, inputs):
    if request.uses:
        inputs.job("toy", request.uses, "/uses")
    return request


def _work(request, inputs):
    def run(progress):
        while request.gate and not gates[request.gate].wait(0.01):
            progress(0.5)
        if request.fault:
            raise FAULTS[request.fault]
        return Total(total=6)

    return Sum(request) if request.chunks else run


TOY = JobKind(
    name="toy",
    path="toys",
    description="A toy.",
    request=Toy,
    result=Total,
    freeze=_freeze,
    work=_work,
    bulky=["result.terms"],
)


def with_toys(*more):
    """The service's own features, the toys, and any others."""
    return (*discover(), Feature(job_kinds=[TOY]), *more)
