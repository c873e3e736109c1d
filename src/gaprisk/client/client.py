"""The service from Python, with the calls and the results of the engine itself."""

import os
from collections.abc import Sequence
from typing import Any, Self

from gaprisk.client.bodies import body_of, id_of, result_of
from gaprisk.client.connection import Connection, once, open_http
from gaprisk.client.jobs import Job
from gaprisk.client.records import Record, Records, record
from gaprisk.client.stores import Books, Datasets, Schedules, as_query
from gaprisk.engine.calibration.history.result import Calibration
from gaprisk.engine.calibration.options.result import OptionFit
from gaprisk.engine.pricing.options import OptionPrices
from gaprisk.engine.risk.asset_risk import AssetRisk
from gaprisk.engine.risk.backtest.result import BacktestResult
from gaprisk.engine.risk.book.result import ValuationResult
from gaprisk.engine.risk.comparison import ComparisonResult
from gaprisk.engine.risk.instant.gap_risk import GapRiskResult
from gaprisk.engine.risk.instant.multiplier import MultiplierResult
from gaprisk.engine.risk.instant.sweep import SweepResult
from gaprisk.engine.risk.multiplier import SimulatedMultiplierResult
from gaprisk.engine.risk.portfolio import PortfolioRisk
from gaprisk.engine.risk.sweep import SimulatedSweepResult
from gaprisk.engine.simulation.result import SimulationResult
from gaprisk.notebook.sources import inherited, with_warnings
from gaprisk.views.progress import Progress


class Client:
    """A running service. `url` and `key` default to GAPRISK_URL and GAPRISK_API_KEY.

    A request is the engine's own object, or a dict, or keywords, which also add to either. `timeout` is for
    one HTTP request, in seconds. One that fails in passing is sent up to `retries` more times.
    """

    def __init__(
        self, url: str | None = None, key: str | None = None, *, timeout: float = 120, retries: int = 6
    ) -> None:
        url = url or os.environ.get("GAPRISK_URL") or "http://127.0.0.1:8000"
        key = os.environ.get("GAPRISK_API_KEY") if key is None else key
        self._connection = Connection(open_http(url, key, timeout), retries)
        self.datasets = Datasets(self._connection)
        self.books = Books(self._connection)
        self.schedules = Schedules(self._connection)

    def __repr__(self) -> str:
        return f"<Client of {self._connection.http.base_url.copy_with(userinfo=b'')}>"

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *error: object) -> None:
        self.close()

    def close(self) -> None:
        self._connection.http.close()

    # Any route.

    def submit(
        self, route: str, request: Any = None, /, *, idempotency_key: str | None = None, **fields: Any
    ) -> Job:
        """Start a job at a route such as "simulations", without waiting."""
        route, (body, warnings) = _route(route), body_of(request, fields)
        state = self._connection.call(
            "POST", route, body, params={"bulk": False}, headers=once(idempotency_key)
        )
        return Job(self._connection, route, state, warnings)

    def run(self, route: str, request: Any = None, /, *, progress: Progress = None, **fields: Any) -> Any:
        """The result of a job, or an instant answer. Ctrl-C cancels the job."""
        if not (route := _route(route)).startswith("analytics/"):
            return self.submit(route, request, **fields).result_or_cancel(progress)
        body, warnings = body_of(request, fields)
        return result_of(route, self._connection.call("POST", route, body), warnings)

    def job(self, id: Any) -> Job:
        """A stored job of any kind."""
        state = self._connection.call("GET", f"jobs/{id_of(id)}", params={"bulk": False})
        return Job(self._connection, f"{state['kind'].replace('_', '-')}s", state)

    def jobs(self, limit: int | None = 50, **filters: Any) -> Records:
        """The newest jobs, by `kind`, `status`, `label` or `label_contains`."""
        return self.list("jobs", limit, **filters)

    def list(self, path: str, limit: int | None = None, **query: Any) -> Records:
        """Any list under /v1, such as "audit" or "notifications", through all its pages."""
        return Records(map(record, self._connection.items(path, limit, **as_query(query))))

    def call(self, method: str, path: str, body: Any = None, **query: Any) -> Record | None:
        """Any other route under /v1 that answers with JSON, or with nothing."""
        body = None if body is None else body_of(body, {})[0]
        return record(self._connection.call(method.upper(), path, body, params=as_query(query)))

    def download(self, path: str, **query: Any) -> bytes:
        """A file under /v1, such as "valuations/<id>/csv"."""
        return self._connection.send("GET", path, as_query(query)).content

    # Jobs.

    def simulate(self, request: Any = None, /, **fields: Any) -> SimulationResult:
        return self.run("simulations", request, **fields)

    def compare(self, request: Any = None, /, **fields: Any) -> ComparisonResult:
        return self.run("comparisons", request, **fields)

    def simulate_sweep(self, request: Any = None, /, **fields: Any) -> SimulatedSweepResult:
        return self.run("sweeps", request, **fields)

    def simulate_multiplier(self, request: Any = None, /, **fields: Any) -> SimulatedMultiplierResult:
        return self.run("multipliers", request, **fields)

    def value_book(self, request: Any = None, /, **fields: Any) -> ValuationResult:
        return self.run("valuations", request, **fields)

    def backtest(self, request: Any = None, /, **fields: Any) -> BacktestResult:
        return self.run("backtests", request, **fields)

    def calibrate(
        self, data: Any, family: Any = "best", method: str | None = None, **fields: Any
    ) -> Calibration:
        return self.run("calibrations", data=data, family=family, method=method, **fields)

    def fit_option_chain(
        self, chain: Any, family: str, settings: Any = None, start: Any = None, **fields: Any
    ) -> OptionFit:
        """A chain that is not yet a dataset is uploaded, and stays stored beside its job."""
        data = chain if isinstance(chain, dict) else self.datasets.upload(chain, kind="option_chain")
        fit = self.run("calibrations", settings, data=data, family=family, warm_start=start, **fields)
        return with_warnings(fit, inherited(chain))

    # Instant answers.

    def gap_risk(self, request: Any = None, /, **fields: Any) -> GapRiskResult:
        return self.run("analytics/gap-risk", request, **fields)

    def find_multiplier(self, request: Any = None, /, **fields: Any) -> MultiplierResult:
        return self.run("analytics/multiplier", request, **fields)

    def sweep(self, request: Any = None, /, **fields: Any) -> SweepResult:
        return self.run("analytics/sweep", request, **fields)

    def asset_risk(
        self, model: Any, horizon: float, levels: Sequence[float] = (0.95, 0.99), market: Any = None
    ) -> AssetRisk:
        return self.run("analytics/asset-risk", model=model, horizon=horizon, levels=levels, market=market)

    def portfolio_risk(self, funds: Sequence[Any], correlations: Any = None, **fields: Any) -> PortfolioRisk:
        return self.run("analytics/portfolio-risk", funds=funds, correlations=correlations, **fields)

    def price_options(self, model: Any, market: Any, spot: float, options: Sequence[Any]) -> OptionPrices:
        return self.run("analytics/option-prices", model=model, market=market, spot=spot, options=options)


def _route(route: str) -> str:
    return route.strip("/").removeprefix("v1/")
