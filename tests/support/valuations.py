"""A valuation as large as a real book's, without the minutes that it takes to compute."""

from sqlalchemy import update

from gaprisk.app.core.database import Json
from gaprisk.app.jobs.tables import Job
from tests.app.books.samples import LEAN_BOOK, SETTING
from tests.support.databases import connect
from tests.support.service import run_job


def store_large_valuation(client, database_url, count=30_000):
    """Value a few contracts, and store their figures again and again under new ids. Returns its address."""
    book = [LEAN_BOOK[n % 2] | {"id": str(n), "value": 100 + n / 5} for n in range(50)]
    stresses = [{"name": f"Crash of {percent}%", "crash": percent / 100} for percent in (10, 25)]
    job = run_job(
        client, "/v1/valuations", SETTING | {"contracts": book, "sensitivities": True, "stresses": stresses}
    )
    valued = job["result"]["contracts"]
    contracts = [valued[n % len(valued)] | {"id": f"A-{n}"} for n in range(count)]
    result = Json.of(job["result"] | {"contracts": contracts})
    with connect(database_url) as database, database.write() as session:
        session.execute(
            update(Job).filter_by(id=job["id"]).values(result=result, size=Job.size + len(result))
        )
    return f"/v1/valuations/{job['id']}"


def peak_megabytes(process):
    """The most memory that a process has held, on Linux."""
    with open(f"/proc/{process.handle.pid}/status") as status:
        return next(int(line.split()[1]) for line in status if line.startswith("VmHWM")) / 1024
