"""Figures and their names as a person reads them."""

from math import floor, log10
from typing import Any

from gaprisk.views.tree import Figure, Path, telling_steps

# By the end of a figure's dotted name. Any other is shown as its own words.
_LABELS = {
    "price.gap_fee": "Gap fee, paid up front",
    "loss_probability": "Chance of a loss",
    "breach_probability": "Chance of a breach",
    "conditional_expected_loss": "Mean loss when there is one",
    "loss_stdev": "Standard deviation of the loss",
    "outcome.mean": "Mean final value",
    "capital_loss_probability": "Chance of ending under the start",
    "cash_lock_probability": "Chance of a cash lock",
    "kolmogorov_smirnov.p_value": "Kolmogorov-Smirnov p-value",
    "worst.value": "Move",
    "log_likelihood": "Log-likelihood",
    "per_year": "Observations a year",
    "gap_record.per_year": "Trades a year",
    "years_between": "Fitted years between",
    "totals.running": "Running contracts",
    "totals.matured": "Matured contracts",
    "breach_share": "Starts with a breach",
    "loss_share": "Starts with a loss",
    "capital_loss_share": "Starts that lost capital",
    "value_at_risk": "VaR",
    "stdev": "Standard deviation",
    "p_value": "p-value",
    "aic": "AIC",
    "bic": "BIC",
    "rmse": "Root mean square error",
    "arpe": "Mean relative price error",
}
_SHARES = (
    *("probability", "share", "drawdown", "asset_return", "average_exposure", "relative_error"),
    *("weight", "arpe", "within_spread", "implied_volatility"),
)


def harmless(text: str) -> str:
    """Text that cannot steer a terminal."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def words(name: str) -> str:
    text = _LABELS.get(name) or name.replace("_", " ")
    return text if name in _LABELS else text[:1].upper() + text[1:]


def label(path: Path, inside: Path = ()) -> str:
    """A figure's name in words, under a heading that already says `inside`."""
    if known := _LABELS.get(".".join((*inside, *path)[-2:])):
        return known
    names = list(map(words, telling_steps(path)))
    names[1:] = [name[0].lower() + name[1:] if name[1:2].islower() else name for name in names[1:]]
    keys = [_key(step[1:-1]) for step in path if step.startswith("[")]
    return harmless(" ".join([", ".join(names), *keys]))


def _key(key: str) -> str:
    return f"{100 * float(key):g}%" if key.startswith("0.") and key[2:].isdecimal() else f"({key})"


def shown(figure: Figure) -> str:
    """With its standard error. Chances and shares are in percent."""
    name = figure.path[-1] if figure.path else ""
    if name == "level" and isinstance(figure.value, float) and figure.standard_error is None:
        return f"{100 * figure.value:g}%"
    if name in ("measure", "aggregation"):
        return harmless(str(figure.value).replace("_", " "))
    if name.endswith(_SHARES) and isinstance(figure.value, float) and not 0 < abs(figure.value) < 1e-5:
        digits = 5 if 0.99 < figure.value < 1 else 3  # Nearly certain is not certain.
        return with_error(100 * figure.value, 100 * (figure.standard_error or 0), "%", digits)
    return with_error(figure.value, figure.standard_error)


def with_error(value: Any, error: float | None = None, unit: str = "", digits: int = 5) -> str:
    """A figure to the second digit of its standard error."""
    if isinstance(value, bool):
        return "yes" if value else "no"
    if not isinstance(value, int | float):
        return "" if value is None else harmless(str(value))
    if not error or error < 1e-9 * abs(value):
        return _plain(value, digits) + unit
    if 1e-7 < error < 1e12:
        places = max(1 - floor(log10(error)), 0)
        return f"{value:,.{places}f}{unit} ± {error:,.{places}f}{unit}"
    return f"{value:.3g}{unit} ± {error:.2g}{unit}"


def _plain(value: float, digits: int) -> str:
    if isinstance(value, int):
        return f"{value:,}"
    if 1000 <= abs(value) < 1e15:
        return f"{value:,.{0 if abs(value) >= 1e5 or value.is_integer() else 1}f}"
    return f"{value:.{digits}g}"
