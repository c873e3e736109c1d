"""The requests with which `record_database.py` fills the release's database."""

KEYS = {name: f"gaprisk_{n:064}" for n, name in enumerate(["writer", "reader", "revoked"])}
IDEMPOTENCY_KEY = "order-17"

MERTON = {
    "type": "jump_diffusion",
    "volatility": 0.15,
    "arrivals": {"type": "poisson", "intensity": 1.5},
    "jumps": {"type": "normal", "mean": -0.15, "stdev": 0.08},
}
SETTING = {"model": MERTON, "market": {"rate": 0.02}, "levels": [0.95], "seed": 7, "paths": 4000}
FUND = {
    "value": 100,
    "guarantee": 95,
    "strategy": {"type": "cppi", "multiplier": 5},
    "rebalancing": "quarterly",
    "max_exposure": 1.5,
}
CONTRACT = {**FUND, "maturity": 1}
SIMULATION = {**SETTING, "contract": CONTRACT}
LARGE = {**SIMULATION, "paths": 2_200_000}  # The release splits it into parts.

# The schedule values this book on the day of the test, so its contracts run for a long time yet.
BOOK = [
    {**FUND, "id": "A-1", "maturity_date": "2064-01-08", "guarantee": 110},
    {
        **FUND,
        "id": "=B, the 2nd",
        "maturity_date": "2059-07-08",
        "strategy": {"type": "tipp", "multiplier": 4, "protection": 0.8},
        "peak_value": 104,
        "management_fee": 0.005,
    },
    {**FUND, "id": "Matured", "maturity_date": "2023-06-30", "exposure": 0, "locked": True},
]


def fit(ids):
    return {"family": "merton", "data": {"dataset_id": ids["prices"], "version": 1}, "seed": 7}


def jobs(ids):
    """The path and the request of each job that is stored twice: once ended, and once queued."""
    prices = {"dataset_id": ids["prices"]}
    fitted = {"type": "calibration", "id": ids["fit"]}
    short = {**CONTRACT, "maturity": 0.25, "rebalancing": "weekly"}
    starts = {
        "data": prices,
        "market": {"rate": {"type": "dataset", "dataset_id": ids["rates"]}},
        "contract": short,
        "starts": {"every": 15},
    }
    forecasts = {
        "data": prices,
        "market": {"rate": 0.02},
        "contract": short,
        "out_of_sample": {"family": "gbm", "window": 0.6, "paths": 4000, "seed": 7, "levels": [0.95]},
    }
    book = {"book_id": ids["book"], "as_of": "2024-01-08", "stresses": [{"name": "Crash", "crash": 0.1}]}
    vary = {"type": "multiplier", "values": [4, 6]}
    price_only = {**SETTING, "outputs": ["price"]}
    return {
        "simulation": ("simulations", {**SIMULATION, "model": fitted, "sample_paths": 1}),
        "comparison": ("comparisons", {**price_only, "contracts": [CONTRACT, {**CONTRACT, "band": 0.2}]}),
        "sweep": ("sweeps", {**price_only, "contract": CONTRACT, "vary": vary}),
        "valuation": ("valuations", {**SETTING, **book, "sensitivities": True, "paths": 1000}),
        "backtest": ("backtests", starts),
        "forecasts": ("backtests", forecasts),
        "rate fit": ("calibrations", {"family": "vasicek", "data": {"dataset_id": ids["rates"]}}),
        "option fit": (
            "calibrations",
            {"family": "merton", "data": {"dataset_id": ids["option_chain"]}, "starts": 2},
        ),
    }


def schedules(ids):
    valuation = {"book_id": ids["book"], "market": {"rate": 0.02}, "paths": 1000, "levels": [0.95], "seed": 7}
    nightly = {
        "name": "Nightly",
        "cron": "30 2 * * MON-FRI",
        "timezone": "Europe/Zurich",
        "refit": {"family": "gbm", "data": {"dataset_id": ids["prices"]}, "window_days": 365},
        "valuation": valuation,
        "limits": [{"figure": "totals.value", "max": 150}, {"figure": "gap_fee", "max": 1e6}],
    }
    simulation = {**SIMULATION, "outputs": ["price"]}
    return [nightly, {"name": "Paused", "cron": "@weekly", "paused": True, "simulation": simulation}]
