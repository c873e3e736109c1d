"""Tables 2 to 6, and the breach probability of equation (28)."""

from functools import partial
from statistics import median
from typing import Any

from validation.buccioli_kokholm import published, ranges
from validation.buccioli_kokholm.fees import recovered
from validation.buccioli_kokholm.published import ARRIVALS, MAX_TRADE, PREMIA, WEIGHT, Fit, fit_of
from validation.buccioli_kokholm.shortcuts import daily_fee, equation_28
from validation.page import Cell, Section, count, inside
from validation.runs import BREACH, EXPECTED_SHORTFALL, FEE, VALUE_AT_RISK, cppi, dig, simulated, solved

# Each figure's path, unit and printed decimals.
_ISSUER = {
    "99% VaR": (VALUE_AT_RISK, 1e-4, 0),
    "99% expected shortfall": (EXPECTED_SHORTFALL, 1e-4, 0),
    "Conditional expected loss": ("risk.conditional_expected_loss", 1e-4, 0),
    "Loss probability": ("risk.loss_probability", 0.01, 2),
}
_INVESTOR = {
    "99% VaR": ("outcome.tail.0.value_at_risk", 1e-4, 0),
    "99% expected shortfall": ("outcome.tail.0.expected_shortfall", 1e-4, 0),
}


def _compare(
    out: Section,
    table: dict[tuple[str, str, str], tuple],
    figures: dict[str, tuple[str, float, int]],
    **terms: Any,
) -> dict[tuple[str, str], list[Cell]]:
    """Prints the table, and returns its cells by arrivals and calendar."""
    rows, found = [], dict[tuple[str, str], list[Cell]]()
    for (law, date, calendar), values in table.items():
        for index, arrivals in enumerate(ARRIVALS):
            ask = partial(Fit.request, arrivals=arrivals, calendar=calendar, real_world=PREMIA, **terms)
            results = ranges.answers(fit_of(law, date), arrivals, ask, "risk")
            rows.append([f"{date}, {law}", arrivals, calendar])
            for value, (path, unit, digits) in zip(values[index::2], figures.values(), strict=True):
                cell = ranges.cell(value, results, path, unit, 10**-digits)
                found.setdefault((arrivals, calendar), []).append(cell)
                rows[-1].append(cell.text(digits, digits))
    out.table(["Fit", "Arrivals", "Calendar", *figures], rows)
    return found


def tables_2_and_3(out: Section) -> None:
    out.heading("Tables 2 and 3: the issuer's risk")
    out.say(
        """One date from each of the paper's three periods, under its real-world premia (0.55 per unit of
        volatility, and 0.0044 on the mean jump return). Losses are in basis points, and probabilities in
        percent."""
    )
    found = _compare(out, published.TABLES_2_AND_3, _ISSUER)
    parts = [
        f"{inside(cells)} {calendar.lower()} {arrivals}" for (arrivals, calendar), cells in found.items()
    ]
    out.find(f"Tables 2 and 3, figures in range: {', '.join(parts)}.")
    if any(cell.outside for cells in found.values() for cell in cells):
        out.say(
            """The figures in bold are unexplained. A frozen intensity could account only for Hawkes ones, and
            we have not rerun these tables with it."""
        )


def table_4(out: Section) -> None:
    out.heading("Tables 4 and 5: limited liquidity")
    out.say(
        f"""Trading is daily, and limited to {MAX_TRADE:.0%} of the guarantee. The engine limits the trade.
        The paper's formula limits the change in exposure from one day to the next, price move included, so
        after a fall its fund can be made to buy back what the market took. These are different contracts. The
        last two columns use the recovered jump size: one is the engine, and the other a separate simulation
        of the paper's formula, with a frozen intensity. Fees are in percent."""
    )
    rows, cells, ratios = [], [], []
    for (law, date), fees in published.TABLE_4.items():
        for arrivals, value in zip(ARRIVALS, fees, strict=True):
            ask = partial(Fit.request, arrivals=arrivals, calendar="Daily", max_trade=MAX_TRADE)
            results = ranges.answers(fit_of(law, date), arrivals, ask, "price")
            cells.append(ranges.cell(value, results, FEE, 0.01, 0.01))
            fit = recovered(law, date)
            rules = (
                dig(ranges.answer(ask(fit), "price"), FEE),
                daily_fee(fit, arrivals, 20_000, 252, MAX_TRADE),
            )
            ratios.append([100 * rule.value / value for rule in rules])
            texts = (f"{100 * rule.value:.3f} ± {100 * (rule.standard_error or 0):.3f}" for rule in rules)
            rows.append([f"{date}, {law}", arrivals, cells[-1].text(2, 3), *texts])
    out.table(["Fit", "Arrivals", "Fee", "Limit on the trade", "Limit on the change"], rows)
    ours, theirs = (median(column) for column in zip(*ratios, strict=True))
    out.find(
        f"""Table 4: {inside(cells)} fees are in range. In the median, the engine's limit on the trade gives
        {ours:.2f} times the published fee, and the paper's own formula {theirs:.2f} times. The differences
        are unexplained."""
    )
    impossible = [
        shortfall > conditional * probability
        for row in published.TABLE_5.values()
        for shortfall, conditional, probability in (row[::2], row[1::2])
    ]
    out.say(
        f"""Table 5 is no target. The worst 1% of outcomes cannot lose more than all outcomes together, so 1%
        of the expected shortfall is at most the loss probability times the conditional expected loss.
        {count(impossible)} of its crisis entries break that bound."""
    )


def table_6(out: Section) -> None:
    out.heading("Table 6: constant mix")
    out.say(f"The investor's loss against cash, in basis points, with {WEIGHT:.0%} in the risky asset.")
    found = _compare(out, published.TABLE_6, _INVESTOR, strategy={"type": "constant_mix", "weight": WEIGHT})
    cells = [cell for group in found.values() for cell in group]
    rest = " The others are unexplained." if any(cell.outside for cell in cells) else ""
    out.find(f"Table 6: {inside(cells)} figures are in range.{rest}")


def breach_probability(out: Section) -> None:
    out.heading("Equation (28): the chance of a breach")
    fit = fit_of("gamma", "2015-01-05")
    contract = cppi(published.MULTIPLIER, published.MATURITY, "continuous")
    asked = fit.request("Hawkes", "Daily") | {"contract": contract}
    ours, sampled = dig(solved(asked), BREACH), dig(simulated(asked, 200_000, "risk"), BREACH)
    out.say(
        """The equation takes the number of jumps to be independent of their sizes. That fails for the gamma
        models, where a larger jump raises the intensity more: a path with no breach has had small jumps, and
        so has had fewer. The engine solves a Riccati equation that keeps the link."""
    )
    out.find(
        f"""For the gamma fit of {fit.date} with continuous trading, equation (28) gives a breach probability
        of {equation_28(fit):.3f}. Our closed form gives {ours.value:.3f}, and simulation {sampled.value:.3f}
        ± {sampled.standard_error:.3f}."""
    )
