"""Buccioli and Kokholm (2018): CPPI when jumps are contagious."""

from validation.buccioli_kokholm import fees, ranges, risk
from validation.market import Files
from validation.page import NOISE, Section


def section(files: Files) -> Section:
    out = Section("Buccioli and Kokholm")
    out.say(
        """*Constant Proportion Portfolio Insurance Strategies in Contagious Markets*, Quantitative Finance
        18(2), 2018. The contract guarantees the whole investment over 5 years, with a multiplier of 5,
        exposure capped at twice the value, and a rate of 1%. The paper's option quotes are not public, so we
        start from its fitted parameters and do not repeat the fits."""
    )
    out.say(
        f"""Those parameters are printed to two decimals. Each cell below reads **published / ours (range)**.
        Ours is at the parameters as printed. The range spans that and two more runs, with every parameter
        moved by 0.005 towards less risk and towards more. So rounding can give any figure in the range, and
        perhaps some beyond it. A published figure is bold if it is outside the range by more than its own
        rounding and {NOISE:g} of our standard errors. The grid gives the figures where it applies; the rest
        are simulated, with {ranges.FEWEST_PATHS:,} to {ranges.MOST_PATHS:,} paths."""
    )
    for part in fees.table_1, risk.tables_2_and_3, risk.table_4, risk.table_6, risk.breach_probability:
        part(out)
    return out
