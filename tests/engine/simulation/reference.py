"""Figures from a plain, independent simulator with one or two million paths, at the level 0.99."""

PREMIA = {"type": "premia", "diffusive": 0.55, "jump": 0.0044}


def model(volatility, arrivals=None, jumps=None, real_world=None):
    parts = {"arrivals": arrivals, "jumps": jumps, "real_world": real_world}
    return {"type": "jump_diffusion", "volatility": volatility} | {k: v for k, v in parts.items() if v}


def poisson(intensity):
    return {"type": "poisson", "intensity": intensity}


def hawkes(initial, base, decay, excitation, by="count"):
    return {
        "type": "hawkes",
        "initial_intensity": initial,
        "base_intensity": base,
        "decay": decay,
        "excitation": excitation,
        "excited_by": by,
    }


def normal(mean, stdev):
    return {"type": "normal", "mean": mean, "stdev": stdev}


def kou(down_probability, down_mean, up_mean):
    return {
        "type": "double_exponential",
        "down_probability": down_probability,
        "down_mean": down_mean,
        "up_mean": up_mean,
    }


def gumbel(location, scale):
    return {"type": "gumbel", "location": location, "scale": scale}


def gamma(shape, scale):
    return {"type": "negative_gamma", "shape": shape, "scale": scale}


def drift(rate):
    return {"type": "drift", "drift": rate}


def cppi(multiplier):
    return {"type": "cppi", "multiplier": multiplier}


def contract(**terms):
    return {
        "value": 1.0,
        "guarantee": 1.0,
        "maturity": 5.0,
        "strategy": cppi(5),
        "rebalancing": "monthly",
        "max_exposure": 2.0,
    } | terms


def request(model, market=None, **terms):
    return {"model": model, "market": {"rate": 0.01} | (market or {}), "contract": contract(**terms)}


HAWKES = model(0.07, hawkes(2.06, 0.61, 3.15, 2.93), normal(-0.12, 0.03), PREMIA)
MERTON = model(0.07, poisson(1.86), normal(-0.12, 0.03), PREMIA)
REQUESTS = {
    "hawkes-normal-monthly": request(HAWKES),
    "hawkes-normal-daily": request(HAWKES, rebalancing="daily"),
    "poisson-normal-monthly": request(MERTON),
    "hawkes-gamma-weekly": request(
        model(0.07, hawkes(7.62, 1.81, 2.8, 64.96, "size"), gamma(0.57, 0.07), PREMIA), rebalancing="weekly"
    ),
    "hawkes-normal-daily-trade-cap": request(HAWKES, rebalancing="daily", max_trade=0.05),
    "hawkes-below-base": request(
        model(0.08, hawkes(0.64, 0.79, 9.23, 6.24), normal(-0.1, 0.0), PREMIA), rebalancing="quarterly"
    ),
    "kou-monthly": request(
        model(0.1814, poisson(94.3161), kou(0.703, 0.0178, 0.0245), drift(0.588)),
        guarantee=0.9,
        maturity=3.0,
        max_exposure=1.0,
    ),
    "gumbel-quarterly-reserve-yield": request(
        model(0.1931, poisson(51.2686), gumbel(-0.0233, 0.0293), drift(0.4373)),
        {"reserve_yield": 0.015},
        guarantee=0.9,
        maturity=3.0,
        rebalancing="quarterly",
    ),
    "no-jumps-quarterly": request(
        model(0.3, real_world={"type": "expected_return", "expected_return": 0.07}),
        {"rate": 0.03, "dividend_yield": 0.01},
        rebalancing="quarterly",
    ),
    "tipp": request(HAWKES, strategy={"type": "tipp", "multiplier": 5, "protection": 0.9}, max_exposure=1.0),
    "eppi": request(MERTON, strategy={"type": "eppi", "base_multiplier": 4, "exponent": 3}),
    "constant-mix": request(HAWKES, strategy={"type": "constant_mix", "weight": 0.6}),
    "costs-and-band": request(
        MERTON,
        {"rate": 0.03, "borrowing_spread": 0.005},
        rebalancing="weekly",
        transaction_cost=0.002,
        band=0.1,
        management_fee=0.005,
    ),
}

FIGURES = (
    "price.gap_fee",
    "risk.loss_probability",
    "risk.breach_probability",
    "risk.expected_loss",
    "risk.tail.0.value_at_risk",
    "risk.tail.0.expected_shortfall",
    "outcome.mean",
    "outcome.tail.0.value_at_risk",
    "outcome.tail.0.expected_shortfall",
)
# A value and its standard error for each of FIGURES.
# fmt: off
_ANSWERS = {
    "hawkes-normal-monthly": (
        (0.00459639, 1.07e-05), (0.471174, 0.000353), (0.471174, 0.000353),
        (0.00660443, 1.71e-05), (0.10385, 0.00045), (0.187342, 0.00092),
        (1.15385, 0.000243), (0.155121, 0.00045), (0.238613, 0.00092),
    ),
    "hawkes-normal-daily": (
        (0.000279478, 2.59e-06), (0.19693, 0.000398), (0.19693, 0.000398),
        (0.000392836, 3.83e-06), (0.00979794, 9.62e-05), (0.0271832, 0.000315),
        (1.14935, 0.000331), (0.061069, 9.62e-05), (0.0784543, 0.000315),
    ),
    "poisson-normal-monthly": (
        (0.00260525, 8.27e-06), (0.234148, 0.000299), (0.234148, 0.000299),
        (0.00301253, 1.03e-05), (0.0599029, 0.000276), (0.114551, 0.000611),
        (1.15201, 0.00033), (0.111174, 0.000276), (0.165822, 0.000611),
    ),
    "hawkes-gamma-weekly": (
        (0.00435853, 1.1e-05), (0.363468, 0.00034), (0.363468, 0.00034),
        (0.0056078, 1.67e-05), (0.101959, 0.000451), (0.186173, 0.000925),
        (1.22189, 0.000289), (0.15323, 0.000451), (0.237445, 0.000925),
    ),
    "hawkes-normal-daily-trade-cap": (
        (0.00117392, 1.03e-05), (0.237732, 0.000426), (0.257735, 0.000437),
        (0.00282063, 2.13e-05), (0.0725767, 0.000714), (0.171515, 0.00151),
        (1.15138, 0.000344), (0.123848, 0.000714), (0.222786, 0.00151),
    ),
    "hawkes-below-base": (
        (0.00820574, 1.84e-05), (0.304286, 0.000325), (0.304286, 0.000325),
        (0.0113954, 3e-05), (0.189065, 0.000753), (0.328677, 0.00152),
        (1.18044, 0.00024), (0.240336, 0.000753), (0.379948, 0.00152),
    ),
    "kou-monthly": (
        (0.00256598, 6.52e-06), (0.222131, 0.000294), (0.222131, 0.000294),
        (0.00227099, 6.36e-06), (0.0465139, 0.000169), (0.0688239, 0.000223),
        (1.26821, 0.000528), (0.176968, 0.000169), (0.199278, 0.000223),
    ),
    "gumbel-quarterly-reserve-yield": (
        (0.0237728, 3.93e-05), (0.374225, 0.000342), (0.487063, 0.000353),
        (0.0223307, 4.08e-05), (0.290886, 0.000765), (0.398094, 0.00105),
        (1.52201, 0.00147), (0.421341, 0.000765), (0.528548, 0.00105),
    ),
    "no-jumps-quarterly": (
        (0.02483, 3.57e-05), (0.711235, 0.00032), (0.711235, 0.00032),
        (0.0285887, 4.25e-05), (0.299426, 0.000783), (0.401749, 0.000995),
        (1.34108, 0.00147), (0.46126, 0.000783), (0.563583, 0.000995),
    ),
    "tipp": (
        (0.003049, 6e-06), (0.370579, 0.000342), (0.459657, 0.000352),
        (0.00311754, 6.59e-06), (0.0466706, 0.000131), (0.066566, 0.000202),
        (1.10902, 9.88e-05), (0.0897104, 0.00012), (0.106658, 0.000172),
    ),
    "eppi": (
        (0.0027366, 8.59e-06), (0.238385, 0.000301), (0.238385, 0.000301),
        (0.00319634, 1.07e-05), (0.0633595, 0.0003), (0.119376, 0.000622),
        (1.15289, 0.000335), (0.114631, 0.0003), (0.170647, 0.000622),
    ),
    "constant-mix": (
        (0.093767, 0.000128), (0.193218, 0.000279), (0.613982, 0.000344),
        (0.051576, 9.97e-05), (0.687557, 0.000918), (0.78178, 0.000824),
        (1.23854, 0.00022), (0.738828, 0.000918), (0.833051, 0.000824),
    ),
    "costs-and-band": (
        (0.00620975, 7.88e-06), (0.395875, 0.000346), (0.395875, 0.000346),
        (0.00521847, 9e-06), (0.0571807, 0.000222), (0.0959742, 0.000425),
        (1.34164, 0.000603), (0.219015, 0.000222), (0.257808, 0.000425),
    ),
}
# fmt: on

CASES = [
    {
        "name": name,
        "request": REQUESTS[name] | {"levels": [0.99]},
        "expected": {
            path: {"value": value, "standard_error": error}
            for path, (value, error) in zip(FIGURES, answers, strict=True)
        },
    }
    for name, answers in _ANSWERS.items()
]


def figure(result, path):
    for step in path.split("."):
        result = result[int(step)] if isinstance(result, list) else result[step]
    return result


def distances(result, case):
    """For each figure, how many combined standard errors lie between a result and the reference."""
    found = {}
    for path, expected in case["expected"].items():
        actual = figure(result, path)
        error = (actual["standard_error"] ** 2 + expected["standard_error"] ** 2) ** 0.5
        found[path] = (actual["value"] - expected["value"]) / error
    return found
