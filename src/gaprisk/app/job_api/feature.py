"""Jobs of every kind, seen together."""

from typing import Annotated

from fastapi import APIRouter, Query, Response

from gaprisk.app.core.bodies import NOT_MODIFIED, IfNoneMatch
from gaprisk.app.core.lists import Page, Paging
from gaprisk.app.core.slips import check_choice
from gaprisk.app.features import Feature, Periodic
from gaprisk.app.job_api.metrics import job_metrics
from gaprisk.app.job_api.retention import remove_old_jobs
from gaprisk.app.job_api.routes import (
    MISSING,
    Bulk,
    JobId,
    LabelFilter,
    LabelSearch,
    Prefer,
    StatusFilter,
    list_jobs,
    read_job,
)
from gaprisk.app.jobs.schemas import JobEnvelope
from gaprisk.app.service import CurrentService

router = APIRouter(prefix="/v1/jobs", tags=["jobs"])


@router.get("", summary="List jobs of every kind", response_model=Page[JobEnvelope])
def list_any_jobs(
    service: CurrentService,
    paging: Paging,
    kind: Annotated[str, Query(max_length=200, description="Only jobs of this kind.")] = "",
    status: StatusFilter = "",
    label: LabelFilter = "",
    label_contains: LabelSearch = "",
) -> Response:
    check_choice("/kind", kind or None, [None, *service.kinds], "There is no such kind of job.")
    return list_jobs(service, paging, label_contains, kind=kind, status=status, label=label)


@router.get(
    "/{id}", summary="Read a job of any kind", response_model=JobEnvelope, responses=MISSING | NOT_MODIFIED
)
async def read_any_job(
    id: JobId, service: CurrentService, prefer: Prefer = None, bulk: Bulk = True, etag: IfNoneMatch = None
) -> Response:
    return (await read_job(service, None, id, prefer, bulk)).response(etag)


feature = Feature(routers=[router], periodic=[Periodic(remove_old_jobs, 60)], metrics=[job_metrics])
