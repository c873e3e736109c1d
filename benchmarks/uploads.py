"""Large uploads: the API process's time and peak memory, on Linux. Run as `python -m benchmarks.uploads`."""

import json
import re
import tempfile
from collections.abc import Callable, Iterable
from pathlib import Path

import numpy as np

from benchmarks.books import made_up_book
from tests.support.processes import Api, environment

_DRAWS = np.random.default_rng(0)


def _history(rows: int) -> Iterable[tuple[str, float]]:
    days = (np.datetime64("2024-01-01") - np.arange(rows)).astype(str).tolist()
    return zip(days, (100 * np.exp(_DRAWS.normal(0, 0.001, rows).cumsum())).tolist(), strict=True)


def prices(share: float) -> str:
    header = "Date,Close," + ",".join(f"Volume {n}" for n in range(19))
    rows = (
        day + "".join(f",{price + n:.4f}" for n in range(20)) for day, price in _history(int(145_000 * share))
    )
    return "\n".join([header, *rows])


def json_prices(share: float) -> str:
    names = ("close", "open", "high", "low", "volume", "turnover")
    return json.dumps(
        [{"date": day} | dict.fromkeys(names, price) for day, price in _history(int(135_000 * share))]
    )


def chain(share: float) -> str:
    rows = ["symbol,quote_date,expiry,strike,type,bid,ask,last,volume,iv,delta,gamma,theta,vega,rho,spot"]
    for n in range(int(185_000 * share)):
        expiry, strike, side = np.datetime64("2024-04-01") + n // 2000, 4000 + n % 2000 // 2, "CP"[n % 2]
        bid = max((4500 - strike) * (1 if side == "C" else -1), 0) + 50 + _DRAWS.random()
        greeks = ",".join(f"{figure:.8f}" for figure in _DRAWS.random(6))
        symbol = f"IDX{expiry.item():%y%m%d}{side}{strike * 1000:08}"
        rows.append(
            f"{symbol},2024-03-04,{expiry},{strike},{side},{bid:.2f},{bid + 1:.2f},9,{n},{greeks},4500"
        )
    return "\n".join(rows)


def book(share: float) -> str:
    header = "id,maturity_date,value,guarantee,multiplier,rebalancing" + "".join(f",x{n}" for n in range(50))
    rows = (
        f"P{n},2035-06-29,{100_000 + n},100000,5,monthly" + "".join(f",{10**8 + n + j}" for j in range(50))
        for n in range(int(50_000 * share))
    )
    return "\n".join([header, *rows])


def json_book(share: float) -> str:
    return json.dumps(made_up_book(int(50_000 * share)), default=str, indent=14)


def measure(path: str, file: bytes) -> tuple[float, float, float]:
    """CPU seconds, and the peak megabytes before and after, in a new server."""
    with tempfile.TemporaryDirectory() as folder, Api(environment(data_dir=folder)) as api:
        api.ready()

        def peak() -> float:
            status = Path(f"/proc/{api.handle.pid}/status").read_text()
            return int(re.findall(r"VmHWM:\s*(\d+)", status)[0]) * 1024 / 1e6

        before, start = peak(), sum(api.handle.cpu_times()[:2])
        api.client.post(path, content=file).raise_for_status()
        return sum(api.handle.cpu_times()[:2]) - start, before, peak()


def main() -> None:
    cases: list[tuple[Callable[[float], str], str]] = [
        (prices, "/v1/datasets"),
        (json_prices, "/v1/datasets"),
        (chain, "/v1/datasets?kind=option_chain"),
        (book, "/v1/books"),
        (json_book, "/v1/books"),
    ]
    for make, path in cases:
        for share in (0.1, 1):
            file = make(share).encode()
            seconds, before, after = measure(path, file)
            size = f"{make.__name__:12} {len(file) / 1e6:4.1f} MB"
            print(f"{size}: {seconds:4.1f} s, peak from {before:.0f} to {after:.0f} MB", flush=True)


if __name__ == "__main__":
    main()
