"""The families that can be fitted to options, and the space of parameters in which a fit searches.

Every law in `Jumps` has a Poisson family and a Hawkes one. Its parameters and their ranges are read from
its fields, so a new law needs nothing here. Two more families have Heston's variance.
"""

from collections.abc import Iterator
from functools import partial
from itertools import cycle
from math import hypot, inf
from typing import Any

import numpy as np
from pydantic import ValidationError

from gaprisk.engine.calibration.laws import LAWS_BY_TYPE, POISSON_FAMILIES
from gaprisk.engine.calibration.options.settings import OptionSettings
from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.spec import Floats
from gaprisk.engine.models.arrivals import Hawkes, Poisson
from gaprisk.engine.models.heston import Heston
from gaprisk.engine.models.jump_diffusion import JumpDiffusion
from gaprisk.engine.models.jumps import NegativeGammaJumps, NormalJumps

_HAWKES_FAMILIES = {f"hawkes_{name}": law for name, law in LAWS_BY_TYPE.items()}
_HESTON_FAMILIES: dict[str, Any] = {"heston": None, "bates": NormalJumps}
OPTION_FAMILIES = POISSON_FAMILIES | _HAWKES_FAMILIES | _HESTON_FAMILIES
"""Each family's jump law."""
_VOLATILITY = 0.005, 3.0
_INTENSITY = 1e-3, 250.0
_DECAY = 1e-2, 300.0
_EXCITATION = {"count": (1e-2, 300.0), "size": (0.1, 3e4)}
_VARIANCE = {
    "stochastic_variance.long_run_volatility": _VOLATILITY,
    "stochastic_variance.mean_reversion": _DECAY,
    "stochastic_variance.volatility_of_variance": (1e-3, 20.0),
    "stochastic_variance.correlation": (-0.999, 0.999),
}
# Mean and standard deviation of a jump, the diffusion's share of the volatility, decay and branching ratio.
_GUESSES = [
    (-0.10, 0.06, 0.55, 3.0, 0.8),
    (-0.04, 0.04, 0.35, 8.0, 0.9),
    (-0.25, 0.15, 0.7, 1.5, 0.5),
    (-0.06, 0.10, 0.5, 15.0, 0.6),
    (-0.15, 0.03, 0.3, 5.0, 0.95),
    (0.02, 0.10, 0.8, 1.0, 0.3),
]
# The variance's mean reversion, its volatility per unit of the asset's, and the correlation.
_VARIANCE_GUESSES = [
    (2.0, 4.0, -0.7),
    (6.0, 7.0, -0.8),
    (1.0, 2.5, -0.6),
    (15.0, 10.0, -0.6),
    (0.4, 1.5, -0.9),
    (3.0, 3.0, 0.1),
]


def parameters(model: JumpDiffusion) -> dict[str, float]:
    """A model's numbers, by path."""
    numbers = {"volatility": model.volatility}
    for part in ("arrivals", "jumps", "stochastic_variance"):
        fields = dict(getattr(model, part) or {})
        numbers |= {f"{part}.{name}": value for name, value in fields.items() if not isinstance(value, str)}
    return numbers


def nested(values: dict[str, Any]) -> dict[str, Any]:
    """Numbers by path, put into the shape of a model."""
    model: dict[str, Any] = {}
    for path, value in values.items():
        part, _, name = path.rpartition(".")
        (model.setdefault(part, {}) if part else model)[name] = value
    return model


class OptionParameters:
    """A family's free parameters as a point. Positive ones are on a log scale."""

    def __init__(self, family: str, settings: OptionSettings, start: JumpDiffusion | None) -> None:
        if family not in OPTION_FAMILIES:
            raise InputError("/family", f"An option chain is fitted by {', '.join(OPTION_FAMILIES)}.")
        self.law, self.contagious, self.start = OPTION_FAMILIES[family], family in _HAWKES_FAMILIES, start
        self.moving_variance = family in _HESTON_FAMILIES
        self.excited_by = self._excited_by(settings)
        ranges = self._ranges()
        for pointer, names in (("/fixed", settings.fixed), ("/refit", settings.refit or ())):
            if unknown := [name for name in names if name not in ranges]:
                raise InputError(pointer, f"{family} has no {unknown[0]!r}. It has {', '.join(ranges)}.")
        self.inherited = self._inherited(ranges)
        self.fixed = self._held(ranges, settings) | settings.fixed
        self.names = [name for name in ranges if name not in self.fixed]
        self.lows, self.highs = np.array([ranges[name] for name in self.names]).reshape(-1, 2).T
        self.logarithmic = self.lows > 0
        self.bounds = self._point(self.lows), self._point(self.highs)
        try:
            volatility = self.model(self.bounds[1]).volatility
        except ValidationError as error:
            fault = error.errors()[0]
            raise InputError(
                "/fixed", f"{fault['loc'][-1]} cannot have that value: {fault['msg']}."
            ) from error
        if volatility < _VOLATILITY[0]:
            pointer = "/fixed" if "volatility" in settings.fixed else "/refit"
            raise InputError(pointer, f"A fit needs a volatility of at least {_VOLATILITY[0]}.")

    def values(self, point: Floats) -> Floats:
        return np.clip(np.where(self.logarithmic, np.exp(point), point), self.lows, self.highs)

    def model(self, point: Floats) -> JumpDiffusion:
        values = nested(self.fixed | dict(zip(self.names, self.values(point).tolist(), strict=True)))
        arrivals = partial(Hawkes, excited_by=self.excited_by) if self.contagious else Poisson
        return JumpDiffusion(
            volatility=values["volatility"],
            arrivals=arrivals(**values["arrivals"]) if self.law else None,
            jumps=self.law(**values["jumps"]) if self.law else None,
            stochastic_variance=Heston(**values["stochastic_variance"]) if self.moving_variance else None,
        )

    def special_cases(self) -> list["OptionParameters"]:
        """The simpler families inside this one, which a fit with no warm start must do as well as."""
        if not (self.moving_variance and self.law) or self.start is not None:
            return []
        cases = []
        for family in "heston", "merton":
            names = OptionParameters(family, OptionSettings(), None).names
            fixed = {name: value for name, value in self.fixed.items() if name in names}
            cases.append(OptionParameters(family, OptionSettings(fixed=fixed), None))
        return cases

    def embedded(self, simpler: JumpDiffusion) -> Floats:
        """The point that gives a special case's prices: what it lacks is as slight as the ranges allow."""
        values = dict.fromkeys(self.names, 0.0) | {
            "stochastic_variance.long_run_volatility": simpler.volatility,
            "stochastic_variance.mean_reversion": _DECAY[1],
        }
        return self._point_of(values | parameters(simpler))

    def starts(self, near: float, far: float) -> Iterator[Floats]:
        """Points whose volatility at the money is about `near` at first and `far` later. Warm start first."""
        draws = np.random.default_rng(0)
        for count, guess in enumerate(cycle(_GUESSES)):
            mean, stdev, share, decay, branching = guess
            if count >= len(_GUESSES):
                mean, stdev, decay = np.array([mean, stdev, decay]) * np.exp(0.5 * draws.normal(size=3))
            law = (self.law or NormalJumps).resembling(mean, stdev)
            law = law.replace(**nested(self.fixed).get("jumps", {}))
            if self.moving_variance:
                share = (1 + share) / 2 if self.law else 1.0
            volatility = share * min(near, far)
            square = max(hypot(law.cumulant(1), law.cumulant(2) ** 0.5), 0.01) ** 2
            now, later = ((level**2 - volatility**2) / square for level in (near, far))
            size = max(law.mean_size, 0.01) if self.excited_by == "size" else 1.0
            values = {
                "volatility": volatility,
                "arrivals.intensity": (now + later) / 2,
                "arrivals.initial_intensity": now,
                "arrivals.base_intensity": later * (1 - branching),
                "arrivals.decay": decay,
                "arrivals.excitation": branching * self.fixed.get("arrivals.decay", decay) / size,
            } | {f"jumps.{name}": value for name, value in law}
            if self.moving_variance:
                reversion, roughness, correlation = _VARIANCE_GUESSES[count % len(_VARIANCE_GUESSES)]
                reversion *= decay / guess[3]  # scattered as the decay is
                variance = share * far, reversion, roughness * far, correlation
                values |= dict(zip(_VARIANCE, variance, strict=True))
                values |= {"volatility": share * near, "arrivals.intensity": min(now, later)}
            if count == 0 and self.start is not None:
                yield self._point_of(values | self.inherited)
            yield self._point_of(values)

    def _point_of(self, values: dict[str, float]) -> Floats:
        return self._point(np.array([values[name] for name in self.names]))

    def _point(self, values: Floats) -> Floats:
        values = np.clip(values, self.lows, self.highs)
        return np.log(values, out=values, where=self.logarithmic)

    def _excited_by(self, settings: OptionSettings) -> Any:
        if settings.excited_by and not self.contagious:
            raise InputError("/excited_by", "Only the Hawkes families have excitation.")
        if settings.excited_by:
            return settings.excited_by
        if self.start and isinstance(self.start.arrivals, Hawkes) and type(self.start.jumps) is self.law:
            return self.start.arrivals.excited_by
        return "size" if self.law is NegativeGammaJumps else "count"

    def _ranges(self) -> dict[str, tuple[float, float]]:
        variance = _VARIANCE if self.moving_variance else {}
        if self.law is None:
            return {"volatility": _VOLATILITY} | variance
        arrivals = {"intensity": _INTENSITY}
        if self.contagious:
            arrivals = {
                "initial_intensity": _INTENSITY,
                "base_intensity": _INTENSITY,
                "decay": _DECAY,
                "excitation": _EXCITATION[self.excited_by],
            }
        ranges = {"volatility": _VOLATILITY} | {f"arrivals.{name}": pair for name, pair in arrivals.items()}
        for name, rules in self.law.model_json_schema()["properties"].items():
            if rules.get("type") == "number":
                low = rules.get("minimum", rules.get("exclusiveMinimum", -inf))
                high = rules.get("maximum", rules.get("exclusiveMaximum", inf) - 0.05)
                ranges[f"jumps.{name}"] = (
                    (max(low, 1e-3), min(high, 1e3)) if low >= 0 else (max(low, -3), min(high, 3))
                )
        return ranges | variance

    def _inherited(self, ranges: dict[str, tuple[float, float]]) -> dict[str, float]:
        """The warm start's parameters, as far as they mean the same in this family."""
        if self.start is None:
            return {}
        numbers, arrivals, jumps = parameters(self.start), self.start.arrivals, self.start.jumps
        if self.law and jumps is not None and type(jumps) is not self.law:
            like = self.law.resembling(jumps.cumulant(1), max(jumps.cumulant(2) ** 0.5, 0.01))
            numbers |= {f"jumps.{name}": value for name, value in like}
        if isinstance(arrivals, Hawkes):
            numbers["arrivals.intensity"] = arrivals.initial_intensity
            if arrivals.excited_by != self.excited_by:
                del numbers["arrivals.excitation"]
        elif arrivals is not None:
            numbers["arrivals.initial_intensity"] = arrivals.intensity
        return {name: value for name, value in numbers.items() if name in ranges}

    def _held(self, ranges: dict[str, tuple[float, float]], settings: OptionSettings) -> dict[str, float]:
        if settings.refit is None:
            return {}
        if self.start is None:
            raise InputError(
                "/refit", "The parameters that are not refitted come from a warm start. Give one."
            )
        held = [name for name in ranges if name not in settings.refit and name not in settings.fixed]
        own = parameters(self.start) if type(self.start.jumps) is self.law else {"volatility", *_VARIANCE}
        if missing := [name for name in held if name not in own or name not in self.inherited]:
            raise InputError("/refit", f"The warm start has no {missing[0]} to keep. Refit it, or fix it.")
        return {name: self.inherited[name] for name in held}
