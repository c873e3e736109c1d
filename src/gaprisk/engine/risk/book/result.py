"""What a valuation returns."""

from datetime import date
from typing import Literal

from gaprisk.engine.core.results import Caveat, Estimate, Price, Result, Risk, Tail
from gaprisk.engine.core.spec import field
from gaprisk.engine.risk.book.request import Aggregation
from gaprisk.engine.simulation.result import Run

_MONEY = {"value": 4600, "standard_error": 120}
_CHANCE = {"value": 0.21, "standard_error": 0.003}


class Sensitivities(Result):
    """Derivatives of the gap fee, in money. For a move of 1% or of one point, multiply by 0.01."""

    level: Estimate | None = field(
        "Per relative rise of the asset's price, which acts through the exposure held.", _MONEY, default=None
    )
    volatility: Estimate | None = field("Per unit of the diffusion's volatility.", _MONEY, default=None)
    jump_intensity: Estimate | None = field(
        "Per relative rise of the jumps per year. Null without jumps.", _MONEY, default=None
    )
    jump_size: Estimate | None = field(
        "Per relative rise of every log jump's size. Null without jumps.", _MONEY, default=None
    )
    rate: Estimate | None = field(
        "Per unit of a parallel rise in rates, which also moves the safe leg's bond.", _MONEY, default=None
    )


class StressedFee(Result):
    """The fee under one scenario."""

    name: str = field("The scenario's name.", "Crash of 20%")
    gap_fee: Estimate | None = field("Under the scenario, in money.", _MONEY, default=None)
    gap_fee_change: Estimate | None = field(
        "That less the unstressed fee on the same random numbers, in money.", _MONEY, default=None
    )
    charge_income: Estimate | None = field(
        "Under the scenario, in money. Null without a charge.", None, default=None
    )
    net_value_change: Estimate | None = field(
        "The change in the gap fee less that in the income, in money.", None, default=None
    )
    value_change: float = field(
        "What the shock does at once to the value of the fund's holdings, in money.", -150_000
    )
    immediate_shortfall: float = field("Floor less value just after the shock, if positive, in money.", 0)


class StressResult(StressedFee):
    """The whole book under one scenario."""

    breached_contracts: int = field("How many are at or under their floor just after the shock.", 12)
    expected_loss: Estimate | None = field("Of the book's loss, in money.", _MONEY, default=None)
    tail: list[Tail] | None = field("Of the book's loss, at each of the request's levels.", [], default=None)


class ContractTail(Tail):
    """A contract's own VaR and expected shortfall, and its part in the book's."""

    contribution: Estimate = field(
        "Its mean loss over the book's worst paths, in money, aggregated as the book's loss is. The "
        "contributions sum to the book's expected shortfall.",
        _MONEY,
    )


class ContractRisk(Result):
    """The issuer's loss on one contract, undiscounted as in a simulation."""

    loss_probability: Estimate = field("The probability that the issuer pays.", _CHANCE)
    breach_probability: Estimate = field("The probability that the value reaches the floor.", _CHANCE)
    expected_loss: Estimate = field("In money.", _MONEY)
    tail: list[ContractTail] = field("One entry for each of the request's levels, in their order.", [])


class ContractResult(Result):
    """One contract's figures. A matured one has none."""

    id: str = field('Its id in the book, or "contract" for a lone one.', "A-1001")
    status: Literal["running", "matured"] = field("It has matured from its maturity date on.", "running")
    maturity_date: date | None = field("Null for a lone contract.", "2035-06-29")
    count: int = field(
        "How many equal contracts it stands for. Money figures are for all of them.", 1, default=1
    )
    value: float = field("The fund's value, in money.", 1_040_000)
    guarantee: float = field("In money.", 1_000_000)
    maturity: float | None = field("Years left.", 4.2, default=None)
    next_rebalancing: float | None = field(
        "Years until it next trades: 0 if it trades today, and null if it never does again.",
        0.04,
        default=None,
    )
    next_rebalancing_date: date | None = field("The day on which it does.", "2026-01-29", default=None)
    discount_factor: float | None = field("Today's price of 1 due at maturity.", 0.96, default=None)
    price: Price | None = field("What the guarantee costs.", {"gap_fee": _MONEY}, default=None)
    risk: ContractRisk | None = field("The issuer's view.", None, default=None)
    sensitivities: Sensitivities | None = field("Of its fee.", None, default=None)
    stresses: list[StressedFee] = field("In the order of the request.", [], default=[])
    warning_codes: list[str] = field("The valuation's warnings that concern it.", ["few_losses"], default=[])


class Contributor(Result):
    """A contract's part in the book's expected shortfall."""

    id: str = field("The contract's id.", "A-1001")
    level: float = field("The highest of the request's levels, as a decimal.", 0.99)
    contribution: Estimate = field("In money.", _MONEY)
    share: float = field("Of the book's expected shortfall, as a decimal.", 0.04)


class Totals(Result):
    """What was valued."""

    running: int = field("How many contracts are running.", 9_990)
    matured: int = field("How many have matured. They count in no figure.", 10)
    value: float = field("Of the running contracts, in money.", 1.04e9)
    guarantee: float = field("Of the running contracts, in money.", 1e9)


class ValuationResult(Result):
    """The price and the risk of a book."""

    as_of: date = field("The day of the valuation.", "2026-01-05")
    totals: Totals = field("What was valued.", {"running": 1, "matured": 0, "value": 1.04, "guarantee": 1})
    aggregation: Aggregation = field("How losses at different maturities were added up.", "present_value")
    price: Price | None = field("The sum of the contracts' fees.", {"gap_fee": _MONEY})
    risk: Risk | None = field(
        "Of the book's loss: the sum of the contracts' losses on a path, as `aggregation` says. A breach is "
        "that of any contract, and breach_shortfall is null.",
        None,
    )
    sensitivities: Sensitivities | None = field("Of the book's fee.", None)
    stresses: list[StressResult] = field("In the order of the request.", [])
    largest_contributors: list[Contributor] = field("Up to ten, largest first.", [])
    contracts: list[ContractResult] = field("In the order of the book.", [])
    run: Run = field("How the figures were computed.", {"paths": 20_000, "seed": 7})
    warnings: list[Caveat] = field("Reasons to doubt a figure.", [])
