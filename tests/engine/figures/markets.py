"""Asset prices and interest rates in plain NumPy, from a request's JSON. Nothing here comes from gaprisk."""

from math import ceil, exp, gamma, log, sqrt

import numpy as np
from scipy.optimize import brentq

SUBSTEPS_PER_YEAR = 48  # of Euler's scheme, for GOU and short rates


def draw_jumps(law, size, random):
    match law["type"]:
        case "normal":
            return random.normal(law["mean"], law["stdev"], size)
        case "gumbel":
            return random.gumbel(law["location"], law["scale"], size)
        case "negative_gamma":
            return -random.gamma(law["shape"], law["scale"], size)
    means = np.where(random.random(size) < law["down_probability"], -law["down_mean"], law["up_mean"])
    return means * random.exponential(size=size)


def mean_jump_return(law):
    match law["type"]:
        case "normal":
            return exp(law["mean"] + law["stdev"] ** 2 / 2) - 1
        case "gumbel":
            return exp(law["location"]) * gamma(1 - law["scale"]) - 1
        case "negative_gamma":
            return (1 + law["scale"]) ** -law["shape"] - 1
    down = law["down_probability"]
    return down / (1 + law["down_mean"]) + (1 - down) / (1 - law["up_mean"]) - 1


def with_jump_premium(arrivals, law, premium):
    """The arrivals and the law in the real world, where a jump's mean return is higher by the premium."""
    moved = {"normal": "mean", "gumbel": "location", "negative_gamma": "scale"}.get(law["type"], "down_mean")
    target = mean_jump_return(law) + premium
    value = brentq(lambda x: mean_jump_return(law | {moved: x}) - target, -0.9, 2, xtol=1e-14)
    if moved == "scale" and arrivals.get("excited_by") == "size":
        arrivals = arrivals | {"excitation": arrivals["excitation"] * law["scale"] / value}
    return arrivals, law | {moved: value}


class Jumps:
    def __init__(self, arrivals, law, paths, random):
        self.arrivals, self.law, self.paths, self.random = arrivals, law, paths, random
        self.intensity = np.full(paths, float(arrivals.get("initial_intensity", 0)))

    def step(self, dt):
        """The sum of each path's log jumps, and the integral of its intensity."""
        if self.arrivals["type"] == "hawkes":
            return self._hawkes_step(dt)
        expected = self.arrivals["intensity"] * dt
        owners = self.random.integers(self.paths, size=self.random.poisson(expected * self.paths))
        return np.bincount(owners, draw_jumps(self.law, owners.size, self.random), self.paths), expected

    def _hawkes_step(self, dt):
        """Ogata's thinning. Between jumps the intensity moves towards its base, so the larger bounds it."""
        base, decay, excitation = (self.arrivals[name] for name in ("base_intensity", "decay", "excitation"))
        sums, integrals = np.zeros((2, self.paths))
        active, left = np.arange(self.paths), np.full(self.paths, dt)
        while active.size:
            before = self.intensity[active]
            bound = np.maximum(before, base)
            wait = np.minimum(self.random.exponential(size=active.size) / bound, left)
            after = base + (before - base) * np.exp(-decay * wait)
            integrals[active] += base * wait + (before - after) / decay
            self.intensity[active] = after
            going = wait < left
            active, left = active[going], (left - wait)[going]
            jumping = active[self.random.random(active.size) * bound[going] < after[going]]
            sizes = draw_jumps(self.law, jumping.size, self.random)
            sums[jumping] += sizes
            by_size = self.arrivals.get("excited_by") == "size"
            self.intensity[jumping] += excitation * (np.abs(sizes) if by_size else 1)
        return sums, integrals


class Rates:
    """`log_cash` is the integral of the short rate up to `time`."""

    def __init__(self, rate, paths, random):
        self.rate = (
            rate if isinstance(rate, dict) else {"type": "curve", "maturities": [1], "zero_rates": [rate]}
        )
        self.paths, self.random = paths, random
        self.stochastic = self.rate["type"] != "curve"
        self.time, self.log_cash, self.short = 0.0, 0.0, self.rate.get("initial_rate")

    def step(self, dt):
        """Move on. Returns the step of a short rate's Brownian motion."""
        self.time += dt
        if not self.stochastic:
            self.log_cash = self._curve(self.time)
            return 0.0
        rate, before = self.rate, self.short
        shock = self.random.normal(0, sqrt(dt), self.paths)
        volatility = rate["volatility"] * np.maximum(before, 0) ** rate.get("elasticity", 0)
        self.short = (
            before + (rate["drift_constant"] + rate["drift_slope"] * before) * dt + volatility * shock
        )
        self.log_cash = self.log_cash + (before + self.short) / 2 * dt
        return shock

    def bond(self, maturity):
        """The price now of 1 paid at maturity: on a curve, or by the Vasicek or CIR formula."""
        if not self.stochastic:
            return exp(self.log_cash - self._curve(maturity))
        constant, speed, sigma = (
            self.rate["drift_constant"],
            -self.rate["drift_slope"],
            self.rate["volatility"],
        )
        term = maturity - self.time
        if self.rate["type"] == "vasicek":
            duration = (1 - exp(-speed * term)) / speed
            long_rate = constant / speed - sigma**2 / (2 * speed**2)
            level = long_rate * (duration - term) - (sigma * duration) ** 2 / (4 * speed)
        else:
            assert self.rate["elasticity"] == 0.5, "Only a reserve floor needs no bond price."
            root = sqrt(speed**2 + 2 * sigma**2)
            denominator = (root + speed) * (exp(root * term) - 1) + 2 * root
            duration = 2 * (exp(root * term) - 1) / denominator
            level = 2 * constant / sigma**2 * log(2 * root * exp((speed + root) * term / 2) / denominator)
        return np.exp(level - duration * self.short)

    def _curve(self, time):
        maturities, zero_rates = np.array(self.rate["maturities"]), self.rate["zero_rates"]
        if time > maturities[-1]:
            return zero_rates[-1] * time
        return np.interp(time, [0, *maturities], [0, *(maturities * zero_rates)])


class Scenarios:
    """The asset's `price`, which starts at 1, and the `rates` that go with it."""

    def __init__(self, model, market, real_world, paths, random):
        self.model, self.market, self.paths, self.random = model, market, paths, random
        self.rates, self.price = Rates(market["rate"], paths, random), np.ones(paths)
        self.gou = real_world and model["type"] == "gou"
        measure = (model.get("real_world") if real_world else None) or {}
        self.fixed_drift = measure.get("drift", measure.get("expected_return"))
        self.premium = measure.get("diffusive", 0) * model["volatility"]
        self.jumps = None
        if law := model.get("jumps"):
            self.compensator = 0 if "drift" in measure else mean_jump_return(law)
            moved = with_jump_premium(model["arrivals"], law, measure.get("jump", 0))
            self.jumps = Jumps(*moved, paths, random)

    def advance(self, years):
        steps = ceil(years * SUBSTEPS_PER_YEAR - 1e-9) if self.gou or self.rates.stochastic else 1
        for _ in range(steps):
            self._step(years / steps)

    def _step(self, dt):
        sigma, log_cash = self.model["volatility"], self.rates.log_cash
        correlation = self.rates.rate.get("correlation", 0)
        own_shock = self.random.normal(0, sqrt(dt * (1 - correlation**2)), self.paths)
        move = sigma * (correlation * self.rates.step(dt) + own_shock) - sigma**2 * dt / 2
        if self.gou:
            inflow = self.model["drift_constant"] / self.model["initial_level"] * dt / 2
            self.price = (self.price + inflow) * np.exp(move + self.model["drift_slope"] * dt) + inflow
            return
        if self.fixed_drift is None:
            move += (
                self.rates.log_cash - log_cash + (self.premium - self.market.get("dividend_yield", 0)) * dt
            )
        else:
            move += self.fixed_drift * dt
        if self.jumps:
            sums, integrals = self.jumps.step(dt)
            move += sums - self.compensator * integrals
        self.price = self.price * np.exp(move)
