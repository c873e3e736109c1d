"""Table 1: the fee on six calendars."""

from dataclasses import replace
from functools import cache
from statistics import median

from scipy.optimize import brentq

from validation.buccioli_kokholm import ranges
from validation.buccioli_kokholm.published import ARRIVALS, CALENDARS, FITS, LAWS, ROUNDING, Fit, fit_of
from validation.buccioli_kokholm.shortcuts import daily_fee
from validation.page import Cell, Section, count, inside
from validation.runs import FEE, dig, solved

_LEGIBLE = 0.1
_FROZEN_PATHS = 40_000
_FROZEN = "Matches a frozen intensity"


def fee(fit: Fit, arrivals: str, calendar: str) -> Cell:
    """In percent."""
    results = ranges.answers(fit, arrivals, lambda corner: corner.request(arrivals, calendar), "price")
    return ranges.cell(fit.fees[arrivals].get(calendar), results, FEE, 0.01, 0.01)


@cache
def recovered(law: str, date: str) -> Fit:
    """The fit with the jump size at which the grid gives the published quarterly Poisson fee."""
    fit = fit_of(law, date)

    def miss(size: float) -> float:
        ours = dig(solved(replace(fit, size=size).request("Poisson", "Quarterly")), FEE).value
        return 100 * ours - fit.fees["Poisson"]["Quarterly"]

    return replace(fit, size=round(brentq(miss, 0.6 * fit.size, 1.4 * fit.size, xtol=1e-6), 5))


def table_1(out: Section) -> None:
    cells = {
        (fit.law, fit.date, arrivals, calendar): fee(fit, arrivals, calendar)
        for fit in FITS
        for arrivals in ARRIVALS
        for calendar in CALENDARS
    }
    out.heading("Table 1: fees")
    lost = sum(cell.published is None for cell in cells.values())
    out.find(f"Table 1: {inside(cells.values())} published fees lie in the range that rounding allows.")
    errors = [cell.error / cell.ours for cell in cells.values() if cell.error]
    shifts = [(cell.high - cell.low) / 2 / cell.ours for key, cell in cells.items() if key[3] == "Monthly"]
    out.say(
        f"""Fees are in percent of the guarantee. Our copy of the paper has lost {lost} cells, which show a
        dash. Rounding alone moves a monthly fee by ±{median(shifts):.0%} in the median. The median standard
        error of our Hawkes fees is {median(errors):.1%} of the fee, and the largest is {max(errors):.0%}."""
    )
    out.table(
        ["In range", *CALENDARS],
        [
            [
                f"{arrivals}, {law} jumps",
                *(
                    inside(cells[law, fit.date, arrivals, name] for fit in FITS if fit.law == law)
                    for name in CALENDARS
                ),
            ]
            for law in LAWS
            for arrivals in ARRIVALS
        ],
    )
    for law in LAWS:
        out.table(
            [f"{law.capitalize()} jumps", "Arrivals", *CALENDARS],
            [
                [fit.date, arrivals, *(cells[law, fit.date, arrivals, name].text(2, 3) for name in CALENDARS)]
                for fit in FITS
                for arrivals in ARRIVALS
                if fit.law == law
            ],
        )
    if cut := [fit.date for fit in FITS if ranges.explodes(fit.moved(1), "Hawkes")]:
        out.say(
            f"""At the top of its rounding, the gamma scale makes the Hawkes fits of {", ".join(cut)}
            explosive. Their ranges stop at a scale that gives at most {ranges.MOST_JUMPS} jumps on the
            average path, so the true ranges reach higher."""
        )
    _outliers(out, {key: cell for key, cell in cells.items() if cell.outside})
    _sharper(out)


def _outliers(out: Section, outliers: dict[tuple[str, str, str, str], Cell]) -> None:
    if not outliers:
        return
    out.heading("The fees outside their range")
    out.say(
        f"""The engine draws Hawkes jump times exactly. A simulation that holds the intensity fixed for a day
        misses the jumps that a jump sets off on the same day. The two middle columns come from a separate
        simulation of that kind, with {_FROZEN_PATHS:,} paths at the recovered jump size of the next section.
        The paper does not say how many days its year has. Ours has 252; a match that needs 365 is only a
        hint."""
    )
    rows, reasons = [], []
    for (law, date, arrivals, calendar), cell in outliers.items():
        texts, reason = ["", ""], "Unexplained"
        if calendar == "Daily":
            fit = recovered(law, date)
            estimates = [daily_fee(fit, arrivals, _FROZEN_PATHS, days) for days in (252, 365)]
            checks = [ranges.cell_of(cell.published, [estimate], 0.01, 0.01) for estimate in estimates]
            texts = [f"{check.ours:.3f} ± {check.error:.3f}" for check in checks]
            if arrivals == "Hawkes" and not checks[0].outside:
                reason = _FROZEN
            elif not checks[1].outside:
                reason = "Unexplained; matches with 365 days"
        reasons.append(reason)
        rows.append([f"{date}, {law}, {arrivals}", calendar, cell.text(2, 3), *texts, reason])
    out.table(["Fit", "Calendar", "Fee", "Frozen, 252 days", "Frozen, 365 days", "Reason"], rows)
    out.find(
        f"""Of the fees outside their range, {count(key[3] == "Daily" for key in outliers)} are daily, and
        {reasons.count(_FROZEN)} match a simulation that freezes the Hawkes intensity over each day. That
        leaves {len(reasons) - reasons.count(_FROZEN)} unexplained."""
    )


def _sharper(out: Section) -> None:
    out.heading("A sharper test of Table 1")
    fits = [recovered(fit.law, fit.date) for fit in FITS]
    out.say(
        f"""The ranges are wide, so lying in one proves little. The jump mean, or the gamma scale, is printed
        to only one or two significant digits. For this test alone, we recover that parameter for each fit
        from one published figure, the quarterly Poisson fee, and predict the fit's other fees with it. It
        rounds to the printed value in
        {count(abs(a.size - b.size) <= ROUNDING for a, b in zip(fits, FITS, strict=True))} fits; it also
        absorbs the rounding of the other parameters. The table gives our fee over the published one, as
        median (least–greatest), for published fees of {_LEGIBLE}% or more."""
    )
    rows, misses = [], {}
    for arrivals in ARRIVALS:
        ratios = {(law, name): _ratios(fits, law, arrivals, name) for law in LAWS for name in CALENDARS}
        misses[arrivals] = [abs(ratio - 1) for found in ratios.values() for ratio in found]
        rows += [
            [f"{arrivals}, {law} jumps", *(_span(ratios[law, name]) for name in CALENDARS)] for law in LAWS
        ]
    out.table(["Ours / published", *CALENDARS], rows)
    out.find(
        f"""With the jump size recovered from one fee of each fit, the median miss on the other fees is
        {median(misses["Poisson"]):.1%} for Poisson arrivals ({len(misses["Poisson"])} fees) and
        {median(misses["Hawkes"]):.1%} for Hawkes ({len(misses["Hawkes"])} fees). The largest miss is
        {max(map(max, misses.values())):.0%}."""
    )
    out.say("Misses beyond our sampling noise and the fees' own rounding are unexplained.")


def _ratios(fits: list[Fit], law: str, arrivals: str, calendar: str) -> list[float]:
    return [
        100 * dig(ranges.answer(fit.request(arrivals, calendar), "price"), FEE).value / published
        for fit in fits
        if fit.law == law
        and (arrivals, calendar) != ("Poisson", "Quarterly")
        and (published := fit.fees[arrivals].get(calendar, 0)) >= _LEGIBLE
    ]


def _span(ratios: list[float]) -> str:
    return f"{median(ratios):.2f} ({min(ratios):.2f}–{max(ratios):.2f})" if ratios else ""
