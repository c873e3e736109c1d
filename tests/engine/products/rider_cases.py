"""Contracts with riders, and their figures from a plain, independent simulator with a million paths."""

JUMPY = {
    "type": "jump_diffusion",
    "volatility": 0.12,
    "arrivals": {"type": "poisson", "intensity": 0.6},
    "jumps": {"type": "normal", "mean": -0.15, "stdev": 0.08},
}

# By name: the request, and each figure with its standard error.
CASES = {
    "protected-fund": (
        {
            "model": {
                "type": "jump_diffusion",
                "volatility": 0.15,
                "arrivals": {"type": "poisson", "intensity": 0.1},
                "jumps": {"type": "normal", "mean": -0.2, "stdev": 0.1},
            },
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 80,
                "maturity": 5,
                "strategy": {"type": "tipp", "multiplier": 5, "protection": 0.8},
                "rebalancing": "weekly",
                "max_exposure": 1,
                "settlement": "breach",
            },
        },
        {
            "price.gap_fee": (0.659137, 0.00208),
            "risk.breach_probability": (0.183244, 0.000387),
            "risk.expected_loss": (0.706055, 0.00223),
            "risk.tail.0.expected_shortfall": (14.995, 0.0522),
            "outcome.mean": (116.964, 0.0289),
        },
    ),
    "protected-fund-resumes": (
        {
            "model": {**JUMPY, "real_world": {"type": "expected_return", "expected_return": 0.06}},
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 90,
                "maturity": 5,
                "strategy": {"type": "tipp", "multiplier": 5, "protection": 0.9},
                "rebalancing": "monthly",
                "max_exposure": 1,
                "settlement": "breach",
                "after_breach": "resume",
                "management_fee": 0.01,
            },
        },
        {
            "price.gap_fee": (0.63457, 0.00133),
            "risk.breach_probability": (0.38201, 0.000486),
            "risk.expected_loss": (0.711699, 0.0015),
            "risk.tail.0.expected_shortfall": (9.03451, 0.0289),
            "outcome.mean": (116.792, 0.0173),
        },
    ),
    "running-charge": (
        {
            "model": JUMPY,
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 100,
                "maturity": 5,
                "strategy": {"type": "cppi", "multiplier": 5},
                "rebalancing": "monthly",
                "max_exposure": 1.5,
                "guarantee_charge": 0.005,
                "management_fee": 0.008,
            },
        },
        {
            "price.gap_fee": (2.12943, 0.00295),
            "price.charge_income": (1.67844, 0.00101),
            "risk.breach_probability": (0.68719, 0.000464),
            "risk.expected_loss": (2.47405, 0.00343),
            "risk.tail.0.expected_shortfall": (21.9576, 0.0848),
            "outcome.mean": (109.703, 0.0363),
        },
    ),
    "fair-charge": (
        {
            "model": JUMPY,
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 100,
                "maturity": 5,
                "strategy": {"type": "cppi", "multiplier": 5},
                "rebalancing": "monthly",
                "max_exposure": 1.5,
                "guarantee_charge": "fair",
            },
        },
        {"price.fair_charge": (0.00254907, 1.05e-05)},
    ),
    "savings-plan": (
        {
            "model": {**JUMPY, "real_world": {"type": "expected_return", "expected_return": 0.07}},
            "market": {"rate": 0.02},
            "contract": {
                "value": 100,
                "guarantee": 100,
                "maturity": 12,
                "strategy": {"type": "cppi", "multiplier": 5},
                "rebalancing": "monthly",
                "max_exposure": 1,
                "after_breach": "resume",
                "cash_flows": [{"type": "premium", "amount": 10, "first": 1 / 12, "per_year": 12}],
                "lapse_rate": [0.08, 0.06, 0.04],
                "mortality_rate": 0.004,
            },
        },
        {
            "price.gap_fee": (1.98107, 0.00772),
            "risk.breach_probability": (0.415851, 0.000493),
            "risk.expected_loss": (2.23684, 0.00976),
            "risk.tail.0.expected_shortfall": (76.1765, 0.389),
            "outcome.mean": (2265.06, 0.966),
        },
    ),
    "withdrawals-and-lock-in": (
        {
            "model": JUMPY,
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 90,
                "maturity": 8,
                "strategy": {"type": "cppi", "multiplier": 4},
                "rebalancing": "monthly",
                "max_exposure": 1.5,
                "lock_in": {"share": 0.9, "per_year": 1},
                "cash_flows": [
                    {"type": "withdrawal", "amount": 4, "first": 1, "per_year": 1},
                    {"type": "premium", "amount": 25, "first": 2.55, "guaranteed_share": 0.8},
                ],
            },
        },
        {
            "price.gap_fee": (0.319252, 0.00145),
            "risk.breach_probability": (0.246269, 0.000431),
            "risk.expected_loss": (0.405849, 0.00184),
            "risk.tail.0.expected_shortfall": (14.452, 0.0858),
            "outcome.mean": (124.953, 0.0526),
        },
    ),
    "volatility-control": (
        {
            "model": JUMPY,
            "market": {"rate": 0.02},
            "contract": {
                "value": 100,
                "guarantee": 90,
                "maturity": 3,
                "strategy": {"type": "cppi", "multiplier": 6},
                "rebalancing": "weekly",
                "max_exposure": 1.5,
                "band": 0.1,
                "lock_buffer": 0.02,
                "volatility_control": {"target": 0.12, "initial_volatility": 0.15, "half_life": 0.1},
            },
        },
        {
            "price.gap_fee": (0.948754, 0.00249),
            "risk.breach_probability": (0.266061, 0.000442),
            "risk.expected_loss": (1.00742, 0.00264),
            "risk.tail.0.expected_shortfall": (16.934, 0.058),
            "outcome.mean": (106.227, 0.0308),
        },
    ),
    "between-dates": (
        {
            "model": JUMPY,
            "market": {"rate": 0.02},
            "contract": {
                "value": 102,
                "guarantee": 100,
                "maturity": 1.05,
                "strategy": {"type": "cppi", "multiplier": 5},
                "rebalancing": "monthly",
                "max_exposure": 1.5,
                "exposure": 65,
                "trades_today": False,
            },
        },
        {
            "price.gap_fee": (0.256335, 0.00122),
            "risk.breach_probability": (0.134895, 0.000342),
            "risk.expected_loss": (0.261775, 0.00124),
            "risk.tail.0.expected_shortfall": (10.2066, 0.0394),
            "outcome.mean": (104.169, 0.00533),
        },
    ),
    "mapped-fund": (
        {
            "model": JUMPY,
            "market": {"rate": 0.02},
            "contract": {
                "value": 100,
                "guarantee": 95,
                "maturity": 4,
                "strategy": {"type": "cppi", "multiplier": 7},
                "rebalancing": "monthly",
                "max_exposure": 1.5,
                "underlying": {"beta": 0.7, "residual_volatility": 0.06},
            },
        },
        {
            "price.gap_fee": (0.597339, 0.00171),
            "risk.breach_probability": (0.317274, 0.000465),
            "risk.expected_loss": (0.64709, 0.00185),
            "risk.tail.0.expected_shortfall": (12.8279, 0.0527),
            "outcome.mean": (108.32, 0.0287),
        },
    ),
    "death-benefit": (
        {
            "model": JUMPY,
            "market": {"rate": 0.03},
            "contract": {
                "value": 100,
                "guarantee": 100,
                "maturity": 10,
                "strategy": {"type": "cppi", "multiplier": 3},
                "rebalancing": "monthly",
                "max_exposure": 1,
                "mortality_rate": [0.01, 0.012, 0.015],
                "lapse_rate": 0.03,
                "death_benefit": True,
            },
        },
        {
            "price.gap_fee": (0.362562, 0.00051),
            "risk.breach_probability": (0.027183, 0.000163),
            "risk.expected_loss": (0.412902, 0.000623),
            "risk.tail.0.expected_shortfall": (4.39325, 0.0342),
            "outcome.mean": (135.083, 0.0603),
        },
    ),
    "low-liquidity": (
        {
            "model": JUMPY,
            "market": {"rate": 0.02},
            "contract": {
                "value": 100,
                "guarantee": 90,
                "maturity": 2,
                "strategy": {"type": "cppi", "multiplier": 5},
                "rebalancing": "weekly",
                "max_exposure": 1.5,
                "max_exposure_change": 0.05,
            },
        },
        {
            "price.gap_fee": (0.918963, 0.00329),
            "risk.breach_probability": (0.279831, 0.000449),
            "risk.expected_loss": (0.956467, 0.00342),
            "risk.tail.0.expected_shortfall": (25.5488, 0.129),
            "outcome.mean": (104.106, 0.0216),
        },
    ),
}
