"""What an asset model must supply, and what more it may offer."""

from abc import ABC, abstractmethod
from typing import Literal, NamedTuple, Protocol, Self

from gaprisk.engine.core.errors import InputError
from gaprisk.engine.core.results import Caveat
from gaprisk.engine.core.spec import Floats, Spec
from gaprisk.engine.models.dynamics import Dynamics
from gaprisk.engine.numerics.random import Stream

Measure = Literal["real_world", "risk_neutral"]


class PathSetup(NamedTuple):
    """What a process is told when paths are drawn from it."""

    n_paths: int
    horizon: float  # in years
    carry: float  # yearly growth to add if it `earns_rate`; a rate that moves is added afterwards
    noise: Stream  # for the diffusion
    events: Stream  # for everything else
    aligned: bool  # whether nearby parameters must give nearby paths, at the cost of extra draws
    dated: bool = False  # whether the times lie on the lattice of weekdays


class AssetPaths(Protocol):
    def draw(self, times: Floats, shocks: Floats | None = None) -> Floats:
        """Log returns (steps, paths) between `times`, which go on from the last call's.

        They need last only until the next call. A `brownian` process may be given its increments, `shocks`.
        """


class AssetProcess(ABC):
    """A model under one measure. What it does not offer is refused by name, or done by plain sampling."""

    earns_rate: bool = True  # whether it grows at the rate less the dividend yield, besides its own drift
    brownian: bool = False  # whether it takes its Brownian increments, so that rates can be correlated
    # Each offer is the law in the form that the method takes.
    transform: Dynamics | None = None  # Fourier prices: options, OBPI, an asset's VaR
    independent_increments: Dynamics | None = None  # the grid
    tilting: Dynamics | None = None  # importance sampling, and the compiled walk
    continuous: Dynamics | None = None  # trading from one jump to the next
    lookalike: Dynamics | None = None  # about the same tails: only to warn that a cushion is heavy-tailed

    @abstractmethod
    def paths(self, setup: PathSetup) -> AssetPaths: ...

    def work(self, steps: int, horizon: float) -> float:
        """What one path costs, in steps of Black-Scholes."""
        return 10.0 * steps

    def check(self, horizon: float) -> None:  # noqa: B027
        """Raise `InputError` if paths this long cannot be drawn."""


class AssetModel(Spec):
    """A model as a user gives it. Name a new one in `assets.AnyModel`."""

    @abstractmethod
    def process(self, measure: Measure) -> AssetProcess: ...

    @property
    def risk_measure(self) -> Measure:
        """The measure under which risk figures are taken."""
        return "risk_neutral"

    @property
    def name(self) -> str:
        return str(dict(self)["type"])

    def transform(self, measure: Measure, needed_for: str) -> Dynamics:
        """The law for the Fourier pricer, or a refusal that says what needed it."""
        if (dynamics := self.process(measure).transform) is None:
            raise InputError("/model", f"This {self.name} model has no closed form for {needed_for}.")
        return dynamics

    def check_calendar(self, per_year: float, pointer: str, *, dated: bool = False) -> None:
        """Raise `InputError` if a fund cannot trade this often. A `dated` one trades on weekdays."""

    def shifted(self, what: str, by: float) -> Self:
        """For stresses and sensitivities. Raises ValueError if the model has no such parameter."""
        if what == "level":
            return self
        if what == "volatility" and "volatility" in dict(self):
            return self.replace(volatility=round(dict(self)["volatility"] + by, 14))
        raise ValueError(f"The model has no {'jumps' if what.startswith('jump') else what}")

    def warnings(self, *, priced: bool) -> list[Caveat]:
        """Those that hold whatever the method. `priced` says whether the result holds a fee."""
        return []
