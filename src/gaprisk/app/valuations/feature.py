"""Valuations as a kind of job."""

from fastapi import APIRouter

from gaprisk.app.core.uploads import BODY_LIMIT
from gaprisk.app.features import Feature
from gaprisk.app.jobs.inputs import MODEL_EXAMPLE
from gaprisk.app.jobs.kinds import JobKind
from gaprisk.app.simulations.examples import HAWKES
from gaprisk.app.valuations import contracts, download
from gaprisk.app.valuations.job import ValuationRequest, freeze, work
from gaprisk.engine.risk.book.contracts import CONTRACT_EXAMPLE
from gaprisk.engine.risk.book.result import ValuationResult

_SETTING = {"model": MODEL_EXAMPLE, "market": {"rate": 0.01}, "seed": 7}
_STRESSES = [{"name": "Crash of 25%", "crash": 0.25}, {"name": "Twice the jumps", "jump_intensity_factor": 2}]

router = APIRouter()
router.include_router(contracts.router)
router.include_router(download.router)

VALUATION = JobKind(
    name="valuation",
    path="valuations",
    description="Runs every contract of a book on the same paths, as of a date: each one's fee and risk, the "
    "book's loss distribution, contributions to its expected shortfall, sensitivities and stress scenarios.",
    request=ValuationRequest,
    result=ValuationResult,
    freeze=freeze,
    work=work,
    router=router,
    # The distribution is small, and a reader that leaves out 50 MB of contracts still wants to draw it.
    bulky=["request.contracts", "result.contracts"],
    examples={
        "Two contracts, with stress scenarios": {
            **_SETTING,
            "as_of": "2030-01-07",
            "contracts": [
                CONTRACT_EXAMPLE,
                CONTRACT_EXAMPLE | {"id": "A-1002", "maturity_date": "2033-03-31"},
            ],
            "stresses": _STRESSES,
        },
        "The sensitivities of one contract": _SETTING
        | {"contract": HAWKES["contract"], "sensitivities": True},
    },
)

feature = Feature(job_kinds=[VALUATION], body_limits={"/v1/valuations": BODY_LIMIT})
