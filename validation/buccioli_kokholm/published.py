"""The paper's parameters and figures."""

from dataclasses import dataclass, replace
from typing import Any, Self

from validation.runs import Json, cppi, normal, poisson, request

LAWS = ("normal", "gamma")
ARRIVALS = ("Hawkes", "Poisson")
CALENDARS = {"Daily": 252, "Weekly": 52, "Fortnightly": 26, "Monthly": 12, "Quarterly": 4, "4 months": 3}
RATE, MATURITY, MULTIPLIER, CAP, MAX_TRADE, WEIGHT = 0.01, 5, 5, 2, 0.05, 0.6
PREMIA = {"type": "premia", "diffusive": 0.55, "jump": 0.0044}
ROUNDING = 0.005

# Date, σ, Poisson λ, λ₀, base, decay, excitation, the jump law's two parameters | Hawkes fees | Poisson fees.
# Fees are in percent, by calendar. Some Poisson rows have lost their last cell.
_TABLE_1 = {
    "normal": """
2007-01-05 0.08 1.44 0.64 0.79 9.23 6.24 -0.10 0.00
    | 0.00 0.04 0.12 0.31 0.85 1.03 | 0.00 0.00 0.01 0.03 0.16
2007-04-05 0.07 2.00 1.23 0.97 11.05 7.67 -0.09 0.00
    | 0.00 0.03 0.09 0.27 0.79 0.98 | 0.00 0.00 0.01 0.02 0.12
2007-07-06 0.07 2.71 3.36 1.55 4.92 3.81 -0.07 0.01
    | 0.00 0.01 0.03 0.12 0.56 0.76 | 0.00 0.00 0.00 0.01 0.07 0.11
2007-10-05 0.08 2.64 2.34 1.08 4.14 3.16 -0.10 0.04
    | 0.01 0.10 0.20 0.43 1.16 1.45 | 0.02 0.06 0.11 0.23 0.63 0.80
2008-09-05 0.11 7.74 8.05 1.34 3.85 3.64 -0.07 0.01
    | 0.00 0.02 0.07 0.25 1.07 1.45 | 0.00 0.01 0.04 0.15 0.80
2008-12-05 0.18 10.70 20.00 1.56 8.19 6.89 -0.13 0.01
    | 0.06 0.55 1.15 2.38 5.75 6.96 | 0.10 0.53 1.02 2.19 5.57
2009-04-03 0.18 10.64 13.86 1.22 5.33 4.96 -0.09 0.03
    | 0.03 0.21 0.48 1.10 3.13 3.95 | 0.06 0.25 0.53 1.21 3.42 4.33
2009-06-04 0.13 6.92 7.79 1.29 5.06 4.67 -0.10 0.02
    | 0.01 0.13 0.32 0.78 2.37 3.02 | 0.02 0.10 0.24 0.62 1.95 2.51
2015-01-05 0.07 1.86 2.06 0.61 3.15 2.93 -0.12 0.03
    | 0.01 0.13 0.24 0.48 1.23 1.53 | 0.01 0.08 0.15 0.29 0.70
2015-04-02 0.06 2.92 2.72 0.93 4.20 4.01 -0.09 0.01
    | 0.00 0.04 0.11 0.31 1.03 1.35 | 0.00 0.01 0.02 0.08 0.34
2015-07-02 0.06 3.38 3.15 1.14 5.30 4.62 -0.08 0.02
    | 0.00 0.04 0.11 0.31 1.04 1.33 | 0.00 0.01 0.03 0.08 0.34 0.47
2015-08-07 0.06 3.82 2.89 1.43 6.48 5.58 -0.08 0.00
    | 0.00 0.02 0.08 0.27 1.02 1.33 | 0.00 0.00 0.01 0.03 0.22 0.32
""",
    "gamma": """
2007-01-05 0.07 7.21 5.29 3.33 2.36 68.65 0.44 0.06
    | 0.21 0.24 0.28 0.38 0.69 0.82 | 0.23 0.25 0.27 0.31 0.45
2007-04-05 0.06 6.61 5.40 2.39 2.39 59.19 0.80 0.04
    | 0.08 0.10 0.14 0.21 0.49 0.62 | 0.09 0.10 0.12 0.16 0.30
2007-07-06 0.08 7.34 6.71 3.15 0.67 32.28 0.16 0.13
    | 0.85 0.87 0.90 0.97 1.17 1.26 | 1.00 1.02 1.03 1.07 1.20 1.26
2007-10-05 0.08 5.19 4.83 2.06 2.24 34.92 0.82 0.06
    | 0.41 0.48 0.55 0.72 1.26 1.46 | 0.52 0.56 0.61 0.72 1.07 1.22
2008-09-05 0.10 14.69 15.43 2.30 4.29 85.89 3.00 0.02
    | 0.00 0.03 0.09 0.28 1.11 1.49 | 0.00 0.03 0.07 0.20 0.86
2008-12-05 0.19 10.54 19.87 1.63 7.34 51.84 4.92 0.02
    | 0.31 0.92 1.53 2.73 5.90 7.04 | 0.42 0.97 1.56 2.72 6.11
2009-04-03 0.16 6.06 19.92 1.72 7.88 47.31 7.44 0.02
    | 0.25 0.97 1.65 2.95 6.32 7.41 | 0.27 0.65 1.05 1.86 4.17 5.00
2009-06-04 0.13 13.03 14.76 2.25 4.32 76.15 1.13 0.05
    | 0.26 0.43 0.62 1.06 2.45 3.03 | 0.38 0.53 0.70 1.11 2.40 2.92
2015-01-05 0.07 6.28 7.62 1.81 2.80 64.96 0.57 0.07
    | 0.43 0.51 0.60 0.78 1.37 1.61 | 0.59 0.64 0.67 0.77 1.07
2015-04-02 0.06 7.37 7.17 2.13 2.83 79.18 0.50 0.07
    | 0.38 0.45 0.53 0.71 1.29 1.52 | 0.50 0.54 0.58 0.66 0.93
2015-07-02 0.06 5.89 5.60 1.95 4.90 81.48 1.68 0.03
    | 0.05 0.13 0.22 0.42 1.10 1.38 | 0.07 0.09 0.13 0.21 0.49 0.62
2015-08-07 0.06 6.74 5.55 2.23 4.53 85.05 1.82 0.03
    | 0.02 0.08 0.15 0.33 0.96 1.23 | 0.03 0.05 0.07 0.13 0.36 0.47
""",
}

# Here and below, each figure is given for Hawkes and then for Poisson arrivals.
# 99% VaR, 99% expected shortfall and conditional expected loss in basis points; loss probability in percent.
TABLES_2_AND_3 = {
    ("normal", "2007-10-05", "Daily"): (43, 20, 209, 199, 34, 109, 6.9, 1.87),
    ("normal", "2007-10-05", "Monthly"): (1091, 589, 1983, 1156, 156, 134, 40.7, 20.84),
    ("normal", "2008-12-05", "Daily"): (157, 274, 375, 560, 16, 28, 48.88, 41.48),
    ("normal", "2008-12-05", "Monthly"): (4437, 3436, 6951, 4965, 413, 296, 82.49, 92.23),
    ("normal", "2015-01-05", "Daily"): (33, 10, 146, 175, 12, 120, 14.42, 1.47),
    ("normal", "2015-01-05", "Monthly"): (1109, 650, 1989, 1225, 144, 129, 48.76, 26.18),
    ("gamma", "2007-10-05", "Daily"): (991, 1135, 1828, 2060, 148, 208, 35.6, 28.56),
    ("gamma", "2007-10-05", "Monthly"): (1594, 1450, 2769, 2535, 231, 251, 41.65, 32.25),
    ("gamma", "2008-12-05", "Daily"): (693, 915, 1304, 1610, 55, 63, 69.14, 80.44),
    ("gamma", "2008-12-05", "Monthly"): (5080, 4210, 7988, 6154, 478, 371, 82.35, 92.96),
    ("gamma", "2015-01-05", "Daily"): (1020, 1225, 1861, 2189, 140, 234, 40.5, 27.3),
    ("gamma", "2015-01-05", "Monthly"): (1689, 1486, 2910, 2569, 240, 271, 44.76, 29.89),
}

# The fee in percent.
TABLE_4 = {
    ("normal", "2007-10-05"): (0.13, 0.11),
    ("normal", "2008-12-05"): (0.92, 1.32),
    ("normal", "2015-01-05"): (0.13, 0.14),
    ("gamma", "2007-10-05"): (0.51, 0.63),
    ("gamma", "2008-12-05"): (1.44, 2.09),
    ("gamma", "2015-01-05"): (0.53, 0.69),
}

# The crisis rows: 99% expected shortfall, conditional expected loss and loss probability, in the units above.
TABLE_5 = {
    ("normal", "2008-09-05"): (1716, 949, 163, 223, 4.98, 2.55),
    ("normal", "2008-12-05"): (22545, 18630, 97, 129, 67.17, 62.33),
    ("normal", "2009-04-03"): (9334, 9450, 82, 177, 44.92, 34.51),
    ("normal", "2009-06-04"): (6268, 3937, 136, 236, 32.59, 17.09),
    ("gamma", "2008-09-05"): (2042, 1202, 102, 190, 8.15, 4.05),
    ("gamma", "2008-12-05"): (23259, 22189, 152, 180, 80.08, 88.16),
    ("gamma", "2009-04-03"): (23213, 11985, 210, 213, 79.05, 71.38),
    ("gamma", "2009-06-04"): (6741, 5666, 131, 197, 53.99, 47.02),
}

# 99% VaR and 99% expected shortfall, in basis points.
TABLE_6 = {
    ("normal", "2007-10-05", "Monthly"): (5662, 3851, 6641, 4439),
    ("normal", "2008-12-05", "Monthly"): (8423, 6969, 9153, 7584),
    ("normal", "2015-01-05", "Monthly"): (7187, 3894, 8147, 4471),
    ("gamma", "2007-10-05", "Monthly"): (4863, 3619, 5898, 4255),
    ("gamma", "2008-12-05", "Monthly"): (8382, 6991, 9112, 7612),
    ("gamma", "2015-01-05", "Monthly"): (4297, 3377, 5587, 4016),
}


@dataclass(frozen=True)
class Fit:
    """One date of Table 1. `size` is minus the normal mean, or the gamma scale; `spread` is the other one."""

    law: str
    date: str
    volatility: float
    intensity: float
    initial_intensity: float
    base_intensity: float
    decay: float
    excitation: float
    size: float
    spread: float
    fees: dict[str, dict[str, float]]

    def model(self, arrivals: str, real_world: Json | None = None) -> Json:
        gamma = {"type": "negative_gamma", "shape": self.spread, "scale": self.size}
        jumps = gamma if self.law == "gamma" else normal(-self.size, self.spread)
        model = poisson(self.volatility, self.intensity, jumps, real_world)
        if arrivals == "Hawkes":
            names = ("initial_intensity", "base_intensity", "decay", "excitation")
            model["arrivals"] = {name: getattr(self, name) for name in names}
            model["arrivals"] |= {"type": "hawkes", "excited_by": "size" if self.law == "gamma" else "count"}
        return model

    def request(self, arrivals: str, calendar: str, real_world: Json | None = None, **terms: Any) -> Json:
        """The paper's contract under this fit."""
        contract = cppi(MULTIPLIER, MATURITY, {"per_year": CALENDARS[calendar]}, max_exposure=CAP, **terms)
        return request(self.model(arrivals, real_world), RATE, contract)

    def moved(self, sign: int) -> Self:
        """Every parameter at the edge of its rounding: towards more risk for 1, and less for −1."""
        rising = ("volatility", "intensity", "initial_intensity", "base_intensity", "excitation")
        changes: Json = {
            name: max(getattr(self, name) + sign * ROUNDING, 0.0) for name in (*rising, "size", "spread")
        }
        return replace(self, **changes, decay=self.decay - sign * ROUNDING)


def _parse(law: str, line: str) -> Fit:
    head, *rows = (part.split() for part in line.split("|"))
    volatility, intensity, initial, base, decay, excitation, first, second = map(float, head[1:])
    size, spread = (second, first) if law == "gamma" else (-first, second)
    fees = {
        arrivals: dict(zip(CALENDARS, map(float, row), strict=False))
        for arrivals, row in zip(ARRIVALS, rows, strict=True)
    }
    return Fit(law, head[0], volatility, intensity, initial, base, decay, excitation, size, spread, fees)


FITS = [
    _parse(law, line) for law in LAWS for line in _TABLE_1[law].replace("\n    |", " |").strip().splitlines()
]


def fit_of(law: str, date: str) -> Fit:
    return next(fit for fit in FITS if (fit.law, fit.date) == (law, date))
