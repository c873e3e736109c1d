"""What the names of a series' columns mean, in the main European languages."""

import re
from enum import IntEnum

from gaprisk.files.tables.table import Cell, as_text
from gaprisk.files.tables.words import key, vocabulary, words

_DATE = vocabulary(
    "date dates datum fecha data dato datetime caldt datadate tradedate päivämäärä pvm tarih дата ημερομηνία "
    "日付 日期 날짜 基準日 年月日 净值日期 交易日期 公告日期 stichtag handelstag séance"
)
_TIME = vocabulary(
    "time timestamp period période periodo zeit zeitraum day tag jour día giorno dag week month monat mois "
    "mes mese maand quarter year jahr année año anno ano jaar yyyymm yyyymmdd dtyyyymmdd unix epoch ts t dt "
    "ds"
)
YEAR = vocabulary("y year yr yyyy jahr année an año anno ano jaar rok")
MONTH = vocabulary("m month mo mm monat mois mes mese maand")
DAY = vocabulary("d day dd tag jour día giorno dag")

_ADJUSTED = vocabulary(
    "adj adjusted adjclose adjustedclose bereinigt bereinigter angepasst angepasster ajusté ajustée ajustado "
    "ajustada ajus aggiustata aggiustato rettificata rettificato aangepast aangepaste justerad justeret "
    "skorygowane скорр"
)
_CLOSE = vocabulary(
    "close closing closeprice adjclose adjustedclose schluss schlusskurs schlußkurs schlussstand clôture "
    "fermeture cierre chiusura fechamento fecho slot slotkoers sluiting stängning stängningskurs slutkurs "
    "sluttkurs lukkekurs zamknięcie zamknięcia päätöskurssi záró kapanış закрытие закрытия κλείσιμο "
    "záróár závěr 終値 收盘 收盘价 종가"
)
_LAST = vocabulary(
    "last settle settlement nav vl liquidative liquidativo zuletzt letzter dernier último ultimo laatste "
    "senaste ostatnio şimdi rücknahmepreis anteilswert"
)
_PRICE = vocabulary(
    "price prices prc px value values level index kurs preis wert stand cours prix valeur precio valor "
    "cotización prezzo valore quotazione preço cotação koers prijs waarde pris cena цена τιμή"
)
_RETURN = vocabulary(
    "return returns ret rets logreturn logreturns logret rendite rendement rendimiento rentabilidad "
    "rendimento retorno rentabilidade avkastning performance perf"
)
_CHANGE = vocabulary(
    "change chg changes variation var veränderung änderung diff variación variazione variação verandering "
    "zmiana изм"
)
_RATE = vocabulary(
    "rate rates yield yields zins zinssatz rendite taux rendement tasa tipo tasso taxa rente ränta stopa"
)
# Columns that stand beside a series and are not one.
_ASIDE = vocabulary(
    "open opening high low volume vol turnover shares trades transactions count openint interest oi vwap wap "
    "bid ask prev previous dividend dividends div split splits coefficient factor gains cap marketcap "
    "erster eröffnung eröffnungskurs hoch tief tageshoch tagestief höchstkurs tiefstkurs volumen umsatz "
    "stücke stuecke vortag ausgabepreis ouv ouverture haut bas apertura máximo mínimo máx mín massimo minimo "
    "volumi abertura máxima mínima hoog laag hoogste laagste högsta lägsta öppen volym otwarcie najwyższy "
    "najniższy wolumen откр открытие макс мин объем объём 始値 高値 安値 出来高 "
    "prior pre yesterday veille précédent précédente anterior precedente vorige otevření objem "
    "id no nr row unnamed permno gvkey secid per status flag decimals"
)
_FILLER = vocabulary(
    "usd eur gbp chf jpy in de du di en of the plus total net asset share unit obs daily weekly monthly "
    "simple log ln % pct percent amount market stock capital number adj adjusted day spot"
)
_NOT = vocabulary("un non not nicht niet sin não unadjusted raw")
ASSET = vocabulary("ticker symbol isin permno seriesid")
_TOTAL = vocabulary("total totals totale totaal sum summe gesamt average mean mittelwert moyenne")
PERCENT = vocabulary("% percent percentage prozent pourcentage pourcent porcentaje percentuale procent")

# Dates on which something was done with a value, or at which its period began.
_SIDE_DATE = vocabulary(
    "ann announce announced announcement publication publish published pub release released report reported "
    "filing filed update updated modified created download downloaded extract extracted retrieved load "
    "loaded run print realtime vintage revision settle settlement pay payment ex record inception launch "
    "maturity expiry start begin from prev previous next veröffentlichung 公告日期"
)
_OWN_DATE = vocabulary("value valuation nav price pricing trade trading observation effective end of")
_WHOLE_FUND = re.compile(
    r"\b(?:aum|tna|assets|fund (?:size|volume)|total (?:net ?asset|nav)|market (?:value|cap)|"
    r"fonds ?(?:vol|verm)|encours|actif net|patrim|vl total)"
)
_PER_UNIT = re.compile(
    r"\b(?:per|pro|par|por|je) (?:unit|share|anteil|part|cuota|cota|quota)\b|"
    r"\bunit (?:nav|value|price)\b|\bquota\b"
)
PAID_OUT = vocabulary(
    "dividend dividends div divs divamt dvd distribution distributions payout payouts coupon "
    "withdrawal withdrawals withdrawn redemption redemptions outflow outflows ausschüttung ausschüttungen "
    "dividende dividendes entnahme auszahlung retrait rachat rachats dividendo dividendos cedola resgate "
    "resg utdelning udbytte utbytte uitkering dywidenda 分配金 配当 分红"
)
PAID_IN = vocabulary(
    "deposit deposits contribution contributions subscription subscriptions inflow inflows einzahlung "
    "versement souscription souscriptions aporte captc"
)
FLOWS = vocabulary("flow flows cashflow cashflows netflow transfer transfers")
UNITS = vocabulary("units shares outstanding anteile parts cotas cuotas participaciones")
CUMULATIVE = vocabulary(
    "cum cumul cumulative cumulated accumulated cumret cumreturn cumreturns inception itd ytd kumuliert "
    "kumulierte cumulé cumulée acumulado acumulada cumulato"
)
MATURITY = vocabulary("maturity maturities tenor term laufzeit restlaufzeit maturité échéance")

KNOWN_WORDS = _DATE | _TIME | _ADJUSTED | _CLOSE | _LAST | _PRICE | _RETURN | _CHANGE | _RATE | _ASIDE


class Role(IntEnum):
    """The kinds of price come in order of preference."""

    ADJUSTED = 0
    CLOSE = 1
    LAST = 2
    PRICE = 3
    VALUE = 4  # Could be any kind of series.
    RETURN = 5
    LOG_RETURN = 6
    CHANGE = 7
    RATE = 8
    UNKNOWN = 9
    TOTAL = 10  # All that a fund holds.
    ASIDE = 11


def date_rank(name: Cell) -> int:
    """2 for a name that means a date, 1 for one that may, 0 for any other."""
    parts = words(name)
    if len(parts) > 4 or not isinstance(name, str):
        return 0
    if key(name) in _DATE or _DATE.intersection(parts) - {"data"}:
        return 2
    return 1 if _TIME.intersection(parts) else 0


def date_merit(name: Cell) -> int:
    """Whether a column's name marks its dates as the values' own (1), or as those of something else (−1)."""
    return -1 if _SIDE_DATE.intersection(words(name)) else 1 if _OWN_DATE.intersection(words(name)) else 0


def is_whole_fund(name: Cell) -> bool:
    """`Total net assets`, which move with subscriptions, and not `Net assets per share`."""
    text = " ".join(words(name))
    return bool(_WHOLE_FUND.search(text)) and not _PER_UNIT.search(text)


def is_total(label: Cell) -> bool:
    return isinstance(label, str) and key(label) in _TOTAL


def subject(name: Cell) -> set[str]:
    """The asset in a name such as `AAPL Close`."""
    parts = words(name)
    return {word for word in parts if word.isalpha()} - KNOWN_WORDS - _FILLER if len(parts) <= 4 else set()


def role(name: Cell) -> Role:
    if words(name)[:2] == ("adj", "close") or words(name)[:2] == ("close", "close"):
        name = " ".join(words(name)[:2])  # Yahoo's page runs an explanation into these names.
    parts = {word for word in words(name) if not word.isdecimal()}
    beside = parts & (_ASIDE | _CHANGE | _RETURN | {"time", "date"})
    is_price = parts & (_CLOSE | _LAST | _PRICE)
    if not beside and is_price and parts & {"log", "ln"}:
        return Role.ASIDE
    if not beside and parts & _ADJUSTED and not parts & _NOT and (is_price or _is_bare(name, parts)):
        return Role.ADJUSTED
    if not beside and parts & _CLOSE:
        return Role.CLOSE
    if (rest := parts - _FILLER - {"cash", "paid"}) and rest <= PAID_OUT | PAID_IN | FLOWS | UNITS:
        return Role.ASIDE
    if is_whole_fund(name):
        return Role.TOTAL
    if (
        _PER_UNIT.search(" ".join(words(name)))
        and beside <= {"per"}
        and (is_price or parts & {"assets", "quota"})
    ):
        return (
            Role.LAST
            if parts <= KNOWN_WORDS | _FILLER | {"assets", "quota", "pro", "anteil", "par", "part"}
            else Role.UNKNOWN
        )
    # Funds have names such as High Yield and Small Cap Value, so other words count only on their own.
    if not parts or not parts <= KNOWN_WORDS | _FILLER or (parts & _RATE and parts & {"high", "low"}):
        return Role.UNKNOWN
    if parts & _RETURN and not parts & {"index", "level"}:
        return Role.LOG_RETURN if any(word.startswith(("log", "ln")) for word in parts) else Role.RETURN
    if parts & _CHANGE:
        return Role.CHANGE
    if parts & _RATE and not parts & {"dividend", "div"}:
        return Role.RATE
    is_time = date_rank(name) and parts != {"data"} and len(parts) == len(words(name))  # Not "10 Year".
    if parts & _ASIDE - {"per"} or parts == {"per"} or is_time:
        return Role.ASIDE
    if parts & _LAST:
        return Role.LAST
    if parts & {"value", "values", "wert", "valeur", "valor", "valore", "waarde"}:
        return Role.VALUE
    return Role.PRICE if parts & _PRICE else Role.UNKNOWN


def _is_bare(name: Cell, parts: set[str]) -> bool:
    """`adjusted`, or `SPY.Adjusted` as R writes it."""
    return len(parts) == 1 or as_text(name).endswith(".Adjusted")
